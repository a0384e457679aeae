"""The parameters that estimation hands to pricing. All are annual; rates are fractions."""

import math
from dataclasses import InitVar, dataclass
from functools import partial
from typing import Any, ClassVar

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
    """The six parameters of the default rate D and the house price V, in Hui et al.'s model.

        dD/D = κ_D (ln θ_D − ln D) dt + σ_D dz_D,   dV/V = μ_V dt + σ_V dz_V,   dz_D dz_V = ρ dt

    Args:
        kappa_d: κ_D, the speed at which ln D reverts, per year. A gap halves in ln 2 / κ_D years,
            and with 0 the rate does not revert.
        theta_d: θ_D, the rate towards which D reverts, as a fraction. It may be None if κ_D is 0.
        sigma_d: σ_D, the yearly volatility of ln D.
        mu_v: μ_V, the expected growth of house prices, per year and continuously compounded.
        sigma_v: σ_V, the yearly volatility of ln V.
        rho: ρ, the correlation of the two shocks. It is below 0 if defaults rise as prices fall.

    Attributes:
        horizon: The years at which a recommended set holds. None for any other set.
        predates_lgd_floor: Whether it is from a run of 0.2.0 or earlier, whose credit losses have
            no floor by default.

    Raises:
        CalibError: A value is not finite or is out of its range, or κ_D is above 0 with no θ_D.

    Example:
        >>> import calib
        >>> parameters = calib.Parameters(
        ...     kappa_d=0.3, theta_d=0.015, sigma_d=0.3, mu_v=0.03, sigma_v=0.12, rho=-0.5
        ... )
        >>> round(calib.expected_default_rate(parameters, default_rate=0.01, horizon=3), 4)
        0.0124
    """

    kappa_d: float
    theta_d: float | None
    sigma_d: float
    mu_v: float
    sigma_v: float
    rho: float

    horizon: ClassVar[float | None] = None
    predates_lgd_floor: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for name in ("kappa_d", "sigma_d", "sigma_v"):
            _require(name, getattr(self, name), low=0)
        _require("mu_v", self.mu_v)
        _require("rho", self.rho, -1, 1)
        if self.theta_d is not None:
            _require("theta_d", self.theta_d, low=0)
        if self.kappa_d > 0 and not self.theta_d:
            raise CalibError(f"theta_d must be above 0 when kappa_d is, not {self.theta_d!r}.")


class _Origin:
    __slots__ = ("horizon", "predates_lgd_floor")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ParametersWithOrigin(_Origin, Parameters):
    """A set that knows its horizon, or that its run had no floor under the LGD.

    Programs expect six values from ``vars``, ``asdict`` and ``==``. So these two are no fields, and
    are held in slots. ``dataclasses.replace`` keeps them, as it does any ``InitVar``.
    """

    horizon: InitVar[float | None] = None
    predates_lgd_floor: InitVar[bool] = False
    __hash__ = Parameters.__hash__

    def __post_init__(self, horizon: float | None, predates_lgd_floor: bool) -> None:
        super().__post_init__()
        object.__setattr__(self, "horizon", horizon)
        object.__setattr__(self, "predates_lgd_floor", predates_lgd_floor)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameters) and vars(self) == vars(other)

    def __repr__(self) -> str:
        shown = vars(self) | ({"predates_lgd_floor": True} if self.predates_lgd_floor else {})
        return f"Parameters({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    def __reduce__(self) -> tuple[Any, ...]:
        origin = {name: getattr(self, name) for name in _Origin.__slots__}
        return partial(ParametersWithOrigin, **vars(self), **origin), ()


for _slot in _Origin.__slots__:
    delattr(ParametersWithOrigin, _slot)  # the defaults would hide the slots


@dataclass(frozen=True, kw_only=True)
class CollateralProcess:
    """Frontczak and Rostek's collateral, C_t = C_0 exp(Y_t), where Y reverts to a trend Ψ.

        dY = [Ψ′ + κ (Ψ − Y)] dt + σ dW,   with t in years from today,
        Ψ(t) = level + slope t + cosine cos(2πt / cycle_years) + sine sin(2πt / cycle_years)

    Args:
        kappa: κ, the speed of reversion, per year. With 0, Y is a random walk that follows the
            changes in Ψ.
        sigma: σ, the yearly volatility of Y.
        level: The trend's level today, in logs and apart from its cycle.
        slope: Its growth per year, in logs.
        current: Y_0. A fitted process measures Y from today's log index, so its Y_0 is 0.
        cosine, sine: The weights of the cycle's two waves, in logs.
        cycle_years: The length of the cycle, in years.

    Raises:
        CalibError: A value is not finite, or is out of its range.
    """

    kappa: float
    sigma: float
    level: float
    slope: float = 0.0
    current: float = 0.0
    cosine: float = 0.0
    sine: float = 0.0
    cycle_years: float = 1.0

    def __post_init__(self) -> None:
        for name in ("kappa", "sigma"):
            _require(name, getattr(self, name), low=0)
        for name in ("level", "slope", "current", "cosine", "sine"):
            _require(name, getattr(self, name))
        _require("cycle_years", self.cycle_years, low=0.01)
