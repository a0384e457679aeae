"""Turning what a user passes into arrays, without losing a blank or a label. Needs no pandas."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calib.errors import CalibError


def floats(name: str, value: ArrayLike) -> np.ndarray:
    """An array, with NaN where a value is masked. Dates and durations would lose their units."""
    try:
        array = np.asarray(value)
        if value is not None and array.dtype.kind in "fiuO":
            array = array.astype(float, copy=False)
            mask = getattr(value, "mask", None) if isinstance(value, np.ndarray) else None
            return array if mask is None else np.where(mask, np.nan, array)
    except (TypeError, ValueError, OverflowError):
        pass
    raise CalibError(f"{name} must be a number or an array of numbers, not {value!r:.60}.")


def require_same_labels(arguments: Mapping[str, object]) -> None:
    """Refuse pandas objects that broadcasting by position would pair against their labels."""
    seen: dict[int, tuple[str, Any]] = {}
    for name, value in arguments.items():
        for place, labels in enumerate(reversed(getattr(value, "axes", ()))):
            first, known = seen.setdefault(place, (name, labels))
            if max(len(labels), len(known)) > 1 and not labels.equals(known):
                raise CalibError(
                    f"{first} and {name} have different labels, so their values may not belong "
                    "together. Give each as a Series with the same index, or pass .to_numpy() to "
                    "pair them by position."
                )
