"""The published method's rules, on plain arrays of logs.

    z[t+1] − z[t] = α + β z[t] + ε,   ε ~ N(0, σ²)

Conditional on the first value, maximum likelihood is least squares with σ² = SSR/n.

The default rate keeps α and β only if it reverts. Prices have β = 0, and keep α only if a
likelihood-ratio test finds a drift. ``calibrate`` decides by these functions, and adds tests,
standard errors and findings. A backtest could not afford those at every date, so it stops here.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from calib.estimation.choices import Drift, MappingName
from calib.estimation.hypothesis import SIZE
from calib.estimation.mapping import rate_parameters
from calib.parameters import Parameters

_LARGEST_LOG = 700  # exp overflows just above this
_CRITICAL_LR = float(special.chdtri(1, SIZE))


class Terms(NamedTuple):
    """α, β and σ, per period."""

    alpha: float
    beta: float
    sigma: float


@dataclass(frozen=True)
class Ar1:
    """Estimates for each path. ``alpha`` is the mean of the deterministic terms."""

    alpha: np.ndarray
    beta: np.ndarray
    variance: np.ndarray
    lag_mean: np.ndarray
    lag_squares: np.ndarray
    """The sum of squares of z[t] about the deterministic terms: var β = variance / this."""
    change_squares: np.ndarray
    """The sum of squared changes, which is the SSR when α = β = 0."""

    @property
    def terms(self) -> Terms:
        """The estimates of a single path."""
        return Terms(float(self.alpha), float(self.beta), math.sqrt(max(float(self.variance), 0)))


def fit_ar1(z: np.ndarray, terms: np.ndarray | None = None) -> Ar1:
    """Fit every path in ``z``, whose last axis is time.

    ``terms`` has a column for each deterministic regressor, the constant among them, and a row
    for each change. Without it there is only the constant.
    """
    lag, change = z[..., :-1], z[..., 1:] - z[..., :-1]
    nobs = change.shape[-1]
    lag_mean, change_mean = np.add.reduce(lag, -1) / nobs, (z[..., -1] - z[..., 0]) / nobs
    change_squares = _dot(change, change)
    if terms is None:
        lag = lag - lag_mean[..., None]
        left = change_squares - nobs * change_mean**2
    else:
        basis = np.linalg.qr(terms).Q
        lag, change = lag - lag @ basis @ basis.T, change - change @ basis @ basis.T
        left = _dot(change, change)
    lag_squares, cross = _dot(lag, lag), _dot(lag, change)
    beta = cross / lag_squares
    variance = (left - beta * cross) / nobs
    return Ar1(change_mean - beta * lag_mean, beta, variance, lag_mean, lag_squares, change_squares)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Along time. Unlike vecdot, einsum stays quick when time is the outer axis in memory."""
    return np.asarray(np.einsum("...t,...t->...", a, b))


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
    return fit.terms if fit.beta < 0 else walk_terms(x)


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

    The mapping is Euler's. A series that is None leaves its parameters, and ρ, at 0.
    """
    kappa = sigma_d = mu_v = sigma_v = rho = beta = 0.0
    theta = None
    if x is not None:
        fit, rate_shocks = fit_ar1(x), np.diff(x)
        if has_level(fit.terms, 1 / x_per_year, "euler"):
            beta, rate_shocks = float(fit.beta), rate_shocks - fit.alpha - fit.beta * x[:-1]
            kappa, theta = -beta * x_per_year, math.exp((fit.alpha + fit.variance / 2) / -beta)
        sigma_d = math.sqrt(np.mean(rate_shocks**2) * x_per_year)
    if y is not None:
        changes, drift = np.diff(y), price_terms(y).alpha
        sigma_v = math.sqrt(np.mean((changes - drift) ** 2) * y_per_year)
        mu_v = drift * y_per_year + sigma_v**2 / 2
    if x is not None and y is not None:
        coarse = min(x_per_year, y_per_year)
        first = pooled_shocks(_in_rows(rate_shocks, x_per_year // coarse), beta)
        second = pooled_shocks(_in_rows(changes, y_per_year // coarse), 0)
        shared = min(len(first), len(second))
        rho = float(np.nan_to_num(np.corrcoef(first[-shared:], second[-shared:])[0, 1]))
    return Parameters(
        kappa_d=kappa, theta_d=theta, sigma_d=sigma_d, mu_v=mu_v, sigma_v=sigma_v, rho=rho
    )


def _in_rows(shocks: np.ndarray, within: int) -> np.ndarray:
    """A row for each run of ``within`` periods, counted back from the last."""
    return shocks[len(shocks) % within :].reshape(-1, within)
