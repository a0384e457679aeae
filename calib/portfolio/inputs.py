"""Checks on the numbers that a user gives the portfolio model."""

import math
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calib.errors import CalibError
from calib.factors.arrays import floats
from calib.periods import refuse_where, regular


def require_number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf
) -> None:
    """Refuse anything but a finite number from ``low`` to ``high``."""
    number = float(value) if isinstance(value, Real) else math.nan
    if not (math.isfinite(number) and low <= number <= high):
        raise CalibError(f"{name} must be a finite number{_range(low, high)}, not {value!r}.")


def require_positive(name: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise CalibError(f"{name} must be a finite number above 0, not {value!r}.")


def numbers(
    name: str, values: ArrayLike, low: float = -math.inf, high: float = math.inf
) -> np.ndarray:
    """A new array of finite floats from ``low`` to ``high``."""
    array = floats(name, values).copy()
    bad = ~(np.isfinite(array) & (array >= low) & (array <= high))
    if bad.any():
        raise CalibError(
            f"{name} must hold finite numbers{_range(low, high)}, not {array[bad][0]:g}."
        )
    return array


def probabilities(name: str, values: ArrayLike) -> np.ndarray:
    """An array strictly between 0 and 1."""
    array = numbers(name, values)
    bad = (array <= 0) | (array >= 1)
    if bad.any():
        raise CalibError(
            f"{name} must lie strictly between 0 and 1, not at {array[bad][0]:g}. "
            "Write 99% as 0.99."
        )
    return array


def loss_history(losses: pd.Series) -> pd.Series:
    """A dated history of losses, each of which some common factor can produce."""
    name = "The loss history"
    series = regular(losses, name)
    refuse_where(
        series, series >= 1, f"{name} is 100% or more", "Give fractions: write 3% as 0.03."
    )
    refuse_where(
        series,
        series < 1e-10,
        f"{name} is zero or less",
        "The portfolio model's pool is infinite, so it loses something in every period. Use a "
        "sample without these periods, a larger pool or longer periods.",
    )
    return series


def _range(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:g} to {high:g}"
    return f", at least {low:g}" if low > -math.inf else ""
