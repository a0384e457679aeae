"""A publisher's markers for a missing value or a zero: those declared, and those suspected."""

import re
from dataclasses import replace

import numpy as np

from calib.loaders.cells import Cell, mapped, normalised, text_of
from calib.loaders.formats.grid import Grid
from calib.loaders.numbers import Kind, reading_of

Markers = dict[str | float, Cell]
"""The cell that stands in for each marker, by its ``marker_key``."""

_CODES = [
    sign * float(digit * count + decimals)
    for digit, counts in (("9", range(2, 10)), ("8", range(3, 7)), ("7", range(3, 7)))
    for count in counts
    for decimals in ("", f".{digit}", f".{digit * 2}", f".{digit * 3}")
    for sign in (1, -1)
] + [-1.0, -9.0, -666666666.0]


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


def like_codes(values: np.ndarray) -> np.ndarray:
    """Which values, as written, are among the usual codes for a missing one."""
    return np.isin(values, _CODES)


def out_of_line(values: np.ndarray, suspect: np.ndarray) -> np.ndarray:
    """The suspects that lie far beyond the rest, as an index that passes through 99.9 does not."""
    rest = values[~suspect]
    if len(rest) < 3:
        return np.zeros_like(suspect)
    margin = 5 * np.abs(np.diff(rest)).max()
    beyond = (values < rest.min() - margin) | (values > rest.max() + margin)
    return suspect & (beyond | ((values <= -99) & (rest.min() >= 0)))
