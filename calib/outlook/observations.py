"""The series as the filter reads them. Nothing here looks ahead."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from calib.estimation.choices import Rounding
from calib.estimation.rounding import chosen_step, rounding_step
from calib.estimation.samples import checked_rates
from calib.outlook.constants import FEWEST_VALUES
from calib.periods import PeriodLike, parse_period, periods_per_year


@dataclass(frozen=True, eq=False)
class Observations:
    series: pd.Series
    months: np.ndarray
    """The ordinal of each period's last month."""
    logs: np.ndarray
    """For a rounded value, the mean log of the interval that it stands for."""
    rounding: np.ndarray
    """The variance of the log within that interval."""
    restarts: np.ndarray
    """Where the level owes nothing to the value before: at the start and at each break."""

    @cached_property
    def per_year(self) -> int:
        return periods_per_year(self.series.index)

    @cached_property
    def values(self) -> np.ndarray:
        return self.series.to_numpy()

    @property
    def years(self) -> float:
        return len(self.months) / self.per_year

    def last_by(self, month: int) -> int:
        """The place of the last period that was over by the end of ``month``."""
        return int(self.months.searchsorted(month, side="right")) - 1

    def published_by(self, month: int) -> np.ndarray:
        """The logs of the figures that were out by then. A zero has its interval's mean log."""
        return self._published[: self.last_by(month) + 1]

    def latest(self) -> Self:
        """Keep the last value alone, which gives a level and says nothing of how it moves."""
        arrays = (self.months[-1:], self.logs[-1:], self.rounding[-1:], np.array([True]))
        return type(self)(self.series.iloc[-1:], *arrays)

    def less(self, offset: np.ndarray | float) -> Self:
        """Take a known part off the logs."""
        return replace(self, logs=self.logs - offset)

    def monthly_moves(self, growth: float, first: int, last: int) -> np.ndarray:
        """From month ``first`` to ``last``: each change in the log, net of ``growth`` a year.

        A change stands in the month that ends its period. The step into a break is left out.
        """
        moves = np.zeros(last - first + 1)
        changes = np.diff(self.logs) - growth / self.per_year
        moves[self.months[1:] - first] = np.where(self.restarts[1:], 0, changes)
        return moves

    @cached_property
    def _published(self) -> np.ndarray:
        return np.log(self.values, out=self.logs.copy(), where=self.values > 0)


def exact_observations(series: pd.Series, breaks: Iterable[PeriodLike]) -> Observations:
    """Read prices or a driver, which have been checked, and whose rounding does not matter."""
    return _observed(series, np.log(series.to_numpy()), np.zeros(len(series)), breaks)


def rate_observations(
    default_rate: pd.Series, rounding: Rounding, breaks: Iterable[PeriodLike]
) -> Observations:
    """A rounded rate is anywhere within half a step of its figure, and a zero is below that."""
    rates = checked_rates(default_rate, zeros=rounding is not None, fewest=FEWEST_VALUES)
    values = rates.to_numpy()
    if rounding == "auto":
        steps = _steps_so_far(rates)
        # Among rates that are not rounded, a zero is below the least that has been seen.
        least = np.minimum.accumulate(np.where(values > 0, values, 0.01))
        steps = np.where(values > 0, steps, np.where(steps > 1e-6, steps, least))
    else:
        steps = np.full(len(values), chosen_step(rates, rounding) or 0.0)
    zero = values == 0
    half = np.where(zero, 0, steps / 2) / np.where(zero, 1, values)
    logs = np.log(np.where(zero, steps / 2, values)) - np.where(zero, 1, half**2 / 6)
    return _observed(rates, logs, np.where(zero, 1, half**2 / 3), breaks)


def _steps_so_far(rates: pd.Series) -> np.ndarray:
    """At each period, the rounding step of the rates up to then, or 0. It can only fall."""
    steps, end = np.zeros(len(rates)), len(rates)
    while end:
        step, low, high = rounding_step(rates.iloc[:end]), 0, end - 1
        while low < high:  # bisect for the first period by which the step was this one
            middle = (low + high) // 2
            same = rounding_step(rates.iloc[: middle + 1]) == step
            low, high = (low, middle) if same else (middle + 1, high)
        steps[low:end], end = step or 0.0, low
    return steps


def _observed(
    series: pd.Series, logs: np.ndarray, rounding: np.ndarray, breaks: Iterable[PeriodLike]
) -> Observations:
    months = series.index.asfreq("M", "end").asi8
    starts = [parse_period(one, "The break").asfreq("M", "start").ordinal for one in breaks]
    restarts = np.isin(np.arange(len(months)), [0, *np.searchsorted(months, starts)])
    return Observations(series, months, logs, rounding, restarts)
