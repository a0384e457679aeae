"""Reading a study's own series for a run, and giving the run its date."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from calib.errors import CalibError
from calib.findings import Finding
from calib.periods import month_ending
from calib.sections.kind import CONSUMER_PRICES, DRIVERS, PRICE, RATE
from calib.study import series as data
from calib.study.file import Study
from calib.study.series import WHOLE, Read, SeriesSet


@dataclass(frozen=True)
class OwnSeries:
    """A study's default rate, house prices and drivers, as of the run's date."""

    study: Study
    reads: dict[str, Read]
    dated: pd.Period
    as_of: pd.Period | None
    """The date at which every other series of the run stops, if any."""
    notes: tuple[Finding, ...]
    """About the run's date."""

    @property
    def series(self) -> SeriesSet:
        reads = self.reads.items()
        return {key: one for name, read in reads for key, one in read.series(name).items()}

    def findings(self) -> Iterator[Finding]:
        """Give those of the date, and of each series that is not split. A segment keeps its own."""
        for key, read in self.reads.items():
            yield from read.findings.get(WHOLE, ())
            yield from _staleness(key, read.segments.get(WHOLE), self.dated)
        yield from self.notes

    def for_context(self, method: int) -> dict[str, Any]:
        """The fields of a ``Context`` that hold these series."""
        return self._of_segments(method) if self.study.is_panel else self._of_whole(method)

    def _of_whole(self, method: int) -> dict[str, Any]:
        """Each series has a name that lets an estimator's errors give its column and file."""
        named = {}
        for key, table in self.study.own_series.items():
            one: pd.Series = self.reads[key].segments[WHOLE]
            named[key] = one.rename(f"{one.name} in {table.path}")
        return {
            RATE: named[RATE],
            PRICE: named.get(PRICE),
            "drivers": {key: named[key] for key in data.drivers_used(self.study, method)},
        }

    def _of_segments(self, method: int) -> dict[str, Any]:
        """A series that the segments share is doubted once, and not in each of them."""
        of_series = {
            id(one): (*read.findings.get(name, ()), *_staleness(key, one, self.dated))
            for key, read in self.reads.items()
            for name, one in read.segments.items()
            if name != WHOLE
        }
        segments = {key: read.segments for key, read in self.reads.items()}
        pairs, drivers = data.segment_series(self.study, segments, method)
        doubts = {}
        for name, pair in pairs.items():
            if not isinstance(pair, str):
                used = [*pair, *drivers[name].values()]
                doubts[name] = tuple(f for one in used for f in of_series.get(id(one), ()))
        return {"pairs": pairs, "segment_drivers": drivers, "doubts": doubts}


def read_own_series(
    study: Study,
    read_file: Callable[[str], bytes],
    as_of: pd.Period | None,
    given: SeriesSet | None = None,
) -> OwnSeries:
    """Without ``as_of``, the default rate and house prices date the run. Drivers never do.

    ``given`` series take the place of the study's files.
    """

    def read(keys: tuple[str, ...], until: pd.Period | None) -> dict[str, Read]:
        tables = {key: table for key, table in study.own_series.items() if key in keys}
        if given:
            return {key: Read({**data.segments_of(given, key)}, {}, "") for key in tables}
        return {key: data.read_table(one, key, read_file, until) for key, one in tables.items()}

    reads = read((RATE, PRICE), as_of)
    ends = {key: data.latest(one.series(key).values()) for key, one in reads.items()}
    dated = as_of or max(ends.values(), key=month_ending)
    notes = []
    if as_of and (not study.has_book or _is_backdated(read, as_of)):
        notes.append(_vintage(as_of))
    if as_of is None and study.has_book:
        if month_ending(ends[RATE]) != month_ending(ends[PRICE]):
            dated = _last_quarter_end(ends)
            reads = read((RATE, PRICE), dated)
            notes.append(_assumed_date(ends, dated))
        as_of = dated
    return OwnSeries(study, reads | read(DRIVERS, dated), dated, as_of, tuple(notes))


def _is_backdated(read: Callable[..., dict[str, Read]], as_of: pd.Period) -> bool:
    """Every book has a date. The run looks back only if the default rate goes beyond that."""
    try:
        rates = read((RATE,), None)[RATE].series(RATE)
    except CalibError:  # there are later rows, which cannot be read
        return True
    return bool(month_ending(data.latest(rates.values())) > month_ending(as_of))


def _last_quarter_end(ends: dict[str, pd.Period]) -> pd.Period:
    """A book closes at a quarter-end, though one series may have run a month or two beyond it."""
    earlier, later = sorted(ends.values(), key=month_ending)
    month = month_ending(later)
    quarter = (month - month.month % 3).asfreq("Q")
    return max(quarter, earlier, key=month_ending)


def _assumed_date(ends: dict[str, pd.Period], dated: pd.Period) -> Finding:
    return Finding.of(
        "run-date-assumed",
        "warning",
        f"The book was taken to stand at the end of {dated}, as no date was given.",
        f"The default rate ends in {ends[RATE]} and house prices in {ends[PRICE]}, and nothing "
        f"after {dated} was used. Give the tape's date as as_of in the study, or with --as-of.",
    )


def _staleness(key: str, series: pd.Series | str | None, dated: pd.Period) -> Iterator[Finding]:
    if not isinstance(series, pd.Series):
        return
    months = month_ending(dated).ordinal - month_ending(series.index[-1]).ordinal
    if months >= 12:
        name = "consumer price" if key == CONSUMER_PRICES else key.replace("_", " ")
        yield Finding.of(
            "stale-series",
            "warning" if months >= 24 else "info",
            f"The {name} series is out of date.",
            f"It ends in {series.index[-1]}, {months} months before {dated}, so the run cannot "
            "see how it has moved since. Refresh the file if you can.",
        )


def _vintage(as_of: pd.Period) -> Finding:
    return Finding.of(
        "todays-vintage",
        "info",
        f"The run stops at {as_of}, but uses today's vintage of the data.",
        "The files include any revisions made since then, so a run made at the time may have "
        "differed.",
    )
