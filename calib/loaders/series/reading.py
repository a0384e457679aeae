"""Reading a series or a panel from a file."""

import logging
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from typing import Any

import pandas as pd

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loaders.formats.size_limits import read_bytes
from calib.loaders.options import Frequency, Mark, Source, Unit
from calib.loaders.series.source import extractions, load_source
from calib.loaders.series.spacing import frequency_name
from calib.loaders.series.splicing import Track, aligned
from calib.periods import PeriodLike

Marks = str | float | Sequence[str | float]
_DOUBTS = ("encoding-doubtful", "dash-trimmed", "likely-missing-code")


def read_series(
    path: str | PathLike[str],
    *,
    column: str | Sequence[str] | None = None,
    where: Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
    unit: Unit | None = None,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    date_format: str | None = None,
    date_column: str | Sequence[str] | None = None,
    frequency: Frequency | None = None,
    decimal: Mark | None = None,
    encoding: str | None = None,
    missing: Marks | None = None,
    zero: Marks | None = None,
) -> pd.Series:
    """One series from CSV, a workbook, JSON, Parquet, Stata or SAS, on a PeriodIndex without gaps.

    ``column`` names the values, and a list of names is summed. ``where`` keeps the rows with
    these labels. ``unit`` turns percentages or basis points into fractions; without it, values
    are as written. A cell with a % sign or a percentage format always gives a fraction.

    ``missing`` and ``zero`` list the publisher's own markers, as ``["-999"]`` and ``["-"]``. A
    doubt about such a marker, or about the encoding, is logged as a warning.

    The other options settle what a file leaves in doubt; the error that needs one names it.
    """
    loaded = load_source(_source(**locals()), read_bytes, role="driver")
    _log(loaded.findings)
    return loaded.series


def read_panel(
    path: str | PathLike[str],
    *,
    by: str | Sequence[str],
    column: str | Sequence[str] | None = None,
    where: Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
    unit: Unit | None = None,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    date_format: str | None = None,
    date_column: str | Sequence[str] | None = None,
    frequency: Frequency | None = None,
    decimal: Mark | None = None,
    encoding: str | None = None,
    missing: Marks | None = None,
    zero: Marks | None = None,
) -> pd.DataFrame:
    """A column for each segment, from one pass over the file. The options are ``read_series``'s.

    ``by`` names the column, or columns, that label the segments. ``by="columns"`` reads a file
    that has a column for each. A period without a value is NaN, so that one segment's gap does
    not stop the rest. A bad cell or a duplicate is refused.
    """
    options = {name: value for name, value in locals().items() if name != "by"}
    (one,) = extractions(_source(**options), read_bytes, "driver", by=by)
    segments = one.segments()
    faults = {name: str(fault) for name, fault in segments.items() if isinstance(fault, CalibError)}
    if faults:
        others = (
            f" Other segments at fault: {listing(list(faults)[1:])}." if len(faults) > 1 else ""
        )
        raise CalibError(next(iter(faults.values())) + others)
    tracks = {name: track for name, track in segments.items() if isinstance(track, Track)}
    if not tracks:
        raise CalibError(
            f"{one.table.name} has no values{one.window.describe()}. Check the options."
        )
    _log([*one.book.findings, *(doubt for track in tracks.values() for doubt in track.findings)])
    return _frame(one.table.name, list(segments), tracks)


def _log(findings: Sequence[Finding]) -> None:
    """A Series has no place for findings, and a program may have made ``warnings`` fatal."""
    if doubts := [finding.message for finding in findings if finding.code in _DOUBTS]:
        logging.getLogger("calib").warning(listing(doubts, 3, "\n"))


def _source(path: Any, **options: Any) -> Source:
    if not isinstance(path, str | PathLike):
        raise CalibError(f"path must name a file, not be a {type(path).__name__}.")
    return Source.parse(
        {"path": fspath(path), **options}, f"Reading {fspath(path).partition('?')[0]}"
    )


def _frame(owner: str, names: list[str], tracks: dict[str, Track]) -> pd.DataFrame:
    examples = {track.length: name for name, track in tracks.items()}
    if len(examples) > 1:
        mixed = listing(f"{name!r} is {frequency_name(size)}" for size, name in examples.items())
        raise CalibError(
            f"{owner} mixes frequencies: {mixed}. Choose with where, or set frequency."
        )
    index, rows = aligned(list(tracks.values()))
    return pd.DataFrame(dict(zip(tracks, rows, strict=True)), index).reindex(columns=names)
