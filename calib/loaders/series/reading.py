"""Reading a series or a panel from a file."""

import logging
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from typing import Any

import pandas as pd

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loaders.formats.size_limits import read_bytes
from calib.loaders.options import Fill, Frequency, Mark, Source, Unit
from calib.loaders.series.source import extractions, loaded
from calib.loaders.series.spacing import frequency_name
from calib.loaders.series.tracks import Track, aligned
from calib.periods import PeriodLike
from calib.remedies import Remedy

Marks = str | float | Sequence[str | float]
Where = Mapping[str, str | int | Sequence[str | int]]


def read_series(
    path: str | PathLike[str],
    *,
    column: str | Sequence[str] | None = None,
    where: Where | None = None,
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
    projections: bool = False,
    as_is: bool = False,
    fill: Fill | None = None,
) -> pd.Series:
    """Read one series from CSV, a workbook, JSON, Parquet, Stata or SAS.

    The layout, the dates and the numbers are recognised from the content. Most options settle
    what a file leaves in doubt, and the error that needs one names it. A doubt that does not stop
    the reading is logged as a warning, to the logger ``calib``.

    Args:
        path: The file.
        column: The column of values, by name or by its number from 1. A list of names is summed.
            It is needed only if the file has several.
        where: Keeps the rows that have these labels, as ``{"State": "Nevada"}``. A list of
            labels keeps the rows that have any of them.
        sheet: A workbook's sheet, by name or by its number from 1.
        unit: ``"percent"``, ``"fraction"`` or ``"basis-points"``: what the file's numbers are in.
            They come back as fractions. Without it they come back as written, but a cell with a
            % sign or a percentage format always gives a fraction.
        start: The first period to read, as ``"1998-06"``, ``"1998Q2"`` or ``1998``.
        end: The last period to read.
        date_format: How the dates are spelt, in ``strptime``'s codes, with ``%q`` for a quarter.
        date_column: The column of dates, or the two columns of years and of months or quarters.
        frequency: ``"monthly"``, ``"quarterly"`` or ``"annual"``, for a file that mixes them.
        decimal: The decimal mark, ``"."`` or ``","``.
        encoding: The encoding of a text file, as ``"cp1251"``.
        missing: The publisher's markers for a missing value, as ``["-999", "NC"]``.
        zero: The publisher's markers for zero, as ``["-"]``.
        projections: Whether to read on where the file marks a change from history to projections.
        as_is: Whether to take dates that a guess would refuse, such as fiscal years.
        fill: Fills gaps with the ``"previous"`` value, or along a ``"linear"`` path.

    Returns:
        Floats on a monthly, quarterly or annual ``PeriodIndex``, with a value for every period.

    Raises:
        CalibError: If the file is ambiguous or damaged, or has a gap, a duplicate or a bad cell.

    Example:
        >>> import calib
        >>> rate = calib.read_series(
        ...     DATA / "us_mortgages.csv", column="delinquency_rate", unit="percent", end="2019Q4"
        ... )
        >>> print(rate.index[0], rate.index[-1], round(rate.iloc[0], 4))
        1991Q1 2019Q4 0.0309
    """
    source = _source(**locals())
    result = loaded(source, extractions(source, read_bytes, "driver"), fitted=False)
    _log(result.findings)
    return result.series


def read_panel(
    path: str | PathLike[str],
    *,
    by: str | Sequence[str],
    column: str | Sequence[str] | None = None,
    where: Where | None = None,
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
    projections: bool = False,
    as_is: bool = False,
) -> pd.DataFrame:
    """Read a series for each segment, such as each region, in one pass over a file.

    Args:
        path: The file.
        by: The column, or columns, whose labels name the segments. ``"columns"`` reads a file
            that has a column for each segment.
        column, where, sheet, unit, start, end: See ``read_series``.
        date_format, date_column, frequency, decimal, encoding: See ``read_series``.
        missing, zero, projections, as_is: See ``read_series``.

    Returns:
        A column for each segment, on a ``PeriodIndex``. A period without a value is NaN, so that
        one segment's gap does not stop the rest.

    Raises:
        CalibError: If the file is ambiguous or damaged, or has a duplicate or a bad cell.

    Example:
        >>> import calib
        >>> file = DATA / "us_scenarios.csv"
        >>> paths = calib.read_panel(file, by="scenario", column="house_price_index")
        >>> print(paths.loc["2018Q2", "baseline"])
        412.43
    """
    options = {name: value for name, value in locals().items() if name != "by"}
    (one,) = extractions(_source(**options), read_bytes, "driver", by=by)
    segments = one.segments()
    if faults := {name: one for name, one in segments.items() if isinstance(one, CalibError)}:
        first, *others = faults
        more = f" Other segments at fault: {listing(others)}." if others else ""
        raise CalibError(faults[first].cause + more, remedies=faults[first].remedies)
    tracks = {name: track for name, track in segments.items() if isinstance(track, Track)}
    if not tracks:
        raise CalibError(
            f"{one.table.name} has no values{one.window.describe()}. Check the options."
        )
    _log([*one.findings, *(doubt for track in tracks.values() for doubt in track.findings)])
    return _frame(one.table.name, list(segments), tracks)


def _log(findings: Sequence[Finding]) -> None:
    """A Series has no place for findings, and a program may have made ``warnings`` fatal."""
    if doubts := [
        finding.message
        for finding in findings
        if finding.severity != "info" or finding.code == "projections-left-out"
    ]:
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
            f"{owner} mixes frequencies: {mixed}.",
            remedies=[
                Remedy("To keep some segments", {"where": None}),
                Remedy("To keep one frequency", {"frequency": None}),
            ],
        )
    index, rows = aligned(list(tracks.values()))
    return pd.DataFrame(dict(zip(tracks, rows, strict=True)), index).reindex(columns=names)
