"""Scenarios: dated paths of the drivers, or past years repeated from today."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.common.checks import require_choice, require_flag, require_number
from calib.errors import CalibError, ShortSampleError, listing
from calib.factors.drivers import Exog, at_frequency, changes, moved, named_series, transformed
from calib.factors.process import DriverProcess, Process
from calib.periods import PeriodLike, between, month_ending, parse_period, span

_JUMP = 3
"""A first move this many times any other is taken for a change of base or unit."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """A future for all the drivers, from the period after the sample. Give ``exog`` or ``repeat``.

    Args:
        name: What results call it.
        exog: A dated path of every driver, written as its history is.
        weight: Its probability. Weight every scenario of a stress test, or none.
        allow_jump: Accept a first value far from the last observed one, which is otherwise
            refused as a change of base or unit.
        repeat: The first and last of some past periods, such as ``(2007, 2010)``. From today each
            driver makes the moves that it made then: in proportion if it enters as a log change,
            and otherwise in its own units.
        base: Each driver's value just before its path starts, by name; or one number, for a sole
            driver. The whole path is then replayed from today, whatever its dates. A driver with
            a base makes the path's moves as under ``repeat``, and any other takes its values.
    """

    name: str
    exog: Exog | None = None
    weight: float | None = None
    allow_jump: bool = False
    repeat: Sequence[PeriodLike] | None = None
    base: float | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise CalibError("A scenario's name must be text, and comes before its paths.")
        require_flag("allow_jump", self.allow_jump)
        if (self.exog is None) == (self.repeat is None):
            raise CalibError(f"Give the scenario {self.name!r} either exog or repeat.")
        if self.repeat is not None:
            repeated_months(self.repeat)
            if self.base is not None:
                raise CalibError(f"The scenario {self.name!r} repeats years, so it takes no base.")


def repeated_months(repeat: Sequence[PeriodLike]) -> tuple[pd.Period, pd.Period]:
    """The first and last month of the periods to repeat."""
    if not isinstance(repeat, list | tuple) or len(repeat) != 2:
        raise CalibError(
            f"repeat must be a first and a last period, such as [2007, 2010], not {repeat!r}."
        )
    first, last = (parse_period(end, "repeat") for end in repeat)
    if first.asfreq("M", "start") > month_ending(last):
        raise CalibError(f"repeat runs backwards, from {first} to {last}. Put the earlier first.")
    return first.asfreq("M", "start"), month_ending(last)


def scenario_paths(
    process: Process, scenario: Scenario, steps: int
) -> tuple[pd.DataFrame, np.ndarray]:
    """The drivers as written, and as (steps, drivers) transformed across the join with history."""
    title = f"The scenario {scenario.name!r}" if scenario.name else "The scenario"
    if not process.drivers:
        raise CalibError(f"{title} cannot be used, as the model has no drivers. Fit it with one.")
    supplied = named_series(scenario.exog)
    if scenario.repeat is not None:
        supplied = {
            x.name: _repeated(x, scenario.repeat, process.periods(steps), title)
            for x in process.drivers
        }
    if isinstance(scenario.exog, pd.Series) and len(process.drivers) == 1:
        supplied = {process.drivers[0].name: scenario.exog}
    written, entering, bases = {}, [], named_bases(scenario.base, process)
    for driver in process.drivers:
        if driver.name not in supplied:
            raise CalibError(
                f"{title} has no path for the driver {driver.name!r}; it has "
                f"{listing(map(repr, supplied)) or 'none'}. Give a path for every driver."
            )
        label = f"{title}, driver {driver.name!r},"
        path = at_frequency(supplied[driver.name], process.last, driver.aggregate, label)
        if bases:
            path = _replayed(path, bases.get(driver.name), driver, process.last, label)
        written[driver.name] = path = _covering(path, process.last, steps, label)
        joined = pd.Series([driver.last_value, *path], path.index.insert(0, process.last))
        if not (scenario.allow_jump or scenario.repeat):
            _refuse_jump(joined, driver, label)
        entering.append(transformed(joined, driver.transform, label).to_numpy()[-steps:])
    return pd.DataFrame(written).rename_axis("period"), np.column_stack(entering)


def named_bases(base: float | Mapping[str, float] | None, process: Process) -> dict[str, float]:
    """A scenario's bases by driver."""
    names = [driver.name for driver in process.drivers]
    if base is None:
        return {}
    if not isinstance(base, Mapping):
        if len(names) > 1:
            raise CalibError(
                f"One number for base serves only a sole driver. Give it by name, for any of "
                f"{listing(map(repr, names))}."
            )
        base = {names[0]: base}
    for name, value in base.items():
        require_choice("A key of base", name, names)
        require_number(f"The base of {name!r}", value)
    return dict(base)


def _replayed(
    path: pd.Series, base: float | None, driver: DriverProcess, last: pd.Period, label: str
) -> pd.Series:
    """The whole path from the period after ``last``, with ``base`` moved to the last value."""
    path = path.set_axis(pd.period_range(last + 1, periods=len(path)))
    if base is None:
        return path
    if driver.transform != "log_change":
        return path + (driver.last_value - base)
    if base <= 0:
        raise CalibError(f"{label} has a base of {base:g}. Give the index's level, above 0.")
    return path * (driver.last_value / base)


def _repeated(
    driver: DriverProcess, repeat: Sequence[PeriodLike], ahead: pd.PeriodIndex, title: str
) -> pd.Series:
    """The driver's past moves, made again from its last value."""
    history, words = driver.past(ahead.freqstr), f"{title} repeats {repeat[0]} to {repeat[1]}"
    first, last = repeated_months(repeat)
    if first <= month_ending(history.index[0]) or last > month_ending(history.index[-1]):
        raise ShortSampleError(
            f"{words}, but the model knows {driver.name!r} only from {span(history)}. Choose "
            "periods within that, after its first."
        )
    then = between(history, first, last).index
    if len(then) < len(ahead):
        fewer = f", or set steps to {len(then)}" if len(then) else ""
        raise CalibError(
            f"{words}, which is {len(then)} periods, but the forecast has {len(ahead)}. Repeat "
            f"more years{fewer}."
        )
    moves = changes(history, driver.transform, driver.name).loc[then[: len(ahead)]].to_numpy()
    in_logs = driver.transform == "log_change"
    path = moved(driver.last_value, moves, "log_change" if in_logs else "difference")
    return pd.Series(path, ahead)


def _covering(path: pd.Series, last: pd.Period, steps: int, label: str) -> pd.Series:
    first = path.index[0]
    if first != last + 1:
        raise CalibError(
            f"{label} starts in {first}, but the sample ends in {last}, so it must start in "
            f"{last + 1}. To replay the whole path from today, give base, the value before it "
            f"starts. Or fit the model up to {first - 1}. Dropping its first periods would lose "
            "any fall in them."
        )
    if len(path) < steps:
        raise CalibError(
            f"{label} is too short: it ends in {path.index[-1]}, but the forecast runs to "
            f"{last + steps}. Extend it, or set steps to {len(path)}."
        )
    return path.iloc[:steps]


def _refuse_jump(joined: pd.Series, driver: DriverProcess, label: str) -> None:
    first, *later = changes(joined, driver.transform, label).abs()
    if first > _JUMP * max([driver.largest_move, *later]):
        raise CalibError(
            f"{label} jumps from {joined.iloc[0]:g}, the last observed value, to "
            f"{joined.iloc[1]:g} in {joined.index[1]}. That is over {_JUMP} times any other move, "
            "so it seems to be on a different base or in a different unit. Take the history from "
            "the scenario's own source, give the value before the path starts as base, or set "
            "allow_jump if it is meant."
        )
