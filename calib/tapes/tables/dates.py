"""A column of cells as dates, under the one convention that fits them all."""

import re
from collections.abc import Sequence

import pyarrow.compute as pc

from calib.loaders.dates import Readings, Stamp, day_from_count, is_bare, readings_of
from calib.tapes.tables.cells import Cells, trimmed

SERIAL = "serial"
"""The date format that says that numbers are a spreadsheet's counts of days."""

_ISO = re.compile(r"\d{4}-\d\d-(\d\d)")
_LATEST_SERIAL = (2085 - 1970) * 12


def date_texts(cells: Cells) -> Cells:
    """Give the cells' text without the times of day, so that few are distinct."""
    return pc.replace_substring_regex(trimmed(cells), r"^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d.*", r"\1")


def read_dates(
    forms: Sequence[str], date_format: str | None = None, day_zero: int = 1899
) -> list[set[Stamp]]:
    """Tell what each of a column's distinct texts may mean: nothing, one date, or several."""
    each = [_readings(text, date_format, day_zero) for text in forms]
    if any(re.fullmatch(r"\d{4}\.\d{3,}", text) for text in forms):  # R's years, as 2040.083
        each = [{"fraction": one["fraction"]} if "fraction" in one else one for one in each]
    ways = [set(readings) for readings in each if readings and "" not in readings]
    fitting = set.intersection(*ways) if ways else set()
    if fitting == {SERIAL, "mmyyyy"} and any(
        SERIAL in readings and readings[SERIAL].month > _LATEST_SERIAL for readings in each
    ):
        fitting = {"mmyyyy"}
    return [_under(readings, fitting) for readings in each]


def _readings(text: str, date_format: str | None, day_zero: int) -> Readings:
    readings = readings_of(text, None if date_format == SERIAL else date_format)
    if day_zero == 1960 and {"epoch", "epoch seconds"} & set(readings):  # These start in 1970.
        return {}
    counts_days = SERIAL in readings or (day_zero == 1960 and not readings and len(text) == 4)
    if day_zero != 1899 and counts_days and is_bare(text):
        day = day_from_count(text, day_zero)
        readings = readings | {SERIAL: day} if day else {}
    if date_format == SERIAL and SERIAL in readings:
        return {"": readings[SERIAL]}
    # A spreadsheet takes the 0 off 072042, which is July 2042.
    if not date_format and re.fullmatch(r"(0?[1-9]|1[0-2])(19[5-9]|20\d)\d", text):
        return readings | {"mmyyyy": readings_of(text, "%m%Y")[""]}
    return readings


def _under(readings: Readings, fitting: set[str]) -> set[Stamp]:
    if "" in readings:
        return {readings[""]}
    return {stamp for way, stamp in readings.items() if way in fitting} or set(readings.values())


def middle_month(stamp: Stamp) -> int:
    """Count a date's month from January 1970. A year or a quarter stands for its middle."""
    return stamp.month + (stamp.length - 1) // 2


def half_converted(forms: Sequence[str]) -> bool:
    """Tell whether a spreadsheet seems to have read the column with its days and months swapped.

    It then makes a wrong date of each cell whose day is 12 or less, and leaves the others as text.
    """
    days = [int(match[1]) for text in forms if (match := _ISO.fullmatch(text))]
    left = [set(readings_of(text)) & {"day first", "month first"} for text in forms]
    left = [ways for ways in left if ways]
    return bool(days and left) and max(days) <= 12 and all(len(ways) == 1 for ways in left)
