"""The data and the priors of one fit, from which the outlook at any past date follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.outlook import constants
from calib.outlook.constants import FEWEST_VALUES, METHODS, SeriesPriors
from calib.outlook.distributed_lag import DistributedLag
from calib.outlook.dynamics import dynamics_of
from calib.outlook.filtering import posteriors
from calib.outlook.inflation import Inflation
from calib.outlook.observations import Observations
from calib.outlook.posterior import Posterior, Regressor
from calib.outlook.priors import OutlookPriors


@dataclass(frozen=True, eq=False)
class Filtered:
    """A series, and its posterior after the observation at ``place``."""

    seen: Observations
    place: int
    posterior: Posterior

    @property
    def value(self) -> float:
        return float(self.seen.values[self.place])


@dataclass(frozen=True, eq=False)
class Known:
    """What was known of each series at one date."""

    rate: Filtered | None
    price: Filtered | None
    unemployment: Filtered | None


@dataclass(frozen=True, eq=False)
class History:
    rates: Observations | None
    prices: Observations | None
    priors: OutlookPriors
    seed: int
    method: int
    consumer_prices: Observations | None = None
    unemployment: Observations | None = None

    @property
    def given(self) -> list[Observations]:
        """The series that set the date, which the two drivers never do."""
        return [seen for seen in (self.rates, self.prices) if seen]

    @property
    def today(self) -> int:
        return max(int(seen.months[-1]) for seen in self.given)

    @cached_property
    def inflation(self) -> Inflation | None:
        if not self.prices or not METHODS[self.method].real_prices:
            return None
        return Inflation(self.prices, self.consumer_prices, self.priors, self.today)

    @cached_property
    def price_gaps(self) -> np.ndarray | None:
        return self.inflation.price_gaps() if self.inflation else None

    @cached_property
    def equity(self) -> DistributedLag | None:
        """How prices reach the default rate."""
        if not self.prices:
            return None
        memories = constants.EQUITY_MEMORIES
        return DistributedLag(self.prices, self.priors.price_growth, memories, self.today)

    @cached_property
    def job_losses(self) -> DistributedLag | None:
        """How unemployment reaches the default rate, apart from what prices already say of it."""
        if not self.unemployment:
            return None
        own = self.unemployment.less(self.unemployment_from_prices(self.unemployment.months))
        return DistributedLag(own, 0, constants.UNEMPLOYMENT_MEMORIES, self.today)

    def unemployment_from_prices(self, months: np.ndarray) -> np.ndarray:
        """The part of ln U that goes with prices."""
        return constants.UNEMPLOYMENT_ON_EQUITY * self._equity_in(months)

    def price_clock(self, months: np.ndarray | int) -> np.ndarray:
        """The regressor of prices: years since their first period."""
        assert self.prices
        return np.asarray(months - self.prices.months[0]) / 12

    def known_by(self, months: Sequence[int]) -> list[Known]:
        """What was known at the end of each month."""
        series = self.rates_by(months), self.prices_by(months), self.unemployment_by(months)
        return [Known(*at_month) for at_month in zip(*series, strict=True)]

    def rates_by(self, months: Sequence[int]) -> Sequence[Filtered | None]:
        if not self.rates:
            return [None] * len(months)
        priors, equity = self.priors, self._equity_in(self.rates.months)
        regressors = [Regressor("elasticity", equity, priors.elasticity, priors.elasticity_sd)]
        if self.job_losses:
            jobs = self.job_losses.past(self.rates.months)
            prior = priors.unemployment_elasticity, constants.UNEMPLOYMENT_ELASTICITY_SD
            regressors.append(Regressor("unemployment_elasticity", jobs, *prior, positive=True))
        own = constants.rate_priors(priors, self.method)
        return self._filtered(self.rates, 0.0, regressors, own, months)

    def prices_by(self, months: Sequence[int]) -> Sequence[Filtered | None]:
        if not self.prices:
            return [None] * len(months)
        clock = self.price_clock(self.prices.months)
        trend = Regressor("growth", clock, self.priors.price_growth, self.priors.price_growth_sd)
        inflation = self.inflation.past(self.prices.months) if self.inflation else 0.0
        own = constants.price_priors(self.priors, self.method)
        return self._filtered(self.prices, inflation, [trend], own, months)

    def unemployment_by(self, months: Sequence[int]) -> Sequence[Filtered | None]:
        """``months`` must be in order. Nothing is known until the series has enough values."""
        seen = self.unemployment
        later = [month for month in months if seen and seen.last_by(month) + 1 >= FEWEST_VALUES]
        if not seen or not later:
            return [None] * len(months)
        from_prices = self.unemployment_from_prices(seen.months)
        found = self._filtered(seen, from_prices, [], constants.UNEMPLOYMENT_PRIORS, later)
        return [*[None] * (len(months) - len(later)), *found]

    def _equity_in(self, months: np.ndarray) -> np.ndarray:
        return self.equity.past(months) if self.equity else np.zeros(len(months))

    def _filtered(
        self,
        seen: Observations,
        offset: np.ndarray | float,
        regressors: list[Regressor],
        priors: SeriesPriors,
        months: Sequence[int],
    ) -> list[Filtered]:
        """The filter sees the logs less ``offset``, which is their part that is known."""
        places = [seen.last_by(month) for month in months]
        dynamics = dynamics_of(priors, self.seed)
        found = posteriors(seen.less(offset), regressors, dynamics, set(places))
        return [Filtered(seen, place, found[place]) for place in places]
