"""A table with a row for each loan, opened from a file, from bytes or from a frame."""

import hashlib
import io
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from calib.errors import CalibError, listing, suggestion
from calib.findings import Finding
from calib.loaders.cells import Cell, text_of
from calib.loaders.formats import size_limits
from calib.loaders.formats.delimited import Rows
from calib.loaders.formats.files import DataFile, stream_file
from calib.loaders.formats.grid import filled_down
from calib.loaders.formats.sheet_facts import NumberFormat, SheetFacts
from calib.loaders.names import ChoiceError
from calib.remedies import Remedy
from calib.tapes.layout import TapeLayout, input_name
from calib.tapes.tables.cells import Cells, mixed, zero_padded
from calib.tapes.tables.delimited import Batch, DelimitedRows, in_groups
from calib.tapes.tables.frames import as_cells, frame_columns
from calib.tapes.tables.header import Header, has_numbers, header_of

_HEAD_ROWS = 300


@dataclass(frozen=True)
class Records:
    """A header, and rows that can be read again and again. A text file stays on disk.

    Attributes:
        name: The file, and its sheet, as messages give it.
        header: The columns' names, or their numbers from 1 if the file has no header.
        units: What a row of units below the header says of each column, or "".
        labels: A frame's index. None for a file.
    """

    name: str
    header: tuple[str, ...]
    units: tuple[str, ...]
    _batches: Callable[[], Iterable[Batch]]
    labels: pd.Index | None = None
    file: DataFile | None = None
    sheet: str = ""
    _opener: Callable[[], Any] | None = None
    _unclear_lines: Collection[int] = ()

    @property
    def separator(self) -> str:
        """The separator of delimited text, or "" for any other table."""
        return self.file.separator if self.file else ""

    @property
    def day_zero(self) -> int:
        """The year from which a bare number counts days."""
        return self.file.day_zero if self.file else 1899

    @cached_property
    def sha256(self) -> str | None:
        """The hash of the file. None for a frame."""
        if self._opener is None:
            return None
        with self._opener() as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    @cached_property
    def sample(self) -> list[Cells]:
        """Some cells of each column, from the first row on, by which to guess what it holds."""
        first = next((batch for batch in self.batches() if len(batch.rows)), None)
        if first is None:
            return [pa.array([], pa.string())] * len(self.header)
        places = np.arange(0, len(first.rows), len(first.rows) // _HEAD_ROWS + 1)
        return [column.take(places) for column in first.columns]

    @cached_property
    def facts(self) -> SheetFacts:
        """The formats, merged cells and formulas of a workbook's sheet. Other tables have none."""
        return self.file.facts(self.sheet) if self.file else SheetFacts(self.name)

    def number_format(self, place: int) -> NumberFormat | None:
        """Give the format of most of the numbers and dates in a workbook's column."""
        counts = self.facts.formats.get(place)
        return counts.most_common(1)[0][0] if counts else None

    def as_shown(self, place: int, cells: Cells) -> Cells:
        """Give the cells, with the zeros that a workbook's format puts before a number."""
        form = self.number_format(place)
        if isinstance(form, str) and len(form) > 1 and not form.strip("0") and len(cells):
            return zero_padded(cells, len(form))
        return cells

    def merged_from_above(self, place: int, numbers: np.ndarray) -> np.ndarray:
        """Tell in which of the rows with these rising numbers a column continues a merged cell."""
        found = np.zeros(len(numbers), dtype=bool)
        for merge in self.facts.merges:
            if merge.column == place:
                start, stop = np.searchsorted(numbers, [merge.first + 1, merge.last + 2])
                found[start + 1 : stop] = True
        return found

    def batches(self) -> Iterator[Batch]:
        """Give the rows below the header, without the empty ones."""
        return (batch.without_empty_rows() for batch in self._batches())

    def read(
        self, places: Iterable[int], advance: Callable[[int], None]
    ) -> tuple[np.ndarray, dict[int, Cells]]:
        """Give the number of every row, and the whole of the columns at these places, from 0."""
        parts: dict[int, list[Cells]] = {place: [] for place in places}
        rows = [np.empty(0, dtype=np.int64)]
        for batch in self.batches():
            rows.append(batch.rows)
            advance(len(batch.rows))
            for place, part in parts.items():
                part.append(batch.columns[place])
        none = [pa.array([], pa.string())]
        columns = {
            at: self.as_shown(at, pa.concat_arrays(parts.pop(at) or none)) for at in [*parts]
        }
        return np.concatenate(rows), columns

    def chosen(self, rows: np.ndarray, most: int = 100_000) -> Iterator[tuple[slice, list[Cells]]]:
        """Give every column of the rows with these rising numbers, up to ``most`` rows at a time.

        The slice is their part of ``rows``.
        """
        done = 0
        for batch in self._batches():
            end = int(np.searchsorted(rows, batch.rows[-1], "right")) if len(batch.rows) else done
            columns = batch.only(np.isin(batch.rows, rows[done:end])).columns
            for start in range(done, end, most):
                part = [cells[start - done : start - done + most] for cells in columns]
                shown = [self.as_shown(place, cells) for place, cells in enumerate(part)]
                yield slice(start, min(start + most, end)), shown
            done = end
        if done < len(rows):
            raise CalibError(f"{self.name} changed while it was priced. Price it again.")

    def find(self, wanted: str) -> int | None:
        """Find the column with this name, whatever its case, spaces and underscores."""
        alike = [
            at for at, name in enumerate(self.header) if input_name(name) == input_name(wanted)
        ]
        found = [at for at in alike if self.header[at] == wanted] or alike
        if len(found) > 1:
            raise CalibError(
                f"{self.name} has {len(found)} columns called {wanted!r}. Rename all but one, or "
                f"name one by its number: {listing(place + 1 for place in found)}."
            )
        return found[0] if found else None

    def place_of(self, wanted: str) -> int:
        """Give the place of the column that a user names, by its header or by its number from 1."""
        if (place := self.find(wanted)) is not None:
            return place
        if wanted.isdecimal():
            if 1 <= int(wanted) <= len(self.header):
                return int(wanted) - 1
            advice = f"Its columns are numbered from 1 to {len(self.header)}."
        else:
            advice = suggestion(wanted, self.header)
        raise CalibError(f"{self.name} has no column {wanted!r}. {advice}")

    def heading(self, place: int) -> str:
        """Give a column's name, with what any row of units says of it."""
        return f"{self.header[place]} {self.units[place]}".strip()

    def title(self, place: int) -> str:
        """Name a column as messages do."""
        name = self.header[place]
        return f"column {name}" if name == str(place + 1) else name

    def findings(self) -> Iterator[Finding]:
        """Tell what the user should know of how the file was opened."""
        yield from self.file.findings if self.file else ()
        if self._unclear_lines:
            yield Finding.of(
                "loan-cells-doubtful",
                "warning",
                "A quotation mark was taken as a stray one, and the lines that it would enclose as "
                f"loans (line {listing(sorted(self._unclear_lines), most=6)}).",
                "If they are one note, put it on one line. Otherwise delete the mark.",
            )
        if any(self.units):
            yield Finding.of(
                "loan-units-row",
                "info",
                "The row below the header was read as the columns' units, and not as a loan: "
                f"{listing(repr(unit) for unit in self.units if unit)}.",
            )


def open_tape(source: Any, layout: TapeLayout | None = None, name: str | None = None) -> Records:
    """Open a table of loans, and find its header below any titles.

    Args:
        source: A file's path or its bytes; or a pandas, polars or Arrow table.
        layout: What the user says about it. Only ``sheet``, ``header`` and ``encoding`` count.
        name: What messages call the table. By default, its path or "loans".

    Raises:
        CalibError: If it cannot be read, or it is not clear which sheet holds the loans.
    """
    layout = layout or TapeLayout()
    opener: Callable[[], Any]
    if isinstance(source, bytes):
        name, opener, size = name or "loans", partial(io.BytesIO, source), len(source)
    elif isinstance(source, Path):
        size_limits.read_bytes(source, 0)
        if not source.is_file():
            raise CalibError(f"{source} is not an ordinary file. Save the rows to one first.")
        name, opener, size = name or str(source), lambda: source.open("rb"), source.stat().st_size
    else:
        return open_frame(source, name or "loans")
    file = stream_file(name, opener, size, layout.encoding)
    records = _of_typed_columns(file) if file.batches else _of_one_sheet(file, layout)
    return replace(records, _opener=opener)


def open_frame(frame: Any, name: str = "loans") -> Records:
    """Open a pandas, polars or Arrow table. The rows are numbered from 2, as under a header."""
    header, columns, labels = frame_columns(frame, name)
    whole = [Batch(np.arange(len(labels)) + 2, columns)]
    return Records(name, tuple(header), ("",) * len(header), lambda: whole, labels)


def _of_typed_columns(file: DataFile) -> Records:
    def batches() -> Iterator[Batch]:
        first = 2
        for batch in file.batches() if file.batches else ():
            rows = np.arange(first, first := first + batch.num_rows)
            yield Batch(rows, [as_cells(column) for column in batch.columns])

    names = next(iter(file.rows("")))
    header = tuple(text_of(name) or str(place + 1) for place, name in enumerate(names))
    return Records(file.name, header, ("",) * len(header), batches, file=file)


def _of_one_sheet(file: DataFile, layout: TapeLayout) -> Records:
    """Give the sheet that the layout names, or else the only one with a table of numbers."""
    found, tables = {}, {}
    for sheet in file.choices(layout.sheet):
        rows = file.rows(sheet)
        rest, merges = iter(rows), file.facts(sheet).merges
        top = list(islice(rest, _HEAD_ROWS))
        if (header := header_of(top, layout.header)) is None:
            continue
        below = top[header.last_row :]
        records = partial(Records, file.title(sheet), file=file, sheet=sheet)
        if isinstance(rows, Rows):
            head = [row for row in below if any(text_of(cell).strip() for cell in row)]
            text = DelimitedRows(
                rows.text, file.separator, len(header.names), header.last_row, head
            )
            found[sheet] = records(
                header.names, header.units, text.batches, _unclear_lines=text.unclear
            )
        else:
            header = header.with_merged_names(top, merges)
            merges = [merge for merge in merges if merge.first >= header.last_row]
            filled = filled_down(chain(top, rest), merges, lambda _, row: bool(set(row) - {""}))
            batches = cache(partial(_of_cells, islice(filled, header.last_row, None), header))
            found[sheet] = records(header.names, header.units, batches)
        if len(header.names) > 1 and has_numbers(below):
            tables[sheet] = found[sheet]
    tables = tables or found
    if not tables:
        raise CalibError(f"{file.name} has nothing in its first {_HEAD_ROWS} rows. Check the file.")
    if len(tables) > 1:
        raise ChoiceError(
            f"{file.name} has tables on several sheets, or in several lists: "
            f"{listing(map(repr, tables))}.",
            "sheet",
            {"": list(tables)},
            remedies=[Remedy("To choose the first", {"sheet": next(iter(tables))})],
        )
    return next(iter(tables.values()))


def _of_cells(rows: Iterable[Sequence[Cell]], header: Header) -> list[Batch]:
    batches, first, width = [], header.last_row + 1, len(header.names)
    for group in in_groups(rows, width):
        padded = ([*row[:width], *[""] * (width - len(row))] for row in group)
        columns = [mixed(column) for column in zip(*padded, strict=True)]
        batches.append(Batch(np.arange(first, first + len(group)), columns))
        first += len(group)
    return batches
