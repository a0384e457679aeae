"""From dated observations to periods: the sample, the frequency, and one row for each period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.common.series_checks import AS_IS
from calib.errors import CalibError, listing
from calib.loaders.cells import mapped
from calib.loaders.layouts.date_conventions import Timeline
from calib.loaders.layouts.table import Table
from calib.loaders.names import ChoiceError, is_frequency, words_of
from calib.loaders.options import SourceFile
from calib.loaders.quirks import Quirk, QuirkError
from calib.loaders.series.selection import label_text
from calib.periods import FREQUENCY_CODES, FREQUENCY_NAMES, PeriodLike, parse_period
from calib.remedies import Remedy

_NEVER = 10**6
_DTYPES = {12 // per_year: pd.PeriodDtype(code) for per_year, code in FREQUENCY_CODES.items()}
QUARTER_ENDS = Remedy("To read only the last month of each quarter", {"frequency": "quarterly"})


@dataclass(frozen=True)
class Window:
    """The first and last month of a sample. As in ``between``, a period must lie wholly within."""

    first: int = -_NEVER
    last: int = _NEVER

    def narrowed(self, start: PeriodLike | None, end: PeriodLike | None) -> "Window":
        first, last = self.first, self.last
        if start is not None:
            first = max(first, parse_period(start, "start").asfreq("M", "start").ordinal)
        if end is not None:
            last = min(last, parse_period(end, "end").asfreq("M", "end").ordinal)
        return Window(first, last)

    def holds(self, month: np.ndarray, length: np.ndarray | int) -> np.ndarray:
        return (month >= self.first) & (month + length - 1 <= self.last)

    def describe(self) -> str:
        bounds = [("from", self.first), ("up to", self.last)]
        return "".join(f" {word} {periods([m], 1)[0]}" for word, m in bounds if abs(m) != _NEVER)


def periods(ordinals: np.ndarray | list[int], length: int) -> pd.PeriodIndex:
    """Periods of ``length`` months, by their count from 1970."""
    array = pd.arrays.PeriodArray(np.asarray(ordinals, dtype=np.int64), dtype=_DTYPES[length])
    return pd.PeriodIndex(array)


def frequency_name(length: int) -> str:
    return FREQUENCY_NAMES[12 // length]


def leaving_out(bad: np.ndarray, every: np.ndarray, length: int) -> list[Remedy]:
    """Advise the longest sample that has none of the ``bad`` periods, given by their ordinals."""
    edges = np.concatenate([[every.min() - 1], np.unique(bad), [every.max() + 1]])
    longest = int(np.diff(edges).argmax())
    first, last = int(edges[longest]) + 1, int(edges[longest + 1]) - 1
    if first > last:
        return []
    start, end = map(str, periods([first, last], length))
    settings = {"start": start} if first > every.min() else {}
    if last < every.max():
        settings["end"] = end
    return [Remedy(f"To read only {start} to {end}", settings)]


def _choosing(length: int) -> Remedy:
    name = frequency_name(length)
    return Remedy(f"To read the {name} figures", {"frequency": name})


def spacing(months: np.ndarray, subject: str) -> int:
    """1, 3 or 12: the months between dates that name no frequency of their own."""
    if (np.diff(months) == 1).all():
        return 1
    distinct = np.unique(months)
    steps = np.diff(distinct)
    step = int(np.gcd.reduce(steps)) if len(steps) else 1
    for usual in (12, 3):
        if step % usual and len(steps) >= 6 and (steps == usual).mean() > 0.6:
            odd = periods(distinct[1:][steps % usual != 0], 1)
            raise CalibError(
                f"{subject} is {frequency_name(usual)} for the most part, but not at "
                f"{listing(odd, 3)}. Correct the date, or keep the sample to one frequency.",
                remedies=[QUARTER_ENDS] if turns_quarterly(distinct) else [],
            )
    if len(steps) > 4 and set(steps) == {1, 9} and (distinct % 12 < 4).all():
        raise CalibError(
            f"{subject} has dates only from January to April of each year, so the months may be "
            "quarters.",
            remedies=[
                Remedy("To read them so, with %q as in %Y%q for 200403", {"date_format": None})
            ],
        )
    if step > 1 and step not in (3, 12) and len(steps) > 2 and (steps == step).all():
        raise CalibError(
            f"{subject} has a value every {step} months. Supply monthly, quarterly or annual data."
        )
    return 12 if step % 12 == 0 else 3 if step % 3 == 0 else 1


def turns_quarterly(months: np.ndarray) -> bool:
    """Whether dates are monthly at first, and for the last year or more only quarters' ends."""
    distinct = np.unique(months)
    steps = np.diff(distinct)
    return bool((steps == 1).sum() >= 3 and (steps[-4:] == 3).all() and distinct[-1] % 3 == 2)


def one_frequency(months: np.ndarray, lengths: np.ndarray, wanted: int | None, subject: str) -> int:
    """The frequency to read. Annual figures among monthly ones give way; a lone oddity does not."""
    counts = np.bincount(lengths, minlength=13)
    present = np.flatnonzero(counts).tolist()
    if len(present) == 1 and not wanted:
        return int(present[0])
    names = " and ".join(frequency_name(length) for length in present)
    if wanted:
        if wanted not in present:
            raise CalibError(
                f"{subject} is {names}, not {frequency_name(wanted)}.",
                remedies=[_choosing(present[0])],
            )
        return wanted
    finest = present[0]
    fine = months[lengths == finest]
    lone = [(int(months[lengths == size][0]), size) for size in present[1:] if counts[size] == 1]
    covered = all(((fine >= at) & (fine < at + size)).sum() * finest == size for at, size in lone)
    if (later := months > fine.max()).any() and counts[finest] == counts.max():
        length = int(lengths[later][0])
        raise CalibError(
            f"{subject} mixes {names} dates: the {frequency_name(finest)} ones stop before "
            f"{periods(months[later][:1] // length, length)[0]}. Correct the date.",
            remedies=[_choosing(finest), _choosing(length)],
        )
    if counts[finest] < counts.max() or not covered:
        rarest = min(present, key=lambda size: counts[size])
        example = periods(months[lengths == rarest][:1] // rarest, rarest)[0]
        raise CalibError(
            f"{subject} mixes {names} dates, such as {example}. Correct the date.",
            remedies=[_choosing(int(counts.argmax()))],
        )
    return int(finest)


def refuse_other_series(
    table: Table, file: SourceFile, read: np.ndarray, rest: np.ndarray, subject: str
) -> None:
    """Refuse to set aside rows of another frequency if a label shows them to be another series."""
    values = {column.name for column in table.numeric}
    for label in table.labels:
        if label.name in values and not table.wide:
            continue
        ours, theirs = (pd.unique(label.cells[table.record[places]]) for places in (read, rest))
        name, others = label_text(ours[0]), [text for c in theirs if (text := label_text(c))]
        apart = len(ours) == 1 and name and others and ours[0] not in set(theirs)
        if apart and len(read) > 1 and not any(map(is_frequency, words_of(name))):
            raise CalibError(
                f"{subject} holds several series, at different frequencies: {label.name!r} is "
                f"{listing(map(repr, [name, *others]), 8)}.",
                remedies=[_keeping(file, label.name, name)],
            )


def _keeping(file: SourceFile, column: str, label: str) -> Remedy:
    return Remedy("To read one, for example", {"where": {**(file.where or {}), column: label}})


def refuse_undated(
    table: Table, places: np.ndarray, valued: np.ndarray, window: Window, subject: str
) -> None:
    """Refuse a value that has no date, unless the rows round it put it outside the sample."""
    times = table.times.take(places)
    dated = np.flatnonzero(times.dated)
    months = times.month[dated]
    steps = np.diff(months)
    for spot in np.flatnonzero(valued & ~times.dated):
        if len(steps) and _outside(times, dated, int(np.searchsorted(dated, spot)), steps, window):
            continue
        text = table.date_text(places[spot])
        cause = f"{text[:60]!r} is not a date that can be read" if text else "the date is blank"
        raise CalibError(
            f"{subject} has a value in {table.locate(places[spot])}, but {cause}. Correct or "
            "remove it, or start or end the sample on one side of it.",
            remedies=[Remedy("If the dates are spelt in another way", {"date_format": None})]
            if text
            else [],
        )


def _outside(
    times: Timeline, dated: np.ndarray, position: int, steps: np.ndarray, window: Window
) -> bool:
    earlier, later = dated[:position][-1:], dated[position:][:1]
    if (steps <= 0).all():
        earlier, later = later, earlier
    elif not (steps >= 0).all():
        return False
    step = max(int(np.abs(steps).min()), 1)
    step = step if step in (1, 3, 12) else 1
    after = (times.month[earlier] // step + 2) * step - 1 > window.last
    before = (times.month[later] // step - 1) * step < window.first
    return bool(after.any() or before.any())


def refuse_repeats(
    table: Table,
    file: SourceFile,
    places: np.ndarray,
    valued: np.ndarray,
    length: int,
    subject: str,
    read: str,
) -> None:
    """Refuse several series, daily data, a duplicate, or years that are not calendar years.

    ``read`` names the column of values.
    """
    months = table.times.month[places]
    steps = np.diff(months // length)
    if (steps > 0).all() or (steps < 0).all():
        return
    _, inverse, counts = np.unique(months // length, return_inverse=True, return_counts=True)
    twice = counts[inverse] > 1
    if (counts > 1).sum() >= min(2, len(counts)) and twice.any():
        _refuse_several(table, file, places[twice], inverse[twice], subject, read)
    filled = np.bincount(inverse[valued], minlength=len(counts))[inverse] > 1
    if (clash := places[filled & valued]).size:
        _refuse_duplicates(table, clash, length, len(clash) > valued.sum() / 2, subject)
    for sign in () if file.as_is else (1, -1):
        turns = np.flatnonzero(sign * steps == 1 - 12 // length)
        if length < 12 and len(turns) and ((sign * steps - 1) % (12 // length) == 0).all():
            raise QuirkError(
                f"{subject}: the year does not change at the turn of the year, in row "
                f"{table.row_of(places[turns[0] + 1])}. These look like fiscal years. Write "
                "calendar years.",
                Quirk.FISCAL_YEARS,
                remedies=[AS_IS],
            )


def _refuse_several(
    table: Table, file: SourceFile, places: np.ndarray, period: np.ndarray, subject: str, read: str
) -> None:
    """Name the labels that tell apart the rows of one period, if any does."""
    values = {column.name for column in table.numeric}
    telling = []
    for label in table.labels:
        codes, distinct = pd.factorize(
            mapped(label.cells[table.record[places]], label_text, object)
        )
        pairs = len(np.unique(period * len(distinct) + codes))
        recurring = len(places) >= 2 * len(distinct) or table.wide
        a_code = label.name not in values or all(text.isdigit() for text in distinct)
        if pairs > len(np.unique(period)) and recurring and (a_code or table.wide):
            telling.append((label.name, distinct.tolist()))
    # Counts can pass for codes, so the column that is read is no label, and words come first.
    telling = [one for one in telling if table.wide or (one[0] != read and {one[0]} != values)]
    telling = [one for one in telling if table.wide or one[0] not in values] or telling
    if telling:
        choices = "; ".join(
            f"{name!r} is {listing(map(repr, found), 8)}" for name, found in telling[:6]
        )
        # The label that tells most series apart, and of two such the one in words.
        name, found = max(telling, key=lambda one: (len(one[1]), not one[1][-1].isdigit()))
        raise ChoiceError(
            f"{subject} holds several series: {choices}. Choose one, or read them all as a panel.",
            "where",
            {name: found} | dict(telling),
            remedies=[_keeping(file, name, found[0])],
        )


def _refuse_duplicates(
    table: Table, clash: np.ndarray, length: int, mostly: bool, subject: str
) -> None:
    ordinals = table.times.month[clash] // length
    first = clash[ordinals == ordinals[0]]
    if mostly and len(set(table.times.day[first])) > 1:
        raise CalibError(
            f"{subject} has several dates in a month ({listing(map(table.date_text, first), 3)}), "
            "as daily or weekly data do. Supply one value a month.",
            remedies=[Remedy("If day and month are the other way round", {"date_format": None})],
        )
    rows = f"rows {listing(table.row_of(place) for place in first)}"
    where = " and ".join(map(table.locate, first[:2])) if table.wide else rows
    raise CalibError(
        f"{subject} has a duplicate for {listing(periods(np.unique(ordinals), length))} (first in "
        f"{where}). Keep one value for each period."
    )
