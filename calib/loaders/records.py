"""Files with a row for each loan: a header, and the rows in chunks."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from calib.errors import CalibError


@dataclass(frozen=True)
class Numbers:
    """A column as floats. ``values`` is NaN where a cell is blank or bad."""

    values: np.ndarray
    percent: np.ndarray  # True where a % sign or format made the value a fraction
    faults: dict[int, str]  # by position in the chunk: "'abc' is not a number"


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows. ``columns`` holds the cells as written, one list for each header name."""

    name: str
    header: tuple[str, ...]
    row_numbers: np.ndarray
    columns: list[list[str]]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def parse(self, column: str) -> Numbers:
        """The column with this header name as floats, and the cause for each bad cell."""
        values, faults = np.full(len(self), np.nan), {}
        cells = self.columns[self.header.index(column)]
        for place, cell in enumerate(cells):
            try:
                values[place] = float(cell.rstrip("%") or "nan") / (100 if "%" in cell else 1)
            except ValueError:
                faults[place] = f"{cell!r} is not a number"
        return Numbers(values, np.array(["%" in cell for cell in cells]), faults)

    def numbers(self, column: str) -> np.ndarray:
        """The column as floats, NaN where blank. A bad cell is refused by row."""
        parsed = self.parse(column)
        for place, cause in parsed.faults.items():
            raise CalibError(f"{self.name}, row {self.row_numbers[place]}, {column}: {cause}.")
        return parsed.values


@dataclass(frozen=True)
class Records:
    """A table of records. ``name`` is the file, and its sheet, as messages give it."""

    name: str
    header: tuple[str, ...]

    def chunks(self, size: int = 50_000) -> Iterator[Chunk]:
        """The rows below the header, without empty ones. Each call starts from the top."""
        with Path(self.name).open(newline="", encoding="utf-8-sig") as file:
            rows = ((n, row) for n, row in enumerate(csv.reader(file), 1) if n > 1 and any(row))
            while batch := list(islice(rows, size)):
                columns = [list(cells) for cells in zip(*(row for _, row in batch), strict=True)]
                yield Chunk(self.name, self.header, np.array([n for n, _ in batch]), columns)


def read_records(path: str | Path, *, sheet: str | int | None = None) -> Records:
    """Open a file of records and find its header."""
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return Records(str(path), tuple(next(csv.reader(file))))
