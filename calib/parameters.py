"""The parameters that estimation hands to pricing. All are annual; rates are fractions."""

import math
from dataclasses import dataclass

from calib.errors import CalibError

SYMBOLS = {
    "kappa_d": "κ_D",
    "theta_d": "θ_D",
    "sigma_d": "σ_D",
    "mu_v": "μ_V",
    "sigma_v": "σ_V",
    "rho": "ρ",
}
NAMES = tuple(SYMBOLS)


def _require(name: str, value: float, low: float = -math.inf, high: float = math.inf) -> None:
    try:
        valid = math.isfinite(value) and low <= value <= high
    except TypeError:
        valid = False
    if not valid:
        bounds = f" from {low:g} to {high:g}" if high < math.inf else f", at least {low:g}"
        raise CalibError(
            f"{name} must be a finite number{bounds if low > -math.inf else ''}, not {value!r}."
        )


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """dD/D = κ_D (ln θ_D − ln D) dt + σ_D dz_D,  dV/V = μ_V dt + σ_V dz_V,  dz_D dz_V = ρ dt.

    Without mean reversion ``kappa_d`` is 0, and ``theta_d`` may be None.
    """

    kappa_d: float
    theta_d: float | None
    sigma_d: float
    mu_v: float
    sigma_v: float
    rho: float

    def __post_init__(self) -> None:
        for name in ("kappa_d", "sigma_d", "sigma_v"):
            _require(name, getattr(self, name), low=0)
        _require("mu_v", self.mu_v)
        _require("rho", self.rho, -1, 1)
        if self.theta_d is not None:
            _require("theta_d", self.theta_d, low=0)
        if self.kappa_d > 0 and not self.theta_d:
            raise CalibError(f"theta_d must be above 0 when kappa_d is, not {self.theta_d!r}.")


@dataclass(frozen=True, kw_only=True)
class CollateralProcess:
    """C_t = C_0 exp(Y_t), where Y − Ψ reverts to 0 at speed κ with volatility σ.

    Ψ(t) = level + slope t + cosine cos 2πt + sine sin 2πt, with t in years from today, and
    ``current`` is Y_0. A fitted process measures Y from today's log index, so its Y_0 is 0.
    """

    kappa: float
    sigma: float
    level: float
    slope: float = 0.0
    current: float = 0.0
    cosine: float = 0.0
    sine: float = 0.0

    def __post_init__(self) -> None:
        for name in ("kappa", "sigma"):
            _require(name, getattr(self, name), low=0)
        for name in ("level", "slope", "current", "cosine", "sine"):
            _require(name, getattr(self, name))
