"""A Gaussian or jump-diffusion driver of borrowers' assets."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from calib.common.checks import require_number
from calib.portfolio.choices import MOST_JUMPS
from calib.portfolio.mixture import NEGLIGIBLE, Mixture


@dataclass(frozen=True)
class AssetFactor:
    """A driver of borrowers' assets in a `Portfolio`: Gaussian, or with jumps.

    dA/A = σ dW + jumps z at rate λ − λ E z dt. Over Δ years it adds
    σ√Δ H − σ²Δ/2 + Σ ln(1 + z) − λΔ E z to log assets, with H standard normal, so
    E exp(step) = 1.

    Args:
        sigma: σ, the annual volatility apart from jumps. It must be above 0.
        jump_rate: λ, the jumps expected in a year. With 0 the factor is Gaussian.
        jump_mean: The mean of ln(1 + z), which is normal. It is below 0 for crashes.
        jump_sigma: The standard deviation of ln(1 + z).
    """

    sigma: float
    jump_rate: float = 0.0
    jump_mean: float = 0.0
    jump_sigma: float = 0.0

    def __post_init__(self) -> None:
        require_number("A factor's sigma", self.sigma, 0, strict=True)
        require_number("A factor's sigma", self.sigma, 0, 100)
        require_number("jump_rate", self.jump_rate, 0, MOST_JUMPS)
        require_number("jump_mean", self.jump_mean, -20, 20)
        require_number("jump_sigma", self.jump_sigma, 0, 20)

    @property
    def variance(self) -> float:
        """The variance of one year's log step."""
        return self.sigma**2 + self.jump_rate * (self.jump_mean**2 + self.jump_sigma**2)


def log_step(factor: AssetFactor, years: float) -> Mixture:
    """The law of the factor's log step: normal, given the Poisson number of jumps."""
    expected = factor.jump_rate * years
    jumps = np.arange(int(expected + 10 * math.sqrt(expected)) + 20)
    weights = np.exp(xlogy(jumps, expected) - expected - gammaln(jumps + 1))
    jumps, weights = jumps[weights > NEGLIGIBLE], weights[weights > NEGLIGIBLE]
    mean_jump = math.expm1(factor.jump_mean + factor.jump_sigma**2 / 2)
    return Mixture(
        weights / weights.sum(),
        jumps * factor.jump_mean - factor.sigma**2 * years / 2 - expected * mean_jump,
        np.sqrt(factor.sigma**2 * years + jumps * factor.jump_sigma**2),
    )
