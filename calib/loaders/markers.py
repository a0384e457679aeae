"""A publisher's markers for a missing value or a zero."""

import re
from dataclasses import replace

import numpy as np

from calib.loaders.cells import Cell, mapped, normalised, text_of
from calib.loaders.formats.grid import Grid
from calib.loaders.numbers import Kind, reading_of

Markers = dict[str | float, Cell]
"""The cell that stands in for each marker, by its ``marker_key``."""


def marker_key(cell: Cell) -> str | float:
    """A number by its value, so that -999 finds -999.00; text regardless of case and spacing."""
    text = normalised(text_of(cell))
    reading = reading_of(cell) if re.fullmatch(r"[-+\d.,e%]+", text) else None
    return float(np.fmin(reading.point, reading.comma)) if reading else text


def substituted(cells: np.ndarray, markers: Markers) -> np.ndarray:
    """The cells, with a blank or a zero for each marker."""
    if not markers:
        return cells
    return mapped(cells, lambda cell: markers.get(marker_key(cell), cell), object)


def with_markers(grid: Grid, markers: Markers) -> Grid:
    """A grid in which markers do not pass for words, such as a heading's or a label's."""
    if not markers:
        return grid
    marked = mapped(grid.cells, lambda cell: marker_key(cell) in markers, bool)
    kinds = np.where(marked & (grid.kinds == Kind.TEXT), np.int8(Kind.MISSING), grid.kinds)
    return replace(grid, kinds=kinds)


def is_dash(cell: Cell) -> bool:
    return isinstance(cell, str) and cell != "" and not normalised(cell).strip("-")
