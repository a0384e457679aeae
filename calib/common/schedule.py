"""A parameter that changes in steps over calendar time."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calib.common.checks import floats
from calib.errors import CalibError


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """A parameter's path in calendar time, as steps.

    Args:
        until: The years from today at which the steps end, rising.
        values: The parameter's value in each step, in its own unit.
        then: Its value after the last date. Without it, the parameter goes back to its own value.

    Raises:
        CalibError: The schedule is empty, its lists differ in length, or its dates do not rise.

    Example:
        >>> turbulent = calib.Schedule(until=[1, 2], values=[0.3, 0.2])
        >>> turbulent.at(0.5), turbulent.at(1.5), turbulent.at(2.5)
        (0.3, 0.2, None)
    """

    until: Sequence[float] = ()
    values: Sequence[float] = ()
    then: float | None = None

    def __post_init__(self) -> None:
        until, values = floats("until", self.until), floats("values", self.values)
        if until.ndim != 1 or values.shape != until.shape:
            raise CalibError(
                "until and values must be lists of the same length. "
                "Give a value that holds for ever as 'then'."
            )
        if not (np.isfinite(until).all() and (np.diff(until, prepend=0) > 0).all()):
            raise CalibError(
                f"until must be finite years from today, above 0 and rising, not {until.tolist()}."
            )
        if self.then is None and not until.size:
            raise CalibError("The schedule is empty. Give until and values, or then.")
        if self.then is not None and floats("then", self.then).ndim:
            raise CalibError(f"then must be one number, not {self.then!r}.")
        object.__setattr__(self, "until", tuple(until.tolist()))
        object.__setattr__(self, "values", tuple(values.tolist()))

    def at(self, time: float) -> float | None:
        """Give the value that holds just after a time, or None once the schedule has ended.

        Args:
            time: Years from today.
        """
        step = bisect_right(self.until, time)
        return self.values[step] if step < len(self.values) else self.then


Schedules = Mapping[str, Schedule]
