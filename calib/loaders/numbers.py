"""Numbers as they are typed: decimal commas, grouping, % signs, flags and missing markers."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from calib.loaders.cells import Broken, Cell, Percent, normalised, text_of
from calib.remedies import Remedy


class Kind(IntEnum):
    BLANK = 0
    MISSING = 1
    NUMBER = 2
    TEXT = 3


_MISSING = re.compile(
    r"-*|\.+|x|\[[xzcuw] ?\d*\]|\(x\)|: ?[a-z]{0,3}|\(?#?n[./ ]?[ad]\.?\)?|#nv|nan|<na>|null|none"
    r"|missing|not (available|applicable)|不適用|不适用"
)
_SIMPLE = re.compile(r"-?(\d+|\d+\.(\d{1,2}|\d{4,}))", re.ASCII)
_CURRENCY = r"(?:(?:hk|us|a|c|s|nz)?\$|[€£¥])"
_FLAG = (
    r"(?: ?(?:[*#†‡^]+|[(\[](?:[a-z]{1,2}|\d|prov\w*\.?|revised)[)\]]|[pref])"
    r"| (?!bp)[bdefprsu]{1,3}| \d\))"
)
_NUMBER = re.compile(
    rf"'?(?:[*#] ?|\([pre]\) ?|[pre] )?(?P<sign>[+-]?) ?{_CURRENCY}? ?(?P<inner>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?)(?P<power>e[+-]?\d+)?(?P<after>-?)"
    rf" ?(?P<percent>%?){_CURRENCY}?{_FLAG}{{0,2}}",
    re.ASCII,
)


def _grammar(point: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*"
    lakhs = r"[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else r"\d"
    return re.compile(rf"(?:\d*|{grouped}|{lakhs})(?:[{point}]\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Reading(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. NaN for none."""

    point: float
    comma: float
    percent: bool = False


def reading_of(cell: Cell) -> Reading | None:
    """What a cell could mean as a number. A percentage comes back as a fraction."""
    if not isinstance(cell, str):
        if isinstance(cell, Percent):
            return Reading(cell.fraction, cell.fraction, True)
        return Reading(cell, cell) if isinstance(cell, float) and math.isfinite(cell) else None
    if len(cell) > 60:
        return None
    if _SIMPLE.fullmatch(cell):
        return Reading(float(cell), math.nan if "." in cell else float(cell))
    match = _NUMBER.fullmatch(normalised(cell))
    if not match or len(sign := match["sign"] + match["inner"] + match["after"]) > 1:
        return None
    point, comma = (_value(match, sign, mark) for mark in ".,")
    if not (math.isfinite(point) or math.isfinite(comma)):
        return None
    return Reading(point, comma, bool(match["percent"]))


def _value(match: re.Match[str], sign: str, mark: str) -> float:
    digits = match["digits"]
    if not _GRAMMARS[mark].fullmatch(digits) or (
        match["power"] and digits.strip("0123456789" + mark)
    ):
        return math.nan
    bare = re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
    return float(sign + bare + (match["power"] or "")) / (100 if match["percent"] else 1)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank or holds a usual marker for a missing value."""
    return isinstance(cell, str) and _MISSING.fullmatch(normalised(cell)) is not None


def marker_key(cell: Cell) -> str | float:
    """A number by its value, so that -999 finds -999.00; text regardless of case and spacing."""
    text = normalised(text_of(cell))
    reading = reading_of(cell) if re.fullmatch(r"[-+\d.,e%]+", text) else None
    return float(np.fmin(reading.point, reading.comma)) if reading else text


def kind_of(cell: Cell) -> Kind:
    """Whether a cell is blank, a missing marker, a number or text. A broken one is a number."""
    if isinstance(cell, str) and not cell.strip():
        return Kind.BLANK
    if isinstance(cell, Broken) or reading_of(cell):
        return Kind.NUMBER
    return Kind.MISSING if is_missing(cell) else Kind.TEXT


def whole_numbers(cells: np.ndarray) -> bool:
    """Whether the first cells of a column show no fraction, as codes and counts do not."""
    return not any(re.search(r"\d[.,]\d*[1-9]", text_of(cell)) for cell in cells[:200])


def alike(cells: np.ndarray, others: np.ndarray) -> bool:
    """Whether numbers could continue others: most are of the same size, and as round or not."""
    pairs = [(_size(a), _size(b)) for a, b in zip(cells[:200], others, strict=False)]
    near = [2 * a < 3 * b and 2 * b < 3 * a for a, b in pairs if a and b]
    return 2 * sum(near) > len(near) and (_has_decimals(cells) or not _has_decimals(others))


def _size(cell: Cell) -> float:
    reading = reading_of(cell)
    return abs(np.fmin(reading.point, reading.comma)) if reading else 0.0


def _has_decimals(cells: np.ndarray) -> bool:
    return any(re.search(r"\d[.,]\d", text_of(cell)) for cell in cells[:200])


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The mark that most of the telling cells use. 1,234 tells nothing; 1,23 and 1,234.5 do."""
    return _favoured(reading_of(cell) for cell in cells)


def _favoured(readings: Iterable[Reading | None]) -> str | None:
    votes = [math.isnan(r.comma) - math.isnan(r.point) for r in readings if r]
    return None if not any(votes) else "." if sum(votes) >= 0 else ","


_NAME_THE_MARK = (
    Remedy("If the decimal mark is a point", {"decimal": "."}),
    Remedy("If it is a comma", {"decimal": ","}),
)


@dataclass(frozen=True)
class Numbers:
    """A column as floats. ``values`` is NaN where a cell is blank or bad."""

    values: np.ndarray
    percent: np.ndarray
    """True where a % sign or a percentage format made the value a fraction."""
    faults: dict[int, Broken]
    """Why each bad cell gives no number, by its position."""


def parse_numbers(cells: np.ndarray, mark: str | None, *, trust_points: bool = True) -> Numbers:
    """Read cells with this decimal mark, or else with the one that they show.

    Where nothing shows the mark, 1,234 is a fault. So is 1.234 unless ``trust_points``, or
    when it is among numbers such as 987.
    """
    codes, distinct = pd.factorize(cells)
    readings = [reading_of(cell) for cell in distinct]
    mark = mark or _favoured(readings)
    trust_points = trust_points and (bool(mark) or not _cross_a_thousand(readings))
    values = np.full(len(distinct), np.nan)
    faults: dict[int, Broken] = {}
    for code, (cell, reading) in enumerate(zip(distinct, readings, strict=True)):
        if reading is None:
            if not is_missing(cell):
                faults[code] = _why_not(cell)
        elif not mark and reading.point != reading.comma and ("," in cell or not trust_points):
            either = f"{text_of(reading.point)} or {text_of(reading.comma)}"
            faults[code] = Broken(f"{cell!r} is ambiguous: it could be {either}", _NAME_THE_MARK)
        elif math.isnan(value := reading.comma if mark == "," else reading.point):
            faults[code] = Broken(f"{cell!r} does not fit the column's decimal mark, {mark!r}")
        else:
            values[code] = value
    percent = np.array([bool(reading and reading.percent) for reading in readings], dtype=bool)
    places = np.flatnonzero(np.isin(codes, list(faults))).tolist()
    return Numbers(values[codes], percent[codes], {at: faults[codes[at]] for at in places})


def _cross_a_thousand(readings: list[Reading | None]) -> bool:
    """Whether the numbers are all of one size only if a point groups thousands: 987, 1.012."""
    whole = [r.point for r in readings if r and r.point == r.comma]
    pointed = [r.point for r in readings if r and r.point != r.comma]
    return bool(whole and pointed) and min(whole) >= 100 and min(pointed) < 2


def _why_not(cell: Cell) -> Broken:
    if isinstance(cell, Broken):
        return cell
    text = text_of(cell).strip()
    if text.startswith("(") and text.endswith(")") and reading_of(text[1:-1].strip()):
        return Broken(
            f"{text!r} is in brackets, which can mean a negative or a doubtful figure. Write it "
            "with a minus sign or without the brackets"
        )
    return Broken(f"{text[:60]!r} is not a number")
