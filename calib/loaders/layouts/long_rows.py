"""In a table whose dates run down, which undated rows are data, totals or another header."""

import re
from functools import cache

import numpy as np
import pandas as pd

from calib.loaders.cells import latest, text_of
from calib.loaders.dates import counter_of, is_bare, part_of_year, readings_of
from calib.loaders.formats.grid import Grid
from calib.loaders.layouts.date_column import Axis, names_time
from calib.loaders.layouts.date_conventions import Timeline
from calib.loaders.layouts.header import Header
from calib.loaders.layouts.table import is_summary, lone_texts
from calib.loaders.numbers import Kind, alike, whole_numbers


def shared_dates(grid: Grid, axis: Axis, numeric: np.ndarray) -> Timeline:
    """The rows' dates. One that is written once, atop a labelled row for each series, is theirs."""
    times = axis.times
    blank = np.count_nonzero(grid.kinds[:, list(axis.columns)], axis=1) == 0
    above = np.maximum(latest(~blank), 0)
    own, below = times.dated & numeric, blank & numeric & times.dated[above]
    if not 0 < own.sum() <= 2 * below.sum():
        return times
    for column in np.flatnonzero((grid.kinds[own] == Kind.TEXT).all(axis=0)):
        codes, _ = pd.factorize(grid.cells[:, column])
        recurring = np.bincount(codes[own | below], minlength=len(codes))[codes] > 1
        sharing = below & recurring & (grid.kinds[:, column] == Kind.TEXT)
        # A label above the first date shows that dates are centred on their rows, or below them.
        first = int(times.dated.argmax())
        if own.sum() <= 2 * sharing.sum() and not recurring[:first][-1:].any():
            return times.otherwise(~sharing, times.take(above))
    return times


def top_row(grid: Grid, axis: Axis, first: int, values: list[int]) -> int:
    """The top row of data. Above the first good row may lie blank ones and misdated ones."""
    start = first
    for row in range(first - 1, -1, -1):
        kinds = grid.kinds[row, values]
        if (
            axis.times.dated[row]
            or _misdated(grid, axis, row, first, values)
            or (row == start - 1 and _lost_its_date(grid, axis, row, first, values))
            or runs_together(grid, row)
        ):
            start = row
        elif (kinds >= Kind.NUMBER).any() or (grid.kinds[row] == Kind.TEXT).sum() > 1:
            break
    return start


def _misdated(grid: Grid, axis: Axis, row: int, first: int, values: list[int]) -> bool:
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
    return not whole_numbers(grid.cells[row, values]) or all(
        alike(grid.cells[row, [at]], grid.cells[first : first + 12, at]) for at in values
    )


def _lost_its_date(grid: Grid, axis: Axis, row: int, beside: int, values: list[int]) -> bool:
    """Whether a row starts with a number that is like the first value of the row beside it."""
    return bool(values) and alike(
        grid.cells[row, [axis.columns[0]]], grid.cells[[beside], values[0]]
    )


def runs_together(grid: Grid, row: int) -> bool:
    """Whether a row's only cell holds a date and a number, as one pasted from elsewhere may."""
    if np.count_nonzero(grid.kinds[row]) != 1 or grid.kinds[row].max() != Kind.TEXT:
        return False
    text = text_of(grid.cells[row, grid.kinds[row].argmax()])
    parts = re.fullmatch(r"(.{4,30}?) ?[;\t|, ] ?(-?\d+([.,]\d+)?)%?([;\t|,].*)?", text)
    return bool(parts and readings_of(parts[1]) and (parts[3] or not is_bare(parts[1])))


def strays(
    grid: Grid, axis: Axis, header: Header, start: int, numeric: np.ndarray, values: list[int]
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The undated rows that hold figures and so cannot be ignored; and the totals, which can."""
    dated, date = axis.times.dated, axis.columns[0]
    first = int((dated & numeric).argmax())
    last = int(latest(dated)[-1])
    captions = latest(lone_texts(grid) & ~dated)

    @cache
    def labels(column: int) -> set[str]:
        return set(grid.cells[dated, column])

    def is_total(row: int) -> str:
        """What stands where the date should, or else the row's first words, if it says so."""
        label = " ".join(text_of(grid.cells[row, at]) for at in sorted(axis.columns)).strip()
        if not label:
            # A series that is named Total has dated rows too.
            texts = np.flatnonzero(grid.kinds[row] == Kind.TEXT)[:1].tolist()
            label = "".join(text for at in texts if (text := grid.cells[row, at]) not in labels(at))
        if is_summary(label, axis.step):
            return label
        # Below the table, a caption names the rows under it, unless they seem misdated.
        if (
            captions[row] < max(last, 0)
            or re.search(r"^\d+\W?\d|\d{4}", label)
            or part_of_year(label)
        ):
            return ""
        caption = text_of(grid.cells[captions[row], grid.kinds[captions[row]].argmax()])
        apart = not label and ("%" in caption or not grid.kinds[captions[row] - 1].any())
        return caption if apart or is_summary(caption, axis.step) else ""

    rows, summaries = [], []
    for row in (start + np.flatnonzero((grid.kinds.any(axis=1) & ~dated)[start:])).tolist():
        slipped = grid.kinds[row, date] == Kind.NUMBER and (
            not whole_numbers(grid.cells[row, [date]])
            or (
                (row < first or dated[row - 1])
                and _lost_its_date(grid, axis, row, max(first, row - 1), values)
            )
        )
        figures = numeric[row] or slipped or runs_together(grid, row)
        if not figures or _repeats(grid, header.rows, row):
            continue
        if label := is_total(row):
            summaries.append(f"row {row + 1} ({label[:40]}{'...' if label[40:] else ''})")
        else:
            rows.append(row)
    return np.array(rows, dtype=int), tuple(summaries)


def _repeats(grid: Grid, header_rows: tuple[int, ...], row: int) -> bool:
    return any((grid.cells[row] == grid.cells[above]).all() for above in header_rows)


def second_header(
    grid: Grid, axis: Axis, header: Header, good: np.ndarray, values: list[int]
) -> int | None:
    """The first row that heads another table, whose columns may hold something else."""
    known = {name for names in header.aliases.values() for name in names}
    worded = (grid.kinds[:, values] == Kind.TEXT).any(axis=1) & ~axis.times.dated
    for row in (good[0] + np.flatnonzero(worded[good[0] : good[-1]])).tolist():
        if _repeats(grid, header.rows, row):
            continue
        corner = [text for at in axis.columns if (text := text_of(grid.cells[row, at]))]
        below = grid.kinds[good[np.searchsorted(good, row)], values] == Kind.NUMBER
        texts = grid.cells[row, values]
        names = np.array([bool(re.search(r"[^\W\d]{2}|%$", text_of(cell))) for cell in texts])
        names &= grid.kinds[row, values] == Kind.TEXT
        heads_all = names.any() and names[below].all()
        if (
            any(names_time(text) or text in known for text in corner)
            or ((corner or heads_all) and any(text in known for text in texts))
            or (not corner and heads_all)
            or _repeats(grid, header.rows[1:], row + 1)
        ):
            return int(row)
    return None
