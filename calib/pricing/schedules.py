"""Parameters that change in steps over calendar time."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calib.common.checks import floats, require_choice, require_type
from calib.errors import CalibError
from calib.parameters import NAMES, Parameters
from calib.pricing.arguments import Values, checked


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
        """The value that holds just after a time, or None once the schedule has ended.

        Args:
            time: Years from today.
        """
        step = bisect_right(self.until, time)
        return self.values[step] if step < len(self.values) else self.then


Schedules = Mapping[str, Schedule]


@dataclass(frozen=True, kw_only=True)
class Regime:
    """A span of calendar time over which the parameters are constant.

    θ_D enters only through κ_D ln θ_D, which stays finite as κ_D goes to 0.
    ``log_theta`` is NaN where there is no θ_D.
    """

    start: float
    end: float
    kappa_d: Values
    kappa_log_theta: Values
    log_theta: float
    sigma_d: Values
    mu_v: Values
    sigma_v: Values
    rho: Values


def check_schedules(schedules: Schedules) -> None:
    """Refuse a schedule of an unknown parameter, or one that leaves its parameter's bounds."""
    if not isinstance(schedules, Mapping):
        raise CalibError("schedules must name their parameters, as in {'sigma_v': Schedule(...)}.")
    for name, schedule in schedules.items():
        require_choice("A scheduled parameter", name, NAMES)
        if not isinstance(schedule, Schedule):
            raise CalibError(f"The schedule of {name} must be a calib.Schedule, not {schedule!r}.")
        checked(**{name: schedule.values})
        if schedule.then is not None:
            checked(**{name: schedule.then})


def regimes(
    parameters: Parameters,
    schedules: Schedules | None = None,
    draws: Mapping[str, np.ndarray] | None = None,
) -> list[Regime]:
    """All future time, cut wherever a schedule steps.

    ``draws`` are arrays that stand in for the parameters wherever no schedule holds.
    """
    require_type("parameters", parameters, Parameters, "Read a run's with calib.load_parameters.")
    schedules = {} if schedules is None else schedules
    check_schedules(schedules)
    dates = sorted({0.0, math.inf}.union(*(schedule.until for schedule in schedules.values())))
    return [_regime(parameters, schedules, draws or {}, *span) for span in pairwise(dates)]


def _regime(
    parameters: Parameters,
    schedules: Schedules,
    draws: Mapping[str, np.ndarray],
    start: float,
    end: float,
) -> Regime:
    fixed = {name: v for name, s in schedules.items() if (v := s.at(start)) is not None}
    now = {**vars(parameters), **draws, **fixed}
    log_theta = math.log(now["theta_d"]) if now["theta_d"] else math.nan
    kappa_log_theta: Values
    if draws and not fixed.keys() & {"kappa_d", "theta_d"}:
        kappa_log_theta = draws["kappa_log_theta"]
    elif not math.isnan(log_theta):
        kappa_log_theta = now["kappa_d"] * log_theta
    elif now["kappa_d"] == 0:
        kappa_log_theta = 0.0
    else:
        raise CalibError(
            f"The schedule makes kappa_d {now['kappa_d']:g} from year {start:g}, but there is no "
            "theta_d to revert to. Give theta_d a schedule too."
        )
    return Regime(
        start=start,
        end=end,
        kappa_log_theta=kappa_log_theta,
        log_theta=log_theta,
        **{name: now[name] for name in ("kappa_d", "sigma_d", "mu_v", "sigma_v", "rho")},
    )
