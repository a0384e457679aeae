"""Opening a file by its content, whatever its extension."""

import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from calib.errors import CalibError
from calib.loaders.cells import Cell
from calib.loaders.formats import size_limits
from calib.loaders.formats.delimited import Opener, Rows, open_text
from calib.loaders.formats.grid import Grid, cells_of
from calib.loaders.formats.structured import json_rows, parquet_rows
from calib.loaders.names import matches, the_one

_BINARY = (b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0", b"PAR1")
_FOREIGN = {
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a gzip archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"version https://git-lfs": "a Git LFS pointer to the data",
}


@dataclass(frozen=True)
class Book:
    """A file's sheets. Anything but a workbook has one sheet, with no name."""

    name: str
    format: str
    rows: Callable[[str], Iterable[Sequence[Cell]]]
    sheets: tuple[str, ...] = ("",)
    hidden: frozenset[str] = frozenset()
    separator: str = ""
    grids: dict[str, Grid] | None = None
    """Where to keep each sheet once it is parsed, if it will be asked for again."""

    def title(self, sheet: str) -> str:
        """The file and the sheet, for a message."""
        return f"{self.name}, sheet {sheet!r}" if sheet else self.name

    def choices(self, sheet: str | int | None) -> list[str]:
        """The sheet with this name or number (from 1), or else all the visible ones."""
        if sheet is None:
            return [name for name in self.sheets if name not in self.hidden] or list(self.sheets)
        if self.sheets == ("",):
            raise CalibError(f"{self.name} is {self.format} and has no sheets. Remove sheet.")
        wanted, names = str(sheet), [[name] for name in self.sheets]
        found = matches(wanted, names, partly=not wanted.isdigit())
        if not found and wanted in map(str, range(1, len(names) + 1)):
            found = [int(wanted) - 1]
        return [self.sheets[the_one(found, wanted, self.sheets, self.name, "sheet")]]

    def grid(self, sheet: str) -> Grid:
        if self.grids is None:
            return self._parsed(sheet)
        if sheet not in self.grids:
            self.grids[sheet] = self._parsed(sheet)
        return self.grids[sheet]

    def _parsed(self, sheet: str) -> Grid:
        rows = self.rows(sheet)
        cells, kinds, widths = cells_of(self.title(sheet), rows)
        finished = not isinstance(rows, Rows) or rows.finished
        return Grid(self.title(sheet), self.format, cells, kinds, widths, self.separator, finished)


def open_book(name: str, content: bytes, encoding: str | None = None) -> Book:
    """Open a file that is held in memory."""
    size_limits.check_size(name, len(content))
    book = stream_book(name, lambda: io.BytesIO(content), len(content), encoding)
    if book.separator.isascii() and book.separator:
        size_limits.check_cells(name, content.count(book.separator.encode()))
    return book


def stream_book(name: str, opener: Opener, size: int, encoding: str | None = None) -> Book:
    """Open a file. Delimited text is left on disk; the other formats are read whole."""
    with opener() as file:
        head = file.read(64)
        if head.startswith(_BINARY):
            size_limits.check_size(name, size)
            return _binary_book(name, head + file.read())
    for start, what in _FOREIGN.items():
        if head.startswith(start):
            raise _foreign(name, what)
    size_limits.check_size(name, size, size_limits.STREAMED_BYTES)
    text = open_text(name, opener, encoding)
    with io.TextIOWrapper(opener(), text.encoding, errors="replace") as file:
        opening = "".join(islice(file.read(4096).split(), 4)).lower()
    if not opening and size < 4096:
        raise CalibError(f"{name} is empty. Export or download it again.")
    if opening.startswith(("<!", "<?xml", "<html", "<table", "<head", "<body", "<meta", "<div")):
        raise _foreign(name, "a web page or XML (perhaps a failed download)")
    if opening.startswith(('{"', "{}", "[{", "[[", "[]")):
        size_limits.check_size(name, size)
        return Book(name, "JSON", lambda _: json_rows(name, text.whole()))
    separator = text.separator()
    return Book(
        name, text.describe(separator), lambda _: Rows(text, separator), separator=separator
    )


def _binary_book(name: str, content: bytes) -> Book:
    if content.startswith(b"PAR1"):
        return Book(name, "Parquet", lambda _: parquet_rows(name, content))
    from calib.loaders.formats.workbook import Workbook

    workbook = Workbook(name, content)
    return Book(name, workbook.format, workbook.rows, workbook.sheets, workbook.hidden)


def _foreign(name: str, what: str) -> CalibError:
    return CalibError(f"{name} is {what}, not a table. Save the data as CSV or as a workbook.")
