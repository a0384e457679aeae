"""Intervals for the six parameters, and joint draws of them for pricing.

β is drawn from the grid bootstrap's confidence distribution, and α and σ given each β. The
volatilities, the drift of prices and ρ come from resampling the residuals; where returns have
momentum, the drift and volatility of prices come from their autoregression.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.common.formats import number
from calib.common.text_tables import text_table
from calib.estimation.calibration import Calibration
from calib.estimation.estimates import Estimates
from calib.estimation.inference.findings import momentum_findings, reversion_findings
from calib.estimation.inference.grid_bootstrap import GRID_DRAWS, TStatistics
from calib.estimation.inference.kappa import (
    KappaInterval,
    interval_from,
    interval_with_momentum,
    rate_statistics,
)
from calib.estimation.inference.mean_reversion import NULL_DRAWS, MeanReversionTest, simulated_test
from calib.estimation.inference.prices import price_draws
from calib.estimation.inference.resampling import bootstrap, correlation_draws, scale_draws
from calib.estimation.samples import require_simulation
from calib.findings import Finding
from calib.parameters import NAMES, SYMBOLS

DRAW_COLUMNS = ("kappa_d", "kappa_log_theta", "sigma_d", "mu_v", "sigma_v", "rho")


@dataclass(frozen=True)
class Interval:
    """Limits are None for a parameter that the sample does not identify."""

    lower: float | None
    upper: float | None
    method: str

    def __str__(self) -> str:
        if self.lower is None:
            return "not identified"
        return f"{number(self.lower, 3)} to {number(self.upper, 3)}"


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Result):
    """How far a calibration's parameters can be trusted."""

    level: float
    intervals: Mapping[str, Interval]
    kappa: KappaInterval
    mean_reversion: MeanReversionTest
    draws: pd.DataFrame
    """Joint draws. ``kappa_log_theta`` is κ_D ln θ_D, which is finite where θ_D is not."""
    findings: tuple[Finding, ...]
    kappa_with_momentum: KappaInterval | None = None
    """κ_D's interval with lagged changes allowed for, if the rate has momentum. Prefer it."""

    @property
    def not_identified(self) -> dict[str, str]:
        """The parameters whose estimates mean nothing on their own, each with the reason."""
        theta, momentum = self.intervals["theta_d"], self.kappa_with_momentum
        if theta.upper is None:
            return {"theta_d": theta.method}
        if momentum and momentum.lower == 0:
            return {"theta_d": "allowing for momentum, κ_D's interval reaches 0"}
        return {"theta_d": "its interval reaches 100%"} if theta.upper >= 1 else {}

    def tidy(self) -> pd.DataFrame:
        """A row for each parameter."""
        return pd.DataFrame(
            {"parameter": name} | vars(one) | {"identified": name not in self.not_identified}
            for name, one in self.intervals.items()
        )

    def summary(self) -> str:
        unknown = {name: Interval(None, None, why) for name, why in self.not_identified.items()}
        shown = {**self.intervals, **unknown}
        rows = [[SYMBOLS[name], f"{one} ({one.method})"] for name, one in shown.items()]
        tests = [self.mean_reversion.summary(), *map(str, self.findings)]
        return "\n".join(
            [f"{self.level:.0%} intervals", text_table(rows, text_columns=(0, 1)), *tests]
        )


def parameter_uncertainty(
    calibration: Calibration, *, level: float = 0.95, draws: int = GRID_DRAWS, seed: int = 0
) -> Uncertainty:
    """Intervals for all six parameters, and the simulated test of mean reversion.

    Args:
        calibration: The result of ``calibrate``.
        level: The share of samples in which each interval should hold the true value.
        draws, seed: How many joint draws to make, and from which seed.

    Returns:
        ``intervals`` by parameter; ``not_identified``; ``kappa``, with half-lives;
        ``mean_reversion``; and the joint ``draws``, to price with.
    """
    require_simulation(draws, seed, level)
    estimates = calibration.estimates
    rate = estimates.rate
    statistics = rate_statistics(rate, draws, seed)
    kappa = interval_from(statistics, rate.unrestricted.beta, rate.dt, estimates.mapping, level)
    test = simulated_test(rate, max(draws, NULL_DRAWS), seed)

    generator = np.random.default_rng([seed, 3])
    alpha, beta, sigma, rate_method = _rate_draws(estimates, statistics, draws, generator)
    alpha_y, sigma_y, drift_method, price_method = price_draws(estimates, draws, generator)
    pairs = estimates.correlation.rate_shocks, estimates.correlation.price_shocks
    r, pair_method = bootstrap(partial(correlation_draws, *pairs), draws, generator, *pairs)
    joint = estimates.annual(np.array([alpha, beta, sigma, alpha_y, sigma_y, r]))
    joint[-1] = np.clip(joint[-1], -1, 1)

    intervals = {
        "kappa_d": Interval(kappa.lower, kappa.upper, "grid bootstrap"),
        "theta_d": _theta_interval(joint[0], joint[1], kappa),
    }
    methods = (rate_method, drift_method, price_method, pair_method)
    for name, values, method in zip(NAMES[2:], joint[2:], methods, strict=True):
        intervals[name] = Interval(*_limits(values, level), method)
    frame = pd.DataFrame(joint.T, columns=DRAW_COLUMNS)
    momentum = interval_with_momentum(rate, estimates.mapping, level, draws, seed)
    findings = (
        *reversion_findings(estimates, kappa, test, momentum),
        *momentum_findings(rate, momentum),
    )
    return Uncertainty(level, intervals, kappa, test, frame, findings, momentum)


def _limits(values: np.ndarray, level: float) -> tuple[float, float]:
    lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="nearest")
    return float(lower), float(upper)


def _theta_interval(
    kappas: np.ndarray, kappa_log_thetas: np.ndarray, kappa: KappaInterval
) -> Interval:
    if kappa.lower == 0:
        return Interval(None, None, "κ_D's interval reaches 0")
    logs = np.divide(
        kappa_log_thetas, kappas, out=np.copysign(np.inf, kappa_log_thetas), where=kappas > 0
    )
    with np.errstate(over="ignore"):
        lower, upper = np.exp(_limits(logs, kappa.level))
    return Interval(float(lower), float(upper), "grid bootstrap, with α given each β")


def _rate_draws(
    estimates: Estimates, statistics: TStatistics, draws: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray, str]:
    fit = estimates.rate.unrestricted
    beta = statistics.quantiles(generator.permutation(np.arange(1, draws + 1)) / (draws + 1))
    if estimates.mapping == "exact":
        beta = np.maximum(beta, 1e-9 - 1)  # the mapping has no κ for b ≤ 0
    if estimates.rate.step:
        spread = fit.std_errors["sigma"] / fit.sigma
        scale, method = np.exp(spread * generator.standard_normal(draws)), "interval likelihood"
    else:
        shocks = fit.resid.to_numpy()
        scale, method = bootstrap(partial(scale_draws, shocks), draws, generator, shocks)
        misfit = (beta - fit.beta) ** 2 / fit.cov[1, 1] / fit.nobs  # what SSR gains under each β
        scale = scale * np.sqrt(1 + misfit)
    slope = fit.cov[0, 1] / fit.cov[1, 1]
    error = math.sqrt(fit.cov[0, 0] - slope * fit.cov[0, 1]) * scale
    alpha = fit.alpha + slope * (beta - fit.beta) + error * generator.standard_normal(draws)
    return alpha, beta, fit.sigma * scale, method
