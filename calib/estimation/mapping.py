"""From per-period estimates to annual parameters, with b = 1 + β.

              euler                 exact
    κ_D       −β/Δ                  −ln b / Δ
    σ_D       σ/√Δ                  σ √(2κ/(1−b²))
    κ ln θ_D  α/Δ + σ_D²/2          −κ α/β + σ_D²/2

The product κ ln θ_D is carried in place of θ_D, because it stays finite as κ goes to 0.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from calib.estimation.choices import MappingName


def speed(beta: ArrayLike, dt: float, mapping: MappingName) -> np.ndarray:
    """κ. Under the exact mapping it is infinite where b ≤ 0."""
    beta = np.asarray(beta, dtype=float)
    if mapping == "euler":
        return 0.0 - beta / dt
    with np.errstate(divide="ignore"):
        return 0.0 - np.log1p(np.maximum(beta, -1)) / dt


def rate_parameters(
    alpha: ArrayLike, beta: ArrayLike, sigma: ArrayLike, dt: float, mapping: MappingName
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """κ_D, κ_D ln θ_D and σ_D."""
    kappa = speed(beta, dt, mapping)
    decay = kappa * dt if mapping == "exact" else 0.0
    sigma_d = np.asarray(sigma) / np.sqrt(dt * exprel(-2 * decay))
    return kappa, np.asarray(alpha) / (dt * exprel(-decay)) + sigma_d**2 / 2, sigma_d


def price_parameters(
    alpha: ArrayLike, sigma: ArrayLike, dt: float
) -> tuple[np.ndarray, np.ndarray]:
    """μ_V and σ_V, which are the same under both mappings."""
    sigma = np.asarray(sigma)
    return (np.asarray(alpha) + sigma**2 / 2) / dt, sigma / np.sqrt(dt)


def correlation_factor(kappa: ArrayLike, dt: float, mapping: MappingName) -> np.ndarray:
    """What turns the correlation of residuals over Δ into ρ: κ √(Δ(1−b²)/(2κ)) / (1−b)."""
    decay = np.asarray(kappa) * (dt if mapping == "exact" else 0.0)
    return np.sqrt(exprel(-2 * decay)) / exprel(-decay)
