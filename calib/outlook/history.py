"""The data and the priors of one fit, from which the outlook at any past date follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.outlook.dynamics import Beliefs, dynamics_of, price_beliefs, rate_beliefs
from calib.outlook.filtering import posteriors
from calib.outlook.joining import Filtered, price_clock
from calib.outlook.observations import Observations
from calib.outlook.price_gap import PriceGap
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
    def gap(self) -> PriceGap | None:
        return PriceGap(self.prices, self.priors.price_growth, self.today) if self.prices else None

    def rates_by(self, months: Sequence[int]) -> Sequence[Filtered | None]:
        """What was known of the default rate at the end of each month."""
        if not self.rates:
            return [None] * len(months)
        gap = self.gap.past(self.rates.months) if self.gap else np.zeros(len(self.rates.months))
        return self._filtered(self.rates, gap, rate_beliefs(self.priors), months)

    def prices_by(self, months: Sequence[int]) -> Sequence[Filtered | None]:
        """What was known of prices at the end of each month."""
        if not self.prices:
            return [None] * len(months)
        clock = price_clock(self.prices, self.prices.months)
        return self._filtered(self.prices, clock, price_beliefs(self.priors), months)

    def _filtered(
        self, seen: Observations, regressor: np.ndarray, beliefs: Beliefs, months: Sequence[int]
    ) -> list[Filtered]:
        places = [seen.last_by(month) for month in months]
        found = posteriors(seen, regressor, dynamics_of(beliefs, self.seed), set(places))
        return [Filtered(seen, place, found[place]) for place in places]
