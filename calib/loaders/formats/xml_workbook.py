"""Excel 2003's XML workbook, which many servers hand out under the name xls."""

import io
from xml.parsers import expat

from calib.errors import CalibError
from calib.loaders.cells import Cell, Percent
from calib.loaders.formats import size_limits
from calib.loaders.formats.sheet_facts import (
    UNCALCULATED,
    SheetFacts,
    is_percent_format,
    local,
    walk_xml,
)


class XmlWorkbook:
    """Follows the styles, then the cells. A row or a cell may say where it is."""

    format = "an Excel 2003 XML workbook"

    def __init__(self, name: str, text: str) -> None:
        self._name = name
        self._rows: dict[str, list[list[Cell]]] = {}
        self._facts: dict[str, SheetFacts] = {}
        self._percent: set[str] = set()
        self._styles: dict[int, str] = {}  # of each column; of the row at -1
        self._sheet = self._style = self._type = ""
        self._texts: list[str] = []
        self._column = self._span = self._cells = 0
        self.hidden: frozenset[str] = frozenset()
        self.from_1904 = False
        try:
            walk_xml(io.StringIO(text.lstrip()), self._start, self._end, self._texts.append)
        except CalibError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise CalibError(
                f"{name} is {self.format} that cannot be read ({error}). It may be cut short. "
                "Get it again, or open it and save it as xlsx."
            ) from None
        self.sheets = tuple(self._rows)

    def rows(self, sheet: str) -> list[list[Cell]]:
        return self._rows[sheet]

    def facts(self, sheet: str) -> SheetFacts:
        return self._facts[sheet]

    def _start(self, tag: str, prefixed: dict[str, str]) -> None:
        said = {local(key): text for key, text in prefixed.items()}
        tag, style = local(tag), said.get("StyleID", "")
        if tag in ("Data", "Visible"):
            self._type = said.get("Type", "")  # a comment's text has none
            self._texts.clear()
        elif tag in ("Cell", "Column"):
            self._column = int(said.get("Index", self._column + self._span + 1))
            self._span = int(said.get("MergeAcross", said.get("Span", 0)))
            if tag == "Column":
                spanned = range(self._column, self._column + min(self._span, 1 << 14) + 1)
                self._styles |= dict.fromkeys(spanned, style)
            self._style = style or self._styles.get(-1) or self._styles.get(self._column, "")
            if "Formula" in said:  # until its result follows
                self._put(UNCALCULATED)
            if below := int(said.get("MergeDown", 0)):
                row = len(self._rows[self._sheet]) - 1
                self._facts[self._sheet].merge(self._column - 1, row, row + below)
        elif tag == "Row":
            rows = self._rows[self._sheet]
            number = int(said.get("Index", len(rows) + 1))
            self._grow(number - len(rows))
            rows += [[]] * (number - len(rows) - 1) + [[]]
            self._column, self._span, self._styles[-1] = 0, 0, style
        elif tag == "Worksheet":
            self._sheet, self._column, self._span, self._styles = said["Name"], 0, 0, {}
            self._rows[self._sheet], self._facts[self._sheet] = [], SheetFacts(self._name)
        elif tag == "Style":
            self._style = said["ID"]
            if said.get("Parent") in self._percent:
                self._percent.add(self._style)
        elif tag == "NumberFormat" and (code := said.get("Format")):
            percent = code == "Percent" or is_percent_format(code)
            (self._percent.add if percent else self._percent.discard)(self._style)
        elif tag == "Date1904":
            self.from_1904 = True

    def _end(self, tag: str) -> None:
        if local(tag) == "Data" and self._type:
            self._put(self._cell("".join(self._texts)))
        elif local(tag) == "Visible" and "Hidden" in "".join(self._texts):
            self.hidden |= {self._sheet}

    def _put(self, cell: Cell) -> None:
        row = self._rows[self._sheet][-1]
        self._grow(self._column - len(row))
        row += [""] * (self._column - len(row))
        row[self._column - 1] = cell

    def _grow(self, count: int) -> None:
        self._cells += max(count, 1)
        size_limits.check_cells(self._name, self._cells)

    def _cell(self, text: str) -> Cell:
        if self._type != "Number":
            return text.partition("T00:00:00")[0] if self._type == "DateTime" else text
        try:
            return Percent(float(text)) if self._style in self._percent else float(text)
        except ValueError:
            return text
