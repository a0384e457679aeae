"""The grid bootstrap for a series whose changes are autocorrelated, as a smoothed one's are.

    Δz[t] = deterministic terms + γ z[t−1] + Σ δ_j Δz[t−j] + ε

Over long horizons such a series behaves as an AR(1) with β = γ/(1 − Σδ) and σ/(1 − Σδ), and near
a unit root the t statistic of γ has the same distribution as that AR(1)'s.

With strong momentum the series overshoots its mean in long cycles, which fade more slowly than
that β says. So the median and the lower limit of κ are never faster than the largest root.
"""

import math

import numpy as np

from calib.estimation.choices import CollateralTrend, MappingName
from calib.estimation.inference.grid_bootstrap import shape_terms, t_statistics
from calib.estimation.inference.kappa import KappaInterval, beta_limits, interval_at


def long_run_interval(
    z: np.ndarray,
    *,
    beta: float,
    dt: float,
    mapping: MappingName,
    level: float,
    draws: int,
    seed: int,
    shape: CollateralTrend = "constant",
) -> tuple[KappaInterval, int]:
    """κ's interval, and the number of lagged changes: by BIC, up to a year's or at least two.

    ``beta`` is the AR(1) estimate. With no lagged change this is the plain grid bootstrap.
    """
    most = min(max(round(1 / dt), 2), len(z) // 12)
    fits = [_regress(z[most - lags :], lags, dt, shape) for lags in range(most + 1)]
    nobs = len(z) - 1 - most
    lags = int(
        np.argmin([nobs * math.log(fit[2]) + k * math.log(nobs) for k, fit in enumerate(fits)])
    )
    coefficients, squares, variance = _regress(z, lags, dt, shape)
    damping = 1 - coefficients[1 : 1 + lags].sum()
    if damping <= 0.01:  # the changes themselves never fade, so there is no long run to speak of
        lags, damping = 0, 1.0
        coefficients, squares, variance = _regress(z, lags, dt, shape)
    statistics = t_statistics(
        z,
        beta=coefficients[0] / damping,
        std_error=math.sqrt(variance / squares) / damping,
        sigma=math.sqrt(variance) / damping,
        dt=dt,
        draws=draws,
        seed=seed,
        shape=shape,
    )
    limits, momentum = beta_limits(statistics, level), coefficients[1 : 1 + lags]
    if lags:
        roots = [_largest_root(limit * damping, momentum) for limit in limits[:2]]
        limits[:2] = np.maximum.accumulate(np.clip(np.subtract(roots, 1), limits[:2], 0))
    return interval_at(beta, limits, dt, mapping, level), lags


def _largest_root(gamma: float, momentum: np.ndarray) -> float:
    """The factor by which the most lasting part of a shock shrinks in a period."""
    polynomial = np.convolve([1, -1], [1, *-momentum])
    polynomial[1] -= gamma
    return float(np.abs(np.roots(polynomial)).max())


def _regress(
    z: np.ndarray, lags: int, dt: float, shape: CollateralTrend
) -> tuple[np.ndarray, float, float]:
    """γ and the δs; the level's sum of squares about the other regressors; and var ε."""
    change = np.diff(z)
    target, level = change[lags:], z[lags:-1]
    lagged = [change[lags - lag : -lag] for lag in range(1, lags + 1)]
    others = np.column_stack([*lagged, shape_terms(shape, np.arange(len(target)) * dt)])
    design = np.column_stack([level, others])
    coefficients = np.linalg.lstsq(design, target)[0]
    apart = level - others @ np.linalg.lstsq(others, level)[0]
    variance = float(np.mean((target - design @ coefficients) ** 2))
    return coefficients, float(apart @ apart), max(variance, np.finfo(float).tiny)
