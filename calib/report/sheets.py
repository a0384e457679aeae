"""Workbooks in the house style, in which users' text stays text."""

import tempfile
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from calib.errors import CalibError

LONGEST_TEXT = 32_767
_LINE_HEIGHT, _MOST_HEIGHT = 15, 409
_A4 = 9
_HEADER = {
    "bold": True,
    "font_color": "white",
    "bg_color": "#1F3A5F",
    "text_wrap": True,
    "valign": "bottom",
}
_TEXT = {"num_format": "@", "align": "left", "indent": 1}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14, "num_format": "@"},
    "caption": {"bold": True, "font_size": 12, "font_color": "#1F3A5F", "num_format": "@"},
    "note": {"font_color": "#55606B", "text_wrap": True, "num_format": "@"},
    "text header": _HEADER | _TEXT,
    "number header": _HEADER | {"align": "right"},
    "text": _TEXT,
    "prose": _TEXT | {"text_wrap": True},
    "alarm": _TEXT | {"bold": True, "font_color": "#9C0006"},
    "range": {"num_format": "@", "align": "right"},
    "plain": {},
    "whole": {"num_format": "0"},  # or a long identifier would get an exponent
    "count": {"num_format": "#,##0"},
    "tenths": {"num_format": "#,##0.0"},
    "amount": {"num_format": "#,##0.00"},
    "share": {"num_format": "0.000%"},
    "ratio": {"num_format": "0.0%"},
    "change": {"num_format": "+0.0%;-0.0%;0.0%"},
}


class Sheets:
    """A workbook that is written row by row, so that memory does not grow with it.

    A style is a key of ``_STYLES``, or that key after "total " for a bold row under a rule.
    """

    def __init__(self, target: Path | IO[bytes], footer: str) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        options = {"constant_memory": True, "tmpdir": self._scratch.name, "use_zip64": True}
        self.book, self._footer = xlsxwriter.Workbook(target, options), footer
        self.styles = {}
        for name, own in _STYLES.items():
            style = {"valign": "top"} | own  # so that a figure stands beside its first line of text
            self.styles[name] = self.book.add_format(style)
            self.styles[f"total {name}"] = self.book.add_format(style | {"bold": True, "top": 1})

    def add(self, name: str, *, one_table: bool = True) -> Any:
        """A sheet that prints one page wide. With ``one_table``, its first row stays in view."""
        sheet = self.book.add_worksheet(name)
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer(f"&L&8 {self._footer[:110].replace('&', '&&')}&R&8&A, page &P")
        if one_table:
            sheet.set_landscape()
            sheet.repeat_rows(0)
            sheet.freeze_panes(1, 0)
        else:
            sheet.hide_gridlines(2)
        return sheet

    def write(self, sheet: Any, row: int, place: int, cell: float | str | None, style: str) -> None:
        """Text is never taken for a formula, a link or a number. None and NaN are blank."""
        look = self.styles[style]
        if cell is None or cell == "" or cell != cell:
            sheet.write_blank(row, place, None, look)
        elif not isinstance(cell, str):
            sheet.write_number(row, place, cell, look)
        elif len(cell) > LONGEST_TEXT:
            raise CalibError(
                f"A cell that starts {cell[:30]!r} is longer than Excel allows, {LONGEST_TEXT:,} "
                "characters. Shorten it."
            )
        elif cell.startswith("<r>"):  # XlsxWriter would pass this on as its own markup
            sheet.write_rich_string(row, place, cell[:1], cell[1:2], cell[2:], look)
        else:
            sheet.write_string(row, place, cell, look)

    def paragraph(self, sheet: Any, row: int, text: str, widths: Sequence[int]) -> None:
        """A note that wraps across columns of these widths."""
        fit_row(sheet, row, [text], [sum(widths)])
        sheet.merge_range(row, 0, row, len(widths) - 1, "", self.styles["note"])
        self.write(sheet, row, 0, text, "note")

    def words(
        self, name: str, header: Sequence[str], rows: Iterable[Sequence[str]], widths: Sequence[int]
    ) -> None:
        """A sheet with one table of wrapped text."""
        sheet = self.add(name)
        for place, (title, width) in enumerate(zip(header, widths, strict=True)):
            sheet.set_column(place, place, width)
            self.write(sheet, 0, place, title, "text header")
        for row, cells in enumerate(rows, 1):
            fit_row(sheet, row, cells, widths)
            for place, cell in enumerate(cells):
                grave = cell == "serious" or cell.startswith("EDITED")
                self.write(sheet, row, place, cell, "alarm" if grave else "prose")

    def save(self) -> None:
        try:
            self.book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError, which the caller explains

    def close(self) -> None:
        """Remove the scratch files, whether or not the workbook was saved."""
        for sheet in self.book.worksheets():
            sheet.row_data_fh.close()
        self._scratch.cleanup()


def fit_row(sheet: Any, row: int, cells: Sequence[str], widths: Sequence[int]) -> None:
    """Make a row deep enough for its wrapped text, which only Excel itself does unasked."""
    pairs = zip(cells, widths, strict=False)
    depth = max(len(textwrap.wrap(cell, max(width - 2, 1))) for cell, width in pairs)
    sheet.set_row(row, min(_LINE_HEIGHT * max(depth, 1), _MOST_HEIGHT))
