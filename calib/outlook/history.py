"""The data and the priors of one fit, from which the outlook at any past date follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.outlook.constants import SeriesPriors, price_priors, rate_priors
from calib.outlook.dynamics import dynamics_of
from calib.outlook.equity_gap import EquityGap
from calib.outlook.filtering import posteriors
from calib.outlook.joining import Filtered, price_clock
from calib.outlook.observations import Observations
from calib.outlook.posterior import Regressor
from calib.outlook.priors import OutlookPriors


@dataclass(frozen=True, eq=False)
class History:
    rates: Observations | None
    prices: Observations | None
    priors: OutlookPriors
    seed: int

    @property
    def given(self) -> list[Observations]:
        return [seen for seen in (self.rates, self.prices) if seen]

    @property
    def today(self) -> int:
        return max(int(seen.months[-1]) for seen in self.given)

    @cached_property
    def gap(self) -> EquityGap | None:
        return EquityGap(self.prices, self.priors.price_growth, self.today) if self.prices else None

    def rates_by(self, months: Sequence[int]) -> Sequence[Filtered | None]:
        """What was known of the default rate at the end of each month."""
        if not self.rates:
            return [None] * len(months)
        gap = self.gap.past(self.rates.months) if self.gap else np.zeros(len(self.rates.months))
        equity = Regressor("elasticity", gap, self.priors.elasticity, self.priors.elasticity_sd)
        return self._filtered(self.rates, [equity], rate_priors(self.priors), months)

    def prices_by(self, months: Sequence[int]) -> Sequence[Filtered | None]:
        """What was known of prices at the end of each month."""
        if not self.prices:
            return [None] * len(months)
        clock = price_clock(self.prices, self.prices.months)
        trend = Regressor("growth", clock, self.priors.price_growth, self.priors.price_growth_sd)
        return self._filtered(self.prices, [trend], price_priors(self.priors), months)

    def _filtered(
        self,
        seen: Observations,
        regressors: list[Regressor],
        priors: SeriesPriors,
        months: Sequence[int],
    ) -> list[Filtered]:
        places = [seen.last_by(month) for month in months]
        found = posteriors(seen, regressors, dynamics_of(priors, self.seed), set(places))
        return [Filtered(seen, place, found[place]) for place in places]
