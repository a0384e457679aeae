"""What calamine does not tell about a sheet: its size, percentage formats and error cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple
from xml.parsers import expat

from calib.loaders.formats import size_limits

BUILT_IN_PERCENT = frozenset({9, 10})


@dataclass
class SheetFacts:
    """Notes on one sheet, by row and then column, both from 0."""

    name: str
    percent: dict[int, list[int]] = field(default_factory=dict)
    errors: dict[int, dict[int, str]] = field(default_factory=dict)
    height: int = 0
    width: int = 0

    def reach(self, row: int, column: int) -> None:
        """Note a cell that has a value, and refuse a sheet that grows past the limit."""
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            size_limits.check_cells(self.name, self.height * self.width)

    def error(self, row: int, column: int, text: str) -> None:
        """Note a cell that shows an error such as #DIV/0!."""
        self.reach(row, column)
        self.errors.setdefault(row, {})[column] = text


class BookFacts(NamedTuple):
    of_sheet: Callable[[int], SheetFacts]
    """By the sheet's place in the workbook."""
    from_1904: bool
    """Whether serial numbers count days from 1904, and not from 1900."""


def is_percent_format(code: str) -> bool:
    """Whether a number format multiplies by 100. A quoted or escaped % sign does not."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code).partition(";")[0]


def walk_xml(
    file: IO[Any],
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Stream a workbook's XML through handlers. Tags keep their prefixes."""

    def refuse(*_: object) -> None:
        raise ValueError("it declares XML entities")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = refuse
    with file:
        while block := file.read(1 << 16):
            parser.Parse(block)
    parser.Parse(b"", True)


def local(name: str) -> str:
    """A tag or attribute without its prefix."""
    return name.rpartition(":")[2]
