"""Results as a workbook for Finance: totals, loans, assumptions, findings and the run."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np

import calib
from calib.common.files import replacing
from calib.errors import CalibError
from calib.loaders.formats.sheet_facts import NumberFormat, is_percent_format
from calib.loans.models.base import Advance, LoanModel
from calib.loans.outcome import PricedFile, own_names
from calib.loans.pricing_job import Job
from calib.loans.stored_run import VERIFIED
from calib.report.sheets import LONGEST_TEXT, Sheets
from calib.tapes.parsing import read_column
from calib.tapes.tables.cells import Cells, matching, stored_numbers, texts

MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_WIDEST, _PROSE = 46, 110
_LONGEST_NUMBER = 1e15  # a spreadsheet keeps 15 digits
_ISO = r"^(19[1-9]\d|[2-9]\d{3})-\d\d-\d\d([T ]\d\d:\d\d:\d\d)?$"
_BUILT_IN_DATES = {*range(14, 23), *range(27, 37), *range(50, 59)}

Cell = float | str | datetime


def require_room(job: Job) -> None:
    """Refuse a table that no sheet can hold."""
    rows, columns = len(job.tape), len(job.records.header)
    if rows + 2 > MOST_ROWS or columns > _MOST_COLUMNS - 100:
        raise CalibError(
            f"{job.records.name} has {rows:,} rows and {columns:,} columns, and a sheet in Excel "
            f"holds {MOST_ROWS:,} and {_MOST_COLUMNS:,} with the results. Nothing was priced. "
            "Write a .csv file, or split the loans."
        )


def write_workbook(
    job: Job, results: Mapping[str, np.ndarray], outcome: PricedFile, advance: Advance
) -> None:
    """Write the whole workbook, or leave any earlier one as it was."""
    assert outcome.out
    footer = f"{outcome.run_name}, {outcome.run_status}"[-150:]
    findings = [(one.severity, one.code, one.message) for one in outcome.findings]
    with replacing(outcome.out) as scratch, closing(Sheets(scratch, footer)) as sheets:
        _totals(sheets, job.model, outcome)
        _loans(sheets, job, results, advance)
        inputs = outcome.inputs.items()
        sheets.words("Assumptions", ["input", "value and source"], inputs, [26, _PROSE])
        header = ["severity", "code", "finding"]
        sheets.words("Findings", header, findings or [("", "", "None.")], [12, 32, _PROSE])
        sheets.words("Run", ["item", "value"], _provenance(job, outcome), [32, _PROSE])
        sheets.save()


def _provenance(job: Job, outcome: PricedFile) -> Iterator[tuple[str, str]]:
    """List all that is needed to price the loans again."""
    yield "run", outcome.run
    yield "folder and ID", str(outcome.run_name)
    yield "set of parameters", outcome.parameters
    yield "status", outcome.run_status
    yield "SHA-256 of parameters.json", outcome.run_hash
    yield "read from", job.model.run.source
    yield "loans", outcome.source
    if outcome.source_hash:
        yield "SHA-256 of the loans", outcome.source_hash
    yield "command", outcome.command
    for key, value in job.options.layout.model_dump(exclude_defaults=True).items():
        yield f"layout: {key}", _in_words(value)
    yield "calib version", calib.__version__


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} = {_in_words(one)}" for key, one in value.items())
    return ", ".join(value) if isinstance(value, list) else str(value)


def _style(model: LoanModel, name: str) -> str:
    if name in (*model.shares, model.ratio[0]):
        return "share"
    return {"rows": "count", "delta": "plain", "tau": "plain"}.get(name, "amount")


def _totals(sheets: Sheets, model: LoanModel, outcome: PricedFile) -> None:
    sheet, table = sheets.add("Totals"), outcome.tidy().astype(object)
    if outcome.by:
        table.iloc[-1, 0] = "Total"
    _start(sheets, sheet, list(table), [column.tolist() for _, column in table.items()])
    figures = [_style(model, name) for name in outcome.totals]
    status = "text" if outcome.run_status == VERIFIED else "alarm"
    styles = [*["text"] * len(outcome.by), *figures, "text", "text", status, *["text"] * 3]
    for row, cells in enumerate(table.itertuples(index=False), 1):
        for place, (cell, style) in enumerate(zip(cells, styles, strict=True)):
            sheets.write(sheet, row, place, cell, f"total {style}" if row == len(table) else style)
    # The footer names the run, so that the figures can print at a legible size.
    sheet.print_area(0, 0, len(table), len(outcome.by) + len(figures) - 1)


def _loans(sheets: Sheets, job: Job, results: Mapping[str, np.ndarray], advance: Advance) -> None:
    sheet, header = sheets.add("Loans"), job.records.header
    look = cache(lambda form: sheets.book.add_format({"num_format": form or 0}))
    result_looks = [sheets.styles[_style(job.model, name)] for name in results]
    for part, columns in job.records.chosen(job.tape.rows.numbers, most=10_000):
        own = [_sheet_column(job, place, cells) for place, cells in enumerate(columns)]
        new = [values[part].tolist() for values in results.values()]
        if not part.start:
            names = [*header, *own_names(results, header)]
            _start(sheets, sheet, names, [*(column.cells for column in own), *new])
        for at, row in enumerate(range(part.start + 1, part.stop + 1)):
            for place, column in enumerate(own):
                cell = column.cells[at]
                if isinstance(cell, str):
                    sheets.write(sheet, row, place, _short_enough(cell, job), "text")
                else:
                    write = sheet.write_number if isinstance(cell, float) else sheet.write_datetime
                    write(row, place, cell, look(column.formats[at]))
            for place, (values, style) in enumerate(zip(new, result_looks, strict=True), len(own)):
                sheet.write_number(row, place, values[at], style)
        advance(part.stop - part.start)
    sheet.autofilter(0, 0, len(job.tape), len(header) + len(results) - 1)


def _short_enough(text: str, job: Job) -> str:
    if len(text) > LONGEST_TEXT:
        raise CalibError(
            f"A cell of {job.records.name} that starts {text[:30]!r} is longer than Excel "
            f"allows, {LONGEST_TEXT:,} characters. Write a .csv file."
        )
    return text


def _start(sheets: Sheets, sheet: Any, header: list[str], columns: Sequence[list[Any]]) -> None:
    """Write the header, over columns that are wide enough for their first cells and their last."""
    for place, (title, column) in enumerate(zip(header, columns, strict=True)):
        cells = [*column[:200], *column[-1:]]
        shown = [f"{cell:,.4f}" if isinstance(cell, float) else str(cell) for cell in cells]
        sheet.set_column(place, place, min(max(len(title) + 2, *map(len, shown)) + 3, _WIDEST))
        numbers = any(isinstance(cell, int | float | datetime) for cell in cells)
        sheets.write(sheet, 0, place, title, "number header" if numbers else "text header")


@dataclass(frozen=True)
class _SheetColumn:
    """Cells, and the number format of each. A format is Excel's own code, or "" for none."""

    cells: list[Cell]
    formats: list[NumberFormat]


def _sheet_column(job: Job, place: int, cells: Cells) -> _SheetColumn:
    """Show a user's column again. Text stays text unless it was priced, and dates stay dates."""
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
    return _SheetColumn(found, formats)


def _date(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None


def _is_date_format(shown: NumberFormat) -> bool:
    if isinstance(shown, int):
        return shown in _BUILT_IN_DATES
    return bool(re.search("[dmy]", re.sub(r'"[^"]*"|\[[^]]*\]|\\.', "", shown.lower())))
