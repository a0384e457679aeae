"""A new run's files, read as an old run's study reads its own.

Only then is a different value a revision, and not another column, filter or sample.
"""

from typing import Any

import pandas as pd

from calib.errors import CalibError
from calib.loaders.series.source import Source, load_source
from calib.periods import month_ending
from calib.review.snapshot import Snapshot
from calib.sections.kind import DRIVERS
from calib.study import series as data
from calib.study.file import SeriesTable
from calib.study.series import WHOLE, SeriesSet

_WHAT_IS_MEASURED = ("column", "where", "blank_as_zero", "divide_by", "fill", "missing", "zero")
_NOT_SETTINGS = {"path", "fetch", "label", "breaks", "end"}


def reread(old: Snapshot, new: Snapshot) -> tuple[SeriesSet, list[str]]:
    """The new run's series, defined as in the old run; and a note for each that could not be."""
    series, notes = dict(new.series), []
    olds = old.study.sources()
    for key, after in new.study.sources().items():
        if key not in old.record["provenance"]["series"]:
            continue
        tables = _readings(key, olds[key], after, old, new)
        if tables is None:
            continue
        read = _read(tables[0], key, new)
        if read is None:
            read = _read(tables[1], key, new)
            notes.append(
                f"The new file for [{key}] cannot be read as the old study read its own, so any "
                "change in what it measures is counted as a change in the data."
            )
        if read is not None:
            series = {name: one for name, one in series.items() if name[0] != key} | read
    return series, notes


def read_as(table: Source, key: str, run: Snapshot, as_of: pd.Period | None) -> SeriesSet:
    """The series under ``key``, read from the run's file as ``table`` says.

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


def _read(table: Source, key: str, run: Snapshot) -> SeriesSet | None:
    """None if the run's file cannot be read in this way."""
    try:
        return read_as(table, key, run, run.as_of)
    except CalibError:
        return None


def _readings(
    key: str, before: Source, after: Source, old: Snapshot, new: Snapshot
) -> tuple[Source, Source] | None:
    """The new file with the old choices, and with only the old sample. None if they are its own."""
    old_end = old.record["provenance"]["series"][key]["end"]
    shortened = after.end and month_ending(after.end) < month_ending(old_end)
    if _definition(before) == _definition(after) and not shortened:
        return None
    sample = {"start": before.start, "end": before.end if shortened else after.end}
    if _hashes(old, before) == _hashes(new, after):
        faithful = before.model_copy(update=sample | {"path": after.path, "splice": after.splice})
    else:
        measured = {name: getattr(before, name) for name in _WHAT_IS_MEASURED}
        faithful = after.model_copy(update=sample | measured)
    return faithful, after.model_copy(update=sample)


def _definition(table: Source) -> dict[str, Any]:
    return table.model_dump(exclude=_NOT_SETTINGS)


def _hashes(run: Snapshot, table: Source) -> list[str | None]:
    hashes = {entry["path"]: entry["sha256"] for entry in run.record["provenance"]["inputs"]}
    return [hashes.get(path) for path in table.paths()]
