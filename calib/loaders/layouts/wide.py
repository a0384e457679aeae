"""Tables whose dates run across the columns."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from calib.loaders.cells import Broken, Cell, latest, mapped, text_of
from calib.loaders.dates import is_bare, part_of_year, readings_of
from calib.loaders.formats import text_damage
from calib.loaders.formats.grid import Grid
from calib.loaders.layouts.date_column import Axis, names_time
from calib.loaders.layouts.date_conventions import (
    column_dates,
    counted_months,
    named_parts,
    regularity,
)
from calib.loaders.layouts.header import distinct_aliases
from calib.loaders.layouts.table import Column, Table, is_summary, label_columns
from calib.loaders.numbers import Kind, alike, whole_numbers

_LIKE_A_DATE = r"^\d|^\w{1,3}\W?\d\d|\b(19|20)\d\d$"


def _measures(grid: Grid, axis: Axis) -> tuple[np.ndarray | None, np.ndarray]:
    """Give each column's measure, if most dates have several, and the column that holds its date.

    The headings may stand below the dates, as "Amount" and "% of loans" under each quarter, or
    above them, each over its own run of dates. A date may be written once, at its first column.
    """
    heads = sorted(axis.columns)
    numbers = (grid.kinds[heads[-1] + 1 :] == Kind.NUMBER).any(axis=0)
    dated_by = np.maximum(latest(np.count_nonzero(grid.kinds[heads], axis=0) > 0), 0)
    columns = np.flatnonzero(axis.times.dated[dated_by] & numbers)
    times = axis.times.take(dated_by[columns])
    dates = list(zip(times.month.tolist(), times.length.tolist(), strict=True))
    own = np.arange(grid.cells.shape[1])
    if not dates or len(dates) < 1.5 * len(set(dates)):
        return None, own
    for row in (heads[-1] + 1, heads[-1] + 2, heads[0] - 1):
        if not 0 <= row < len(grid.cells) or (grid.kinds[row, columns] == Kind.NUMBER).any():
            continue
        names = _headings(grid, row, spread=row < heads[0])
        found = names[columns].tolist()
        distinct = len(set(zip(dates, found, strict=True))) == len(dates)
        # A measure to the left of the first date shows that the dates are centred over theirs.
        centred = row > heads[0] and set(names[: columns[0]][numbers[: columns[0]]]) & set(found)
        if all(found) and distinct and len(set(found)) < len(found) and not centred:
            return names, np.where(np.isin(names, found), dated_by, own)
    return None, own


def _headings(grid: Grid, row: int, *, spread: bool) -> np.ndarray:
    """A row's texts. With ``spread``, each also heads the blank cells on its right."""
    texts = mapped(grid.cells[row], lambda cell: " ".join(text_of(cell).split()), object)
    return texts[np.maximum(latest(texts != ""), 0)] if spread else texts


def wide_table(grid: Grid, axis: Axis) -> Table | None:
    """An observation for each cell under a date. ``axis.columns`` are rows here."""
    heads = sorted(axis.columns)
    top = max(heads) + 1
    measures, dated_by = _measures(grid, axis)
    axis = replace(axis, times=axis.times.take(dated_by))
    periods, summaries = _period_columns(grid, axis, top)
    body = _records(grid, top, periods)
    if not len(body):
        return None
    keys = [
        column
        for column in np.flatnonzero(grid.kinds[body].any(axis=0)).tolist()
        if not periods[0] <= column <= periods[-1]
    ]
    block = grid.cells[np.ix_(body, periods)]
    for rows, cause in text_damage.slipped(grid, body, heads):
        block[rows] = cause
    _mark_second_header(grid, block, body, heads, periods)
    _mark_second_labels(grid, block, body, heads[-1], periods)
    across = np.tile(periods, len(body))
    table = Table(
        name=grid.name,
        labels=label_columns(grid, _key_names(grid, keys, heads, periods), body),
        measures=[Column(("value",), block.ravel(), np.ones(block.size, dtype=bool))],
        record=np.repeat(np.arange(len(body), dtype=np.int32), len(periods)),
        times=axis.times.take(across),
        written=tuple(grid.cells[row, dated_by[across]] for row in heads),
        rows=body + 1,
        wide=True,
        columns=tuple((periods + 1).tolist()),
        evenly_dated=axis.tier[0],
        header_rows=tuple(row + 1 for row in heads),
        layout="across the columns",
        summaries=tuple(f"column {at + 1} ({text})" for at, text in summaries.items()),
        cut=text_damage.cut_short(grid, body),
        banners=_banners(grid, heads, periods),
    )
    if measures is not None:
        table = _by_measure(table, measures[periods])
    return _by_month(table) if axis.step == 12 else table


def _banners(grid: Grid, heads: list[int], periods: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rows of words near the dates, such as "Actual" and "Projections"."""
    near = [*range(max(heads[0] - 2, 0), heads[0]), heads[-1] + 1]
    worded = [row for row in near if not (grid.kinds[row, periods] == Kind.NUMBER).any()]
    return tuple(_headings(grid, row, spread=True)[periods] for row in worded)


def _by_measure(table: Table, names: np.ndarray) -> Table:
    """Give each row a record for each of the columns' ``names``, under the label "measure"."""
    codes, distinct = pd.factorize(names)
    count, rows = len(distinct), len(table.rows)
    labels = [replace(label, cells=np.repeat(label.cells, count)) for label in table.labels]
    return replace(
        table,
        labels=[*labels, Column(("measure",), np.tile(distinct, rows))],
        record=table.record * count + np.tile(codes, rows),
        rows=np.repeat(table.rows, count),
        layout="across the columns, with several measures for each",
    )


def _period_columns(grid: Grid, axis: Axis, top: int) -> tuple[np.ndarray, dict[int, str]]:
    """The dated columns, with any misdated ones among or beside them; and the summaries."""
    keep = axis.times.dated.copy()
    first, last = np.flatnonzero(keep)[[0, -1]]
    summaries = {}
    for column in np.flatnonzero(~keep & (grid.kinds[top:] == Kind.NUMBER).any(axis=0)).tolist():
        texts = [text_of(grid.cells[row, column]) for row in sorted(axis.columns)]
        heading = " ".join(texts).strip()
        fractions = not whole_numbers(grid.cells[top:, column])
        beside = column == last + 1 or (0 < column == first - 1 and fractions)
        pattern = _LIKE_A_DATE if fractions or column > last else r"^\d{4}\W?\w{0,2}$"
        like_a_date = any(re.search(pattern, text) or part_of_year(text) for text in texts)
        summary = is_summary(heading, axis.step)
        continues = (
            column in (first - 1, last + 1)
            and not summary
            and alike(grid.cells[top:, column], grid.cells[top:, np.clip(column, first, last)])
        )
        if column > first and summary:
            summaries[column] = heading
        elif first < column < last or (beside and not heading) or like_a_date or continues:
            keep[column] = True
        elif fractions and column >= first - 1:
            summaries[column] = heading
    return np.flatnonzero(keep), summaries


def _records(grid: Grid, top: int, periods: np.ndarray) -> np.ndarray:
    """The rows of series, even empty ones, without the headings and the footnotes."""
    block = grid.kinds[top:, periods]
    filled = (grid.kinds[top:] != Kind.BLANK).sum(axis=1)
    valued = ((block == Kind.NUMBER) | (block == Kind.MISSING)).any(axis=1)
    if not valued.any():
        return np.array([], dtype=int)
    after = np.arange(len(valued)) >= valued.argmax()
    before = np.arange(len(valued)) <= np.flatnonzero(valued)[-1]
    labelled = filled >= max(np.median(filled[valued] - block[valued].astype(bool).sum(axis=1)), 2)
    # Footnotes follow a blank row or a caption. A unit has no label beside it.
    labelled &= np.cumsum(~before & (filled < 2)) == 0
    worded = block.any(axis=1) & after & before & (filled > block.astype(bool).sum(axis=1))
    return top + np.flatnonzero(valued | worded | (labelled & ~block.any(axis=1)))


def _mark_second_header(
    grid: Grid, block: np.ndarray, body: np.ndarray, heads: list[int], periods: np.ndarray
) -> None:
    """Rows under a second row of dates belong to other periods."""
    corner = max(periods[0] - 1, 0)
    same_corner = grid.cells[body, corner] == grid.cells[heads[-1], corner]
    firsts = block[np.arange(len(block)), (grid.kinds[np.ix_(body, periods)] > 0).argmax(axis=1)]
    for place in np.flatnonzero(same_corner | mapped(firsts, _plainly_a_date, bool)):
        cells = block[place][block[place] != ""]
        if any((block[place] == grid.cells[head, periods]).all() for head in heads):
            block[place] = ""
        elif (
            len(cells) > 1
            and all(map(readings_of if same_corner[place] else _plainly_a_date, cells))
            and len(set(cells)) == len(cells)
            and (same_corner[place] or regularity(column_dates(cells, None).month)[1] > 0.7)
        ):
            block[place:] = Broken(
                f"it lies under a second row of dates, row {body[place] + 1}. Keep one table to "
                "a sheet"
            )
            return


def _plainly_a_date(cell: Cell) -> bool:
    """Of the numbers that could be dates, only a year."""
    readings = readings_of(cell)
    return "" in readings or bool(readings and not is_bare(cell))


def _mark_second_labels(
    grid: Grid, block: np.ndarray, body: np.ndarray, head: int, periods: np.ndarray
) -> None:
    """Among the dates, a second column of labels starts a table whose rows may be other series."""
    inner = np.setdiff1d(np.arange(periods[0], periods[-1]), periods)
    for column in inner[grid.kinds[head, inner] == Kind.TEXT]:
        for key in np.flatnonzero(grid.cells[head, : periods[0]] == grid.cells[head, column]):
            other = grid.cells[body, key] != grid.cells[body, column]
            block[np.ix_(other, periods > column)] = Broken(
                f"it lies beyond a second column of labels, column {column + 1}, which names "
                "another series. Keep one table to a sheet"
            )
            return


def _key_names(
    grid: Grid, keys: list[int], heads: list[int], periods: np.ndarray
) -> dict[int, tuple[str, ...]]:
    """Names from the rows of dates. A row beside them that has no numbers may hold others."""
    beside = [
        row
        for row in (heads[-1] + 1, heads[0] - 1)
        if row >= 0 and not (grid.kinds[row, periods] == Kind.NUMBER).any()
    ]
    parts = {
        column: [
            " ".join(text.split())
            for row in (*heads[::-1], *beside)
            if (text := text_of(grid.cells[row, column]))
        ]
        for column in keys
    }
    headed = {column for column in keys if grid.kinds[heads, column].any()}
    return distinct_aliases({c: parts[c][0] if c in headed else "" for c in keys}, parts)


def _by_month(table: Table) -> Table:
    """Date a column for each year and a row for each month or quarter, if that is what it is."""
    for label in table.labels:
        counted = names_time(label.name) and not named_parts(label.cells).dated.any()
        parts = (counted_months if counted else named_parts)(label.cells)
        if len(set(parts.month[parts.dated])) < 4 or parts.dated.mean() < 0.6:
            continue
        totals = np.array([is_summary(text_of(cell), 1) for cell in label.cells]) & ~parts.dated
        # Year by year, so that a year whose months start in April shows as a fiscal one.
        order = np.arange(len(table.record)).reshape(-1, len(table.columns)).T.ravel()
        record = table.record[order]
        cells = np.where(totals[record], "", table.measures[0].cells[order])
        return replace(
            table,
            labels=[other for other in table.labels if other is not label],
            measures=[replace(table.measures[0], cells=cells)],
            record=record,
            times=table.times.take(order).within_years(parts.take(record)),
            written=(*(dates[order] for dates in table.written), label.cells[record]),
            wide=False,
            banners=(),
            layout=f"years across the columns; months or quarters in {label.name!r}",
        )
    return table
