"""The published method's rules, on plain arrays of logs.

    z[t+1] − z[t] = α + β z[t] + ε,   ε ~ N(0, σ²)

The default rate keeps α and β only if it reverts. Prices have β = 0, and keep α only if a
likelihood-ratio test finds a drift. ``calibrate`` decides by these functions, and adds tests,
standard errors and findings. A backtest could not afford those at every date, so it stops here.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from calib.estimation.ar1 import fit_ar1
from calib.estimation.choices import Drift, MappingName
from calib.estimation.hypothesis import SIZE
from calib.estimation.mapping import price_parameters, rate_parameters
from calib.parameters import Parameters

_LARGEST_LOG = 700  # exp overflows just above this
_CRITICAL_LR = float(special.chdtri(1, SIZE))


class Terms(NamedTuple):
    """α, β and σ, per period."""

    alpha: float
    beta: float
    sigma: float


def keeps_drift(drift: Drift, likelihood_ratio: float) -> bool:
    """Whether log prices are given a drift, from the LR statistic against none."""
    return drift == "free" or (drift == "test" and likelihood_ratio > _CRITICAL_LR)


def has_level(terms: Terms, dt: float, mapping: MappingName) -> bool:
    """Whether the rate reverts to a level θ_D that a number can hold."""
    kappa, kappa_log_theta, _ = rate_parameters(*terms, dt, mapping)
    return bool(abs(kappa_log_theta) < _LARGEST_LOG * kappa)


def walk_terms(z: np.ndarray) -> Terms:
    """A random walk without drift."""
    return Terms(0.0, 0.0, math.sqrt(np.mean(np.diff(z) ** 2)))


def rate_terms(x: np.ndarray) -> Terms:
    """The fit of X = ln D if it reverts, and otherwise a random walk."""
    fit = fit_ar1(x)
    if fit.beta < 0:
        return Terms(float(fit.alpha), float(fit.beta), math.sqrt(max(float(fit.variance), 0)))
    return walk_terms(x)


def price_terms(y: np.ndarray, drift: Drift = "test") -> Terms:
    """The fit of Y = ln V, with a drift or without."""
    changes, walk = np.diff(y), walk_terms(y)
    free = Terms(float(changes.mean()), 0.0, float(changes.std()))
    with np.errstate(divide="ignore", invalid="ignore"):  # changes that never vary
        likelihood_ratio = 2 * len(changes) * np.log(np.divide(walk.sigma, free.sigma))
    return free if keeps_drift(drift, likelihood_ratio) else walk


def pooled_shocks(shocks: np.ndarray, beta: float) -> np.ndarray:
    """The shock over a longer period, from a row of the shocks of the periods within it."""
    return np.asarray(shocks @ (1 + beta) ** np.arange(shocks.shape[-1])[::-1])


def published_parameters(
    x: np.ndarray | None, x_per_year: int, y: np.ndarray | None, y_per_year: int
) -> Parameters:
    """What ``calibrate`` gives with the paper's choices, for logs that end on the same date.

    A series that is None leaves its parameters, and ρ, at 0.
    """
    kappa = sigma_d = mu_v = sigma_v = rho = 0.0
    theta = None
    if x is not None:
        rate = rate_terms(x)
        if not has_level(rate, 1 / x_per_year, "euler"):
            rate = walk_terms(x)
        kappa, kappa_log_theta, sigma_d = map(
            float, rate_parameters(*rate, 1 / x_per_year, "euler")
        )
        theta = math.exp(kappa_log_theta / kappa) if kappa else None
    if y is not None:
        price = price_terms(y)
        mu_v, sigma_v = map(float, price_parameters(price.alpha, price.sigma, 1 / y_per_year))
    if x is not None and y is not None:
        coarse = min(x_per_year, y_per_year)
        first = _coarse_shocks(x, rate, x_per_year // coarse)
        second = _coarse_shocks(y, price, y_per_year // coarse)
        shared = min(len(first), len(second))
        rho = float(np.nan_to_num(np.corrcoef(first[-shared:], second[-shared:])[0, 1]))
    return Parameters(
        kappa_d=kappa, theta_d=theta, sigma_d=sigma_d, mu_v=mu_v, sigma_v=sigma_v, rho=rho
    )


def _coarse_shocks(z: np.ndarray, terms: Terms, within: int) -> np.ndarray:
    """The shock over each run of ``within`` periods, counted back from the last."""
    shocks = np.diff(z) - terms.alpha - terms.beta * z[:-1]
    return pooled_shocks(shocks[len(shocks) % within :].reshape(-1, within), terms.beta)
