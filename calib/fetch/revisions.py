"""Which periods of a file are new, revised or lost, from one version to the next."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.errors import CalibError, listing
from calib.loaders.formats.files import open_file
from calib.loaders.options import SourceFile, listed
from calib.loaders.series.extraction import Extraction
from calib.loaders.series.spacing import Window
from calib.loaders.series.tracks import Track, spans


@dataclass(frozen=True)
class Changes:
    """The changes to one column, in words. Each is empty if there is none."""

    name: str
    new: str = ""
    revised: str = ""
    lost: str = ""

    def summary(self) -> str:
        kinds = {"new": self.new, "revised": self.revised, "no longer has": self.lost}
        said = [f"{kind} {text}" for kind, text in kinds.items() if text]
        return f"{self.name}: {'; '.join(said) or 'no new or revised period'}."


def changes_in(
    file: SourceFile, by: str | list[str] | None, old: bytes | None, new: bytes
) -> list[Changes]:
    """The changes to each column that a table reads, as written, and beyond its sample too."""
    changes = []
    columns: list[str | None] = [*file.named_columns()]
    for column in columns or [None]:
        single = file.model_copy(update={"column": column, "divide_by": None, "blank_as_zero": []})
        try:
            name, after = _values(single, by, new)
        except CalibError as error:
            cause = f"The download cannot be read. {error.cause}"
            raise CalibError(cause, remedies=error.remedies) from None
        try:
            before = {} if old is None else _values(single, by, old)[1]
        except CalibError:
            before = {}  # a damaged file is what a refresh is for
        changes.append(_compared(name, before, after))
    return changes


def _values(
    file: SourceFile, by: str | list[str] | None, content: bytes
) -> tuple[str, dict[str, Track]]:
    """Read the whole file as written or, if it has a fault outside the sample, the sample."""
    opened = open_file(file.path, content, file.encoding)

    def read(options: SourceFile) -> tuple[str, dict[str, Track]]:
        one = Extraction(opened, options, "driver", Window(), listed(by))
        found = one.segments() if by else {"": one.whole()}
        tracks = {name: track for name, track in found.items() if isinstance(track, Track)}
        return (tracks[""].name if "" in tracks else one.name), tracks

    whole = {"start": None, "end": None, "projections": True, "unit": file.unit and "fraction"}
    try:
        return read(file.model_copy(update=whole))
    except CalibError:
        return read(file)


def _compared(name: str, before: dict[str, Track], after: dict[str, Track]) -> Changes:
    new: set[pd.Period] = set()
    lost: set[pd.Period] = set()
    revised: dict[pd.Period, list[str]] = {}
    for segment in dict.fromkeys([*before, *after]):
        was, now = (_by_period(tracks.get(segment)) for tracks in (before, after))
        new |= now.keys() - was.keys()
        lost |= was.keys() - now.keys()
        for period in was.keys() & now.keys():
            if abs(was[period] - now[period]) > 1e-12 * abs(was[period]):
                move = f"{segment} {was[period]:.10g} to {now[period]:.10g}".strip()
                revised.setdefault(period, []).append(move)
    count = sum(map(len, revised.values()))
    text = listing(f"{period} ({listing(revised[period])})" for period in sorted(revised))
    if count > 4:
        last = max(revised)
        text = f"{_spans(set(revised))} ({count:,} values; in {last}, {revised[last][0]})"
    return Changes(name, _spans(new), text, _spans(lost))


def _by_period(track: Track | None) -> dict[pd.Period, float]:
    if track is None:
        return {}
    known = ~np.isnan(track.values)
    return dict(zip(track.index[known], track.values[known].tolist(), strict=True))


def _spans(periods: set[pd.Period]) -> str:
    frequencies = sorted({period.freqstr for period in periods})
    groups = (sorted(p for p in periods if p.freqstr == frequency) for frequency in frequencies)
    return ", ".join(spans(pd.PeriodIndex(group)) for group in groups)
