"""allowance.xlsx, the workbook for Finance."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from calib.common.formats import counted
from calib.common.workers import progress_bar
from calib.findings import catalogue
from calib.report.csv_text import inert
from calib.report.sheets import Sheets, fit_row
from calib.sections.book import exhibits, headlines, movement_exhibits
from calib.sections.book.exhibits import Exhibit
from calib.sections.kind import Record
from calib.sections.part import Tables
from calib.valuation.markets import uses_published

WORKBOOK, LONG_LIST = "allowance.xlsx", "allowance_loans.zip"
MOST_LOANS = 100_000
"""More loans would make the workbook slow to write and to open, so they go in a CSV file."""

_MOST_GROUPS = 60
_NUMBER_WIDTH, _WIDEST_TEXT = 17, 40
_PAGE_WIDTH, _PAGE_ROWS = 85, 46
"""The characters and rows that fit a page at full size. A wider sheet is shrunk to fit."""
_BATCH, _DECIMALS = 50_000, 8
_CREATED = datetime(2000, 1, 1)  # a fixed date, so that the same run gives the same bytes
_LOAN_COLUMNS = {
    "stage": ("Stage", "whole"),
    "balance": ("Balance", "amount"),
    "collateral": ("Indexed collateral", "amount"),
    "loan_to_value": ("Loan-to-value", "ratio"),
    "pd_12m": ("PD, 12 months", "share"),
    "pd_lifetime": ("PD, lifetime", "share"),
    "lgd_12m": ("LGD, 12 months", "ratio"),
    "lgd_lifetime": ("LGD, lifetime", "ratio"),
    "ecl_12m": ("Expected loss, 12 months", "amount"),
    "ecl_lifetime": ("Expected loss, lifetime", "amount"),
    "allowance": ("Allowance", "amount"),
}

LoanColumn = tuple[str, str, pd.Series]
"""A heading, a style and the cells."""


def finance_files(
    record: Record,
    tables: Tables,
    loans: pd.DataFrame,
    groups: pd.DataFrame,
    progress: bool,
) -> dict[str, bytes]:
    """Make the workbook, and for a very long book the file that replaces its Loans sheet.

    Args:
        record: The finished record of the run.
        tables: The tidy tables of the allowance, and those of its movement if there is one.
        loans: The priced loans.
        groups: Each loan's labels in the study's groupings.
        progress: Show a bar on a terminal.
    """
    book, moved = record["book"], record.get("book_movement")
    title = f"{record['study']}, as of {record['as_of']}"
    columns = list(_loan_columns(book, loans, groups))
    content, files = io.BytesIO(), {}
    with closing(Sheets(content, str(record["run"]))) as sheets:
        sheets.book.set_properties({"title": f"Allowance: {title}"[:250], "created": _CREATED})
        totals = [
            exhibits.by_stage(book),
            *exhibits.by_path(book, tables["book_totals"]),
            *exhibits.by_group(book, tables["book_totals"], _MOST_GROUPS),
        ]
        opening, findings = (
            [f"Run {record['run']}.", headlines.allowance(book)],
            list(_findings(record)),
        )
        if any(severity == "serious" for severity, *_ in findings):
            opening.append("A decision is needed before it is signed: see the sheet of findings.")
        _page(sheets, "Totals", f"The allowance: {title}", " ".join(opening), totals)
        if moved:
            lines = list(movement_exhibits.tables_of(moved, tables))
            _page(sheets, "Movement", "Why the allowance moved", headlines.movement(moved), lines)
        if book["overlays"]:
            said = "They are added to the modelled allowance, and belong to no loan or stage."
            _page(sheets, "Overlays", "The committee's overlays", said, [*exhibits.overlays(book)])
        basis = [
            exhibits.sensitivity(book, tables["book_sensitivity"]),
            exhibits.markets(tables["book_markets"]),
        ]
        _page(sheets, "Sensitivity", "What the allowance rests on", headlines.basis(book), basis)
        if len(loans) <= MOST_LOANS:
            _loans_sheet(sheets, columns, progress)
        else:
            files[LONG_LIST] = _zipped_csv(columns, progress)
        sheets.words("Findings", ["Severity", "Finding", "Code"], findings, [12, 110, 28])
        sheets.words("Run", ["Item", "Value"], _provenance(record, bool(files)), [30, 110])
        sheets.save()
    return {WORKBOOK: content.getvalue(), **files}


def _page(sheets: Sheets, name: str, title: str, text: str, shown: Sequence[Exhibit]) -> None:
    """Write tables one under another, to print one page wide and unsplit between pages."""
    sheet, widths = sheets.add(name, one_table=False), _widths(shown)
    for place, width in enumerate(widths):
        sheet.set_column(place, place, width)
    sheets.write(sheet, 0, 0, title, "title")
    sheets.paragraph(sheet, 1, text, widths)
    row, breaks, most = 3, [0], _PAGE_ROWS * max(sum(widths) / _PAGE_WIDTH, 1)
    for exhibit in shown:
        end = _table(sheets, sheet, row, exhibit, widths)
        if end - breaks[-1] > most and row > 3:
            breaks.append(row)
        row = end + 1
    sheet.set_h_pagebreaks(breaks[1:])


def _widths(shown: Sequence[Exhibit]) -> list[int]:
    """Make columns as narrow as the cells allow, so that the print is large. Headings wrap."""
    widths = [0] * max(len(exhibit.columns) for exhibit in shown)
    for exhibit in shown:
        table = exhibit.table()
        longest_words = [max(heading.split(), key=len, default="") for heading in table.header]
        for cells in (longest_words, *table.rows):
            for place, cell in enumerate(cells):
                widths[place] = max(widths[place], min(len(cell) + 3, _WIDEST_TEXT))
    return widths


def _table(sheets: Sheets, sheet: Any, row: int, exhibit: Exhibit, widths: Sequence[int]) -> int:
    """Write an exhibit from ``row``, and give the first row after it."""
    money = "amount" if exhibit.decimals else "count"
    styles = [{"money": money, "text": "prose"}.get(style, style) for _, style in exhibit.columns]
    sheets.write(sheet, row, 0, exhibit.caption, "caption")
    fit_row(sheet, row + 1, [heading for heading, _ in exhibit.columns], widths)
    for place, (heading, style) in enumerate(exhibit.columns):
        look = "text header" if style == "text" else "number header"
        sheets.write(sheet, row + 1, place, heading, look)
    row += 2
    for number, cells in enumerate(exhibit.rows):
        fit_row(sheet, row, [cell if isinstance(cell, str) else "" for cell in cells], widths)
        for place, (cell, look) in enumerate(zip(cells, styles, strict=True)):
            sheets.write(
                sheet, row, place, cell, f"total {look}" if number in exhibit.totals else look
            )
        row += 1
    if exhibit.note:
        sheets.paragraph(sheet, row, exhibit.note, widths)
        row += 1
    return row


def _loan_columns(book: Record, loans: pd.DataFrame, groups: pd.DataFrame) -> Iterator[LoanColumn]:
    for name, heading in (("loan_id", "Loan"), ("property_id", "Property"), ("segment", "Market")):
        if name in loans:
            yield heading, "text", loans[name]
    for name in groups:
        if name.casefold() != "stage":
            yield name[:1].upper() + name[1:], "text", groups[name]
    for name, (heading, style) in _LOAN_COLUMNS.items():
        yield heading, style, loans[name].replace(np.inf, np.nan)  # a debt may have no collateral
    for name in book["paths"]:
        yield f"Loss under {name}", "amount", loans[f"ecl_{name}"]
    if book["from_floor"]:
        yield "Allowance from the LGD floor", "amount", loans["from_floor"]


def _batches(columns: Sequence[LoanColumn], progress: bool) -> Iterator[pd.DataFrame]:
    count = len(columns[0][2])
    with progress_bar("Writing the loans", count, progress) as advance:
        for first in range(0, count, _BATCH):
            batch = pd.concat([cells.iloc[first : first + _BATCH] for *_, cells in columns], axis=1)
            yield batch.set_axis([heading for heading, *_ in columns], axis=1)
            advance(len(batch))


def _loans_sheet(sheets: Sheets, columns: Sequence[LoanColumn], progress: bool) -> None:
    sheet, styles = sheets.add("Loans"), [style for _, style, _ in columns]
    widths = [_NUMBER_WIDTH if style in ("text", "amount") else 11 for style in styles]
    fit_row(sheet, 0, [heading for heading, *_ in columns], widths)
    for place, (heading, style, _) in enumerate(columns):
        sheet.set_column(place, place, widths[place])
        sheets.write(
            sheet, 0, place, heading, "text header" if style == "text" else "number header"
        )
    row = 0
    for batch in _batches(columns, progress):
        for cells in batch.to_numpy(object, na_value=None).tolist():
            row += 1
            for place, cell in enumerate(cells):
                sheets.write(sheet, row, place, cell, styles[place])
    sheet.autofilter(0, 0, row, len(columns) - 1)


def _zipped_csv(columns: Sequence[LoanColumn], progress: bool) -> bytes:
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("allowance_loans.csv", "w", force_zip64=True) as file,
    ):
        for number, batch in enumerate(_batches(columns, progress)):
            cells = [_for_csv(batch.iloc[:, place]) for place in range(len(columns))]
            table = pa.table(cells, names=[str(inert(heading)) for heading in batch.columns])
            options = pyarrow.csv.WriteOptions(include_header=number == 0)
            pyarrow.csv.write_csv(table, file, options)
    return content.getvalue()


def _for_csv(cells: pd.Series) -> pa.Array:
    if pd.api.types.is_numeric_dtype(cells):
        return pa.array(cells.round(_DECIMALS), from_pandas=True)
    return pa.array(map(inert, cells.to_numpy(object, na_value=None)), pa.string())


def _findings(record: Record) -> Iterator[list[str]]:
    """List all that is serious, and all that bears on the book."""
    decision = record.get("accepted", {}).get("limit")
    for text in record.get("limits", {}).get("breaches", ()):
        if decision:
            yield ["accepted", f"Limit breached: {text} Accepted: {decision['reason']}", "limit"]
        else:
            yield ["serious", f"Limit breached: {text}", "limit"]
    others = 0
    for one in record["findings"]:
        if one["severity"] == "serious" or "book" in catalogue()[one["code"]]["bears_on"]:
            accepted = one["code"] in record.get("accepted", ())
            yield ["accepted" if accepted else one["severity"], one["message"], one["code"]]
        else:
            others += 1
    if others:
        said = counted(others, "further finding")
        yield ["", f"The report has {said} on the market's data and models, none serious.", ""]


def _provenance(record: Record, long_list: bool) -> Iterator[list[str]]:
    book: Mapping[str, Any] = record["book"]
    yield ["Run", record["run"].folder]
    yield ["ID", record["run"].id]
    yield ["Study", record["study"]]
    yield ["Set of parameters", "published" if uses_published(record) else "recommended"]
    yield ["As of", record["as_of"]]
    yield ["Tape", book["tape"]["name"]]
    yield ["SHA-256 of the tape", book["tape"]["sha256"]]
    yield ["SHA-256 of the study", record["provenance"]["study_sha256"]]
    yield ["Release of calib", record["provenance"]["versions"]["calib"]]
    if long_list:
        yield ["Loans", f"They are too many for a sheet. See {LONG_LIST}, beside this workbook."]
    for label, key, value, source in exhibits.assumptions(book).rows:
        yield [f"Assumption: {key}", f"{value}. {label}. Source: {source}."]
    for name, words in book["tape"]["inputs"].items():
        yield [f"Input: {name}", words]
