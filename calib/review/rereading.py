"""A new run's files, read as an old run's study reads its own.

Only then is a different value a revision, and not another column, filter or sample.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.estimation.rounding import rounding_step
from calib.loaders.options import Source
from calib.loaders.series.source import load_source
from calib.periods import month_ending
from calib.review.snapshot import Snapshot
from calib.sections.kind import CONSUMER_PRICES, DRIVERS, PRICE, RATE
from calib.study import series as data
from calib.study.file import SeriesTable
from calib.study.series import WHOLE, SeriesSet

_WHAT_IS_MEASURED = {
    "column",
    "where",
    "by",
    "blank_as_zero",
    "divide_by",
    "fill",
    "missing",
    "zero",
}
_NOT_SETTINGS = {"path", "fetch", "label", "breaks", "end"}
_LARGEST_REVISION = 0.25
"""A publisher seldom revises most of a history by this share of a rate's level, or of an index's
usual move."""
_UNREADABLE = (
    "The new file for [{}] cannot be read as the old study read its own, so any change in what it "
    "measures is counted as a change in the data."
)
_REDEFINED = (
    "[{}] is now another series. Its growth since the old run counts as news, and the change of "
    "series as a setting."
)


@dataclass(frozen=True)
class Reread:
    """The new run's series, defined as in the old run.

    Attributes:
        series: Those that the new files no longer hold are the old ones, carried on by the growth
            of their successors.
        redefined: The keys of the series that the new study has replaced by others, and of house
            prices if only one study has them.
        split_otherwise: Those among them whose segments differ too. They are left as they were,
            since each segment has its own successor.
        notes: A sentence for each series that could not be read as it was.
    """

    series: SeriesSet
    redefined: list[str]
    split_otherwise: set[str]
    notes: list[str]


def reread(old: Snapshot, new: Snapshot) -> Reread:
    """Read the new run's files as the old study reads its own, as far as they allow."""
    series, redefined, split_otherwise, notes = dict(new.series), [], set(), []
    olds = old.study.sources()
    if (old.study.house_price is None) != (new.study.house_price is None):
        redefined.append(PRICE)
    for key, after in new.study.sources().items():
        if key not in old.record["provenance"]["series"]:
            continue
        before, earlier, note = olds[key], _under(key, old.series), None
        used, read = after, _under(key, new.series)
        if tables := _readings(key, before, after, old, new):
            if faithful := _read(tables[0], key, new):
                used, read = tables[0], faithful
            else:
                used, read = tables[1], _read(tables[1], key, new) or read
                note = _UNREADABLE
        if getattr(used, "by", None) != getattr(before, "by", None) and not read.keys() & earlier:
            read, note = earlier, _REDEFINED
            split_otherwise.add(key)
        elif key in old.study.own_series and _is_another(key, before, used, earlier, read):
            for name in read.keys() & earlier:
                read[name] = carried_on(key, earlier[name], read[name], read[name].index[-1])
            note = _REDEFINED
        if note:
            notes.append(note.format(key))
        if note == _REDEFINED:
            redefined.append(key)
        if tables or note:
            series = {name: one for name, one in series.items() if name[0] != key} | read
    return Reread(series, redefined, split_otherwise, notes)


def carried_on(key: str, past: pd.Series, path: pd.Series, until: pd.Period) -> pd.Series:
    """Extend a series by the growth of ``path``, which may have any frequency.

    From a rate of 0 there is no growth, so the path's own values follow. A default rate is rounded
    as its past was, since the fits allow for that.
    """
    last, end = past.index[-1], month_ending(until)
    periods = pd.period_range(last, max(last, end.asfreq(last.freq)))
    later = periods[1:][periods[1:].asfreq("M", "end") <= end]
    months = periods[: len(later) + 1].asfreq("M", "end").asi8
    levels = np.interp(months, path.index.asfreq("M", "end").asi8, path.to_numpy())
    values = levels[1:] * (past.iloc[-1] / levels[0] if past.iloc[-1] and levels[0] else 1)
    if key == RATE and (step := rounding_step(past)):
        values = np.maximum(np.round(values / step) * step, min(step, past.min()))
    return pd.concat([past, pd.Series(values, later)]) if len(later) else past


def read_as(table: Source, key: str, run: Snapshot, as_of: pd.Period | None) -> SeriesSet:
    """Read the series under ``key`` from the run's file as ``table`` says.

    Raises:
        CalibError: The file cannot be read in that way.
    """
    reading = run.study.readings()[key]
    if key in DRIVERS:
        as_of = run.dated
    if isinstance(table, SeriesTable):
        return data.read_table(table, key, run.read_file, as_of).series(key)
    as_of = None if reading.future else as_of
    loaded = load_source(
        table, run.read_file, role=reading.role, as_of=as_of, future=reading.future
    )
    return {(key, WHOLE): loaded.series}


def _under(key: str, series: SeriesSet) -> SeriesSet:
    return {name: one for name, one in series.items() if name[0] == key}


def _is_another(key: str, before: Source, used: Source, old: SeriesSet, new: SeriesSet) -> bool:
    """Tell whether a study that was pointed elsewhere found another series, and not a revision.

    If it reads its file in another way, it did when most values differ at all. If only the path
    has changed, they must differ by more than revisions do. An index may be on another base.
    """
    same_way = _definition(before) == _definition(used)
    if same_way and before.path == used.path:
        return False
    differences, sizes = [], []
    for name in old.keys() & new.keys():
        if old[name].index.freq == new[name].index.freq:
            was, now = old[name].align(new[name], join="inner")
            if key in (PRICE, CONSUMER_PRICES):
                differences += list(np.abs(np.diff(np.log(now / was))))
                sizes += list(np.abs(np.diff(np.log(was))))
            else:
                differences += list(np.abs(now - was))
                sizes += list(was)
    if not sizes:
        return False
    return bool(np.median(differences) > (_LARGEST_REVISION if same_way else 1e-6) * np.mean(sizes))


def _read(table: Source, key: str, run: Snapshot) -> SeriesSet | None:
    """Give None if the run's file cannot be read in this way."""
    try:
        return read_as(table, key, run, run.as_of)
    except CalibError:
        return None


def _readings(
    key: str, before: Source, after: Source, old: Snapshot, new: Snapshot
) -> tuple[Source, Source] | None:
    """Give the new file with the old choices, and with only the old sample, if they differ."""
    old_end = old.record["provenance"]["series"][key]["end"]
    shortened = after.end and month_ending(after.end) < month_ending(old_end)
    if _definition(before) == _definition(after) and not shortened:
        return None
    sample = {"start": before.start, "end": before.end if shortened else after.end}
    if _hashes(old, before) == _hashes(new, after):
        faithful = before.model_copy(update=sample | {"path": after.path, "splice": after.splice})
    else:
        measured = {name: value for name, value in before if name in _WHAT_IS_MEASURED}
        faithful = after.model_copy(update=sample | measured)
    return faithful, after.model_copy(update=sample)


def _definition(table: Source) -> dict[str, Any]:
    return table.model_dump(exclude=_NOT_SETTINGS)


def _hashes(run: Snapshot, table: Source) -> list[str | None]:
    hashes = {entry["path"]: entry["sha256"] for entry in run.record["provenance"]["inputs"]}
    return [hashes.get(path) for path in table.paths()]
