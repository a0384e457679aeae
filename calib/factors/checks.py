"""Checks on the numbers that users pass as options."""

import math
from collections.abc import Mapping
from numbers import Integral, Real

import numpy as np

from calib.errors import CalibError


class ShortSampleError(CalibError):
    """The sample has too few periods for the model."""


def require_count(name: str, value: object, least: int, most: int | None = None) -> None:
    """Refuse anything but a whole number within the bounds."""
    count = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else None
    if count is None or count < least or (most is not None and count > most):
        bounds = f" from {least:,} to {most:,}" if most else f", at least {least:,}"
        raise CalibError(f"{name} must be a whole number{bounds}, not {value!r}.")


def require_room(paths: int, steps: int, most: int) -> None:
    """Refuse a simulation of more than ``most`` values."""
    if int(paths) * int(steps) > most:
        raise CalibError(
            f"{paths:,} paths of {steps:,} steps are too many to hold in memory. Ask for fewer "
            f"steps, or set paths to {most // steps:,} or fewer."
        )


def require_flag(name: str, value: object) -> None:
    """Refuse text such as "false", which would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise CalibError(f"{name} must be True or False, not {value!r}.")


def require_between(name: str, value: object, low: float, high: float, hint: str = "") -> None:
    """Refuse anything but a number strictly within the bounds."""
    if not (isinstance(value, Real) and low < float(value) < high):
        fault = f"{name} must be a number above {low:g} and below {high:g}, not {value!r}."
        raise CalibError(f"{fault} {hint}".strip())


def checked_weights(weights: Mapping[str, object]) -> dict[str, float] | None:
    """Weights that are probabilities, or None if there are none at all."""
    if all(weight is None for weight in weights.values()):
        return None
    valid = {name: float(w) for name, w in weights.items() if isinstance(w, Real)}
    if bad := [name for name in weights if not 0 <= valid.get(name, -1) <= 1]:
        raise CalibError(
            f"The scenario {bad[0]!r} needs a weight from 0 to 1. Weight every scenario, or none."
        )
    if not math.isclose(total := sum(valid.values()), 1, abs_tol=1e-6):
        raise CalibError(f"The scenarios' weights add up to {total:g}. Make them add up to 1.")
    return valid
