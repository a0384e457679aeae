"""How far the default rate's three parameters can be trusted.

β is drawn from the grid bootstrap's confidence distribution, σ from resampled residuals, and α
given both.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from calib.common.formats import number
from calib.estimation.choices import MappingName
from calib.estimation.inference.kappa import KappaEvidence, kappa_evidence
from calib.estimation.inference.resampling import bootstrap, scale_draws
from calib.estimation.mapping import rate_parameters
from calib.estimation.rate_model import RateModel
from calib.estimation.samples import require_simulation

_ROUNDED_CHANGES = 20_000
"""How many changes are simulated, to see what rounding does to their spread."""


@dataclass(frozen=True)
class Interval:
    """Limits are None for a parameter that is not identified, and ``method`` then says why."""

    lower: float | None
    upper: float | None
    method: str

    @classmethod
    def of(cls, draws: np.ndarray, level: float, method: str) -> Self:
        """Give the central interval of confidence draws."""
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], method="nearest")
        return cls(float(lower), float(upper), method)

    def __str__(self) -> str:
        if self.lower is None:
            return "not identified"
        return f"{number(self.lower, 3)} to {number(self.upper, 3)}"


@dataclass(frozen=True, eq=False)
class RateUncertainty:
    """The intervals of κ_D, θ_D and σ_D, and the draws behind them."""

    intervals: dict[str, Interval]
    kappa: KappaEvidence
    terms: np.ndarray
    """The draws of α, β and σ, with a row for each."""
    generator: np.random.Generator
    """The other parameters' draws go on from here."""


def rate_uncertainty(
    rate: RateModel, mapping: MappingName, level: float, draws: int, seed: int
) -> RateUncertainty:
    """Draw the rate's terms, and take the intervals of its annual parameters."""
    require_simulation(draws, seed, level)
    kappa, fit = kappa_evidence(rate, mapping, level, draws, seed), rate.unrestricted
    generator = np.random.default_rng([seed, 3])
    beta = kappa.statistics.quantiles(generator.permutation(np.arange(1, draws + 1)) / (draws + 1))
    if mapping == "exact":
        beta = np.maximum(beta, 1e-9 - 1)  # the mapping has no κ for b ≤ 0

    shocks = fit.resid.to_numpy()
    scale, method = bootstrap(partial(scale_draws, shocks), draws, generator, shocks)
    if rate.step:
        scale, method = _net_of_rounding(rate, rate.step, scale, seed), f"{method}, net of rounding"
    misfit = (beta - fit.beta) ** 2 / fit.cov[1, 1] / fit.nobs  # what SSR gains under each β
    scale = scale * np.sqrt(1 + misfit)
    slope = fit.cov[0, 1] / fit.cov[1, 1]
    error = math.sqrt(fit.cov[0, 0] - slope * fit.cov[0, 1]) * scale
    alpha = fit.alpha + slope * (beta - fit.beta) + error * generator.standard_normal(draws)
    terms = np.array([alpha, beta, fit.sigma * scale])

    kappas, kappa_log_thetas, sigmas = rate_parameters(alpha, beta, terms[2], rate.dt, mapping)
    theta = theta_interval(kappas, kappa_log_thetas, level)
    if kappa.why_no_theta or not theta.upper or theta.upper >= 1:
        theta = Interval(None, None, kappa.why_no_theta or "its interval reaches 100%")
    grid = "grid bootstrap, allowing for momentum" if kappa.with_momentum else "grid bootstrap"
    intervals = {
        "kappa_d": Interval(kappa.interval.lower, kappa.interval.upper, grid),
        "theta_d": theta,
        "sigma_d": Interval.of(sigmas, level, method),
    }
    return RateUncertainty(intervals, kappa, terms, generator)


def theta_interval(kappas: np.ndarray, kappa_log_thetas: np.ndarray, level: float) -> Interval:
    """Give the central interval of the draws of θ_D, which is 0 or infinite where κ_D is 0."""
    endless = np.copysign(np.inf, kappa_log_thetas)
    with np.errstate(over="ignore"):
        thetas = np.exp(np.divide(kappa_log_thetas, kappas, out=endless, where=kappas > 0))
    return Interval.of(thetas, level, "grid bootstrap, with α given each β")


def _net_of_rounding(rate: RateModel, step: float, scale: np.ndarray, seed: int) -> np.ndarray:
    """Turn draws of the published shocks' spread into draws of σ. Each is over its estimate.

    How far rounding spreads one period's shocks does not depend on how they follow one another,
    whereas the interval likelihood reads momentum as a larger σ. So the draws reach out from both
    the observed spread and that which the likelihood's σ would give.
    """
    fit = rate.unrestricted
    ratios = np.geomspace(1 / 32, 32, 41)
    spreads = np.maximum.accumulate(_published_spreads(rate, step, fit.sigma * ratios, seed))
    low, high = sorted([fit.resid.to_numpy().std(), spreads[len(ratios) // 2]])
    drawn = scale * np.where(scale < 1, low, high)
    return np.asarray(drawn * np.interp(drawn, spreads, ratios / spreads))


def _published_spreads(rate: RateModel, step: float, sigmas: np.ndarray, seed: int) -> np.ndarray:
    """Simulate the standard deviation of the published rates' residuals under each true σ."""
    fit, generator = rate.unrestricted, np.random.default_rng([seed, 4])
    rates, observed = rate.rates.to_numpy(), rate.observed.to_numpy()
    zero = observed[rates == 0].mean() if (rates == 0).any() else math.log(step / 4)
    at = np.resize(np.arange(fit.nobs), max(_ROUNDED_CHANGES, fit.nobs))
    within = step * generator.uniform(-0.5, 0.5, len(at)) * (rates[at] > 0)
    start = np.log(np.exp(observed[at]) + within)
    shocks = generator.standard_normal(len(at))
    shocks /= shocks.std()

    def spread(sigma: float) -> float:
        true = np.minimum(fit.alpha + (1 + fit.beta) * start + sigma * shocks, 50)
        published = step * np.round(np.exp(true) / step)
        logs = np.log(published, out=np.minimum(true, zero), where=published > 0)
        return float(np.std(logs - (1 + fit.beta) * observed[at]))

    return np.array([spread(sigma) for sigma in sigmas])
