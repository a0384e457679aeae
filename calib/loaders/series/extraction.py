"""From a table and a file's options to the values of each series in it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from calib.common import series_checks
from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loaders.cells import Broken, Cell, mapped, normalised, text_of
from calib.loaders.dates import readings_of
from calib.loaders.formats.files import DataFile
from calib.loaders.names import ChoiceError
from calib.loaders.numbers import Kind, decimal_mark, kind_of, marker_key, parse_numbers
from calib.loaders.options import DIVISORS, NEED_A_UNIT, Role, SourceFile, listed
from calib.loaders.series import projections, selection, spacing
from calib.loaders.series.selection import EACH_COLUMN, Term, named_term
from calib.loaders.series.spacing import Window
from calib.loaders.series.tracks import Track, combined, spans
from calib.remedies import Remedy

_UNITS = {"percent": "in percent", "basis-points": "in basis points", "fraction": "as fractions"}
_NAME_THE_UNIT = (
    Remedy("For percentages", {"unit": "percent"}),
    Remedy("For fractions", {"unit": "fraction"}),
    Remedy("For basis points", {"unit": "basis-points"}),
)


@dataclass(frozen=True)
class _Values:
    """A term's cells as numbers, with an entry for each observation of the table."""

    term: Term
    values: np.ndarray
    percent: np.ndarray
    valued: np.ndarray
    """True for a number or a bad cell; false for a blank."""
    faults: dict[int, Broken]
    dashes: np.ndarray
    forecasts: np.ndarray
    """True for a value that is flagged as one."""


class Extraction:
    """One pass over a file, from which any of its series can be taken."""

    def __init__(
        self,
        opened: DataFile,
        file: SourceFile,
        role: Role,
        window: Window,
        by: Sequence[str] = (),
        study_table: str | None = None,
    ) -> None:
        self.opened, self.file, self.role, self.study_table = opened, file, role, study_table
        self.window = window.narrowed(file.start, file.end)
        self.each_column = list(by) == [EACH_COLUMN]
        self.by = () if self.each_column else tuple(by)
        try:
            self._choose(by)
        except CalibError as error:
            if opened.encoding and opened.encoding.guess:
                error.args = (f"{error.cause} {opened.encoding.guess}",)
                error.remedies += opened.encoding.remedies
            raise

    def _choose(self, by: Sequence[str]) -> None:
        _, self.table = selection.choose_sheet(self.opened, self.file, by)
        table, file = self.table, self.file
        if table.cut and (table.complete_to is None or self.window.last > table.complete_to):
            raise CalibError(f"{table.name}: {table.cut}")
        self.records = selection.where_records(table, file)
        self.places = np.flatnonzero(self.records[table.record])
        self.inside = table.times.dated & self.window.holds(table.times.month, table.times.length)
        self.projected = projections.marked_as_projections(table)
        self.flagged = projections.flagged_beside(table)
        self.top = [self._parsed(term) for term in self._terms()]
        divisors = (named_term(table, name, self.records) for name in listed(file.divide_by))
        self.bottom = [self._parsed(term) for term in divisors]
        names = [part.term.name for part in self.top]
        if len(set(names)) < len(names):
            raise CalibError(f"{table.name}: column names one column twice: {listing(names)}.")

    @property
    def name(self) -> str:
        """The columns that are read, as a formula."""
        sides = [[part.term.name for part in side] for side in (self.top, self.bottom) if side]
        if len(sides) == 1:
            return (", " if self.each_column else " + ").join(sides[0])
        return " / ".join(f"({' + '.join(side)})" if side[1:] else side[0] for side in sides)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What bears on every series in the file."""
        date = self.table.date_text(int(self.table.times.dated.argmax()))
        if not (self.opened.day_zero == 1904 and re.fullmatch(r"\d{5}(\.\d+)?", date)):
            return self.opened.findings
        said = f"{self.opened.name} counts days from 1904, and dates such as {date} were read so."
        return (*self.opened.findings, Finding.of("dates-from-1904", "info", said))

    @cached_property
    def headings(self) -> list[str]:
        """What the file says of the series: its headings, and the labels of all its rows."""
        said = [
            text for part in self.top for text in (*part.term.column.aliases[:3], part.term.name)
        ]
        records = self.table.record[self._rows_of(self.top[0].term, self.places)]
        some = records[:: len(records) // 20 + 1]
        for label in self.table.labels:
            cells = label.cells[some]
            if len(set(cells)) == 1 and isinstance(cells[0], str):
                said.append(cells[0])
        return said

    def describe(self, file: bool = True) -> str:
        """What was read, as a phrase."""
        options = self.file
        name = "every column" if self.each_column and not options.column else repr(self.name)
        unit = _UNITS.get(options.unit or "", "as written")
        if self.bottom:
            unit = "as a ratio"
        elif any(part.percent[self.inside].any() for part in self.top):
            unit = "marked as percentages"
        asked = zip(options.where or (), options.where_labels(), strict=True)
        conditions = " and ".join(f"{key} is {text}" for key, text in asked)
        phrases = {"for each": " and ".join(self.by), "where": conditions}
        said = "".join(f" {word} {text}" for word, text in phrases.items() if text)
        return f"{name}{said} from {self.table.name}, {unit}" if file else f"{name}{said}, {unit}"

    def whole(self) -> Track | None:
        """The one series that the options leave, or None if the sample holds no value of it."""
        labels = self.file.where_labels()
        generic = self.table.wide and not self.file.column and labels
        name = ", ".join(labels) if generic else self.name
        return self._track(self.places, self.top, name)

    def segments(self) -> dict[str, Track | CalibError | None]:
        """Each segment's series, or what is wrong with it. One that starts later is left out."""
        if self.each_column:
            jobs = {part.term.name: (self.places, [part]) for part in self.top}
        else:
            groups = selection.segments(self.table, self.places, self.by)
            jobs = {name: (places, self.top) for name, places in groups.items()}
        tracks: dict[str, Track | CalibError | None] = {}
        for name, (places, top) in jobs.items():
            try:
                track = self._track(places, top, name)
            except CalibError as error:
                tracks[name] = error
                continue
            if track or not self._starts_later(places, top):
                tracks[name] = track
        return tracks

    def _starts_later(self, places: np.ndarray, top: list[_Values]) -> bool:
        times = self.table.times.take(places)
        later = times.dated & (times.month + times.length - 1 > self.window.last)
        valued = np.any([part.valued[places] for part in top], axis=0)
        return bool(later.all() or (valued.any() and later[valued].all()))

    def _terms(self) -> list[Term]:
        if self.file.column:
            return [named_term(self.table, name, self.records) for name in listed(self.file.column)]
        keys = (*(self.file.where or ()), *self.by)
        if not self.each_column:
            return [selection.only_term(self.table, self.places[self.inside[self.places]], keys)]
        if self.table.wide:
            labels = listing(repr(label.name) for label in self.table.labels)
            raise CalibError(
                f"{self.table.name} has a row for each series, not a column. Its labels are "
                f"in {labels}.",
                remedies=[Remedy("To name the one that tells them apart", {"by": None})],
            )
        columns = selection.segment_columns(self.table, self.places, keys)
        return [Term(column.name, column) for column in columns]

    def _parsed(self, term: Term) -> _Values:
        cells = term.column.cells
        places = self._rows_of(term, self.places)
        own, markers = cells[places], self.file.markers
        if markers:
            own = mapped(own, lambda cell: markers.get(marker_key(cell), cell), object)
        mark, trusted = self._decimal_mark(own[self.inside[places]])
        numbers = parse_numbers(own, mark, trust_points=trusted)
        values, percent = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool)
        values[places], percent[places] = numbers.values, numbers.percent
        faults = {int(places[spot]): fault for spot, fault in numbers.faults.items()}
        valued = ~np.isnan(values)
        valued[list(faults)] = True
        dashes, blank = np.zeros_like(valued), ~valued[places]
        dashes[places[blank]] = mapped(own[blank], _is_dash, bool)
        forecasts = self.flagged[""] | self.flagged.get(term.name, False)
        forecasts[places] |= mapped(own, projections.is_flagged, bool)
        return _Values(term, values, percent, valued, faults, dashes, forecasts & valued)

    def _rows_of(self, term: Term, places: np.ndarray) -> np.ndarray:
        return places if term.records is None else places[term.records[self.table.record[places]]]

    def _decimal_mark(self, cells: np.ndarray) -> tuple[str | None, bool]:
        """The column's own mark, or else the table's; and whether 1.234 can be taken as read."""
        if mark := self.file.decimal or decimal_mark(pd.unique(cells)[:1000]):
            return mark, True
        mark = decimal_mark(
            cell for column in self.table.numeric[:20] for cell in pd.unique(column.cells)[:300]
        )
        if mark == "," == self.opened.separator:
            return None, False
        return mark, self.opened.separator != ";"

    def _track(self, places: np.ndarray, top: list[_Values], name: str) -> Track | None:
        """The series at these observations. It stops at any projections, unless they are wanted."""
        flagged = np.any([part.forecasts[places] for part in [*top, *self.bottom]], axis=0)
        if not (flagged.any() or self.projected[places].any()):
            return self._at_its_frequency(places, top, name)
        months, valued = self.table.times.month, self._valued(places, top)
        forecasts = months[places[flagged & self.inside[places]]]
        marked = self.projected[places] | np.isin(months[places], forecasts)
        last = projections.last_of_history(months[valued], np.isin(valued, places[marked]))
        if last is not None and not self.file.projections:
            places = places[~marked | (months[places] <= last)]
        track = self._at_its_frequency(places, top, name)
        return track and projections.noted(track, last, forecasts, wanted=self.file.projections)

    def _at_its_frequency(self, places: np.ndarray, top: list[_Values], name: str) -> Track | None:
        """Keep only the quarters' ends, if quarters are asked for and the other months add none."""
        if self.file.months != 3:
            return self._values(places, top, name)
        times, valued = self.table.times, self._valued(places, top)
        monthly = valued[times.length[valued] == 1]
        dates = set(self.table.written[0][monthly])
        if dates and all("rolling" in readings_of(date) for date in dates):
            how = "has rolling quarters, so only the calendar quarters were read"
        elif spacing.turns_quarterly(times.month[monthly]):
            how = "turns from monthly to quarterly, so only each quarter's last month was read"
        else:
            return self._values(places, top, name)
        ends = places[(times.length[places] != 1) | (times.month[places] % 3 == 2)]
        track = self._values(ends, top, name)
        return track and track.noting(_other_frequency(f"{track.subject} {how}."))

    def _valued(self, places: np.ndarray, top: list[_Values]) -> np.ndarray:
        """Those of the observations that lie in the sample and hold a value."""
        valued = np.concatenate([places[part.valued[places]] for part in top])
        return np.asarray(valued[self.inside[valued]])

    def _values(self, places: np.ndarray, top: list[_Values], name: str) -> Track | None:
        parts, subject = [*top, *self.bottom], f"{self.table.name}: {name!r}"
        rows = [(part, self._rows_of(part.term, places)) for part in parts]
        times = self.table.times
        for part, own in rows:
            if not times.length[own].all():
                spacing.refuse_undated(self.table, own, part.valued[own], self.window, subject)
        if not (valued := self._valued(places, parts)).size:
            return None
        read_as = self._lengths(valued, places, subject)
        lengths = read_as[times.length[valued]]
        length = spacing.one_frequency(times.month[valued], lengths, self.file.months, subject)
        aside = valued[:0] if self.file.frequency else valued[lengths != length]
        if len(aside):
            spacing.refuse_other_series(
                self.table, self.file, valued[lengths == length], aside, subject
            )
        ordinals = times.month[valued[lengths == length]] // length
        first, count = int(ordinals.min()), int(ordinals.max() - ordinals.min()) + 1
        columns = []
        doubts: list[Finding] = []
        for part, own in rows:
            own = own[self.inside[own]]
            own = own[read_as[times.length[own]] == length]
            own = own[self.window.holds(times.month[own] // length * length, length)]
            who = subject if len(parts) == 1 else f"{subject}, column {part.term.name!r}"
            dashes = own[part.dashes[own]]
            own = self._checked(part, own, length, who)
            doubts += self._marker_doubts(part, own, dashes, length, who)
            columns.append(np.full(count, np.nan))
            columns[-1][times.month[own] // length - first] = self._scaled(part, own, who)
        dashed = any(part.dashes[own].any() for part, own in rows)
        zeros = (self.file.marking("If a dash means zero", "zero", "-"),) if dashed else ()
        track = Track(name, subject, first, length, columns[0], tuple(doubts), zeros)
        track = combined(self.file, track, [part.term.name for part in top], columns)
        if len(aside):
            headline = (
                f"{subject} mixes frequencies. Its {spacing.frequency_name(length)} values were "
                f"read, and {len(aside)} for longer periods were left out."
            )
            another = Remedy("To choose another", {"frequency": None})
            track = track.noting(_other_frequency(headline, another))
        return track.trimmed()

    def _lengths(self, valued: np.ndarray, places: np.ndarray, subject: str) -> np.ndarray:
        """The months in a period, by the months that its date names: Q4 of each year is a year."""
        read_as, times = np.arange(13), self.table.times
        read_as[1] = self._spacing(valued, places, subject)
        quarters = times.month[valued[times.length[valued] == 3]]
        if self.file.months != 3 and len(quarters) > 2 and not (np.diff(quarters) % 12).any():
            if self.by or self.each_column:  # a sparse segment is as frequent as the rest
                quarters = times.month[self.places[times.length[self.places] == 3]]
            read_as[3] = 12 if np.ptp(quarters) and not (np.diff(quarters) % 12).any() else 3
        return read_as

    def _marker_doubts(
        self, part: _Values, own: np.ndarray, dashes: np.ndarray, length: int, subject: str
    ) -> Iterator[Finding]:
        """Dashes before or after the values at ``own``, and codes among them."""
        months = self.table.times.month

        def when(places: np.ndarray) -> str:
            return spans(spacing.periods(np.unique(months[places] // length), length))

        if len(dashes) and len(own) and not self.file.blank_as_zero:
            outer = (months[dashes] < months[own].min()) | (months[dashes] > months[own].max())
            if outer.any():
                said = f"has a dash in {when(dashes[outer])}, which was taken as no value"
                zero = self.file.marking("If the publisher means zero by it", "zero", "-")
                remedies = [zero, self.file.marking("If not", "missing", "-")]
                headline = f"{subject} {said} and trimmed."
                yield Finding.of("dash-trimmed", "warning", headline, remedies=remedies)
        written = np.where(part.percent[own], (100 * part.values[own]).round(9), part.values[own])
        suspect = series_checks.missing_codes(written)
        for code in sorted(set(written[suspect].tolist())):
            coded = own[written == code]
            cell = text_of(part.term.column.cells[coded[0]])
            remedy = self.file.marking("If it is one", "missing", cell)
            finding = series_checks.code_finding(subject, code, when(coded), [remedy])
            is_share = self.role in ("rate", "unemployment") and not self.bottom
            too_high = is_share and code >= DIVISORS[self.file.unit or "percent"]
            too_low = code <= -99 and self.role not in ("lgd", "driver")
            if (too_high or too_low) and not self.file.as_is:
                raise CalibError(finding.headline, remedies=[remedy])
            yield finding

    def _spacing(self, valued: np.ndarray, places: np.ndarray, subject: str) -> int:
        """From the values' own dates, or from every row's if the values are too few to tell."""
        times = self.table.times
        months = times.month[valued[times.length[valued] == 1]]
        if not len(months):
            return 1
        if len(months) < 3:
            months = times.month[places[times.length[places] == 1]]
        wanted = self.file.months
        if wanted and not (np.diff(months) % wanted).any():
            return wanted
        return spacing.spacing(months, subject)

    def _checked(self, part: _Values, own: np.ndarray, length: int, subject: str) -> np.ndarray:
        """The observations that hold a value: one for each period, and none of them bad."""
        table, valued = self.table, part.valued[own]
        if table.wide and len(own) and table.record[own[0]] != table.record[own[-1]]:
            own = own[np.isin(table.record[own], table.record[own[valued]])]
            valued = part.valued[own]
        bad = own[valued & np.isnan(part.values[own])]
        # Damage can cause duplicates, so it is named before them.
        if not (bad.size and isinstance(part.term.column.cells[bad[0]], Broken)):
            spacing.refuse_repeats(table, self.file, own, valued, length, subject, part.term.name)
        if bad.size:
            ordinals, fault = table.times.month[bad] // length, part.faults[int(bad[0])]
            more = f" It is the first of {len(bad)} such cells." if len(bad) > 1 else ""
            remedies, cell = list(fault.remedies), part.term.column.cells[bad[0]]
            if kind_of(cell) == Kind.TEXT and len(cell) <= 30:
                remedies.append(self.file.marking("If it means no value", "missing", cell))
            if not fault.remedies:
                every = table.times.month[own[valued]] // length
                remedies += spacing.leaving_out(ordinals, every, length)
            raise CalibError(
                f"{subject} at {spacing.periods(ordinals, length)[0]} ({table.locate(bad[0])}): "
                f"{fault.cause}.{more}",
                remedies=remedies,
            )
        return own[valued]

    def _scaled(self, part: _Values, own: np.ndarray, subject: str) -> np.ndarray:
        """Percentages are fractions already. ``unit`` applies to the other cells."""
        values, percent, unit = part.values[own], part.percent[own], self.file.unit
        bare = ~percent & (values != 0)
        scaled = np.where(percent, values, values / DIVISORS[unit or "fraction"])
        if percent.any() and bare.any():
            sizes = [np.median(np.abs(scaled[group])) for group in (percent, bare)]
            if unit is None or max(sizes) > 20 * min(sizes) > 0:
                odd = own[bare if bare.sum() <= percent.sum() else percent]
                raise CalibError(
                    f"{subject} mixes percentages with plain numbers, as in row "
                    f"{self.table.row_of(odd[0])}. Give every cell a % sign or format.",
                    remedies=[Remedy("To say what the plain ones are in", {"unit": None})],
                )
        elif bare.any() and unit is None and not self.bottom:
            if self.role in NEED_A_UNIT:
                raise ChoiceError(
                    f"{subject} needs a unit: {values[bare][0]:g} could be a percentage or a "
                    "fraction.",
                    "unit",
                    {"": list(DIVISORS)},
                    remedies=_NAME_THE_UNIT,
                )
            if not self.each_column and any(other.percent[own].any() for other in self.top):
                raise CalibError(
                    f"{subject} is added to percentages, but has no % signs.",
                    remedies=_NAME_THE_UNIT,
                )
        return scaled


def _other_frequency(headline: str, *remedies: Remedy) -> Finding:
    return Finding.of("other-frequency-ignored", "info", headline, remedies=remedies)


def _is_dash(cell: Cell) -> bool:
    return isinstance(cell, str) and cell != "" and not normalised(cell).strip("-")
