"""The facts of an OpenDocument spreadsheet."""

import zipfile

from calib.loaders.formats.sheet_facts import (
    UNCALCULATED,
    SheetFacts,
    WorkbookFacts,
    check_together,
    local,
    walk_xml,
)

_CELLS = ("table-cell", "covered-table-cell")


def ods_facts(name: str, archive: zipfile.ZipFile) -> WorkbookFacts:
    """Walk every sheet now, because calamine lays them all out when it opens the file."""
    walker = _Walker(name)
    if "styles.xml" in archive.namelist():
        walk_xml(archive.open("styles.xml"), walker.start)
    walk_xml(archive.open("content.xml"), walker.start, walker.end, walker.text)
    check_together(name, walker.sheets)
    return walker.sheets.__getitem__, walker.from_1904


class _Walker:
    """Follows the styles, then the cells. A row or a cell may stand for many."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.sheets: list[SheetFacts] = []
        self.percent: set[str] = set()
        self.bases: dict[str, str] = {}
        self.column_styles: list[str] = []
        self.row = self.column = 0
        self.rows = 1
        self.copies = 0  # of the cell that is open
        self.from_1904 = False

    def start(self, tag: str, prefixed: dict[str, str]) -> None:
        tag = local(tag)
        attributes = {local(key): text for key, text in prefixed.items()}
        repeats = int(attributes.get("number-columns-repeated", 1))
        if tag in _CELLS:
            if "value-type" in attributes or "value" in attributes:
                self._cells(attributes, range(self.column, self.column + repeats))
            elif "formula" in attributes:
                self.sheets[-1].error(self.row, self.column, UNCALCULATED)
            if spanned := int(attributes.get("number-rows-spanned", 0)):
                self.sheets[-1].merge(self.column, self.row, self.row + spanned - 1)
            self.column += repeats
            self.copies = repeats * self.rows if self.sheets else 0
            self.text(attributes.get("string-value", ""))
        elif tag == "s" and self.copies:  # a run of spaces
            self.sheets[-1].text(int(attributes.get("c", 1)) * self.copies)
        elif tag == "table-row":
            self.column, self.rows = 0, int(attributes.get("number-rows-repeated", 1))
        elif tag == "table-column" and len(self.column_styles) < 1 << 14:
            style = attributes.get("default-cell-style-name", "")
            self.column_styles += [style] * min(repeats, 1 << 14)
        elif tag == "table":
            self.sheets.append(SheetFacts(self.name))
            self.row, self.column_styles = 0, []
        elif tag == "null-date":
            self.from_1904 = attributes.get("date-value", "").startswith("1904")
        elif tag == "percentage-style":
            self.percent.add(attributes["name"])
        elif tag == "style" and "name" in attributes:
            base = attributes.get("data-style-name") or attributes.get("parent-style-name", "")
            self.bases[attributes["name"]] = base

    def end(self, tag: str) -> None:
        if local(tag) == "table-row":
            self.row += self.rows
        elif local(tag) in _CELLS:
            self.copies = 0

    def text(self, text: str) -> None:
        if self.copies:
            self.sheets[-1].text(len(text.encode()) * self.copies)

    def _cells(self, attributes: dict[str, str], columns: range) -> None:
        sheet = self.sheets[-1]
        sheet.reach(self.row + self.rows - 1, columns.stop - 1)
        if attributes.get("value-type") == "error":
            sheet.error(self.row, self.column, "#VALUE!")
        default = self.column_styles[self.column : self.column + 1] or [""]
        style = attributes.get("style-name", default[0])
        for _ in range(4):  # a style, its parents, and at last their number format
            style = self.bases.get(style, style)
        if attributes.get("value-type") == "percentage" or style in self.percent:
            for row in range(self.row, self.row + self.rows):
                sheet.percent[row].extend(columns)
