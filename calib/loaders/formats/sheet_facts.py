"""What calamine does not tell about a sheet: its size, formats, formulas, merges and errors."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import IO, Any
from xml.parsers import expat

from calib.loaders.cells import Broken, Cell
from calib.loaders.formats import size_limits
from calib.loaders.formats.grid import Merge

NumberFormat = str | int
"""A format's code, such as "0000000", or the number of one that is built into Excel."""

UNCALCULATED = Broken(
    "the cell is a formula that was never calculated. Open the workbook in a spreadsheet, "
    "recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it"
)
GENERAL = 0
_BUILT_IN_PERCENT = (9, 10)


@dataclass
class SheetFacts:
    """Notes on one sheet, by row and then column, both from 0."""

    name: str
    percent: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    errors: dict[int, dict[int, Cell]] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    unproven: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The rows of each column's formulas, if nothing shows that the workbook was calculated."""
    formats: dict[int, Counter[NumberFormat]] = field(default_factory=lambda: defaultdict(Counter))
    """How many of each column's numbers and dates have each format, in xlsx and xls."""
    height: int = 0
    width: int = 0
    text_bytes: int = 0

    def reach(self, row: int, column: int) -> None:
        """Note a cell that has a value, and refuse a sheet that grows past the limit."""
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            size_limits.check_cells(self.name, self.height * self.width)

    def number(self, row: int, column: int, shown_as: NumberFormat) -> None:
        """Note how a number or a date is shown."""
        self.formats[column][shown_as] += 1
        if is_percent_format(shown_as):
            self.percent[row].append(column)

    def text(self, size: int) -> None:
        """Note some bytes of text. The file may store them once, but each cell gets a copy."""
        self.text_bytes += size
        size_limits.check_text(self.name, self.text_bytes)

    def error(self, row: int, column: int, text: Cell) -> None:
        """Note a cell that shows an error such as #DIV/0!."""
        self.reach(row, column)
        self.errors.setdefault(row, {})[column] = text

    def merge(self, column: int, first: int, last: int) -> None:
        """Note a merged cell, if it spans several rows."""
        if last > first:
            self.merges.append(Merge(column, first, last))


WorkbookFacts = tuple[Callable[[int], SheetFacts], bool]
"""The facts of the sheet at each place, and whether serial numbers count days from 1904."""


def check_together(name: str, sheets: list[SheetFacts]) -> None:
    """Refuse sheets that pass the limits when they are all laid out at once."""
    size_limits.check_cells(name, sum(sheet.height * sheet.width for sheet in sheets))
    size_limits.check_text(name, sum(sheet.text_bytes for sheet in sheets))


@lru_cache(maxsize=1 << 10)
def is_percent_format(code: NumberFormat) -> bool:
    """Tell whether a number format multiplies by 100. A quoted or escaped % sign does not."""
    if isinstance(code, int):
        return code in _BUILT_IN_PERCENT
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
    """Take the prefix off a tag or an attribute."""
    return name.rpartition(":")[2]
