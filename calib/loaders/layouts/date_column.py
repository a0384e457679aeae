"""Finding the column, or the pair of columns, that dates the rows of a grid."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from calib.errors import listing
from calib.loaders.cells import Cell, latest, mapped, normalised, text_of
from calib.loaders.dates import counter_of, fiscal_year, is_bare, part_of_year, readings_of
from calib.loaders.layouts.date_conventions import (
    Doubt,
    Timeline,
    column_dates,
    named_parts,
    regularity,
)
from calib.loaders.names import squashed, words_of
from calib.loaders.numbers import Kind
from calib.loaders.quirks import Quirk
from calib.remedies import Remedy

_MONTH = r"months?|mo|mon|mth|mm|m|monat|mois|mes|mese|maand|月份?"
_QUARTER = r"quarters?|qtr|qq?|quartal|trimestre|kwartaal|季度?"
_TIME = re.compile(
    rf"{_MONTH}|{_QUARTER}|years?|yr|yyyy|jahr|année|annee|año|anno|jaar|年份?|年月|date|datum|fecha"
    r"|日期|day|time|period[eo]?|yyyymm(dd)?|yyyyq|yearmonth|ym"
)
_BESIDE_TIME = re.compile(
    r"of|end|as|at|ref|reference|report(ing)?|calendar|no|num(ber)?|obs\w*|id"
)
_DECOY = re.compile(r"releas|updat|publi|vintage|realtime|revis|export|extract|download|load|creat")
_FISCAL = re.compile(r"\b(fiscal|financial (year|quarter)|f[yq]|fin year|gesch\w+jahr)\b")
_FISCAL_TITLE = re.compile(r"\b(fiscal|financial) (year|quarter)", re.IGNORECASE)
_RELEASE = re.compile(r"(release|publication) date|date (released|published|of release)")


@dataclass(frozen=True)
class Hints:
    """What the user said that bears on the dates."""

    date_format: str | None = None
    date_column: tuple[str, ...] = ()
    keys: tuple[str, ...] = ()
    """Columns that choose a series, and so are not its dates."""
    transposed: bool = False
    """Whether the columns are the file's rows, whose first cells name labels and not dates."""
    numbered_series: bool = False
    """Whether columns named 1 to 12 are series, and not months."""
    day_zero: int = 1899
    as_is: bool = False


@dataclass(frozen=True)
class Axis:
    """Columns that date the rows."""

    columns: tuple[int, ...]
    headings: tuple[str, ...]
    times: Timeline
    step: int
    periods: int
    tier: tuple[bool, bool, bool]
    """Whether the dates are evenly spaced, are no decoy, and are more than unnamed numbers."""
    echoes: tuple[int, ...] = ()
    """Other columns that tell the same dates."""
    rivals: tuple["Axis", ...] = ()
    """Other columns that tell other dates."""
    passed_over: tuple["Axis", ...] = ()
    """The rivals that are as good, but for their headings."""

    def describe(self) -> str:
        pairs = zip(self.columns, self.headings, strict=True)
        return " and ".join(f"{name!r}" if name else f"column {at + 1}" for at, name in pairs)


def names_time(heading: str) -> bool:
    """Whether a heading says no more than date, year, month or quarter."""
    words = [word for word in words_of(heading) if not _BESIDE_TIME.fullmatch(word)]
    return bool(words) and all(_TIME.fullmatch(word) for word in words)


def find_axis(cells: np.ndarray, kinds: np.ndarray, hints: Hints) -> Axis | None:
    """The best dates that run down the grid. A rival that disagrees becomes their ``doubt``."""
    search = _Search(cells, kinds != Kind.BLANK, hints)
    axes = list(search.candidates())
    if not axes:
        return None
    best = max(axes, key=lambda axis: (axis.tier, axis.periods, axis.times.dated.sum()))
    equals = [a for a in axes if a.tier == best.tier and a is not best and not _agree(best, a)]
    equals = [best, *equals] if equals and best.tier[0] else []
    if equals:
        if hints.transposed or not (plain := _plainly_the_date(equals)):
            doubt = _disagreement(equals, hints.transposed)
            return replace(best, times=replace(best.times, doubt=doubt))
        best = plain
    others = [axis for axis in axes if axis is not best]
    agreeing = [axis for axis in others if axis.tier[2] and _agree(best, axis)]
    if hints.date_column:
        others = list(replace(search, hints=replace(hints, date_column=())).candidates())
    apart = (axis for axis in others if not {*axis.columns} & {*best.columns})
    return replace(
        best,
        echoes=tuple(column for axis in agreeing for column in axis.columns),
        rivals=tuple(a for a in apart if a.tier[1] and a.periods > 2 and not _agree(best, a)),
        passed_over=tuple(axis for axis in equals if axis is not best),
    )


def _plainly_the_date(axes: list[Axis]) -> Axis | None:
    """Find the one axis that is headed as the date, if the others are headed as something else."""

    def may_be_the_date(axis: Axis) -> bool:
        words = [word for word in words_of(axis.headings[0]) if not word.isdigit()]
        timed = any(_TIME.fullmatch(word) and word != "date" for word in words)
        return not words or timed or names_time(" ".join(words))

    first, *others = [axis for axis in axes if may_be_the_date(axis)] or axes
    return first if not others and names_time(first.headings[0]) else None


def _disagreement(axes: list[Axis], transposed: bool) -> Doubt:
    if transposed:
        rows = listing(sorted(axis.columns[-1] + 1 for axis in axes))
        return Doubt(f"there is a second row of dates (rows {rows}). Keep one table to a sheet")
    choices = listing(
        axis.describe() + (f" (column {axis.columns[0] + 1})" if axis.headings[0] else "")
        for axis in axes
    )
    remedy = choosing("To take the first, for example", axes[0].columns)
    return Doubt(f"several columns hold dates, and they disagree: {choices}", (remedy,))


def choosing(purpose: str, columns: tuple[int, ...]) -> Remedy:
    """Advise these columns as the dates. They go by number, as their headings may be the same."""
    numbers = [column + 1 for column in columns]
    return Remedy(purpose, {"date_column": numbers if numbers[1:] else numbers[0]})


def _agree(one: Axis, other: Axis) -> bool:
    both = one.times.dated & other.times.dated
    step = np.maximum(one.times.length, other.times.length)[both].clip(max(one.step, other.step))
    same = one.times.month[both] // step == other.times.month[both] // step
    return bool(both.any() and same.all())


@dataclass(frozen=True)
class _Search:
    cells: np.ndarray
    filled: np.ndarray
    hints: Hints

    def candidates(self) -> Iterator[Axis]:
        """Every column of dates. A column of years stands alone only if nothing divides it."""
        samples = [self._sample(column) for column in range(self.cells.shape[1])]
        for column, sample in enumerate(samples):
            dates = sum(bool(readings_of(cell, self.hints.date_format)) for cell in sample)
            dates = dates or sum(map(bool, map(fiscal_year, sample)))
            heading = text_of(sample[0]) if len(sample) else ""
            if self.hints.day_zero == 1960 and names_time(heading):
                dates = len(sample)  # a count of days from then can have any number of digits
            if not dates or (4 * dates < len(sample) and not any(map(part_of_year, sample))):
                continue
            times = column_dates(self.cells[:, column], self.hints.date_format, self.hints.day_zero)
            pairs = []
            if 2 * (times.length == 12).sum() > times.dated.sum():
                near = range(max(column - 6, 0), min(column + 7, len(samples)))
                found = (self._pair(column, times, at, samples[at]) for at in near if at != column)
                pairs = [axis for axis in found if axis]
            if pairs:
                yield from pairs
            elif single := self._single(column, times):
                yield single

    def _sample(self, column: int) -> np.ndarray:
        present = self.cells[self.filled[:, column], column]
        return np.concatenate([present[:16], present[16 :: len(present) // 41 + 1]])

    def _heading(self, column: int, dated: np.ndarray) -> str:
        first = int(dated.argmax())
        above = np.flatnonzero(self.filled[:first, column])
        rows = above[above >= first - 12][::-1]
        texts = [text_of(cell) for cell in self.cells[rows, column]]
        wanted = {squashed(name) for name in self.hints.date_column}
        telling = (text for text in texts[:3] if names_time(text) or squashed(text) in wanted)
        # Text that is alone in its row is a title or a section's label.
        others = (text for row, text in zip(rows, texts, strict=True) if self.filled[row].sum() > 1)
        return next(telling, None) or next(others, "")

    def _chosen(self, column: int, heading: str) -> bool:
        names = {squashed(heading), str(column + 1), f"column{column + 1}"}
        return any(squashed(name) in names for name in self.hints.date_column)

    def _single(self, column: int, times: Timeline) -> Axis | None:
        if not times.dated.any():
            return None
        heading = self._heading(column, times.dated)
        chosen = self._chosen(column, heading)
        if self.hints.date_column and not chosen:
            return None
        bare = mapped(self.cells[times.dated, column], is_bare, bool).mean() > 0.5
        sure = chosen or not bare or names_time(heading) or bool(self.hints.date_format)
        return self._axis((column,), (heading,), times, sure)

    def _pair(self, year: int, years: Timeline, column: int, sample: np.ndarray) -> Axis | None:
        """Years in one column, perhaps written once, and months or quarters in another."""
        if 2 * sum(bool(part_of_year(cell) or counter_of(cell)) for cell in sample) < len(sample):
            return None
        parts, counts = named_parts(self.cells[:, column]), self._counts(column, years)
        by_name = parts.dated.sum() > (counts > 0).sum()
        present = parts.dated if by_name else counts > 0
        if not present.any():
            return None
        headings = self._heading(year, years.dated), self._heading(column, present)
        chosen = self._chosen(year, headings[0]) and self._chosen(column, headings[1])
        named = by_name or chosen or _names_part(headings[1])
        if len(self.hints.date_column) > 1 and not chosen:
            return None
        if len(self.hints.date_column) == 1 and not self._chosen(year, headings[0]):
            return None
        if not by_name:
            if headings[1] and not named and not self.hints.transposed:
                return None
            parts = _counted_parts(counts, self._lengths(counts, headings[1]))
        # A label in the year's column does not end the year, but a misspelt year does.
        written = years.dated | (self.filled[:, year] & present)
        carried = years.take(np.maximum(latest(written), 0)).within_years(parts)
        times = carried.otherwise(self.filled[:, column], years)
        sure = named and (chosen or names_time(headings[0]) or _in_order(years, 12))
        axis = self._axis((year, column), headings, times, sure)
        return axis and replace(axis, tier=(*axis.tier[:2], sure or names_time(headings[0])))

    def _lengths(self, counts: np.ndarray, heading: str) -> np.ndarray | int:
        """Whether numbers count months (1) or quarters (3). A column of frequencies may tell."""
        words = words_of(heading)
        if any(re.fullmatch(_MONTH, word) for word in words):
            return 1
        rows = np.flatnonzero(counts)
        for column, cell in enumerate(self.cells[rows[0]]):
            if _length_named(cell) and not any(re.fullmatch(_QUARTER, word) for word in words):
                lengths = mapped(self.cells[:, column], _length_named, np.int32)
                if lengths[rows].all():
                    return lengths
        return 3 if (counts[rows] <= 4).mean() > 0.9 else 1

    def _counts(self, column: int, years: Timeline) -> np.ndarray:
        counts = mapped(self.cells[:, column], counter_of, np.int32)
        counts[: max(int(years.dated.argmax()) - 12, 0)] = 0
        return counts

    def _axis(
        self, columns: tuple[int, ...], headings: tuple[str, ...], times: Timeline, sure: bool
    ) -> Axis | None:
        """Rank the dates. Numbers that nothing names as dates must run like a calendar."""
        if not times.dated.any():
            return None
        common = np.bincount(times.length[times.dated]).argmax()
        months = times.month[times.length == common]
        step, share = regularity(months)
        periods = len(np.unique(months))
        if not sure and not (share >= 0.7 and _in_order(times, step) and periods > 1):
            return None
        below = self.filled[times.dated.argmax() :, columns[-1]].sum()
        even = share >= 0.5 and times.dated.sum() >= 0.3 * below
        keys = {squashed(key) for key in self.hints.keys}
        decoy = bool(_DECOY.search(normalised(headings[0]))) and len(headings[0]) < 25
        if doubt := self._misleading(columns, headings, times):
            times = replace(times, doubt=doubt)
        fiscal = times.doubt and times.doubt.quirk is Quirk.FISCAL_YEARS
        genuine = not (decoy or doubt or fiscal) and squashed(headings[0]) not in keys
        tier = (bool(even and genuine), genuine, sure)
        return Axis(columns, headings, times, step, periods, tier)

    def _misleading(
        self, columns: tuple[int, ...], headings: tuple[str, ...], times: Timeline
    ) -> Doubt | None:
        """Doubt dates whose heading or title says that they are not calendar periods."""
        if self._chosen(columns[0], headings[0]):
            return None
        if _RELEASE.fullmatch(" ".join(words_of(headings[0]))):
            cause = f"{headings[0]!r} tells when figures came out, not their periods"
            return Doubt(f"{cause}. Add a column of periods", is_guess=True)
        said = [heading for heading in headings if _FISCAL.search(" ".join(words_of(heading)))]
        if not self.hints.transposed and (times.length != 1).all():
            first = int(times.dated.argmax())
            above = slice(max(first - 12, 0), first)
            lone = self.filled[above] & (self.filled[above].sum(axis=1, keepdims=True) == 1)
            said += filter(_FISCAL_TITLE.search, map(text_of, self.cells[above][lone]))
        if not said or times.day.any():  # a day is the same in any calendar
            return None
        cause = f"the dates are fiscal periods, going by {said[0][:60]!r}"
        return Doubt(f"{cause}. Write calendar periods", quirk=Quirk.FISCAL_YEARS, is_guess=True)


def _names_part(heading: str) -> bool:
    return names_time(heading) and "day" not in words_of(heading)


def _length_named(cell: Cell) -> int:
    return {"monthly": 1, "quarterly": 3}.get(normalised(text_of(cell)), 0)


def _counted_parts(counts: np.ndarray, length: np.ndarray | int) -> Timeline:
    valid = (counts > 0) & (counts * length <= 12)
    return Timeline((counts - 1) * length, np.where(valid, length, 0), np.zeros_like(counts))


def _in_order(times: Timeline, step: int) -> bool:
    """Whether the dates mostly move one step at a time from row to row."""
    moves = np.abs(np.diff(times.month[times.dated]))
    return bool(2 * (moves == step).sum() >= (moves > 0).sum())
