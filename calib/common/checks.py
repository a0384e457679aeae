"""The checks on arguments that every model shares. They need no pandas."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calib.errors import CalibError, suggestion


@dataclass(frozen=True)
class Bounds:
    """The finite numbers from ``low`` to ``high``, and the words that ask a user for one."""

    low: float
    high: float
    wanted: str

    @classmethod
    def of(
        cls, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
    ) -> "Bounds":
        """Bounds that word themselves. If ``strict``, the ends are not allowed."""
        if strict:
            ends = f"above {low:g}" if high == math.inf else f"above {low:g} and below {high:g}"
            return cls(math.nextafter(low, high), math.nextafter(high, low), f"a number {ends}")
        if high < math.inf:
            return cls(low, high, f"a finite number from {low:g} to {high:g}")
        if low > -math.inf:
            return cls(low, high, f"a finite number, at least {low:g}")
        return cls(low, high, "a finite number")

    def admit(self, values: Any) -> Any:
        """Whether each value is within the bounds."""
        return np.isfinite(values) & (values >= self.low) & (values <= self.high)

    def checked(self, name: str, value: ArrayLike, hint: str = "") -> np.ndarray:
        """The argument as an array of floats, all within the bounds. It may not be a copy."""
        array = floats(name, value)
        if array.size and not self.admit(np.array([array.min(), array.max()])).all():
            bad = ~self.admit(array)
            fault = f"{name} must be {self.wanted}, not {array[bad][0]:g}{position(bad)}."
            raise CalibError(f"{fault} {hint}".strip())
        return array


def require_number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    strict: bool = False,
    hint: str = "",
) -> None:
    """Refuse anything but one finite number from ``low`` to ``high``, or strictly between them."""
    bounds = Bounds.of(low, high, strict=strict)
    if not (isinstance(value, Real) and bounds.admit(float(value))):
        raise CalibError(f"{name} must be {bounds.wanted}, not {value!r}. {hint}".strip())


def require_count(name: str, value: object, least: int, most: int | None = None) -> None:
    """Refuse anything but a whole number within the bounds."""
    count = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else None
    if count is None or count < least or (most is not None and count > most):
        bounds = f" from {least:,} to {most:,}" if most else f", at least {least:,}"
        raise CalibError(f"{name} must be a whole number{bounds}, not {value!r}.")


def require_flag(name: str, value: object) -> None:
    """Refuse text such as "false", which would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise CalibError(f"{name} must be True or False, not {value!r}.")


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse an option whose value is not one of its choices."""
    known = list(choices)
    if value not in known:
        raise CalibError(f"{name} cannot be {value!r}. {suggestion(str(value), known)}")


def require_type(name: str, value: object, kind: type, hint: str = "") -> None:
    """Refuse an argument of another class. ``hint`` says where to get one."""
    if not isinstance(value, kind):
        package = kind.__module__.partition(".")[0]
        wanted = f"calib.{kind.__name__}" if package == "calib" else kind.__name__
        raise CalibError(f"{name} must be a {wanted}, not {type(value).__name__}. {hint}".strip())


def require_room(paths: int, steps: int, most_paths: int) -> None:
    """Refuse, before any work, a simulation of more paths than fit in memory."""
    if paths > most_paths:
        raise CalibError(
            f"{paths:,} paths of {steps:,} steps are too many to hold in memory. Ask for fewer "
            f"steps, or set paths to {most_paths:,} or fewer."
        )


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


def checked_weights(weights: Mapping[str, object]) -> dict[str, float] | None:
    """Scenarios' weights that are probabilities, or None if there are none at all."""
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


def position(bad: np.ndarray) -> str:
    """Where the first fault lies in an array, as the end of a sentence."""
    if bad.ndim == 0:
        return ""
    first, others = ", ".join(map(str, np.argwhere(bad)[0])), int(bad.sum()) - 1
    if others:
        return f" (at position {first}, and {others:,} more)"
    return f" (at position {first})"
