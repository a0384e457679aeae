"""Signs that a delimited text file was cut short, or that its rows have slipped."""

import re
from collections.abc import Sequence

import numpy as np

from calib.loaders.cells import Broken, text_of
from calib.loaders.formats.grid import Grid
from calib.loaders.numbers import Kind

CUT_SHORT = (
    "The file may be cut short. Get it again or, if it is whole, add a line end after the row."
)


def cut_short(grid: Grid, body: np.ndarray) -> str:
    """Tell why the last row, which has no line end, looks incomplete. Empty if it does not."""
    last = len(grid.cells) - 1
    earlier = body[body < last]
    if grid.finished or not len(earlier) or not grid.kinds[last].any():
        return ""
    width = int(grid.widths[last])
    ending = text_of(grid.cells[last, width - 1])
    if width < grid.widths[earlier].min():
        first = text_of(grid.cells[last, 0])
        starts_a_row = re.fullmatch(r"[\dQ/ -]+", first) or any(
            text_of(cell).startswith(first) for cell in grid.cells[earlier[-400:], 0]
        )
        adjoins = grid.kinds[earlier.max() : last].any(axis=1).all()  # or else it is a footnote
        if last in body or (first and starts_a_row and adjoins):
            return f"the last row, {last + 1}, has fewer cells than the others. {CUT_SHORT}"
    elif last in body and ending:
        above = [text_of(cell) for cell in grid.cells[earlier[-200:], width - 1]]
        if lost_decimals(ending, above):
            return (
                f"the last row, {last + 1}, ends in {ending!r}, with fewer decimals than every "
                f"row above. {CUT_SHORT}"
            )
    return ""


def lost_decimals(ending: str, above: list[str]) -> bool:
    """Tell whether a number is shorter than a column that is written to fixed decimals."""
    written = [text for text in above if text[-1:].isdigit()]
    places = {len(m[1]) if (m := re.search(r"[.,](\d+)$", text)) else 0 for text in written}
    fixed = len(written) >= 12 and len(places) == 1 and any(text[-1] == "0" for text in written)
    own = re.fullmatch(r"-?\d+(?:[.,](\d*))?", ending)
    return bool(fixed and own and len(own[1] or "") < max(places))


def slipped(
    grid: Grid, body: np.ndarray, header_rows: Sequence[int]
) -> list[tuple[np.ndarray, Broken]]:
    """Give the rows whose cells may stand under the wrong headings, and why."""
    if not grid.separator:
        return []
    widths = grid.widths[body]
    width = int(
        grid.widths[list(header_rows)].max() if header_rows else np.bincount(widths).argmax()
    )
    short = (
        "the row has fewer cells than those round it, so its values may have slipped. Add a "
        f"{grid.separator!r} for each blank cell"
    )
    return [
        (_overlong(grid, body, width), Broken(too_many_cells(grid.separator))),
        (_lone_short(grid, body, width), Broken(short)),
    ]


def too_many_cells(separator: str) -> str:
    """Word the fault of a row that runs past the header."""
    return (
        f"the row has more cells than the header. A {separator!r} inside a number or a name "
        "needs quotation marks round the cell"
    )


def _overlong(grid: Grid, body: np.ndarray, width: int) -> np.ndarray:
    """Find rows with a cell beyond the header's end, as an unquoted 1,5 or 1,234 causes."""
    last, beyond = grid.kinds[body, width - 1], grid.kinds[body, width:]
    wider = grid.widths[body] > width
    # A remark typed after a row of numbers shifts nothing.
    harmless = Kind.TEXT if 2 * (last == Kind.NUMBER).sum() > len(body) else Kind.BLANK
    spilt = ((beyond != Kind.BLANK) & (beyond != harmless)).any(axis=1)
    if wider.all() and spilt.mean() >= 0.5:
        return wider  # it is the header that lacks a cell
    if (last == Kind.BLANK).any() and wider.mean() < 0.5:
        spilt |= wider & (last == Kind.NUMBER)  # what spilt was a blank
    return spilt


def _lone_short(grid: Grid, body: np.ndarray, width: int) -> np.ndarray:
    """Some programs leave out the blanks that end a row, but not in one row among full ones."""
    full = np.concatenate([[True], grid.kinds[body, width - 1] != Kind.BLANK, [True]])
    numbers = (grid.kinds[body] == Kind.NUMBER).any(axis=1)
    ends_in_numbers = (grid.kinds[body, width - 1] == Kind.NUMBER).any()
    return (grid.widths[body] < width) & full[:-2] & full[2:] & numbers & ends_in_numbers
