"""A rectangle of cells: what every format is turned into."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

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
    from_1904: bool = False
    """Whether serial numbers count days from 1904."""
    finished: bool = True
    """False for text that stops without a line end."""
    quoted: bool = False
    """True for text that starts with a quotation mark."""


def cells_of(
    name: str, rows: Iterable[Sequence[Cell]]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows as a padded array, with each cell's kind and each row's own width."""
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
