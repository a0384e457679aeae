"""Loading the series that a study describes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from calib.common.masking import without_secrets
from calib.common.series_checks import (
    consumer_price_findings,
    lgd_findings,
    price_findings,
    rate_findings,
    unemployment_findings,
)
from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loaders.formats.book import Book, open_book
from calib.loaders.options import Role, Source, SourceFile
from calib.loaders.series import projections
from calib.loaders.series.extraction import Extraction
from calib.loaders.series.spacing import Window
from calib.loaders.series.splicing import Track, spliced, without_gaps

__all__ = [
    "Loaded",
    "LoadedPanel",
    "ParsedOnce",
    "Role",
    "Source",
    "load_panel_source",
    "load_source",
    "without_secrets",
]

ReadFile = Callable[[str], bytes]


class ParsedOnce:
    """A ``read_file`` under which the series that share a file share its parsing too.

    It holds the cells of every file that it has opened, so make one for a run and then drop it.
    """

    def __init__(self, read_file: ReadFile) -> None:
        self._read_file = read_file
        self._books: dict[tuple[str, str | None], Book] = {}

    def __call__(self, path: str) -> bytes:
        return self._read_file(path)

    def book(self, path: str, encoding: str | None) -> Book:
        if (path, encoding) not in self._books:
            self._books[path, encoding] = replace(open_book(path, self(path), encoding), grids={})
        return self._books[path, encoding]


@dataclass(frozen=True)
class Loaded:
    """A series with a value for every period, doubts about it, and a sentence on its origin."""

    series: pd.Series
    findings: tuple[Finding, ...]
    description: str
    history_end: pd.Period | None = None
    """If the file marks a change to projections, the last period before them."""


@dataclass(frozen=True)
class LoadedPanel:
    """A series for each segment that could be read, and the reason for each that could not."""

    series: dict[str, pd.Series]
    errors: dict[str, str]
    findings: dict[str, tuple[Finding, ...]]
    """By segment. Those about the file as a whole are under ""."""
    description: str


def load_source(
    source: Source,
    read_file: ReadFile,
    *,
    role: Role,
    as_of: pd.Period | None = None,
    future: bool = False,
) -> Loaded:
    """Read one series. Nothing dated after ``as_of`` affects it.

    A ``future`` series is a scenario, whose projections are wanted. Any other is to be fitted, so
    it stops where its file marks projections, and is refused if it runs past today.
    """
    passes = extractions(source.with_projections() if future else source, read_file, role, as_of)
    return loaded(source, passes, fitted=not future)


def load_panel_source(
    source: Source,
    read_file: ReadFile,
    *,
    by: str | Sequence[str],
    role: Role,
    as_of: pd.Period | None = None,
) -> LoadedPanel:
    """Read every segment in one pass. ``by = "columns"`` takes each column as a segment."""
    passes = extractions(source, read_file, role, as_of, by)
    pieces = [one.segments() for one in passes]
    panel = LoadedPanel({}, {}, {}, _description(passes))
    for name in dict.fromkeys(name for piece in pieces for name in piece):
        try:
            tracks = [_or_raise(piece.get(name)) for piece in pieces]
            track = _finished(source, passes, tracks, name)
            series = track.series()
            doubts = [*_beyond_history(source, track), *_doubts(series, role)]
        except CalibError as error:
            panel.errors[name] = str(error)
            continue
        panel.series[name] = series
        panel.findings[name] = (*track.findings, *doubts)
    if shared := _file_findings(passes):
        panel.findings[""] = tuple(shared)
    if not panel.series and not panel.errors:
        raise _no_values(passes, passes[0].name)
    return panel


def extractions(
    source: Source,
    read_file: ReadFile,
    role: Role,
    as_of: pd.Period | None = None,
    by: str | Sequence[str] | None = None,
) -> list[Extraction]:
    """One pass over each of a source's files."""
    keys = (
        [] if by is None else [str(key) for key in (by if isinstance(by, list | tuple) else [by])]
    )
    if by is not None and not (keys and all(key.strip() for key in keys)):
        raise CalibError('by is empty. Name the column that labels the segments, or "columns".')
    window = Window().narrowed(source.start, source.end).narrowed(None, as_of)
    return [Extraction(_book(file, read_file), file, role, window, keys) for file in source.files()]


def _book(file: SourceFile, read_file: ReadFile) -> Book:
    if isinstance(read_file, ParsedOnce):
        return read_file.book(file.path, file.encoding)
    return open_book(file.path, read_file(file.path), file.encoding)


def loaded(source: Source, passes: list[Extraction], *, fitted: bool) -> Loaded:
    """Join, fill and check the series that each file gives. A ``fitted`` one must be history."""
    track = _finished(source, passes, [one.whole() for one in passes], passes[0].name)
    track = replace(track, name=source.label or track.name)
    series = track.series()
    findings = (
        *_file_findings(passes),
        *track.findings,
        *(_beyond_history(source, track) if fitted else ()),
        *_doubts(series, passes[0].role),
    )
    return Loaded(series, findings, _description(passes), track.history_end)


def _beyond_history(source: Source, track: Track) -> list[Finding]:
    """Refuse periods in the future or, if the study asks for projections, say that it does."""
    if any(file.projections for file in source.files()):
        return [projections.fitted_finding(track)]
    projections.refuse_future(track)
    return []


def _file_findings(passes: list[Extraction]) -> list[Finding]:
    return list(dict.fromkeys(finding for one in passes for finding in one.findings))


def _or_raise(track: Track | CalibError | None) -> Track | None:
    if isinstance(track, CalibError):
        raise track
    return track


def _finished(
    source: Source, passes: list[Extraction], tracks: list[Track | None], name: str
) -> Track:
    whole = tracks[0]
    for splice, track in zip(source.splice, tracks[1:], strict=True):
        if track:
            whole = spliced(whole, track, splice.path, splice.overlap) if whole else track
    if whole is None:
        raise _no_values(passes, name)
    return without_gaps(whole, source.fill)


def _no_values(passes: list[Extraction], name: str) -> CalibError:
    table, sample = passes[0].table, passes[0].window.describe()
    remedy = "Check the sample's start and end" if sample else "Check the file and the column"
    return CalibError(f"{table.name}: {name!r} has no values{sample}. {remedy}.")


def _doubts(series: pd.Series, role: Role) -> list[Finding]:
    checks = {
        "rate": rate_findings,
        "lgd": lgd_findings,
        "price": price_findings,
        "consumer-prices": consumer_price_findings,
        "unemployment": unemployment_findings,
    }
    return checks[role](series) if role in checks else []


def _description(passes: list[Extraction]) -> str:
    left_out = [summary for one in passes for summary in one.table.summaries]
    ending = f", leaving out {listing(left_out, 3)}" if left_out else ""
    return f"Read {', spliced with '.join(one.describe() for one in passes)}{ending}."
