"""From a set of parameters or an outlook, and any schedules, to the regimes that are priced."""

import math
import warnings
from bisect import bisect_right
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calib.common.checks import require_choice, require_type
from calib.common.schedule import Schedule, Schedules
from calib.errors import CalibError
from calib.outlook.matching import checked_horizon
from calib.outlook.model import Outlook
from calib.parameters import NAMES, Parameters
from calib.pricing.arguments import Values, checked
from calib.pricing.transition import Regime, Timeline

Model = Parameters | Outlook
"""What the provision functions price with."""


def prepared(
    parameters: Model, schedules: Schedules | None, **arguments: Any
) -> tuple[Timeline, dict[str, np.ndarray]]:
    """Check all the arguments of a public function, and give its regimes and its arrays."""
    path = regimes(parameters, schedules)
    if isinstance(parameters, Outlook):
        no_prices = parameters.house_price is None and "collateral" in arguments
        if no_prices or parameters.default_rate is None:
            missing = "house prices" if no_prices else "default rate"
            raise CalibError(f"This outlook has no {missing}. Fit it to both series.")
        if arguments["default_rate"] is None:
            arguments["default_rate"] = parameters.default_rate
    elif arguments["default_rate"] is None:
        raise CalibError("default_rate is missing. Give today's rate, or price with an outlook.")
    arrays = checked(**arguments)
    horizon = arrays["horizon" if "horizon" in arrays else "times"]
    if isinstance(parameters, Outlook):
        checked_horizon(horizon.max(initial=1))
    elif len(schedules or ()) < len(NAMES):
        warn_of_other_horizons(parameters, horizon, stacklevel=4)
    return path, arrays


def warn_of_other_horizons(parameters: Parameters, horizon: ArrayLike, stacklevel: int = 3) -> None:
    """Warn if a recommended set is priced at any horizon but its own. All sets agree at 0."""
    if parameters.horizon is None:
        return
    years = np.asarray(horizon)
    other = years[(years > 0) & (np.abs(years - parameters.horizon) > 1e-9)]
    if other.size:
        warnings.warn(
            f"This recommended set holds at a horizon of {parameters.horizon:g} alone, and is "
            f"priced at {other[0]:g} years, where the result can be many times too large or too "
            "small. Pass the outlook in its place, from calib.load_outlook(run) or "
            "calib.fit_outlook: it holds at every horizon, as do its schedules().",
            stacklevel=stacklevel,
        )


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
    model: Model, schedules: Schedules | None = None, draws: Mapping[str, Any] | None = None
) -> Timeline:
    """Cut all future time wherever a schedule steps, or an outlook's own steps do.

    ``draws`` are arrays that stand in for the parameters wherever no schedule holds.
    """
    if isinstance(model, Outlook):
        until = model.steps.until[:-1].tolist()
        rows = np.nan_to_num(np.transpose([*model.steps.values.values()])).tolist()
        sets = [dict(zip(NAMES, row, strict=True)) for row in rows]
    else:
        remedy = "Read a run's with calib.load_parameters, or its outlook with calib.load_outlook."
        require_type("parameters", model, Parameters, remedy)
        until, sets = [], [vars(model)]
    schedules = {} if schedules is None else schedules
    check_schedules(schedules)
    dates = sorted({0.0, math.inf, *until}.union(*(one.until for one in schedules.values())))
    return Timeline(
        _regime(sets[bisect_right(until, start)], schedules, draws or {}, start, end)
        for start, end in pairwise(dates)
    )


def _regime(
    values: dict[str, Any], schedules: Schedules, draws: Mapping[str, Any], start: float, end: float
) -> Regime:
    fixed = {name: v for name, s in schedules.items() if (v := s.at(start)) is not None}
    now = {**values, **draws, **fixed}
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
