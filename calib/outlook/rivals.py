"""The simple forecasts that the outlook must beat, each from the data up to the end of a month.

The published method is ``calibrate`` with the paper's choices, less its tests and findings, which
a track record could not afford at every date. Neither rival allows for rounding or for breaks.
"""

import math

import numpy as np

from calib.estimation.rules import published_parameters
from calib.outlook.history import History
from calib.outlook.matching import Moments, implied_moments
from calib.outlook.observations import Observations


def random_walk(history: History, month: int, years: np.ndarray) -> Moments:
    """Two independent walks in logs, without drift."""

    def deviation(seen: Observations | None) -> np.ndarray:
        if seen is None:
            return years * math.nan
        return np.sqrt(np.mean(np.diff(seen.published_by(month)) ** 2) * seen.per_year * years)

    start = history.rates.published_by(month)[-1] if history.rates else math.nan
    zero = 0 * years
    return Moments(start + zero, deviation(history.rates), zero, deviation(history.prices), zero)


def published(history: History, month: int, years: np.ndarray) -> Moments:
    """Hui, Lo, Wong and Man's model, mapped by Euler's rule, with a drift only if LR finds one."""
    rates, prices = history.rates, history.prices
    x, x_per_year = (rates.published_by(month), rates.per_year) if rates else (None, 1)
    y, y_per_year = (prices.published_by(month), prices.per_year) if prices else (None, 1)
    start = None if x is None else math.exp(x[-1])
    return implied_moments(published_parameters(x, x_per_year, y, y_per_year), start, years)
