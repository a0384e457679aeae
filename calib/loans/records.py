"""Files with a row for each loan: a header, and the rows in chunks."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain, compress, islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loaders.cells import Cell, as_array, cell_of, text_of
from calib.loaders.formats import size_limits, text_damage
from calib.loaders.formats.book import Book, stream_book
from calib.loaders.formats.delimited import Rows
from calib.loaders.names import NoMatchError
from calib.loaders.numbers import Kind, Numbers, decimal_mark, kind_of, parse_numbers
from calib.loaders.options import Mark

__all__ = ["Chunk", "Numbers", "Records", "frame_records", "read_records"]

_HEAD_ROWS = 300
_MOST_CELLS = 1_000_000  # in a chunk, so that a wide table needs no more memory
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows. ``cells`` has a list for each header name, where numbers may be numbers."""

    records: "Records"
    row_numbers: np.ndarray
    cells: Sequence[Sequence[Cell]]
    _texts: dict[int, list[str]] = field(default_factory=dict)

    @property
    def header(self) -> tuple[str, ...]:
        return self.records.header

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def columns(self) -> list[list[str]]:
        """Every cell as written."""
        return [self.column(place) for place in range(len(self.header))]

    def column(self, place: int) -> list[str]:
        if place not in self._texts:
            cells: Any = self.cells[place]
            self._texts[place] = cells if self.records.is_text else list(map(text_of, cells))
        return self._texts[place]

    def texts(self, column: str) -> list[str]:
        """The cells under this header name, as written."""
        return self.column(self.header.index(column))

    def row_name(self, place: int) -> str:
        """A row's number as a spreadsheet shows it, or its label in a DataFrame."""
        number, labels = self.row_numbers[place], self.records.labels
        return str(number if labels is None else labels[number - 2])

    def only(self, keep: np.ndarray) -> "Chunk":
        cells = [list(compress(column, keep)) for column in self.cells]
        return Chunk(self.records, self.row_numbers[keep], cells)

    def parse(self, column: str) -> Numbers:
        """The column with this header name as floats, and the cause for each bad cell."""
        place = self.header.index(column)
        return self.records.numbers(place, self.cells[place])

    def numbers(self, column: str) -> np.ndarray:
        """The column as floats, NaN where blank. A bad cell is refused by row."""
        parsed = self.parse(column)
        for place, cause in parsed.faults.items():
            raise CalibError(
                f"{self.records.name}, row {self.row_numbers[place]}, column {column!r}: {cause}."
            )
        return parsed.values


@dataclass(frozen=True)
class Records:
    """A table of records. ``name`` is the file, and its sheet, as messages give it."""

    name: str
    header: tuple[str, ...]
    header_row: int
    _book: Book
    _sheet: str
    _head: list[Sequence[Cell]]
    """The first rows of data."""
    _decimal: str | None = None
    labels: Sequence[object] | None = None
    """A DataFrame's index."""

    @property
    def is_text(self) -> bool:
        return bool(self._book.separator)

    @property
    def from_1904(self) -> bool:
        return self._book.from_1904

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the user should know of a guessed encoding."""
        return self._book.findings

    @cached_property
    def count(self) -> int:
        """How many rows there are."""
        return sum(1 for _ in self._rows())

    def chunks(self, size: int = 50_000) -> Iterator[Chunk]:
        """The rows below the header, without empty ones. Each call starts from the top."""
        rows, size = self._rows(), min(size, max(_MOST_CELLS // len(self.header), 1))
        while batch := list(islice(rows, size)):
            cells = [[row[place] for _, row in batch] for place in range(len(self.header))]
            numbers = np.array([number for number, _ in batch])
            del batch
            yield Chunk(self, numbers, cells)

    def numbers(self, place: int, cells: Sequence[Cell]) -> Numbers:
        """Cells of one column as floats, under one decimal mark for the whole file."""
        own = self._decimal or decimal_mark(row[place] for row in self._head if place < len(row))
        mark = own or self._file_mark
        trusted = self._book.separator != ";"
        if not own and mark == self._book.separator:
            mark, trusted = None, False
        points = mark == "." or (mark is None and trusted)
        if (values := _plain_numbers(cells, points)) is not None:
            return Numbers(values, np.zeros(len(values), dtype=bool), {})
        return parse_numbers(as_array(cells), mark, trust_points=trusted)

    @property
    def written_mark(self) -> str:
        """The decimal mark in the cells' text, which any column added to them should share."""
        return (self._book.separator and (self._decimal or self._file_mark)) or "."

    @cached_property
    def _file_mark(self) -> str | None:
        """The mark that the first telling rows use."""
        rows = self._rows()
        while self._book.separator and (batch := list(islice(rows, _HEAD_ROWS))):
            marked = {c for _, row in batch for c in map(text_of, row) if "." in c or "," in c}
            if mark := decimal_mark(marked):
                return mark
        return decimal_mark(cell for row in self._head for cell in row)

    def _rows(self) -> Iterator[tuple[int, Sequence[Cell]]]:
        rows, width = self._book.rows(self._sheet), len(self.header)
        ragged = 2 * sum(len(row) < width for row in self._head) > len(self._head)
        number = 0
        row: Sequence[Cell] = []
        for number, row in islice(enumerate(rows, 1), self.header_row, None):
            if len(row) == width and str(row[0]).strip():
                yield number, row
            elif any(text_of(cell).strip() for cell in row):
                yield number, self._fitted(number, row, ragged)
        if isinstance(rows, Rows) and not rows.finished and row and number > self.header_row + 1:
            above = [text_of(earlier[-1]) for earlier in self._head[:-1]]
            if (len(row) < width and not ragged) or text_damage.lost_decimals(
                text_of(row[-1]), above
            ):
                raise CalibError(
                    f"{self.name}: the last row, {number}, looks incomplete. "
                    + text_damage.CUT_SHORT
                )

    def _fitted(self, number: int, row: Sequence[Cell], ragged: bool) -> Sequence[Cell]:
        """A row at the header's width. In text, a cell too many or too few may shift the rest."""
        width, separator = len(self.header), self._book.separator
        if separator and any(text_of(cell).strip() for cell in row[width:]):
            raise CalibError(f"{self.name}, row {number}: {text_damage.too_many_cells(separator)}.")
        if separator and 1 < len(row) < width and not ragged:
            raise CalibError(
                f"{self.name}, row {number}: the row has {len(row)} cells and the header has "
                f"{width}. A cell is missing, or the file is cut short. Mend the row."
            )
        return [*row[:width], *[""] * (width - len(row))]


def _plain_numbers(cells: Sequence[Any], points: bool) -> np.ndarray | None:
    """The quick way, for a column of nothing but ordinary numbers."""
    try:
        text = "" if set(map(type, cells)) == {float} else "".join(cells)
        if _NOT_PLAIN.search(text) or ("." in text and not points):
            return None
        values = np.array([np.nan if cell == "" else float(cell) for cell in cells])
    except (TypeError, ValueError):
        return None
    return None if np.isinf(values).any() else values


def read_records(
    path: str | Path,
    *,
    sheet: str | int | None = None,
    decimal: Mark | None = None,
    encoding: str | None = None,
) -> Records:
    """Open a file of records, and find its header below any titles."""
    size_limits.read_bytes(path, 0)
    if not Path(path).is_file():
        raise CalibError(f"{path} is not an ordinary file. Save the rows to one first.")
    book = stream_book(str(path), partial(_open, path), Path(path).stat().st_size, encoding)
    found, misses = {}, []
    for name in book.choices(sheet):
        try:
            found[name] = _records(book, name, decimal)
        except NoMatchError as miss:
            misses.append(miss)
    if not found:
        raise misses[0]
    tables = {name: records for name, records in found.items() if _has_numbers(records)} or found
    if len(tables) > 1:
        raise CalibError(
            f"{path} has tables on several sheets: {listing(map(repr, tables))}. Name one as sheet."
        )
    return next(iter(tables.values()))


def frame_records(frame: pd.DataFrame, name: str) -> Records:
    """The rows of a DataFrame, numbered as if its columns' names were the first."""
    header = tuple(map(str, frame.columns))

    def rows(_: str) -> Iterator[Sequence[Cell]]:
        parts = (frame.iloc[first : first + 10_000] for first in range(0, len(frame), 10_000))
        lists = ([_cells(column) for _, column in part.items()] for part in parts)
        return chain([header], (row for columns in lists for row in zip(*columns, strict=True)))

    head = list(islice(rows(""), 1, _HEAD_ROWS))
    return Records(name, header, 1, Book(name, "a DataFrame", rows), "", head, labels=frame.index)


def _cells(column: pd.Series) -> list[Cell]:
    if column.dtype.kind == "f" and not column.hasnans:
        return column.tolist()
    codes, distinct = pd.factorize(column)
    return as_array([*map(cell_of, distinct.tolist()), ""])[codes].tolist()


def _open(path: str | Path) -> BinaryIO:
    return Path(path).open("rb")


def _has_numbers(records: Records) -> bool:
    rows = records._head
    numeric = sum(any(kind_of(cell) == Kind.NUMBER for cell in row) for row in rows)
    return len(records.header) > 1 and 2 * numeric > len(rows)


def _records(book: Book, sheet: str, decimal: str | None) -> Records:
    rows = list(islice(book.rows(sheet), _HEAD_ROWS))
    place = _header_place(rows)
    if place is None:
        raise NoMatchError(f"{book.title(sheet)} has no header. Add a row that names the columns.")
    head = [row for row in rows[place + 1 :] if any(text_of(cell).strip() for cell in row)]
    names = [" ".join(text_of(cell).split()) for cell in rows[place]]
    used = (at for row in head for at, cell in enumerate(row[: len(names)]) if cell != "")
    width = 1 + max([*used, *(at for at, name in enumerate(names) if name)])
    header = tuple(name or str(at + 1) for at, name in enumerate(names[:width]))
    return Records(book.title(sheet), header, place + 1, book, sheet, head, decimal)


def _header_place(rows: list[Sequence[Cell]]) -> int | None:
    """The row with the most distinct names, above the first full row that has a number."""
    kinds = [Counter(map(kind_of, row)) for row in rows]
    filled = [len({cell for cell in row if text_of(cell).strip()}) for row in rows]
    numbers = [count[Kind.NUMBER] for count in kinds]
    usual = np.median(
        [n for n, has in zip(filled, numbers, strict=True) if has] or [max(filled, default=0)]
    )
    full = [place for place, count in enumerate(filled) if count > 0.7 * usual]
    data = next((place for place in full if numbers[place]), None)
    if data is None:
        return max(full, key=lambda place: filled[place], default=None)
    above = [place for place in range(data) if not numbers[place] and filled[place] > usual / 2]
    if above:
        return max(above, key=lambda place: (filled[place], place))
    # A name can be a number, such as 2024, but then the rows below have many more.
    return (
        data
        if 2 * numbers[data] < max(numbers) and kinds[data][Kind.TEXT] > numbers[data]
        else None
    )
