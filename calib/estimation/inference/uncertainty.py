"""Intervals for the six parameters, and joint draws of them for pricing.

β is drawn from the grid bootstrap's confidence distribution, and α and σ given each β. The
volatilities, the drift of prices and ρ come from resampling the residuals.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.common.formats import number
from calib.estimation.calibration import Calibration
from calib.estimation.estimates import Estimates
from calib.estimation.inference.findings import momentum_findings, reversion_findings
from calib.estimation.inference.grid_bootstrap import GRID_DRAWS, TStatistics
from calib.estimation.inference.kappa import KappaInterval, interval_from, rate_statistics
from calib.estimation.inference.mean_reversion import NULL_DRAWS, MeanReversionTest, simulated_test
from calib.estimation.inference.resampling import correlation_draws, resample, scale_draws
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

    def tidy(self) -> pd.DataFrame:
        return pd.DataFrame({"parameter": name} | vars(one) for name, one in self.intervals.items())

    def summary(self) -> str:
        lines = [f"{SYMBOLS[name]:<4} {one} ({one.method})" for name, one in self.intervals.items()]
        tests = [self.mean_reversion.summary(), *map(str, self.findings)]
        return "\n".join([f"{self.level:.0%} intervals", *lines, *tests])


def parameter_uncertainty(
    calibration: Calibration, *, level: float = 0.95, draws: int = GRID_DRAWS, seed: int = 0
) -> Uncertainty:
    """Intervals for all six parameters, and the simulated test of mean reversion."""
    require_simulation(draws, seed, level)
    estimates = calibration.estimates
    rate = estimates.rate
    statistics = rate_statistics(rate, draws, seed)
    kappa = interval_from(statistics, rate.unrestricted.beta, rate.dt, estimates.mapping, level)
    test = simulated_test(rate, max(draws, NULL_DRAWS), seed)

    generator = np.random.default_rng([seed, 3])
    alpha, beta, sigma, rate_method = _rate_draws(estimates, statistics, draws, generator)
    alpha_y, sigma_y, drift_method, price_method = _price_draws(estimates, draws, generator)
    pairs = estimates.correlation.rate_shocks, estimates.correlation.price_shocks
    places, pair_method = resample(draws, generator, *pairs)
    r = correlation_draws(*pairs, places)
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
    findings = (
        *reversion_findings(calibration, kappa, test),
        *momentum_findings(estimates, level, draws, seed),
    )
    return Uncertainty(level, intervals, kappa, test, frame, findings)


def _limits(values: np.ndarray, level: float) -> tuple[float, float]:
    lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="nearest")
    return float(lower), float(upper)


def _theta_interval(kappas: np.ndarray, pulls: np.ndarray, kappa: KappaInterval) -> Interval:
    if kappa.lower == 0:
        return Interval(None, None, "κ_D's interval reaches 0")
    logs = np.divide(pulls, kappas, out=np.copysign(np.inf, pulls), where=kappas > 0)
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
        places, method = resample(draws, generator, shocks)
        misfit = (beta - fit.beta) ** 2 / fit.cov[1, 1] / fit.nobs  # what SSR gains under each β
        scale = scale_draws(shocks, places) * np.sqrt(1 + misfit)
    slope = fit.cov[0, 1] / fit.cov[1, 1]
    error = math.sqrt(fit.cov[0, 0] - slope * fit.cov[0, 1]) * scale
    alpha = fit.alpha + slope * (beta - fit.beta) + error * generator.standard_normal(draws)
    return alpha, beta, fit.sigma * scale, method


def _price_draws(
    estimates: Estimates, draws: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, str, str]:
    """The drift is left free, even if the published set takes it as zero."""
    fit, horizon = estimates.price.unrestricted, estimates.horizon
    shocks = fit.resid.to_numpy()
    places, method = resample(draws, generator, shocks)
    scale = scale_draws(shocks, places)
    alpha = fit.alpha - shocks[places].mean(axis=1) * scale
    if horizon is None:
        return alpha, fit.sigma * scale, method, method
    variance = horizon.sigma_v**2 * horizon.df / generator.chisquare(horizon.df, draws)
    return alpha, np.sqrt(variance * estimates.price.dt), method, "χ² for overlapping returns"
