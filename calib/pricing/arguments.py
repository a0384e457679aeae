"""What each pricing argument may be, and evaluation over long arrays."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calib.common.checks import Bounds, position, require_same_labels
from calib.errors import CalibError, listing
from calib.pricing.credit_loss.inputs import AMOUNT, INPUTS, RATE, SHARE

Values = Any
"""A float if every argument was a number, and otherwise an array of their broadcast shape."""

TOO_LARGE = "Check that times are in years, and that rates and volatilities are annual fractions."
_MOST_COMBINED = 200_000_000
_BLOCK = 8192  # the temporaries of one block stay in the processor's cache


_AMOUNT, _SHARE, _RATE = Bounds(*AMOUNT), Bounds(*SHARE), Bounds(*RATE)
_POSITIVE = Bounds(math.ulp(0), math.inf, "above 0")
_NOT_NEGATIVE = Bounds(0, math.inf, "0 or more")
_YEARS = Bounds(0, math.inf, "a number of years, 0 or more")

BOUNDS = {
    **{name: one.bounds for name, one in INPUTS.items() if one.bounds},
    **dict.fromkeys(["loan", "senior"], _AMOUNT),
    **dict.fromkeys(["horizon", "times", "default_time", "liquidation_time"], _YEARS),
    **dict.fromkeys(["default_rate", "residual_recovery"], _SHARE),
    **dict.fromkeys(["rate", "collateral_yield", "drift", "mu_v"], _RATE),
    **dict.fromkeys(["kappa_d", "sigma_d", "sigma_v"], _NOT_NEGATIVE),
    **dict.fromkeys(["exposure", "theta_d"], _POSITIVE),
    "loan_to_value": Bounds(1e-6, 20, "a fraction above 0 (80% is 0.8), up to 20"),
    "lgd": Bounds(-1, 3, "a fraction of the balance (40% is 0.4), from -1 to 3"),
    "rho": Bounds(-1, 1, "from -1 to 1"),
}
FRACTIONS = tuple(
    name
    for name, bounds in BOUNDS.items()
    if (INPUTS[name].unit == "fraction" if name in INPUTS else bounds in (_SHARE, _RATE))
)


def checked(**arguments: ArrayLike) -> dict[str, np.ndarray]:
    """The arguments as arrays that are within their bounds and broadcast together."""
    arrays = {name: BOUNDS[name].checked(name, value) for name, value in arguments.items()}
    try:
        size = math.prod(np.broadcast_shapes(*(array.shape for array in arrays.values())))
    except ValueError:
        shapes = [f"{name} {array.shape}" for name, array in arrays.items() if array.ndim]
        raise CalibError(
            f"The arguments' shapes do not match: {listing(shapes, most=9)}. "
            "Give each one value, or one for every loan."
        ) from None
    if size > _MOST_COMBINED and all(size > array.size for array in arrays.values()):
        raise CalibError(
            f"The arguments broadcast to {size:,} values, too many to hold in memory. If they are "
            "the columns of one table, make each one-dimensional. Otherwise price them in parts."
        )
    require_same_labels(arguments)
    return arrays


def require_sale_after_default(loan: Mapping[str, np.ndarray]) -> None:
    """Refuse a delay that was given in place of the time of liquidation."""
    early = loan["liquidation_time"] < loan["default_time"]
    if early.any():
        raise CalibError(
            f"liquidation_time is before default_time{position(early)}. "
            "Both are years from today: add the delay to the time of default."
        )


def unwrapped(values: Values) -> Values:
    """A float in place of an array with no dimensions."""
    return float(values) if np.ndim(values) == 0 else values


def evaluate(formula: Callable[..., Values], arrays: Mapping[str, np.ndarray]) -> Values:
    """An elementwise formula of the named arrays, a block at a time."""
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    scalars = {name: array.reshape(()) for name, array in arrays.items() if array.size == 1}
    columns: dict[str, Any] = {
        name: array.reshape(-1) if array.shape == shape else np.broadcast_to(array, shape).flat
        for name, array in arrays.items()
        if name not in scalars
    }
    result = np.empty(math.prod(shape))
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, result.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            result[block] = formula(**scalars, **{k: v[block] for k, v in columns.items()})
    require_finite(result.reshape(shape))
    return unwrapped(result.reshape(shape))


def require_finite(result: np.ndarray) -> None:
    """Refuse a result that has overflowed."""
    if (overflowed := ~np.isfinite(result)).any():
        raise CalibError(f"The result is too large to compute{position(overflowed)}. {TOO_LARGE}")
