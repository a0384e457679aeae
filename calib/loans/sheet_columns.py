"""A user's own columns, as a workbook should show them again."""

import math
import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from calib.loaders.formats.sheet_facts import NumberFormat, is_percent_format
from calib.loans.pricing_job import Job
from calib.tapes.parsing import read_column
from calib.tapes.tables.cells import Cells, matching, stored_numbers, texts

Cell = float | str | datetime

_LONGEST_NUMBER = 1e15  # a spreadsheet keeps 15 digits
_ISO = r"^(19[1-9]\d|[2-9]\d{3})-\d\d-\d\d([T ]\d\d:\d\d:\d\d)?$"
_BUILT_IN_DATES = {*range(14, 23), *range(27, 37), *range(50, 59)}


@dataclass(frozen=True)
class SheetColumn:
    """Cells, and the number format of each. A format is Excel's own code, or "" for none."""

    cells: list[Cell]
    formats: list[NumberFormat]


def sheet_column(job: Job, place: int, cells: Cells) -> SheetColumn:
    """Text stays text, unless the column was priced as numbers. Dates keep their format."""
    records, text = job.records, texts(cells)
    shown, numbers = records.number_format(place) or "", stored_numbers(cells)
    percent = matching(text, "%$")
    read_as = (job.model.inputs.get(name) for name, at in job.tape.places.items() if at == place)
    plain = "0" if (numbers[np.isfinite(numbers)] % 1 == 0).all() else ""
    if one := next((one for one in read_as if one and one.bounds), None):
        column = read_column(one, place, cells, records, job.options.layout, job.tape.decimal)
        numbers, percent = column.numbers, column.percent
        plain = "#,##0.00" if one.unit == "amount" else ""
    else:
        numbers[matching(text, r"^0\d")] = np.nan  # an ID with its zeros
    numbers = np.where(np.abs(numbers) < _LONGEST_NUMBER, numbers, np.nan)

    in_percent, dated = is_percent_format(shown), _is_date_format(shown)
    usual = plain if in_percent or dated else shown or plain
    share = shown if in_percent else "0.000%"
    found: list[Cell] = [
        written if math.isnan(number) else number
        for number, written in zip(numbers.tolist(), text.to_pylist(), strict=True)
    ]
    formats = [share if is_share else usual for is_share in percent.tolist()]
    for at in np.flatnonzero(matching(text, _ISO) & (not records.separator)).tolist():
        if date := _date(str(found[at])):
            own = "yyyy-mm-dd" if len(str(found[at])) == 10 else "yyyy-mm-dd hh:mm:ss"
            found[at], formats[at] = date, shown if dated else own
    return SheetColumn(found, formats)


def _date(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None


def _is_date_format(shown: NumberFormat) -> bool:
    if isinstance(shown, int):
        return shown in _BUILT_IN_DATES
    return bool(re.search("[dmy]", re.sub(r'"[^"]*"|\[[^]]*\]|\\.', "", shown.lower())))
