"""Naming columns from a header of any number of rows, or from none."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from calib.loaders.cells import text_of
from calib.loaders.dates import readings_of
from calib.loaders.formats.grid import Grid
from calib.loaders.layouts.date_column import names_time
from calib.loaders.names import words_of
from calib.loaders.numbers import Kind

_MOST_ROWS = 14
_UNIT = re.compile(
    r"[(\[].*[)\]]|%|per ?cent(age)?|index|units?|dollars|persons|\d{4,6} ?= ?100", re.IGNORECASE
)
_TITLE = re.compile(r"(series )?(title|name|description):?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    rows: tuple[int, ...]
    aliases: dict[int, tuple[str, ...]]
    """For each column that is in use, its name and then its other names."""
    unnamed: frozenset[int]
    titles: dict[int, str]
    """What the columns that are named by a code are about."""


def with_row_names(grid: Grid) -> Grid:
    """Move a header one cell right if it has none for the rows' names, as R writes it.

    A lost heading or a 1,5 without quotes also lengthens rows. So the dates' heading must come to
    stand over them; or else the header is quoted as R's is, or there is one column of numbers.
    """
    width = grid.cells.shape[1]
    if not grid.separator or len(grid.cells) < 3 or grid.widths[0] != width - 1:
        return grid
    rows = grid.cells[1:][grid.widths[1:] > 0]
    whole = set(grid.widths[1:]) <= {0, width} and grid.kinds[1:, -1].any()
    if not whole or not grid.kinds[0, :-1].all() or len(set(rows[:, 0])) < len(rows):
        return grid
    if timed := [at for at, name in enumerate(grid.cells[0]) if names_time(text_of(name))]:
        here, beside = (sum(map(bool, map(readings_of, rows[:50, timed[0] + n]))) for n in (0, 1))
        fits = beside > here
    else:
        split = r",-?\d+,(\d+|\d{3}\.\d+)(,|$)"
        joined = grid.separator == "," and all(re.search(split, ",".join(row)) for row in rows[:50])
        fits = not joined if grid.quoted else width == 2 or Kind.NUMBER not in grid.kinds[1:, -2]
    headless = readings_of(grid.cells[0, 0]) and readings_of(rows[0, 0])
    if headless or not fits:
        return grid
    cells, kinds, widths = grid.cells.copy(), grid.kinds.copy(), grid.widths.copy()
    cells[0], kinds[0], widths[0] = np.roll(cells[0], 1), np.roll(kinds[0], 1), width
    return replace(grid, cells=cells, kinds=kinds, widths=widths)


def read_header(
    grid: Grid, body: np.ndarray, dates: set[int], values: set[int], start: int
) -> Header:
    """The header above row ``start``, given the dated rows and the columns of dates and values."""
    used = set(np.flatnonzero(grid.kinds[body].any(axis=0)).tolist())
    rows = _with_details(grid, _header_rows(grid, start, dates, values), min(dates), values)
    lines = [[" ".join(text_of(cell).split()) for cell in grid.cells[row]] for row in rows]
    _align(lines, grid, body, values - dates)
    headed = {column for line in lines for column, text in enumerate(line) if text}
    columns = sorted(headed | used)
    naming = _naming_line(lines, sorted(used & headed), dates)
    if not naming:
        _spread_groups(lines, [column for column in columns if column not in dates])
    parts = {column: [line[column] for line in lines if line[column]] for column in columns}
    names = {c: (naming[c] if naming else "") or _joined(parts[c]) for c in columns}
    aliases = distinct_aliases(names, parts)
    for column, heading in _under_groups(lines, sorted(values)):
        aliases[column] += (heading,)
    for column in _unheaded_below(grid, rows, columns):
        aliases[column] += (str(column + 1),)
    titles = {
        column: max(parts[column], key=len)
        for column, name in names.items()
        if re.fullmatch(r"[A-Z_.:/@-]{4,}|\S*\d\S*", name) and " " in max(parts[column], key=len)
    }
    return Header(tuple(rows), aliases, frozenset(used - headed), titles)


def _unheaded_below(grid: Grid, rows: list[int], columns: list[int]) -> list[int]:
    """Find the columns with no heading below a row of one cell. They also go by their numbers."""
    within = range(rows[0], rows[-1]) if rows else ()
    lone = [row for row in within if row not in rows and grid.kinds[row].any()]
    lower = [row for row in rows if lone and row > lone[-1]]
    return [column for column in columns if lower and not grid.kinds[lower, column].any()]


def _joined(parts: list[str]) -> str:
    """The lines of a heading. Of one in English and Chinese, the English."""
    latin = [part for part in parts if not re.search("[\u3400-\u9fff]", part)]
    worded = any(not _UNIT.fullmatch(part) for part in latin)
    return " ".join(latin if worded else parts)


def distinct_aliases(
    names: dict[int, str], parts: dict[int, list[str]]
) -> dict[int, tuple[str, ...]]:
    """Number the columns that have no name, and those that share one."""
    counts = Counter(names.values())
    aliases = {}
    for column, name in names.items():
        number = f"column {column + 1}"
        shown = f"{name} ({number})" if counts[name] > 1 else name
        others = [name, " ".join(parts[column]), *parts[column], number]
        first = shown if name else str(column + 1)
        aliases[column] = tuple(dict.fromkeys([first, *filter(None, others)]))
    return aliases


def _header_rows(grid: Grid, start: int, dates: set[int], values: set[int]) -> list[int]:
    """Go up past blanks and section labels, then take rows until a blank or a title."""
    left = int(grid.kinds[start : start + 50].any(axis=0).argmax())
    rows: list[int] = []
    for row in range(start - 1, max(start - 60, -1), -1):
        filled = set(np.flatnonzero(grid.kinds[row]).tolist())
        title = filled <= dates and len(filled) < 2
        title |= len(filled) == 1 and min(filled) <= left and (bool(rows) or not filled & values)
        detail = (
            bool(rows)
            and filled == {left, left + 1}
            and grid.kinds[rows[-1]].astype(bool).sum() > 2
        )
        if filled and not title and not detail:
            rows.append(row)
        elif rows and filled and _is_within_header(grid, row, rows, values):
            continue
        elif rows and (filled or not _only_units(grid, rows, values)):
            break
    return sorted(rows[:_MOST_ROWS])


def _is_within_header(grid: Grid, row: int, below: list[int], values: set[int]) -> bool:
    """Whether a row of one cell parts headings from lower ones that name no column on their own."""
    columns = sorted(values)
    lower = [tuple(grid.cells[below, column]) for column in columns]
    named = len(set(lower)) == len(lower) and all(map(any, lower))
    headed = (grid.kinds[max(row - 2, 0) : row, columns] == Kind.TEXT).any()
    return bool(headed and (not named or _only_units(grid, below, values)))


def _with_details(grid: Grid, rows: list[int], date: int, values: set[int]) -> list[int]:
    """Reach up to the series' titles, through a block of details that has blanks in it."""
    if not rows or any(names_time(text_of(grid.cells[row, date])) for row in rows):
        return rows
    for top in range(max(rows[-1] - _MOST_ROWS, 0), rows[0]):
        titled = _TITLE.fullmatch(text_of(grid.cells[top, date]))
        if titled and values and (grid.kinds[top, sorted(values)] == Kind.TEXT).all():
            return [row for row in range(top, rows[-1] + 1) if grid.kinds[row, date + 1 :].any()]
    return rows


def _only_units(grid: Grid, rows: list[int], values: set[int]) -> bool:
    texts = [text_of(grid.cells[row, column]) for row in rows for column in values]
    return any(texts) and all(_UNIT.fullmatch(text) for text in texts if text)


def _align(lines: list[list[str]], grid: Grid, body: np.ndarray, values: set[int]) -> None:
    """Move a heading that stands over an empty column to the unheaded numbers on its right."""
    for column in sorted(values - {0}):
        if any(line[column] for line in lines) or not any(line[column - 1] for line in lines):
            continue
        if set(grid.cells[body, column - 1]) <= {"", "(", "[", "*", "#", "$"}:
            for line in lines:
                line[column - 1], line[column] = "", line[column - 1]


def _naming_line(lines: list[list[str]], columns: list[int], dates: set[int]) -> list[str] | None:
    """The one row that names the columns, if one does. Atop a block of metadata, the first."""
    whole = [line for line in lines if _names_all(line, columns, dates)]
    timed = [line for line in whole if any(names_time(line[column]) for column in dates)]
    rest = [column for column in columns if column not in dates]
    if not timed and len(whole) > 2 and _names_all(lines[0], rest, dates):
        return lines[0]
    return (timed or whole)[-1] if whole else None


def _names_all(line: list[str], columns: list[int], dates: set[int]) -> bool:
    """Whether this one row gives every column a name of its own."""
    texts = [line[column] for column in columns]
    units = any(_UNIT.fullmatch(line[column]) for column in columns if column not in dates)
    return all(texts) and len(set(texts)) == len(texts) and not units


def _spread_groups(lines: list[list[str]], columns: list[int]) -> None:
    """Carry a group's heading, written once at its left, over columns that need it to differ."""
    starts: set[int] = set()
    for depth, line in enumerate(lines[:-1]):
        below = {c: tuple(lower[c] for lower in lines[depth + 1 :]) for c in columns}
        counts = Counter(below.values())
        shared = [c for c in columns if any(below[c]) and counts[below[c]] > 1]
        starts |= {column for column in columns if line[column]}
        spread, heading = {}, ""
        for column in columns:
            heading = line[column] if column in starts else heading
            spread[column] = heading
        groups = {spread[column] for column in shared}
        # Headings centred over their groups leave the first column out, and cannot be placed.
        if shared and spread[shared[0]]:
            for column in columns:
                if any(below[column]) and spread[column] in groups:
                    line[column] = spread[column]


def _under_groups(lines: list[list[str]], values: list[int]) -> Iterator[tuple[int, str]]:
    """Columns that a heading on their left may span, so that it alone names none of them."""
    starts: set[int] = set()
    for depth, line in enumerate(lines[:-1]):
        starts |= {column for column in values if line[column]}
        heading, previous = "", -1
        for column in values:
            below = [lower[column] for lower in lines[depth + 1 :]]
            words = set(words_of(" ".join(text for text in below if not _UNIT.fullmatch(text))))
            if column in starts or column != previous + 1 or not words:
                own = not words or words & set(words_of(line[column]))
                heading = "" if own else line[column]
            elif heading:
                yield column, heading
            previous = column
