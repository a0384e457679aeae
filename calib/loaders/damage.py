"""Signs that a delimited text file was cut short, or that its rows have slipped."""

import re

import numpy as np

from calib.loaders.cells import text_of
from calib.loaders.grid import Grid
from calib.loaders.numbers import Kind

CUT_SHORT = (
    "The file may be cut short. Get it again or, if it is whole, add a line end after the row."
)


def cut_short(grid: Grid, body: np.ndarray) -> str:
    """Why the last row, which has no line end, looks incomplete. Empty if it does not."""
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
        if last in body or (first and starts_a_row):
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
    """Whether a number is shorter than a column that is written to fixed decimals."""
    written = [text for text in above if text[-1:].isdigit()]
    places = {len(m[1]) if (m := re.search(r"[.,](\d+)$", text)) else 0 for text in written}
    fixed = len(written) >= 12 and len(places) == 1 and any(text[-1] == "0" for text in written)
    own = re.fullmatch(r"-?\d+(?:[.,](\d*))?", ending)
    return bool(fixed and own and len(own[1] or "") < max(places))


def overlong(grid: Grid, body: np.ndarray, header_rows: tuple[int, ...]) -> np.ndarray:
    """Which rows have a cell beyond the header's end, as an unquoted 1,5 or 1,234 causes."""
    if not grid.separator:
        return np.zeros(len(body), dtype=bool)
    widths = grid.widths[list(header_rows)]
    width = widths.max() if header_rows else np.bincount(grid.widths[body]).argmax()
    last, beyond = grid.kinds[body, width - 1], grid.kinds[body, width:]
    # A remark typed after a row of numbers shifts nothing.
    harmless = Kind.TEXT if 2 * (last == Kind.NUMBER).sum() > len(body) else Kind.BLANK
    spilt = ((beyond != Kind.BLANK) & (beyond != harmless)).any(axis=1)
    if (last == Kind.BLANK).any() and (grid.widths[body] == width).mean() > 0.5:
        spilt |= (grid.widths[body] > width) & (last == Kind.NUMBER)  # what spilt was a blank
    return spilt


def too_many_cells(separator: str) -> str:
    """The cause to give for an overlong row."""
    return (
        f"the row has more cells than the header. A {separator!r} inside a number or a name "
        "needs quotation marks round the cell"
    )
