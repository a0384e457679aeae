"""Former home of the checks."""

from calib.common import checks
from calib.common.checks import checked_weights, require_count

__all__ = ["checked_weights", "require_between", "require_count", "require_room"]


def require_room(paths: int, steps: int, most: int) -> None:
    checks.require_room(paths, steps, most // max(steps, 1))


def require_between(name: str, value: object, low: float, high: float, hint: str = "") -> None:
    checks.require_number(name, value, low, high, strict=True, hint=hint)
