"""An honest interval for the speed of mean reversion, and its median-unbiased estimate."""

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from calib.common.checks import require_choice
from calib.common.display import Result
from calib.common.formats import number
from calib.estimation.choices import CollateralTrend, MappingName, Rounding
from calib.estimation.inference.grid_bootstrap import (
    GRID_DRAWS,
    TStatistics,
    shape_terms,
    t_statistics,
)
from calib.estimation.mapping import speed
from calib.estimation.rate_model import RateModel, fit_rate
from calib.estimation.samples import require_simulation

_MATERIAL_MOMENTUM = 0.3


@dataclass(frozen=True, repr=False)
class KappaInterval(Result):
    """κ per year, and half-lives (ln 2 / κ) in years. A half-life is infinite where κ is 0."""

    estimate: float
    """Maximum likelihood, which is biased upward."""
    median_unbiased: float
    lower: float
    upper: float
    level: float
    half_life: float
    """Of the median-unbiased κ."""
    half_life_lower: float
    half_life_upper: float

    def tidy(self) -> pd.DataFrame:
        return pd.DataFrame([vars(self)])

    def summary(self) -> str:
        return (
            f"κ: {self.level:.0%} interval {number(self.lower, 3)} to {number(self.upper, 3)}\n"
            f"Maximum likelihood {number(self.estimate, 3)}, median-unbiased "
            f"{number(self.median_unbiased, 3)}, half-life {number(self.half_life, 3)} years "
            f"({number(self.half_life_lower, 3)} to {number(self.half_life_upper, 3)})"
        )


def kappa_interval(
    default_rate: pd.Series,
    *,
    level: float = 0.95,
    mapping: MappingName = "euler",
    draws: int = GRID_DRAWS,
    seed: int = 0,
    rounding: Rounding = None,
) -> KappaInterval:
    """An interval for κ_D that holds near a random walk, and its median-unbiased estimate.

    It inverts the t test of b = 1 + β over a grid that includes 1 (Hansen's grid bootstrap). A
    lower limit of 0 means that the sample cannot show mean reversion, and so does not identify θ_D.
    If the rate's changes have momentum, it allows for them.

    Args:
        default_rate: Fractions, with monthly, quarterly or annual dates.
        level: The share of samples in which the interval should hold the true κ_D.
        mapping, rounding: As in ``calibrate``.
        draws, seed: How many paths to simulate at each b, and from which seed.

    Returns:
        A ``KappaInterval``: the limits and the median-unbiased κ_D, a year, with their half-lives.
    """
    require_choice("mapping", mapping, get_args(MappingName))
    require_simulation(draws, seed, level)
    return kappa_evidence(fit_rate(default_rate, rounding), mapping, level, draws, seed).interval


@dataclass(frozen=True)
class KappaEvidence:
    """The grid bootstrap of a default rate, without and with any momentum in its changes."""

    statistics: TStatistics
    independent: KappaInterval
    with_momentum: KappaInterval | None
    """None unless the shocks are too autocorrelated for the other."""

    @property
    def interval(self) -> KappaInterval:
        """The one interval that is reported."""
        return self.with_momentum or self.independent

    @property
    def why_no_theta(self) -> str | None:
        """Why θ_D is not identified, if κ_D may be 0."""
        if self.interval.lower == 0:
            return "κ_D's interval reaches 0"
        return "reversion shows only with momentum" if self.independent.lower == 0 else None


def kappa_evidence(
    model: RateModel, mapping: MappingName, level: float, draws: int, seed: int
) -> KappaEvidence:
    """Run the grid bootstrap, and again with lagged changes if the rate has momentum."""
    fit, statistics, dt = model.unrestricted, rate_statistics(model, draws, seed), model.dt
    independent = _interval_at(fit.beta, _beta_limits(statistics, level), dt, mapping, level)
    if fit.autocorrelation < max(_MATERIAL_MOMENTUM, 2.58 / math.sqrt(fit.nobs)):
        return KappaEvidence(statistics, independent, None)
    z = model.observed.to_numpy()
    with_momentum, _ = long_run_interval(
        z, beta=fit.beta, dt=dt, mapping=mapping, level=level, draws=draws, seed=seed
    )
    return KappaEvidence(statistics, independent, with_momentum)


def rate_statistics(model: RateModel, draws: int, seed: int) -> TStatistics:
    """The grid bootstrap of a fitted default rate."""
    fit = model.unrestricted
    return t_statistics(
        model.expected.to_numpy(),
        beta=fit.beta,
        std_error=fit.std_errors["beta"],
        sigma=fit.sigma,
        dt=model.dt,
        draws=draws,
        seed=seed,
    )


def _beta_limits(statistics: TStatistics, level: float) -> np.ndarray:
    """The βs of the median-unbiased κ, the lower limit and the upper limit."""
    return statistics.quantiles([0.5, (1 + level) / 2, (1 - level) / 2])


def _interval_at(
    beta: float, limits: np.ndarray, dt: float, mapping: MappingName, level: float
) -> KappaInterval:
    """Turn limits for β into limits for κ."""
    estimate, median, lower, upper = map(float, speed([min(beta, 0), *limits], dt, mapping))
    half_lives = (math.log(2) / kappa if kappa else math.inf for kappa in (median, upper, lower))
    return KappaInterval(estimate, median, lower, upper, level, *half_lives)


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
    cycle_years: float = 1.0,
) -> tuple[KappaInterval, int]:
    """κ's interval if changes are autocorrelated, and how many lagged changes it allows for.

        Δz[t] = deterministic terms + γ z[t−1] + Σ δ_j Δz[t−j] + ε

    Over long horizons this behaves as an AR(1) with β = γ/(1 − Σδ) and σ/(1 − Σδ), and near a unit
    root the t statistic of γ has the same distribution as that AR(1)'s. With strong momentum the
    series overshoots its mean in long cycles, which fade more slowly than that β says. So the
    median and the lower limit of κ are never faster than the largest root.

    ``beta`` is the AR(1) estimate. BIC chooses the lags, up to a year's or at least two; with none
    this is the plain grid bootstrap.
    """
    most = min(max(round(1 / dt), 2), len(z) // 12)
    step = dt / cycle_years  # the deterministic terms count time in cycles
    fits = [_regress(z[most - lags :], lags, step, shape) for lags in range(most + 1)]
    nobs = len(z) - 1 - most
    lags = int(
        np.argmin([nobs * math.log(fit[2]) + k * math.log(nobs) for k, fit in enumerate(fits)])
    )
    coefficients, squares, variance = _regress(z, lags, step, shape)
    damping = 1 - coefficients[1 : 1 + lags].sum()
    if damping <= 0.01:  # the changes themselves never fade, so there is no long run to speak of
        lags, damping = 0, 1.0
        coefficients, squares, variance = _regress(z, lags, step, shape)
    statistics = t_statistics(
        z,
        beta=coefficients[0] / damping,
        std_error=math.sqrt(variance / squares) / damping,
        sigma=math.sqrt(variance) / damping,
        dt=step,
        draws=draws,
        seed=seed,
        shape=shape,
    )
    limits, momentum = _beta_limits(statistics, level), coefficients[1 : 1 + lags]
    if lags:
        roots = [_largest_root(limit * damping, momentum) for limit in limits[:2]]
        limits[:2] = np.maximum.accumulate(np.clip(np.subtract(roots, 1), limits[:2], 0))
    return _interval_at(beta, limits, dt, mapping, level), lags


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
