"""Tables whose dates run down the rows, and which undated rows are data, totals or a header."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from calib.loaders.cells import Broken, as_array, latest, text_of
from calib.loaders.dates import counter_of, is_bare, part_of_year, readings_of
from calib.loaders.formats import text_damage
from calib.loaders.formats.grid import Grid
from calib.loaders.layouts.date_column import Axis, Hints, choosing, names_time
from calib.loaders.layouts.date_conventions import Timeline, counted_months, named_parts
from calib.loaders.layouts.header import Header, read_header
from calib.loaders.layouts.table import Column, Table, is_summary, label_columns, lone_texts
from calib.loaders.names import squashed, words_of
from calib.loaders.numbers import Kind, alike, whole_numbers


def long_table(grid: Grid, axis: Axis, hints: Hints) -> Table:
    """The dated rows, and the undated ones that hold numbers, under their header."""
    dates = {*axis.columns, *axis.echoes, *(at for one in axis.passed_over for at in one.columns)}
    numbers = grid.kinds == Kind.NUMBER
    numbers[:, sorted(dates)] = False
    numeric = numbers.any(axis=1)
    axis = replace(axis, times=_shared_dates(grid, axis, numeric))
    dated = axis.times.dated
    first = int((dated & numeric).argmax() if numeric[dated].any() else dated.argmax())
    values = _value_columns(grid.kinds[first:][dated[first:]]) - dates
    start = _top_row(grid, axis, first, sorted(values))
    good = start + np.flatnonzero(dated[start:])
    header = read_header(grid, good, dates, values, start)
    strays, summaries = _strays(grid, axis, header, start, numeric, sorted(values))
    body = np.sort(np.concatenate([good, strays]))
    values -= {at for at in values if _holds_no_values(grid, header, body, at)}
    broken = _broken_rows(grid, axis, header, good, body, sorted(values))
    alongside = _doubtfully_dated(axis, header, values)
    alongside |= _otherwise_dated(grid, axis, max(header.rows, default=start), sorted(values))
    summaries += tuple(f"the other dates in {rival.describe()}" for rival in axis.passed_over)

    def measure(at: int, names: tuple[str, ...]) -> Column:
        cells = grid.cells[body, at]
        faults = [(cells != "", alongside[at])] if at in alongside else broken
        for rows, cause in faults:
            cells[rows] = cause
        figures = numbers[body, at] if at in values else None
        return Column(names, cells, figures, header.titles.get(at, ""))

    table = Table(
        name=grid.name,
        labels=label_columns(grid, header.aliases, body),
        measures=[
            measure(at, names)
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
        cut=text_damage.cut_short(grid, body),
        complete_to=_complete_to(axis.times.take(body)),
        banners=(_headings_among_dates(grid, axis, header)[body],),
    )
    return _by_month(table, hints) if axis.step == 12 else table


def _headings_among_dates(grid: Grid, axis: Axis, header: Header) -> np.ndarray:
    """For each row, the last text that stood in place of a date, such as "Projections"."""
    column = min(axis.columns)
    headed = (grid.kinds[:, column] == Kind.TEXT) & ~axis.times.dated
    headed[: max(header.rows, default=-1) + 1] = False
    above = latest(headed)
    return np.where(above < 0, "", grid.cells[above, column])


def _value_columns(kinds: np.ndarray) -> set[int]:
    numbers, texts = (kinds == Kind.NUMBER).sum(axis=0), (kinds == Kind.TEXT).sum(axis=0)
    return set(np.flatnonzero((numbers > 0) & (3 * numbers >= texts)).tolist())


def _broken_rows(
    grid: Grid, axis: Axis, header: Header, good: np.ndarray, body: np.ndarray, values: list[int]
) -> list[tuple[np.ndarray, Broken]]:
    """Give the rows of ``body`` whose values cannot be trusted, for each cause."""
    heading = [row for row in header.rows if grid.kinds[row, min(axis.columns)]][-1:]
    broken = text_damage.slipped(grid, body, heading or header.rows)
    if (second := _second_header(grid, axis, header, good, values)) is not None:
        cause = (
            f"it lies under a second, different header in row {second + 1}. Keep one table to "
            "a sheet or, if their dates differ, end the sample within the first"
        )
        broken.append((body > second, Broken(cause)))
    joined = [row for row in body[~axis.times.dated[body]] if _runs_together(grid, row)]
    return [*broken, (np.isin(body, joined), Broken("its date and its value are in one cell"))]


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


def _complete_to(times: Timeline) -> int | None:
    months = times.month[:-1][times.dated[:-1]]
    return int(months[-1]) - 1 if len(months) > 1 and (np.diff(months) >= 0).all() else None


def _by_month(table: Table, hints: Hints) -> Table:
    """Unfold a row for each year and a column for each month or quarter, if that is what it is."""
    names = as_array([next(filter(part_of_year, c.aliases), c.name) for c in table.measures])
    parts = named_parts(names)
    if not parts.dated.any() and table.header_rows and not hints.numbered_series:
        parts = counted_months(as_array([name.removeprefix("X") for name in names]))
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
        banners=tuple(headings[record] for headings in table.banners),
        layout=f"years {table.layout}; months or quarters across the columns",
    )


def _doubtfully_dated(axis: Axis, header: Header, values: set[int]) -> dict[int, Broken]:
    """Find the columns that dates which were passed over may date, by their place or their name."""
    return {
        column: Broken(
            f"it may be dated by {rival.describe()}, which disagrees with {axis.describe()}",
            (choosing("If it is", rival.columns), choosing("If not", axis.columns)),
        )
        for rival in axis.passed_over
        for column in values
        if min(values) < min(rival.columns) < column
        or {*words_of(rival.headings[0])} & {*words_of(header.aliases[column][0])}
    }


def _otherwise_dated(grid: Grid, axis: Axis, top: int, values: Sequence[int]) -> dict[int, Broken]:
    """The columns of values that belong to other dates than these, from row ``top`` down.

    Other dates start a table if an empty column sets them apart, or if they share a heading.
    """
    if not axis.rivals or not values:
        return {}
    ours = min(axis.columns)
    gaps = np.cumsum(~grid.kinds[top:].any(axis=0))
    tables = {ours: axis} | {
        min(rival.columns): rival
        for rival in axis.rivals
        if gaps[min(rival.columns)] != gaps[ours] or _stem(rival) == _stem(axis) != ""
    }
    starts = sorted(tables)
    dates_first = max(values) > starts[-1]
    broken = {}
    for column in values:
        owner = tables[starts[min(max(bisect(starts, column) - dates_first, 0), len(starts) - 1)]]
        if owner is not axis:
            broken[column] = Broken(
                f"it belongs to a table alongside, whose dates are in {owner.describe()}",
                (choosing("To read that table", owner.columns),),
            )
    return broken


def _stem(axis: Axis) -> str:
    """A heading without the number that tells it from its twin, as in Date.1."""
    return squashed(axis.headings[0]).rstrip(".0123456789")


def _shared_dates(grid: Grid, axis: Axis, numeric: np.ndarray) -> Timeline:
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


def _top_row(grid: Grid, axis: Axis, first: int, values: list[int]) -> int:
    """The top row of data. Above the first good row may lie blank ones and misdated ones."""
    start = first
    for row in range(first - 1, -1, -1):
        kinds = grid.kinds[row, values]
        if (
            axis.times.dated[row]
            or _misdated(grid, axis, row, first, values)
            or (row == start - 1 and _lost_its_date(grid, axis, row, first, values))
            or _runs_together(grid, row)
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


def _runs_together(grid: Grid, row: int) -> bool:
    """Whether a row's only cell holds a date and a number, as one pasted from elsewhere may."""
    if np.count_nonzero(grid.kinds[row]) != 1 or grid.kinds[row].max() != Kind.TEXT:
        return False
    text = text_of(grid.cells[row, grid.kinds[row].argmax()])
    parts = re.fullmatch(r"(.{4,30}?) ?[;\t|, ] ?(-?\d+([.,]\d+)?)%?([;\t|,].*)?", text)
    return bool(parts and readings_of(parts[1]) and (parts[3] or not is_bare(parts[1])))


def _strays(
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
        figures = numeric[row] or slipped or _runs_together(grid, row)
        if not figures or _repeats(grid, header.rows, row):
            continue
        if label := is_total(row):
            summaries.append(f"row {row + 1} ({label[:40]}{'...' if label[40:] else ''})")
        else:
            rows.append(row)
    return np.array(rows, dtype=int), tuple(summaries)


def _repeats(grid: Grid, header_rows: tuple[int, ...], row: int) -> bool:
    return any((grid.cells[row] == grid.cells[above]).all() for above in header_rows)


def _second_header(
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
