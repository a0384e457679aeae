"""Small files in every format that the reader takes."""

import csv
import datetime
import io
import tempfile
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

import pandas as pd

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


@dataclass(frozen=True)
class Formatted:
    """A workbook's number under a number format."""

    value: float
    code: str = "0.00%"


@dataclass(frozen=True)
class Merged:
    """A workbook's cell that spans several rows. The cells below it are written as ""."""

    value: object
    rows: int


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
    for name, rows in sheets.items():
        for row, column, value in _cells(rows):
            if isinstance(value, Merged):
                book[name].merge_cells(None, row + 1, column + 1, row + value.rows, column + 1)
    return _saved(book)


def xls(sheets, from_1904=False):
    import xlwt

    book = xlwt.Workbook(style_compression=2)
    book.dates_1904 = from_1904
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for row, column, value in _cells(rows):
            if isinstance(value, Merged):
                sheet.merge(row, row + value.rows - 1, column, column)
                value = value.value
            code = "yyyy-mm-dd" if isinstance(value, datetime.date) else "General"
            if str(value).startswith("="):
                value = xlwt.Formula(value[1:])
            style = xlwt.easyxf(num_format_str=getattr(value, "code", code))
            sheet.write(row, column, value.value if isinstance(value, Formatted) else value, style)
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
                spanned = value.rows if isinstance(value, Merged) else 0
                value = value.value if spanned else value
                if str(value).startswith("="):
                    cell = TableCell(formula=f"of:{value}")
                elif isinstance(value, Formatted):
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
                if spanned:
                    cell.setAttribute("numberrowsspanned", spanned)
                row.addElement(cell)
            table.addElement(row)
        book.spreadsheet.addElement(table)
    return _saved(book)


def xlsxwriter_xlsx(sheets):
    """A workbook as pandas writes it, in which a formula stores 0 unless it comes with a result."""
    import xlsxwriter

    with xlsxwriter.Workbook(file := io.BytesIO(), {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, column, value in _cells(rows):
                if isinstance(value, Merged):
                    sheet.merge_range(row, column, row + value.rows - 1, column, "")
                    value = value.value
                if isinstance(value, tuple):
                    sheet.write_formula(row, column, value[0], None, value[1])
                else:
                    sheet.write(row, column, value)
    return file.getvalue()


def xml_2003(sheets):
    def cell(column, value):
        merged = f' ss:MergeDown="{value.rows - 1}"' if isinstance(value, Merged) else ""
        value, opening = getattr(value, "value", value), f'<Cell ss:Index="{column}"{merged}'
        if str(value).startswith("="):
            return f'{opening} ss:Formula="{value}"/>'
        kind = "Number" if isinstance(value, int | float) else "String"
        return f'{opening}><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'

    text = '<Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">'
    for name, rows in sheets.items():
        cells = ("".join(cell(n, v) for n, v in enumerate(row, 1) if v != "") for row in rows)
        body = "".join(f"<Row>{row}</Row>" for row in cells)
        text += f'<Worksheet ss:Name="{name}"><Table>{body}</Table></Worksheet>'
    return f"{text}</Workbook>".encode()


WORKBOOKS = [xlsx, xlsxwriter_xlsx, xls, ods, xml_2003]


def parquet(columns, **options):
    import pyarrow as pa
    import pyarrow.parquet as pq

    pq.write_table(pa.table(columns), file := io.BytesIO(), **options)
    return file.getvalue()


def statistical(frame, kind, **options):
    """A Stata file ("dta") or a SAS transport file ("xport")."""
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, f"write_{kind}")(frame, f"{folder}/data", **options)
        return Path(folder, "data").read_bytes()


def _cells(rows):
    return ((r, c, v) for r, cells in enumerate(rows) for c, v in enumerate(cells) if v != "")


def _saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
