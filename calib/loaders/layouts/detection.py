"""From a grid of cells to a table of dated observations."""

from dataclasses import replace

from calib.common.series_checks import AS_IS
from calib.errors import listing
from calib.loaders.cells import text_of
from calib.loaders.formats.grid import Grid
from calib.loaders.layouts.date_column import Axis, Hints, find_axis
from calib.loaders.layouts.header import with_row_names
from calib.loaders.layouts.long import long_table
from calib.loaders.layouts.table import Table
from calib.loaders.layouts.wide import wide_table
from calib.loaders.names import NoMatchError
from calib.loaders.numbers import Kind
from calib.loaders.quirks import QuirkError
from calib.remedies import Remedy

# A row of dates is looked for this far down.
_TOP_ROWS = 60


class NoTableError(NoMatchError):
    """A grid has no dates."""


def find_table(grid: Grid, hints: Hints) -> Table:
    """Find which way the dates run, and lay the observations out."""
    grid, hints = with_row_names(grid), replace(hints, day_zero=grid.day_zero)
    down = find_axis(grid.cells, grid.kinds, hints)
    across = None
    if not hints.date_column and not (
        down and all(down.tier) and down.periods >= grid.cells.shape[1]
    ):
        across = find_axis(
            grid.cells[:_TOP_ROWS].T,
            grid.kinds[:_TOP_ROWS].T,
            Hints(hints.date_format, transposed=True, day_zero=hints.day_zero),
        )
    if across and _is_wide(down, across) and (table := wide_table(grid, across)):
        axis = across
    elif down:
        axis, table = down, long_table(grid, down, hints)
    else:
        raise _no_dates(grid, hints)
    doubt = axis.times.doubt
    if doubt and not (doubt.is_guess and hints.as_is):
        remedies = (AS_IS,) if doubt.is_guess else doubt.remedies
        message = f"{grid.name}: {doubt.cause}."
        if axis.periods > 1 and table.numeric:
            raise QuirkError(message, doubt.quirk, remedies=remedies)
        # A lone date, as on a sheet of notes, must not stop the other sheets from being tried.
        raise NoTableError(message, remedies=remedies)
    top = min(table.header_rows, default=table.rows[0]) - 1
    above = slice(max(top - 8, 0), top)
    titles = grid.cells[above][grid.kinds[above] == Kind.TEXT]
    return replace(table, titles=tuple(map(text_of, titles)))


def _is_wide(down: Axis | None, across: Axis) -> bool:
    # Of a row of fiscal years, one such as 2001-02 can pass for a column with a single month.
    if down is None or (down.periods == 1 and across.periods >= 3):
        return True
    if across.tier == down.tier:
        return across.periods > down.periods
    return across.tier > down.tier and across.periods >= min(3, down.periods + 1)


def _no_dates(grid: Grid, hints: Hints) -> NoTableError:
    filled = grid.cells[grid.kinds.any(axis=1)]
    if len(filled) < 2:
        return NoTableError(f"{grid.name} has no rows of data. Export or download it again.")
    row = filled[len(filled) // 2]
    example = listing(repr(text_of(cell)[:30]) for cell in row if cell != "")
    if hints.date_column:
        cause = f"there are no dates in the column {listing(map(repr, hints.date_column))}"
    elif hints.date_format:
        cause = f"no column fits the date format {hints.date_format!r}"
    elif grid.separator and grid.cells.shape[1] == 1:
        return NoTableError(
            f"{grid.name} has only one column: a row reads {example}. It needs dates and values, "
            "separated by commas, semicolons or tabs."
        )
    else:
        cause = "no column or row holds dates that are months, quarters or calendar years"
    return NoTableError(
        f"{grid.name}: {cause}. A row reads {example}. Write dates as 2004-02, 2004Q1 or 2004.",
        remedies=[
            Remedy("To give another spelling, in codes such as %d.%m.%Y", {"date_format": None})
        ],
    )
