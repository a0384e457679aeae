"""Tables whose dates run down the rows."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calib.loaders import damage
from calib.loaders.axis import Axis, names_time
from calib.loaders.cells import Broken, as_array, text_of
from calib.loaders.dates import counter_of, part_of_year
from calib.loaders.grid import Grid
from calib.loaders.header import Header, read_header
from calib.loaders.labels import is_summary, label_columns, section_column
from calib.loaders.numbers import Kind, whole_numbers
from calib.loaders.table import Column, Cut, Table
from calib.loaders.timeline import named_parts


def long_table(grid: Grid, axis: Axis) -> Table:
    """The dated rows, and the undated ones that hold numbers, under their header."""
    dated, dates = axis.times.dated, {*axis.columns, *axis.echoes}
    numbers = grid.kinds == Kind.NUMBER
    numbers[:, sorted(dates)] = False
    first = int((dated & numbers.any(axis=1)).argmax() if numbers[dated].any() else dated.argmax())
    values = _value_columns(grid.kinds[first:][dated[first:]]) - dates
    start = _start(grid, axis, first, sorted(values))
    good, undated = (start + np.flatnonzero(rows[start:]) for rows in (dated, ~dated))
    header = read_header(grid, good, dates, values, start)
    strays, summaries = _strays(grid, axis, header, undated, numbers.any(axis=1))
    body = np.sort(np.concatenate([good, strays]))
    values -= {at for at in values if _holds_no_values(grid, header, body, at)}
    others = _other_headers(grid, header, undated, axis, sorted(values))
    heading = [row for row in header.rows if grid.kinds[row, min(axis.columns)]][-1:]
    broken = _broken_rows(grid, heading or header.rows, body, others)
    table = Table(
        name=grid.name,
        labels=[
            *(
                part
                for at, names in header.aliases.items()
                for part in label_columns(names, grid.cells[body, at])
            ),
            *section_column(grid, body),
        ],
        measures=[
            _measure(
                names, grid.cells[body, at], numbers[body, at] if at in values else None, broken
            )
            for at, names in header.aliases.items()
            if at not in axis.columns and at not in dates & header.unnamed
        ],
        record=np.arange(len(body)),
        times=axis.times.take(body),
        written=tuple(grid.cells[body, column] for column in sorted(axis.columns)),
        rows=body + 1,
        wide=False,
        evenly_dated=axis.tier[0],
        header_rows=tuple(row + 1 for row in header.rows),
        layout=f"down the rows, in {axis.describe()}",
        summaries=summaries,
        cut=_cut(grid, axis, body),
    )
    return _by_month(table) if axis.step == 12 else table


def _value_columns(kinds: np.ndarray) -> set[int]:
    numbers, texts = (kinds == Kind.NUMBER).sum(axis=0), (kinds == Kind.TEXT).sum(axis=0)
    return set(np.flatnonzero((numbers > 0) & (3 * numbers >= texts)).tolist())


def _start(grid: Grid, axis: Axis, first: int, values: list[int]) -> int:
    """The top row of data. Above the first good row may lie blank ones and misdated ones."""
    start = first
    for row in range(first - 1, -1, -1):
        kinds = grid.kinds[row, values]
        if axis.times.dated[row] or _misdated(grid, axis, row, values):
            start = row
        elif (kinds >= Kind.NUMBER).any() or (grid.kinds[row] == Kind.TEXT).sum() > 1:
            break
    return start


def _misdated(grid: Grid, axis: Axis, row: int, values: list[int]) -> bool:
    """Whether an undated row above the data is data, and not a header that holds numbers."""
    kinds = grid.kinds[row, values]
    if (kinds == Kind.TEXT).any() or not (kinds == Kind.NUMBER).any():
        return False
    date = [grid.cells[row, column] for column in axis.columns]
    if any(names_time(text_of(cell)) for cell in date):
        return False
    if any(
        re.search(r"\d", text_of(cell)) or part_of_year(cell) or counter_of(cell) for cell in date
    ):
        return True
    above = grid.kinds[max(row - 1, 0) : row]
    headed = len(above) and (above[:, values] == Kind.TEXT).all()
    undated = (grid.kinds[row, list(axis.columns)] <= Kind.MISSING).all()
    if headed and (
        undated or any(names_time(text_of(grid.cells[row - 1, c])) for c in axis.columns)
    ):
        return True
    return not whole_numbers(grid.cells[row, values])


def _strays(
    grid: Grid, axis: Axis, header: Header, undated: np.ndarray, numeric: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The undated rows that hold figures and so cannot be ignored; and the totals, which can."""
    strays, summaries = [], []
    for row in undated[grid.kinds[undated].any(axis=1)].tolist():
        date = axis.columns[0]
        slipped = grid.kinds[row, date] == Kind.NUMBER and not whole_numbers(
            grid.cells[row, [date]]
        )
        if not (numeric[row] or slipped) or _repeats(grid, header, row):
            continue
        if is_summary(label := _label(grid, axis, row)):
            summaries.append(f"row {row + 1} ({label[:40]})")
        else:
            strays.append(row)
    return np.array(strays, dtype=int), tuple(summaries)


def _label(grid: Grid, axis: Axis, row: int) -> str:
    """What stands where the date should, or else the row's first words."""
    date = " ".join(text_of(grid.cells[row, column]) for column in sorted(axis.columns)).strip()
    texts = grid.cells[row, grid.kinds[row] == Kind.TEXT]
    return date or (text_of(texts[0]) if len(texts) else "")


def _repeats(grid: Grid, header: Header, row: int) -> bool:
    return any((grid.cells[row] == grid.cells[above]).all() for above in header.rows)


def _other_headers(
    grid: Grid, header: Header, undated: np.ndarray, axis: Axis, values: list[int]
) -> list[int]:
    """Rows that head a second table, whose columns may hold something else."""
    texts = grid.kinds[undated] == Kind.TEXT
    heads = texts[:, values].any(axis=1) & (
        texts[:, list(axis.columns)].any(axis=1) | texts[:, values].all(axis=1)
    )
    known = {name for names in header.aliases.values() for name in names}
    return [
        int(row)
        for row in undated[heads]
        if not _repeats(grid, header, row)
        and (
            any(names_time(text_of(grid.cells[row, column])) for column in axis.columns)
            or any(cell in known for cell in grid.cells[row, values])
        )
    ]


def _broken_rows(
    grid: Grid, header_rows: Sequence[int], body: np.ndarray, others: list[int]
) -> list[tuple[np.ndarray, Broken]]:
    broken = damage.slipped(grid, body, header_rows)
    if others:
        cause = (
            f"it lies under a second, different header in row {others[0] + 1}. Keep one table to "
            "a sheet, or set start and end to stay within the first"
        )
        broken.append((body > others[0], Broken(cause)))
    return broken


def _measure(
    aliases: tuple[str, ...],
    cells: np.ndarray,
    numbers: np.ndarray | None,
    broken: list[tuple[np.ndarray, Broken]],
) -> Column:
    for rows, cause in broken:
        cells[rows] = cause
    return Column(aliases, cells, numbers)


def _holds_no_values(grid: Grid, header: Header, body: np.ndarray, column: int) -> bool:
    """Numbers that are a part of the date, the rows' own count, or the overflow of long rows."""
    if not header.rows:
        return False
    cells, name = grid.cells[body, column], header.aliases.get(column, ("",))[0]
    if grid.separator and column >= grid.widths[list(header.rows)].max():
        return True
    counter = not column and re.fullmatch(r"1|unnamed.*|#|no\.?|row|x", name.lower())
    return whole_numbers(cells) and bool(
        names_time(name) or (counter and len(set(cells)) == len(cells))
    )


def _cut(grid: Grid, axis: Axis, body: np.ndarray) -> Cut | None:
    if not (reason := damage.cut_short(grid, body)):
        return None
    months = axis.times.month[body[:-1]][axis.times.dated[body[:-1]]]
    ordered = len(months) > 1 and (np.diff(months) >= 0).all()
    return Cut(reason, int(months[-1]) - 1 if ordered else None)


def _by_month(table: Table) -> Table:
    """Unfold a row for each year and a column for each month or quarter, if that is what it is."""
    names = as_array([next(filter(part_of_year, c.aliases), c.name) for c in table.measures])
    parts = named_parts(names)
    places = np.flatnonzero(parts.dated)
    if len(set(parts.month[places])) < 4:
        return table
    record = np.repeat(table.record, len(places))
    across = np.tile(places, len(table.record))
    cells = np.column_stack([table.measures[place].cells for place in places]).ravel()
    unfolded = {table.measures[place].name for place in places}
    return replace(
        table,
        labels=[label for label in table.labels if label.name not in unfolded],
        measures=[Column(("value",), cells, np.ones(len(cells), dtype=bool))],
        record=record,
        times=table.times.take(record).within_years(parts.take(across)),
        written=(*(column[record] for column in table.written), names[across]),
        layout=f"years {table.layout}; months or quarters across the columns",
    )
