"""Where a table's header is, below any titles, and the row of units that may follow it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.loaders.cells import Cell, text_of
from calib.loaders.formats.grid import Merge
from calib.loaders.numbers import Kind, kind_of
from calib.tapes.tables.cells import shape_of
from calib.tapes.tables.numbers import CURRENCY, without_currency

Row = Sequence[Cell]

_UNIT_WORD = (
    rf"{CURRENCY}|['’]?000s?|k|mn?|bn|thousands?|millions?|%|per ?cent|pct|bps?|basis points"
    r"|p\.? ?[am]\.?|per|annum|monthly|/"
    r"|years?|yrs|months?|mths|days|fraction|decimal|date|text|number|amount|in|of"
    r"|(dd|mm|yy(yy)?)([-/.]?(dd|mmm?|yy(yy)?))+"
)
_UNIT = re.compile(rf"(?i)[(\[]?(?:(?:{_UNIT_WORD}) ?){{1,4}}[)\]]?")


@dataclass(frozen=True)
class Header:
    """The columns' names. Where the file has none, they are the columns' numbers from 1."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    """What a row of units says of each column, or ""."""
    last_row: int = 0
    """The number, from 1, of the last row above the records."""

    def with_merged_names(self, rows: Sequence[Row], merges: Sequence[Merge]) -> "Header":
        """Name the columns whose heading starts in a row above the other names."""
        names = list(self.names)
        for column, first, last in merges:
            spans = first < self.last_row - 1 <= last + any(self.units)
            unnamed = names[column : column + 1] == [str(column + 1)]
            if spans and unnamed and column < len(rows[first]):
                names[column] = " ".join(text_of(rows[first][column]).split()) or names[column]
        return replace(self, names=tuple(names))


def header_of(rows: list[Row], stated: bool | None) -> Header | None:
    """Give the header among the first rows, or None if they are all empty.

    ``stated`` says whether there is a header, if the user has said.
    """
    filled = [len({cell for cell in row if text_of(cell).strip()}) for row in rows]
    if not any(filled):
        return None
    kinds = [Counter(() if _states_units(row) else map(_kind, row)) for row in rows]
    numbers = [count[Kind.NUMBER] for count in kinds]
    usual = np.median([n for n, has in zip(filled, numbers, strict=True) if has] or [max(filled)])
    full = [place for place, count in enumerate(filled) if count > 0.7 * usual]
    place = _place_of_names(rows, kinds, filled, full, usual)
    if stated and place is None:
        place = full[0]
    if place is None or stated is False:
        width = max(map(len, rows[full[0] :]))
        titles = next(
            at for at, count in enumerate(filled) if count > 1 or numbers[at] or at in full
        )
        return Header(tuple(str(n + 1) for n in range(width)), ("",) * width, titles)

    names = [" ".join(text_of(cell).split()) for cell in rows[place]]
    below = rows[place + 1 :]
    used = (at for row in below for at, cell in enumerate(row[: len(names)]) if cell != "")
    width = 1 + max([*used, *(at for at, name in enumerate(names) if name)])
    names = [name or str(at + 1) for at, name in enumerate(names[:width])]
    if below and _states_units(below[0]):
        units = [*(text_of(cell).strip() for cell in below[0]), *[""] * width]
        return Header(tuple(names), tuple(units[:width]), place + 2)
    return Header(tuple(names), ("",) * width, place + 1)


def has_numbers(rows: Sequence[Row]) -> bool:
    """Tell whether most rows hold a number, as loans do and a sheet of notes does not."""
    rows = [row for row in rows if any(cell != "" for cell in row)]
    return 2 * sum(Kind.NUMBER in map(_kind, row) for row in rows) > len(rows)


def without_unit(name: str) -> str:
    """Take off the unit that ends a name, as in "Balance (£000)" or "PD %"."""
    match = re.fullmatch(r"(.+?) ?([(\[].*[)\]]|%)", name)
    return match[1] if match and _UNIT.fullmatch(match[2]) else name


def _kind(cell: Cell) -> Kind:
    return kind_of(without_currency(cell) if isinstance(cell, str) else cell)


def _states_units(row: Row) -> bool:
    """Tell whether a row holds units, such as "£000" and "%", and at most a label besides."""
    cells = [text for cell in row if (text := text_of(cell).strip())]
    others = [
        text for text in cells if text.strip("-") and (len(text) > 30 or not _UNIT.fullmatch(text))
    ]
    labelled = len(cells) > 2 and others == cells[:1] and not re.search(r"\d", cells[0])
    return bool(set(cells) - {"000"}) and (not others or labelled)


def _place_of_names(
    rows: list[Row], kinds: list[Counter[Kind]], filled: list[int], full: list[int], usual: float
) -> int | None:
    """Give the row with the most distinct names, above the first full row that has a number."""
    numbers = [count[Kind.NUMBER] for count in kinds]
    data = next((place for place in full if numbers[place]), None)
    if data is None:
        return max(full, key=lambda place: filled[place])
    above = [place for place in range(data) if not numbers[place] and filled[place] > usual / 2]
    # The first loan may have no number that can be read, but its ID is like the next one's.
    ids = [shape_of(text_of(row[0])) if row else "" for row in rows[: data + 1]]
    above = [place for place in above if ids[place] != ids[data] or "9" not in ids[data]] or above
    if above:
        return max(above, key=lambda place: (bool(kinds[place]), filled[place], place))
    # A name can be a number, such as 2024, but then the rows below have many more.
    if 2 * numbers[data] < max(numbers) and kinds[data][Kind.TEXT] > numbers[data]:
        return data
    return None
