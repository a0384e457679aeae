"""The simple forecasts that the outlook must beat, each from the data up to the end of a month.

The published method is ``calibrate`` with the paper's choices, less its tests and findings, which
a track record could not afford at every date. Neither rival allows for rounding or for breaks.
"""

import math

import numpy as np

from calib.estimation.ar1 import fit_ar1
from calib.outlook.history import History
from calib.outlook.matching import Moments, implied_moments
from calib.outlook.observations import Observations
from calib.parameters import Parameters

_CHI_SQUARED_5_PERCENT = 3.841458820694124
_LARGEST_LOG = 700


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
    kappa = sigma_d = mu_v = sigma_v = rho = beta = 0.0
    theta = start = None
    if rates:
        x = rates.published_by(month)
        start, fit, rate_shocks = math.exp(x[-1]), fit_ar1(x), np.diff(x)
        if abs(fit.alpha + fit.variance / 2) < -_LARGEST_LOG * fit.beta:
            beta, rate_shocks = float(fit.beta), rate_shocks - fit.alpha - fit.beta * x[:-1]
            kappa, theta = -beta * rates.per_year, math.exp((fit.alpha + fit.variance / 2) / -beta)
        sigma_d = math.sqrt(np.mean(rate_shocks**2) * rates.per_year)
    if prices:
        moves = np.diff(prices.published_by(month))
        drifts = len(moves) * np.log(np.mean(moves**2) / moves.var()) > _CHI_SQUARED_5_PERCENT
        drift = moves.mean() * drifts
        sigma_v = math.sqrt(np.mean((moves - drift) ** 2) * prices.per_year)
        mu_v = drift * prices.per_year + sigma_v**2 / 2
    if rates and prices:
        coarse = min(rates.per_year, prices.per_year)
        first = _pooled(rate_shocks, rates.per_year // coarse, 1 + beta)
        second = _pooled(moves, prices.per_year // coarse, 1)
        shared = min(len(first), len(second))
        rho = float(np.nan_to_num(np.corrcoef(first[-shared:], second[-shared:])[0, 1]))
    parameters = Parameters(
        kappa_d=kappa, theta_d=theta, sigma_d=sigma_d, mu_v=mu_v, sigma_v=sigma_v, rho=rho
    )
    return implied_moments(parameters, start, years)


def _pooled(shocks: np.ndarray, within: int, kept: float) -> np.ndarray:
    """The surprise over each run of ``within`` periods, counted back from the last."""
    return shocks[len(shocks) % within :].reshape(-1, within) @ kept ** np.arange(within)[::-1]
