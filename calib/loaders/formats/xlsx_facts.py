"""The facts of an xlsx workbook."""

import io
import posixpath
import re
import shutil
import zipfile
from functools import cache
from typing import IO

from calib.loaders.formats import size_limits
from calib.loaders.formats.sheet_facts import (
    GENERAL,
    UNCALCULATED,
    NumberFormat,
    SheetFacts,
    WorkbookFacts,
    local,
    walk_xml,
)

_Element = tuple[str, dict[str, str]]
_REFERENCE = re.compile(r"([A-Za-z]{1,7})(\d+)")
_TRUE = ("1", "true")


def xlsx_facts(name: str, archive: zipfile.ZipFile) -> WorkbookFacts:
    """Read the styles and measure the shared strings now, and each sheet when it is wanted."""
    members = {member.lower().replace("\\", "/"): member for member in archive.namelist()}
    index = min((member for member in members if member.endswith("workbook.xml")), key=len)
    folder = posixpath.dirname(index)

    def elements(path: str) -> list[_Element]:
        found: list[_Element] = []

        def note(tag: str, attributes: dict[str, str]) -> None:
            found.append((local(tag), {local(key): text for key, text in attributes.items()}))

        if member := members.get(posixpath.join(folder, path)):
            walk_xml(archive.open(member), note)
        return found

    targets = {a["Id"]: a["Target"] for _, a in elements("_rels/workbook.xml.rels") if "Id" in a}
    about = elements("workbook.xml")
    sheets = [targets.get(a["id"], "") for tag, a in about if tag == "sheet"]
    styles = _style_formats(elements("styles.xml"))
    strings = members.get(posixpath.join(folder, "sharedstrings.xml"))
    sizes = _string_sizes(name, archive.open(strings)) if strings else []
    # A library that writes formulas without calculating them asks the spreadsheet to do so.
    # Excel too can be told not to calculate as it saves, but it then keeps a chain of its formulas.
    asks = any(a.get("fullCalcOnLoad") in _TRUE for _, a in about)
    manual = any(a.get("calcOnSave", "1") not in _TRUE for _, a in about)
    calculated = not asks and (not manual or posixpath.join(folder, "calcchain.xml") in members)

    def facts(place: int) -> SheetFacts:
        path = posixpath.normpath(posixpath.join(folder, sheets[place])).lstrip("/").lower()
        walker = _Walker(SheetFacts(name), styles, sizes, calculated)
        walk_xml(archive.open(members[path]), walker.start, text=walker.text)
        walker.close_cell()
        return walker.facts

    return facts, any(a.get("date1904") in _TRUE for _, a in about)


def without_dimensions(content: bytes) -> bytes:
    """Give the workbook without its sheets' stated sizes, which some programs get wrong."""
    mended = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(mended, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for member in old.namelist():
            with old.open(member) as source, new.open(member, "w") as target:
                target.write(re.sub(rb"<(\w+:)?dimension [^>]*/>", b"", source.read(1 << 16)))
                shutil.copyfileobj(source, target)
    return mended.getvalue()


def _style_formats(elements: list[_Element]) -> dict[str, NumberFormat]:
    """Give the number format at each place in the list of cell styles."""
    codes: dict[int, NumberFormat] = {}
    used: list[int] = []
    section = ""
    for tag, attributes in elements:
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "cellStyles", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[int(attributes["numFmtId"])] = attributes["formatCode"]
        elif (section, tag) == ("cellXfs", "xf"):
            used.append(int(attributes.get("numFmtId", GENERAL)))
    return {str(place): codes.get(number, number) for place, number in enumerate(used)}


def _string_sizes(name: str, file: IO[bytes]) -> list[int]:
    """Give the bytes in each of the strings that cells refer to by number."""
    sizes = [0]  # the first counts whatever comes before the strings
    total = 0

    def start(tag: str, _: dict[str, str]) -> None:
        if local(tag) == "si":
            sizes.append(0)
            size_limits.check_cells(name, len(sizes))

    def text(part: str) -> None:
        nonlocal total
        size = len(part.encode())
        sizes[-1] += size
        total += size
        size_limits.check_text(name, total)

    walk_xml(file, start, text=text)
    return sizes[1:]


@cache
def _column(letters: str) -> int:
    return sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(letters.upper()))) - 1


def _area(reference: str) -> tuple[range, range]:
    """Give the rows and the columns, from 0, of a reference such as B2:C10."""
    corners = _REFERENCE.findall(reference)
    (left, top), (right, bottom) = corners[0], corners[-1]
    return range(int(top) - 1, int(bottom)), range(_column(left), _column(right) + 1)


class _Walker:
    """Follows the cells of a sheet. A cell need not say where it is."""

    def __init__(
        self, facts: SheetFacts, styles: dict[str, NumberFormat], sizes: list[int], calculated: bool
    ) -> None:
        self.calculated = calculated
        self.facts, self.styles, self.string_sizes = facts, styles, sizes
        self.row = self.column = -1
        self.cell: dict[str, str] = {}
        self.formula = False
        self.tag = self.value = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.tag = tag = local(tag) if ":" in tag else tag
        if tag == "c":
            self.close_cell()
            self.cell = attributes
            self.column += 1
            if place := _REFERENCE.fullmatch(attributes.get("r", "")):
                self.row, self.column = int(place[2]) - 1, _column(place[1])
        elif tag in ("v", "is"):
            self.facts.reach(self.row, self.column)
            if tag == "v" and self.cell.get("t", "n") not in ("s", "b", "e"):
                shown_as = self.styles.get(self.cell.get("s", "0"), GENERAL)
                self.facts.number(self.row, self.column, shown_as)
        elif tag == "f":
            self.formula = bool(self.cell)
            if self.formula and not self.calculated:
                rows, columns = range(self.row, self.row + 1), range(self.column, self.column + 1)
                if attributes.get("t") == "array":
                    rows, columns = _area(attributes["ref"])
                self.facts.reach(rows.stop - 1, columns.stop - 1)
                for column in columns:
                    self.facts.unproven[column] += rows
        elif tag == "mergeCell":
            rows, columns = _area(attributes["ref"])
            self.facts.merge(columns.start, rows.start, rows.stop - 1)
        elif tag in ("row", "extLst"):
            self.close_cell()
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1

    def text(self, text: str) -> None:
        if self.tag == "v":
            self.value += text.strip()
        elif self.tag == "t":
            self.facts.text(len(text))

    def close_cell(self) -> None:
        """calamine gives a blank for an error, and for a formula that has no stored result."""
        kind = self.cell.get("t", "n")
        if kind == "e" or (self.formula and kind == "n" and not self.value):
            self.facts.error(self.row, self.column, self.value or UNCALCULATED)
        elif kind == "s" and self.value.isdecimal() and int(self.value) < len(self.string_sizes):
            self.facts.text(self.string_sizes[int(self.value)])
        self.cell, self.formula, self.value = {}, False, ""
