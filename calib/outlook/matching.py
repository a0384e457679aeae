"""From the five moments at a horizon T to the six parameters that reproduce them, and back.

With η = exp(−κT), b₁ = (1 − η)/κ and b₂ = (1 − η²)/(2κ):

    E ln D_T = η ln D + (κ ln θ − σ_D²/2) b₁      Var ln D_T = σ_D² b₂      Cov = ρ σ_D σ_V b₁
    E ln(V_T/V) = (μ_V − σ_V²/2) T                Var ln V_T = σ_V² T

κ is the free one. A matched set belongs to its horizon and its date; θ is no long-run rate.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calib.errors import CalibError
from calib.parameters import NAMES, Parameters

LONGEST_HORIZON = 40.0
HIGHEST_THETA = 0.99
_THETA_RANGE = math.log(10)


@dataclass(frozen=True)
class Moments:
    """The moments of ln D and ln(V / V today) at a horizon, or arrays of them at several.

    Those of a series that the outlook lacks are NaN.
    """

    rate_mean: Any
    rate_sd: Any
    price_mean: Any
    price_sd: Any
    correlation: Any

    @property
    def expected_rate(self) -> Any:
        """E D_T."""
        return np.exp(self.rate_mean + self.rate_sd**2 / 2)


def checked_horizon(horizon: ArrayLike) -> np.ndarray:
    """Years above 0 and up to the longest that an outlook holds."""
    try:
        years = np.asarray(horizon, dtype=float)
    except (TypeError, ValueError):
        raise CalibError(f"horizon must be a number of years, not {horizon!r:.60}.") from None
    outside = ~((years > 0) & (years <= LONGEST_HORIZON))
    if outside.any():
        raise CalibError(
            f"An outlook's horizon must be above 0 and at most {LONGEST_HORIZON:g} years, not "
            f"{years[outside].flat[0]:g}. Horizons are in years, not months."
        )
    return years


def implied_moments(
    parameters: Parameters | Mapping[str, Any], default_rate: float | None, horizon: ArrayLike
) -> Moments:
    """What six parameters, or arrays of them by name, forecast from today's ``default_rate``."""
    named = vars(parameters) if isinstance(parameters, Parameters) else parameters
    kappa, theta, sigma_d, mu_v, sigma_v, rho = (named[name] for name in NAMES)
    years = np.asarray(horizon, dtype=float)
    b1, b2 = decayed_time(kappa, years), decayed_time(2 * kappa, years)
    pull = kappa * np.log(theta) if np.all(kappa) else 0.0
    start = math.nan if default_rate is None else math.log(default_rate)
    return Moments(
        rate_mean=np.exp(-kappa * years) * start + (pull - sigma_d**2 / 2) * b1,
        rate_sd=sigma_d * np.sqrt(b2),
        price_mean=(mu_v - sigma_v**2 / 2) * years,
        price_sd=sigma_v * np.sqrt(years),
        correlation=rho * b1 / np.sqrt(b2 * years),
    )


def match(
    moments: Moments, default_rate: float | None, horizon: ArrayLike, kappa: float
) -> dict[str, np.ndarray]:
    """The six parameters by name, each in the shape of ``horizon``. ``kappa`` is the least κ.

    θ is held below 1 and ρ within ±1, at the cost of the rate's mean or of the correlation.
    A series that is missing gets zeros, and θ NaN.
    """
    years = np.asarray(horizon, dtype=float)
    zero = np.zeros(years.shape)
    sigma_v = np.nan_to_num(moments.price_sd) / np.sqrt(years)
    prices = {
        "mu_v": np.nan_to_num(moments.price_mean) / years + sigma_v**2 / 2,
        "sigma_v": sigma_v,
    }
    if default_rate is None:
        return {"kappa_d": zero, "theta_d": zero + np.nan, "sigma_d": zero, **prices, "rho": zero}

    mean, variance = moments.rate_mean, moments.rate_sd**2
    move = mean - math.log(default_rate)
    kappas = _raised(kappa, years, move, variance, mean + variance)
    b1, b2 = decayed_time(kappas, years), decayed_time(2 * kappas, years)
    log_theta = mean + variance + _excess(kappas * years, move, variance)
    rho = np.nan_to_num(moments.correlation) * np.sqrt(b2 * years) / b1
    return {
        "kappa_d": kappas,
        "theta_d": np.exp(np.minimum(log_theta, math.log(HIGHEST_THETA))),
        "sigma_d": np.sqrt(variance / b2),
        **prices,
        "rho": np.clip(rho, -1, 1),
    }


def decayed_time(kappa: Any, time: Any) -> Any:
    """Integrate exp(−κu) from 0 to ``time``, which gives ``time`` itself at κ = 0."""
    if np.iscomplexobj(kappa) or np.iscomplexobj(time):
        # The quotient's derivative cancels near 0, so a complex step needs the series there.
        x = kappa * time
        small = np.abs(x) < 1e-3
        series = 1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5)))
        return time * np.where(small, series, -np.expm1(-x) / np.where(small, 1, x))
    minus_kappa = -np.maximum(kappa, 1e-100)
    return np.expm1(minus_kappa * time) / minus_kappa


def _excess(decay: np.ndarray, move: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """ln θ at κT = ``decay``, less its limit as κ grows, which is mean + variance."""
    eta = np.exp(-decay)
    return (move * eta + (move + variance) * eta**2) / -np.expm1(-2 * decay)


def _raised(
    kappa: float, years: np.ndarray, move: np.ndarray, variance: np.ndarray, limit: np.ndarray
) -> np.ndarray:
    """κ, raised until θ is within a factor of ten of its limit, and nearer to that than to 1.

    A slow κ can deliver a brisk move only by a θ far away. The bound is a quadratic in η.
    """
    excess = _excess(kappa * years, move, variance)
    room = math.log(HIGHEST_THETA) - limit
    highest = np.where(room > 0, np.minimum(_THETA_RANGE, room / 2), np.inf)
    outside = (excess > highest) | (excess < -_THETA_RANGE)
    bound = np.where(excess > highest, highest, -_THETA_RANGE)
    a, b = move / bound, (move + variance) / bound + 1
    with np.errstate(invalid="ignore", divide="ignore"):  # only where κ stays as it is
        return np.where(outside, np.log((a + np.sqrt(a**2 + 4 * b)) / 2) / years, kappa)
