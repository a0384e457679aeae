"""The rows of a text file, in batches.

Arrow reads them for as long as they are regular. From the first batch with a short row, a footer
or a quotation mark left open, Python's slower reader carries on, as it can say what is wrong.
"""

import csv
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from calib.errors import CalibError
from calib.loaders.cells import Cell, text_of
from calib.loaders.formats import text_damage
from calib.loaders.formats.delimited import Rows, Text
from calib.tapes.tables.cells import Cells, holds_bytes, is_blank, matching, shape_of

_BLOCK = 1 << 22  # characters
_CELLS_IN_A_BATCH = 500_000


@dataclass(frozen=True)
class Batch:
    """Consecutive rows: their numbers as a spreadsheet shows them, and a column for each name."""

    rows: np.ndarray
    columns: Sequence[Cells]

    def only(self, keep: np.ndarray) -> "Batch":
        if keep.all():
            return self
        return Batch(self.rows[keep], [column.filter(keep) for column in self.columns])

    def without_empty_rows(self) -> "Batch":
        empty = np.ones(len(self.rows), dtype=bool)
        for column in self.columns:
            if not empty.any():
                break
            empty &= is_blank(column)
        return self.only(~empty)


def in_groups(rows: Iterable[Sequence[Cell]], width: int) -> Iterator[list[Sequence[Cell]]]:
    """Give rows in lists that are short enough to hold as Python objects."""
    rest = iter(rows)
    while group := list(islice(rest, max(_CELLS_IN_A_BATCH // width, 1))):
        yield group


@dataclass(frozen=True)
class DelimitedRows:
    """The rows below the first ``above``. ``head`` holds the first few of them.

    ``unclear`` gathers, as they are read, the lines whose quotation marks have two readings.
    """

    text: Text
    separator: str
    width: int
    above: int
    head: Sequence[Sequence[Cell]]
    unclear: set[int] = field(default_factory=set)

    def batches(self) -> Iterator[Batch]:
        """Give every row from the top, with the empty ones."""
        done, last = self.above, None
        try:
            for last in self._regular():
                done = int(last.rows[-1])
                yield last
        except (pa.ArrowInvalid, UnicodeError, csv.Error):
            for last in self._irregular(done):
                yield last
        if last is not None:
            self._require_whole_ending(int(last.rows[-1]), last.columns[-1][-1].as_py())

    def _regular(self) -> Iterator[Batch]:
        if self.separator == " " or not self.separator.isascii():
            raise pa.ArrowInvalid("Arrow cannot split these rows.")
        first = self.above + 1
        with self.text.open() as file:
            reader = csv.reader(file, delimiter=self.separator, skipinitialspace=True)
            header = list(islice(Rows(self.text, self.separator), self.above))
            if list(islice(reader, self.above))[-1:] != header[-1:]:
                raise pa.ArrowInvalid("The header has a stray quotation mark.")
            while block := file.read(_BLOCK) + file.readline(_BLOCK):
                if len(block) == 2 * _BLOCK:
                    raise pa.ArrowInvalid("A line is too long.")
                columns = self._columns(block.encode())
                yield Batch(np.arange(first, first := first + len(columns[0])), columns)

    def _columns(self, lines: bytes) -> list[Cells]:
        names = [str(place) for place in range(self.width)]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(lines),
            pyarrow.csv.ReadOptions(column_names=names, block_size=len(lines), use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        columns = [column.combine_chunks() for column in table.columns]
        left_open = b'"' in lines and lines.count(b'"') % 2
        if left_open or any(map(_is_doubtful, columns)):
            raise pa.ArrowInvalid("A quotation mark may be out of place.")
        return columns

    def _irregular(self, done: int) -> Iterator[Batch]:
        rows = Rows(self.text, self.separator)
        numbered = islice(enumerate(rows, 1), done, None)
        fitted = (row if len(row) == self.width else self._fitted(n, row) for n, row in numbered)
        for group in in_groups(fitted, self.width):
            columns = [pa.array(column, pa.string()) for column in zip(*group, strict=True)]
            yield Batch(np.arange(done + 1, done + 1 + len(group)), columns)
            done += len(group)
        self.unclear.update(rows.unclear)

    def _fitted(self, number: int, row: Sequence[Cell]) -> Sequence[Cell]:
        """Fit a row to the header, unless a cell too many or too few may have shifted it."""
        where = f"{self.text.name}, row {number}"
        if any(text_of(cell).strip() for cell in row[self.width :]):
            raise CalibError(f"{where}: {text_damage.too_many_cells(self.separator)}.")
        is_short = len(row) < self.width and any(text_of(cell).strip() for cell in row)
        if is_short and not self._ragged and not self._is_note(row):
            raise CalibError(
                f"{where}: the row is incomplete, as it has {len(row)} of the {self.width} cells. "
                "A cell is missing, or the file is cut short. Mend the row, or get the file again."
            )
        return [*row[: self.width], *[""] * (self.width - len(row))]

    @cached_property
    def _ragged(self) -> bool:
        """Whether the file leaves out the blanks that end its rows."""
        return 2 * sum(len(row) < self.width for row in self.head) > len(self.head)

    @cached_property
    def _first_cells(self) -> set[str]:
        return {text_of(row[0]) for row in self.head if len(row) >= self.width}

    def _is_note(self, row: Sequence[Cell]) -> bool:
        """Tell whether a short row is a footer, a heading or a total, and no part of a record."""
        text = text_of(row[0])
        start = shape_of(text)
        like_a_record = any(
            shape_of(cell) == start
            or (text and cell.startswith(text))
            or ("9" in start and shape_of(cell).startswith(start))
            for cell in self._first_cells
        )
        return 2 * len(row) <= self.width + 1 and not like_a_record

    def _require_whole_ending(self, number: int, ending: str) -> None:
        above = [text_of(row[-1]) for row in self.head[:-1]]
        if text_damage.lost_decimals(ending, above):
            rows = Rows(self.text, self.separator)
            deque(rows, maxlen=0)
            if not rows.finished:
                raise CalibError(
                    f"{self.text.name}: the last row, {number}, looks incomplete. "
                    + text_damage.CUT_SHORT
                )


def _is_doubtful(text: Cells) -> bool:
    """Tell whether Arrow may have read a column otherwise than Python's stricter reader would."""
    if not holds_bytes(text, b'\n\r\0\x1a"`'):
        return False
    return bool(matching(text, r'[\n\r\x00\x1a]|^ +"|^```').any())
