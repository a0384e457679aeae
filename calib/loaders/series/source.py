"""Loading the series that a study describes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from calib.common import series_checks
from calib.errors import CalibError, errors_in, listing
from calib.findings import Finding, findings_in
from calib.loaders.formats.files import DataFile, open_file
from calib.loaders.options import Role, Source, Splice
from calib.loaders.series import projections
from calib.loaders.series.extraction import Extraction
from calib.loaders.series.spacing import Window
from calib.loaders.series.tracks import Track, spliced, without_gaps

ReadFile = Callable[[str], bytes]


class ParsedOnce:
    """A ``read_file`` under which the series that share a file share its parsing too.

    It holds the cells of every file that it has opened, so make one for a run and then drop it.
    """

    def __init__(self, read_file: ReadFile) -> None:
        self._read_file = read_file
        self._files: dict[tuple[str, str | None], DataFile] = {}

    def __call__(self, path: str) -> bytes:
        return self._read_file(path)

    def opened(self, path: str, encoding: str | None) -> DataFile:
        if (path, encoding) not in self._files:
            self._files[path, encoding] = open_file(path, self(path), encoding)
        return self._files[path, encoding]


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
    table: str | None = None,
) -> Loaded:
    """Read one series. Nothing dated after ``as_of`` affects it.

    A ``future`` series is a scenario, whose projections are wanted. Any other is to be fitted, so
    it stops where its file marks projections, and is refused if it runs past today. Advice names
    ``table``, which is the source's key in its study.
    """
    asked = source.with_options(projections=True) if future else source
    passes = extractions(asked, read_file, role, as_of, table=table)
    with errors_in(table):
        result = loaded(source, passes, fitted=not future)
    return replace(result, findings=tuple(findings_in(table, result.findings)))


def load_panel_source(
    source: Source,
    read_file: ReadFile,
    *,
    by: str | Sequence[str],
    role: Role,
    as_of: pd.Period | None = None,
    table: str | None = None,
) -> LoadedPanel:
    """Read every segment in one pass. ``by = "columns"`` takes each column as a segment."""
    passes = extractions(source, read_file, role, as_of, by, table)
    pieces = [one.segments() for one in passes]
    panel = LoadedPanel({}, {}, {}, _description(passes))
    for name in dict.fromkeys(name for piece in pieces for name in piece):
        try:
            with errors_in(table):
                track = _finished(source, passes, [piece.get(name) for piece in pieces], name)
                series = track.series()
                doubts = projections.beyond_history(source, track)
                doubts += _doubts(series, source, passes[0])
        except CalibError as error:
            panel.errors[name] = str(error)
            continue
        panel.series[name] = series
        panel.findings[name] = tuple(findings_in(table, [*track.findings, *doubts]))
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
    table: str | None = None,
) -> list[Extraction]:
    """One pass over each of a source's files."""
    several = by if isinstance(by, list | tuple) else [by]
    keys = [] if by is None else [str(key) for key in several]
    if by is not None and not (keys and all(key.strip() for key in keys)):
        raise CalibError('by is empty. Name the column that labels the segments, or "columns".')
    window = Window().narrowed(source.start, source.end).narrowed(None, as_of)
    files = read_file if isinstance(read_file, ParsedOnce) else ParsedOnce(read_file)
    passes: list[Extraction] = []
    for file in source.files():
        own_table = f"{table}.splice" if table and passes else table
        with errors_in(own_table):
            opened = files.opened(file.path, file.encoding)
            passes.append(Extraction(opened, file, role, window, keys, own_table))
    return passes


def loaded(source: Source, passes: list[Extraction], *, fitted: bool) -> Loaded:
    """Join, fill and check the series that each file gives. A ``fitted`` one must be history."""
    tracks: list[Track | CalibError | None] = []
    for one in passes:
        with errors_in(one.study_table):
            tracks.append(one.whole())
    track = _finished(source, passes, tracks, passes[0].name)
    track = replace(track, name=source.label or track.name)
    series = track.series()
    findings = (
        *_file_findings(passes),
        *track.findings,
        *(projections.beyond_history(source, track) if fitted else ()),
        *_doubts(series, source, passes[0]),
    )
    return Loaded(series, findings, _description(passes), track.history_end)


def _file_findings(passes: list[Extraction]) -> list[Finding]:
    placed = (findings_in(one.study_table, one.findings) for one in passes)
    return list(dict.fromkeys(finding for some in placed for finding in some))


def _finished(
    source: Source, passes: list[Extraction], tracks: list[Track | CalibError | None], name: str
) -> Track:
    """Join the files' tracks and fill the gaps. Advice names the table of the file at fault."""
    whole = None
    for one, track in zip(passes, tracks, strict=True):
        with errors_in(one.study_table):
            if isinstance(track, CalibError):
                raise track
            if track is None:
                continue
            track = replace(track, findings=tuple(findings_in(one.study_table, track.findings)))
            if whole and isinstance(one.file, Splice):
                track = spliced(whole, track, one.file.path, one.file.overlap)
            whole = track
    if whole is None:
        raise _no_values(passes, name)
    return without_gaps(whole, source.fill)


def _no_values(passes: list[Extraction], name: str) -> CalibError:
    table, sample = passes[0].table, passes[0].window.describe()
    remedy = "Check the sample's start and end" if sample else "Check the file and the column"
    return CalibError(f"{table.name}: {name!r} has no values{sample}. {remedy}.")


def _doubts(series: pd.Series, source: Source, first: Extraction) -> list[Finding]:
    """Check a series against its role, by what its file says of it and by its values."""
    role = first.role
    if role == "driver":
        return []
    headings = [str(series.name), *(() if first.each_column else first.headings)]
    findings = []
    if not (source.as_is or source.divide_by):
        findings = series_checks.heading_findings(series, headings, first.table.titles, role)
    if role == "consumer-prices":
        breaks = getattr(source, "breaks", ())
        return findings + series_checks.consumer_price_findings(
            series, breaks, as_is=source.as_is, from_file=True
        )
    checks = {
        "price": series_checks.price_findings,
        "rate": series_checks.rate_findings,
        "lgd": series_checks.lgd_findings,
        "unemployment": series_checks.unemployment_findings,
    }
    return findings + checks[role](series, from_file=True)


def _description(passes: list[Extraction]) -> str:
    left_out = [summary for one in passes for summary in one.table.summaries]
    ending = f", leaving out {listing(left_out, 3)}" if left_out else ""
    return f"Read {', spliced with '.join(one.describe() for one in passes)}{ending}."
