"""A rectangle of cells: what every format is turned into."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calib.loaders.cells import Cell, mapped
from calib.loaders.formats import size_limits
from calib.loaders.numbers import kind_of


@dataclass(frozen=True)
class Grid:
    """Cells from the file's first row and column, without the spaces around them."""

    name: str
    """The file, and the sheet, as messages give them."""
    cells: np.ndarray
    kinds: np.ndarray
    widths: np.ndarray
    """How many cells each row had before it was padded."""
    separator: str = ""
    day_zero: int = 1899
    """The year from which a bare number counts days."""
    finished: bool = True
    """False for text that stops without a line end."""
    quoted: bool = False
    """True for text that starts with a quotation mark."""


class Merge(NamedTuple):
    """A workbook's cell that spans several rows: its first column and its rows, all from 0."""

    column: int
    first: int
    last: int


def filled_down(
    rows: Iterable[Sequence[Cell]],
    merges: Iterable[Merge],
    applies: Callable[[Cell, Sequence[Cell]], bool],
) -> Iterator[Sequence[Cell]]:
    """Repeat each merged cell in the later rows that it spans, where ``applies(cell, row)``."""
    waiting = sorted(merges, key=lambda merge: -merge.first)
    spanning: list[tuple[Merge, Cell]] = []
    for place, own in enumerate(rows):
        row, spanning = own, [pair for pair in spanning if pair[0].last >= place]
        for merge, cell in spanning:
            if applies(cell, own):
                row = [*row, *[""] * (merge.column + 1 - len(row))]
                row[merge.column] = cell
        while waiting and waiting[-1].first <= place:
            merge = waiting.pop()
            if merge.column < len(own) and own[merge.column] != "":
                spanning.append((merge, own[merge.column]))
        yield row


def cells_of(
    name: str, rows: Iterable[Sequence[Cell]]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give rows as a padded array, with each cell's kind and each row's own width."""
    shared: dict[Cell, Cell] = {}  # equal cells become one object, which saves most of the memory
    flat: list[Cell] = []
    lengths: list[int] = []
    widest = 1
    for row in rows:
        lengths.append(len(row))
        widest = max(widest, len(row))
        size_limits.check_cells(name, len(lengths) * widest)
        flat.extend(map(shared.setdefault, row, row))
    widths = np.array(lengths, dtype=np.int64)
    cells = np.full((len(widths), widest), "", dtype=object)
    cells[np.arange(widest) < widths[:, None]] = np.fromiter(flat, dtype=object, count=len(flat))
    if any(isinstance(cell, str) and cell != cell.strip() for cell in shared):
        cells = mapped(cells, lambda cell: cell.strip() if isinstance(cell, str) else cell, object)
    return cells, mapped(cells, kind_of, np.int8), widths
