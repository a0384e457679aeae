"""Small files in every format that the reader takes."""

import csv
import datetime
import io
from dataclasses import dataclass

import pandas as pd

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


@dataclass(frozen=True)
class Formatted:
    """A workbook's number under a number format."""

    value: float
    code: str = "0.00%"


def known(count=24, start="2001-01"):
    """A series whose values all differ: 1.0, 1.1, ..."""
    index = pd.period_range(pd.Period(start), periods=count)
    return pd.Series([round(1 + i / 10, 1) for i in range(count)], index=index)


def lines(row="{p},{v}", header="date,rate", series=None):
    """A text table from a template for its rows."""
    rows = [
        row.format(
            p=p, v=f"{v:.2f}", y=p.year, m=p.month, q=p.quarter, t=p.start_time, e=p.end_time,
            name=MONTHS[p.month - 1],
        )
        for p, v in (known() if series is None else series).items()
    ]  # fmt: skip
    return "".join(f"{line}\n" for line in ([header] if header else []) + rows)


def assert_same(found, expected):
    assert found.index.equals(expected.index)
    pd.testing.assert_series_equal(found, expected.astype(float), check_names=False, rtol=1e-12)


def delimited(rows, separator=",", newline="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline).writerows(rows)
    return text.getvalue()


def xlsx(sheets, hidden=(), from_1904=False):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = datetime.datetime(1904, 1, 1)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row, column, value in _cells(rows):
            cell = sheet.cell(row + 1, column + 1, getattr(value, "value", value))
            if isinstance(value, Formatted):
                cell.number_format = value.code
    return _saved(book)


def xls(sheets, from_1904=False):
    import xlwt

    book = xlwt.Workbook(style_compression=2)
    book.dates_1904 = from_1904
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, value in _cells(rows):
            code = "yyyy-mm-dd" if isinstance(value, datetime.date) else "General"
            style = xlwt.easyxf(num_format_str=getattr(value, "code", code))
            sheet.write(row, column, getattr(value, "value", value), style)
    return _saved(book)


def ods(sheets):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableCell, TableRow
    from odf.text import P

    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        table = Table(name=name)
        for cells in rows:
            row = TableRow()
            for value in cells or [""]:
                if isinstance(value, Formatted):
                    cell = TableCell(valuetype="percentage", value=value.value)
                elif isinstance(value, datetime.date):
                    cell = TableCell(valuetype="date", datevalue=value.isoformat())
                elif not isinstance(value, str):
                    cell = TableCell(valuetype="float", value=value)
                elif value:
                    cell = TableCell(valuetype="string")
                    cell.addElement(P(text=value))
                else:
                    cell = TableCell()
                row.addElement(cell)
            table.addElement(row)
        book.spreadsheet.addElement(table)
    return _saved(book)


def _cells(rows):
    return ((r, c, v) for r, cells in enumerate(rows) for c, v in enumerate(cells) if v != "")


def _saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
