"""From the index levels in a scenario file to a path that starts today.

With ``base``, every period is replayed from that level, whatever its date.
In a file that marks its projections, they are replayed from the end of its history.
Otherwise the dates count, and the path starts from the last period that has ended.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.common.formats import percent
from calib.errors import CalibError
from calib.findings import Finding
from calib.periods import between, month_ending, periods_per_year, span

_MATERIAL_FALL = 0.05
_RECENT_YEARS = 10  # anything older in a scenario file is taken to be history
_LARGEST_STEP = {12: 0.2, 4: 0.2, 1: 0.4}  # by periods a year: a larger one suggests a wrong base


@dataclass(frozen=True)
class Replay:
    """The levels that follow today, the level that stands for today, and any doubts."""

    levels: pd.Series
    base: float
    findings: tuple[Finding, ...] = ()

    def changes(self) -> list[float]:
        """The change over each period, as a fraction."""
        return list(map(float, self.levels / self.levels.shift(fill_value=self.base) - 1))


@dataclass(frozen=True)
class Scenario:
    """One path's file.

    Attributes:
        key: The path's table in the study.
        levels: The whole index.
        history_end: The last period before its projections, if the file marks them.
    """

    key: str
    levels: pd.Series
    history_end: pd.Period | None = None

    def replay(self, base: float | None, dated: pd.Period, actual: pd.Series | None) -> Replay:
        """The path for a run that is ``dated`` so, and has these ``actual`` house prices."""
        levels = self.levels.astype(float)
        if self.history_end in levels.index[:-1]:
            projections = levels[levels.index > self.history_end]
            base = base or float(levels[self.history_end])
            return self._from_base(projections, base, self._history_left_out(projections))
        if base is not None:
            return self._from_base(levels, base)

        month = month_ending(dated)
        current = month.asfreq(levels.index.freq)
        start = current if month_ending(current) == month else current - 1
        findings: list[Finding] = []
        if start not in levels.index and current in levels.index[:-1]:
            start, findings = current, [self._first_change_lost(current)]
        if start not in levels.index[:-1]:
            raise CalibError(
                f"[{self.key}] needs the index in {start} and after it, but its file runs from "
                f"{span(levels)}. Give base, the level before the scenario starts, to replay the "
                "whole of it from today."
            )
        past, ahead = levels[levels.index <= start], levels[levels.index > start]
        findings += self._periods_dropped(past, ahead, actual)
        return Replay(ahead, float(levels[start]), tuple(findings))

    def _from_base(self, levels: pd.Series, base: float, *findings: Finding) -> Replay:
        step = levels.iloc[0] / base - 1
        if abs(step) > _LARGEST_STEP[periods_per_year(levels.index)]:
            doubt = Finding.of(
                "path-base-doubtful",
                "warning",
                f"[{self.key}] opens with a move of {step:+.0%}, from its base of {base:g} to "
                f"{levels.iloc[0]:g} in {levels.index[0]}.",
                "Check that base is the level just before that period. If the file starts with "
                "history, leave it out with start.",
            )
            findings = (*findings, doubt)
        return Replay(levels, base, findings)

    def _history_left_out(self, projections: pd.Series) -> Finding:
        return Finding.of(
            "path-periods-dropped",
            "info",
            f"[{self.key}] replays its file's projections, {span(projections)}, from today.",
            f"The history to {self.history_end} was dropped.",
        )

    def _first_change_lost(self, first: pd.Period) -> Finding:
        return Finding.of(
            "path-fall-dropped",
            "serious",
            f"[{self.key}] has lost any fall in {first}.",
            "That period has not ended, but the file has no level before it, so its level was "
            f"taken as today's. Give base, the level in {first - 1}.",
        )

    def _periods_dropped(
        self, past: pd.Series, ahead: pd.Series, actual: pd.Series | None
    ) -> Iterator[Finding]:
        """A fall that prices really had is no loss to the path."""
        if len(past) == 1:
            return
        dropped = (
            f"the periods from {span(past)} were dropped, as they are not after the run's date"
        )
        remedy = "To replay the whole scenario from today, give base, the level before it starts."
        recent = past.iloc[-1 - _RECENT_YEARS * periods_per_year(past.index) :]
        gone, left = _deepest_fall(recent), _deepest_fall(pd.concat([past.iloc[-1:], ahead]))
        real = 0.0
        if actual is not None:
            real = _deepest_fall(between(actual, recent.index[0], recent.index[-1]))
        if gone - real < _MATERIAL_FALL:
            yield Finding.of("path-periods-dropped", "info", f"In [{self.key}], {dropped}.", remedy)
            return
        what_is_left = f"a fall of {percent(left, 2)}" if left else "no fall"
        yield Finding.of(
            "path-fall-dropped",
            "serious" if left < gone else "warning",
            f"[{self.key}] has lost a fall of {percent(gone, 2)}, and has {what_is_left} left.",
            f"In its file, {dropped}. {remedy}",
        )


def _deepest_fall(levels: pd.Series) -> float:
    """From a peak to a later trough, as a fraction of the peak."""
    values = levels.to_numpy(dtype=float)
    return float(np.max(1 - values / np.maximum.accumulate(values), initial=0))
