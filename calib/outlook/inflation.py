"""Inflation: what it has added to house prices, and what it is expected to add.

Everything here is net of usual inflation, which is the prior's ``price_growth`` less its
``real_price_growth``. The filter sees prices less the inflation of recent years, cumulated. So
the growth that it learns is real growth, and inflation that has passed is not in its forecast.

Where there are no consumer prices, a share of house prices' own growth over the last decade stands
in for them. Each month's figures use only what was out by then.
"""

import math

import numpy as np

from calib.outlook import constants
from calib.outlook.constants import KNOT_YEARS
from calib.outlook.distributed_lag import fading_sum
from calib.outlook.observations import Observations
from calib.outlook.priors import OutlookPriors


class Inflation:
    """Inflation above the usual in every month up to ``last``, and prices net of it."""

    def __init__(
        self,
        prices: Observations,
        consumer_prices: Observations | None,
        priors: OutlookPriors,
        last: int,
    ) -> None:
        given = [seen for seen in (prices, consumer_prices) if seen]
        self._first = min(int(seen.months[0]) for seen in given)
        self._prices, self._real_growth = prices, priors.real_price_growth
        last = max(last, *(int(seen.months[-1]) for seen in given))
        price_moves = prices.monthly_moves(priors.price_growth, self._first, last)
        monthly = constants.STAND_IN_SHARE * _average(price_moves, constants.GAP_YEARS)
        if consumer_prices:
            usual = priors.price_growth - priors.real_price_growth
            measured = _measured(consumer_prices, usual, self._first, last)
            monthly = np.where(np.isnan(measured), monthly, measured)
        self._recent = _average(monthly, constants.INFLATION_MEMORY)
        self._cumulated = np.cumsum(self._recent)

        # The step into a break is unknown, so real prices are taken to have grown as usual.
        places = prices.months - self._first
        real_moves = price_moves[places[1:]] - np.diff(np.cumsum(monthly)[places])
        self._real = np.cumsum([0, *np.where(prices.restarts[1:], 0, real_moves)])

    def past(self, months: np.ndarray) -> np.ndarray:
        """What the filter takes off the log of prices."""
        return self._cumulated[months - self._first]

    def ahead(self, today: int) -> np.ndarray:
        """Give that offset at the knots. A share of recent inflation lasts, and then fades."""
        fading = math.log(2) / constants.INFLATION_HALF_LIFE
        lasting = constants.LASTING_INFLATION * 12 * self._recent[today - self._first]
        return (
            self._cumulated[today - self._first] - lasting * np.expm1(-fading * KNOT_YEARS) / fading
        )

    def price_gaps(self) -> np.ndarray:
        """At each period, the log of the real price less its mean over that and nine years before.

        Before the index starts, real prices are taken to have grown as usual.
        """
        years = np.arange(constants.GAP_YEARS)
        earlier = np.arange(len(self._real))[:, None] - self._prices.per_year * years
        average = self._real[np.maximum(earlier, 0)].mean(axis=1)
        return self._real - average + self._real_growth * years.mean()


def _average(moves: np.ndarray, memory: float) -> np.ndarray:
    """The exponentially weighted mean of monthly moves. At first it is drawn towards 0."""
    weights = np.ones(len(moves))
    weights[0] = 12 * constants.USUAL_INFLATION_YEARS
    return fading_sum(moves, memory) / fading_sum(weights, memory)


def _measured(consumer_prices: Observations, usual: float, first: int, last: int) -> np.ndarray:
    """Each month's inflation above the usual, or NaN where the index does not reach.

    For up to a year after each value, the index is carried on at its last year's pace.
    """
    months = np.arange(first, last + 1)
    level = np.cumsum(consumer_prices.monthly_moves(usual, first, last))
    places = consumer_prices.months.searchsorted(months, side="right") - 1
    published = consumer_prices.months[np.maximum(places, 0)] - first
    age = months - first - published
    pace = (level[published] - level[np.maximum(published - 12, 0)]) / 12
    carried = np.where((age >= 0) & (age <= 12), level + pace * age, np.nan)
    return np.diff(carried, prepend=np.nan)
