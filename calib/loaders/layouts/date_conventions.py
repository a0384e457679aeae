"""The dates of a whole column: one convention for all its cells, and their spacing."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from calib.loaders.cells import Cell, latest, mapped, text_of
from calib.loaders.dates import (
    Readings,
    Stamp,
    counter_of,
    day_from_count,
    fiscal_year,
    may_be_next_month,
    part_of_year,
    readings_of,
)
from calib.loaders.quirks import Quirk
from calib.remedies import Remedy

_CODES = {
    "day first": "dmY",
    "month first": "mdY",
    "year first": "Ymd",
    "month": "Ym",
    "quarter": "Yq",
}


class Doubt(NamedTuple):
    """Why dates cannot be used as they stand. The cause has no full stop."""

    cause: str
    remedies: tuple[Remedy, ...] = ()
    quirk: Quirk | None = None
    is_guess: bool = False
    """Whether the dates may be right after all, so that ``as_is`` takes them."""


@dataclass(frozen=True)
class Timeline:
    """For each row its first month, its length in months (0 if undated) and its day (or 0)."""

    month: np.ndarray
    length: np.ndarray
    day: np.ndarray
    doubt: Doubt | None = None

    @property
    def dated(self) -> np.ndarray:
        return self.length > 0

    def take(self, places: np.ndarray) -> "Timeline":
        return Timeline(self.month[places], self.length[places], self.day[places], self.doubt)

    def within_years(self, parts: "Timeline") -> "Timeline":
        """These years, narrowed to a month or quarter. A row that lacks either is undated."""
        length = np.where(self.dated, parts.length, 0)
        return Timeline(self.month // 12 * 12 + parts.month, length, parts.day, self.doubt)

    def otherwise(self, keep: np.ndarray, other: "Timeline") -> "Timeline":
        """These dates where ``keep`` holds, and the other's elsewhere."""
        pairs = (self.month, other.month), (self.length, other.length), (self.day, other.day)
        month, length, day = (np.where(keep, ours, theirs) for ours, theirs in pairs)
        return Timeline(month, length, day, self.doubt)


def _timeline(
    stamps: list[Stamp | None], codes: np.ndarray, doubt: Doubt | None = None
) -> Timeline:
    """The stamps that ``codes`` pick."""
    table = np.array([stamp or (0, 0, 0) for stamp in stamps], dtype=np.int32).reshape(-1, 3)
    return Timeline(table[codes, 0], table[codes, 1], table[codes, 2], doubt)


def named_parts(cells: np.ndarray) -> Timeline:
    """The months and quarters that cells name without a year."""
    codes, distinct = pd.factorize(cells)
    return _timeline([part_of_year(cell) for cell in distinct], codes)


def counted_months(cells: np.ndarray) -> Timeline:
    """The numbers 1 to 12 as months. All twelve must be there."""
    counts = mapped(cells, counter_of, np.int32)
    dated = (counts > 0) & (len(set(counts) - {0}) == 12)
    return Timeline(counts - 1, dated.astype(np.int32), np.zeros_like(counts))


def column_dates(cells: np.ndarray, date_format: str | None, day_zero: int = 1899) -> Timeline:
    """Each cell's date. A lone Feb or Q2 takes the year of the date above it."""
    codes, distinct = pd.factorize(cells)
    readings = [readings_of(cell, date_format) for cell in distinct]
    if not date_format and (fiscal := _fiscal_years(distinct, readings, codes)):
        return fiscal
    if day_zero != 1899 and not date_format:
        readings = [_counted_from(day_zero, *pair) for pair in zip(distinct, readings, strict=True)]
    name, *rivals = _conventions(readings)
    doubt = None
    if rivals:
        differing = (i for i, r in enumerate(readings) if r.get(name) != r.get(rivals[0]))
        doubt = _ambiguous(text_of(distinct[next(differing)]), name, rivals[0])
    stamps = [r.get(name) or r.get("") for r in readings]
    if name.startswith("epoch"):
        stamps = [stamp or _near_1970(cell) for cell, stamp in zip(distinct, stamps, strict=True)]
    if name == "fraction":
        stamps = _with_whole_years(readings, stamps)
    if not (doubt or date_format):
        doubt = _shifted([(c, s) for c, s in zip(distinct, stamps, strict=True) if s], name)
    own = _timeline(stamps, codes, doubt)
    parts = named_parts(cells)
    if not parts.dated.any():
        return own
    above = np.maximum(latest(own.dated), 0)
    years = own.take(above)
    years = replace(years, length=np.where(years.day == 0, years.length, 0))  # not a title's date
    return own.otherwise(own.dated, years.within_years(parts))


def _near_1970(cell: Cell) -> Stamp | None:
    """Date milliseconds so few that they are a time only among others that plainly are."""
    few = re.fullmatch(r"0|-?\d{2,3}00000", text_of(cell))
    return day_from_count(str(round(int(few[0]) / 86_400_000)), 1970) if few else None


def _counted_from(day_zero: int, cell: Cell, readings: Readings) -> Readings:
    """Count days from another origin. From 1960, any count is a date, and no time is from 1970."""
    if day_zero == 1960:
        readings = {name: one for name, one in readings.items() if not name.startswith("epoch")}
    day = day_from_count(cell, day_zero) if "serial" in readings or day_zero == 1960 else None
    return readings | {"serial": day} if day else readings


def _ambiguous(text: str, *conventions: str) -> Doubt:
    """Offer the ``date_format`` of each convention, spelt with the date's own separators."""
    remedies = []
    for name in conventions:
        year_first = re.match(r"\d{4}", text) is not None
        codes = _CODES.get(name, "")[:: 1 if year_first or "first" in name else -1]
        parts = re.split(r"\d+", text)
        if "first" in name and not re.search(r"\d{4}", text):
            codes = codes.replace("Y", "y")
        spelt = parts[0] + "".join(
            f"%{c}{after}" for c, after in zip(codes, parts[1:], strict=False)
        )
        fits = codes and readings_of(text, spelt)
        remedies.append(Remedy(f"For {name}", {"date_format": spelt if fits else None}))
    either = " or as ".join(conventions)
    return Doubt(
        f"dates such as {text!r} are ambiguous: they can be read as {either}", (*remedies,)
    )


def _fiscal_years(
    distinct: np.ndarray, readings: list[Readings], codes: np.ndarray
) -> Timeline | None:
    """Dates that must be refused, if most are fiscal years. One month a year looks like one."""
    dates = sum(map(bool, readings))
    if dates > 400:
        return None
    years = [fiscal_year(cell) for cell in distinct]
    fiscal = [cell for cell, year in zip(distinct, years, strict=True) if year]
    if len(fiscal) < 2 or len(fiscal) <= dates - sum(bool(readings_of(cell)) for cell in fiscal):
        return None
    cause = (
        f"dates such as {fiscal[0]!r} are fiscal years, not calendar years. Write each as the "
        "calendar year that holds most of it, or supply calendar periods"
    )
    return _timeline(years, codes, Doubt(cause, quirk=Quirk.FISCAL_YEARS, is_guess=True))


def _with_whole_years(readings: list[Readings], stamps: list[Stamp | None]) -> list[Stamp | None]:
    """Among decimal years, 2009 is January only if it lies next to such a date, and they have
    no January of their own. Otherwise it is the year."""
    months = {s.month for r, s in zip(readings, stamps, strict=True) if s and "" not in r}
    januaries = any(month % 12 == 0 for month in months)

    def whole(month: int) -> bool:
        return januaries or not months & {month + step for step in (-6, -3, -1, 1, 3, 6)}

    pairs = zip(readings, stamps, strict=True)
    return [r[""] if s and "" in r and whole(s.month) else s for r, s in pairs]


def _shifted(dates: list[tuple[Cell, Stamp]], convention: str) -> Doubt | None:
    """Say why evenly spaced dates may all be wrong by the same amount, if anything suggests it."""
    # Days that R counts from 1970, or SAS and Stata from 1960, all fall before a workbook's 1970.
    if convention == "serial" and dates and all(stamp.month < 0 for _, stamp in dates):
        return Doubt(
            f"dates such as {text_of(dates[0][0])!r} are not a workbook's serial numbers, as all "
            "would be before 1970. They may count days from another origin. Write them as dates",
            is_guess=True,
        )
    for cell, stamp in dates:
        if may_be_next_month(cell, stamp):
            return Doubt(
                f"{text_of(cell)!r} is in UTC, and may be midnight on the first of the next month "
                "in local time. Write local dates",
                is_guess=True,
            )
    return None


def regularity(months: np.ndarray) -> tuple[int, float]:
    """The commonest step of 1, 3 or 12 months between distinct months, and its share of steps."""
    steps = np.diff(np.unique(months))
    counts = {step: int((steps == step).sum()) for step in (1, 3, 12)}
    step = max(counts, key=lambda size: counts[size])
    return step, counts[step] / max(len(steps), 1)


def _conventions(readings: list[Readings]) -> list[str]:
    """The conventions that suit the column best. Several means that it cannot tell."""
    cover = Counter(name for found in readings if "" not in found for name in found)
    if not cover:
        return [""]
    stamps = {
        name: [found[name] for found in readings if name in found]
        for name, count in cover.items()
        if 2 * count >= max(cover.values())
    }
    scores = {name: _score(found, cover[name]) for name, found in stamps.items()}
    best, *others = sorted(scores, key=lambda name: scores[name], reverse=True)
    return [best] + [
        name
        for name in others
        if (scores[name] == scores[best] or _days_of_a_month(stamps[name], cover[best]))
        and not _same_periods(stamps[name], stamps[best])
    ]


def _score(stamps: list[Stamp], cover: int) -> tuple[bool, int, float]:
    """One date a month at most, then the most cells read, then the most even spacing."""
    months = np.array([stamp.month for stamp in set(stamps)])
    return len(set(months)) >= 0.9 * len(months), cover, regularity(months)[1]


def _days_of_a_month(stamps: list[Stamp], cover: int) -> bool:
    """01/02, 01/03 and 01/04 of one year may be three months, or three days in January."""
    one_month = len({stamp.month for stamp in stamps}) == 1
    return one_month and len(stamps) == cover and len(set(stamps)) > 1


def _same_periods(one: list[Stamp], other: list[Stamp]) -> bool:
    if [stamp[:2] for stamp in one] == [stamp[:2] for stamp in other]:
        return True
    annual = all(len({stamp.month % 12 for stamp in found}) == 1 for found in (one, other))
    years = [[stamp.month // 12 for stamp in found] for found in (one, other)]
    return annual and years[0] == years[1] and len(set(years[0])) > 1
