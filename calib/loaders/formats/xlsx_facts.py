"""The facts of an xlsx workbook."""

import io
import posixpath
import re
import shutil
import zipfile
from functools import cache

from calib.loaders.formats.sheet_facts import (
    BUILT_IN_PERCENT,
    BookFacts,
    SheetFacts,
    is_percent_format,
    local,
    walk_xml,
)

_Element = tuple[str, dict[str, str]]
_REFERENCE = re.compile(r"([A-Za-z]{1,7})(\d+)")
UNCALCULATED = "a formula that was never calculated"


def xlsx_facts(name: str, archive: zipfile.ZipFile) -> BookFacts:
    """Read the styles now, and each sheet when it is asked for."""
    members = {member.lower().replace("\\", "/"): member for member in archive.namelist()}
    book = min((member for member in members if member.endswith("workbook.xml")), key=len)
    folder = posixpath.dirname(book)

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
    percent = _percent_styles(elements("styles.xml"))

    def facts(place: int) -> SheetFacts:
        path = posixpath.normpath(posixpath.join(folder, sheets[place])).lstrip("/").lower()
        walker = _Walker(SheetFacts(name), percent)
        walk_xml(archive.open(members[path]), walker.start, text=walker.text)
        walker.close_cell()
        return walker.facts

    return BookFacts(facts, any(a.get("date1904") in ("1", "true") for _, a in about))


def without_dimensions(content: bytes) -> bytes:
    """The workbook without its sheets' stated sizes, which some programs get wrong."""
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


def _percent_styles(elements: list[_Element]) -> set[str]:
    """The places in the list of cell styles that show a percentage."""
    formats = set(BUILT_IN_PERCENT)
    used: list[int] = []
    section = ""
    for tag, attributes in elements:
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "cellStyles", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            note = formats.add if is_percent_format(attributes["formatCode"]) else formats.discard
            note(int(attributes["numFmtId"]))
        elif (section, tag) == ("cellXfs", "xf"):
            used.append(int(attributes.get("numFmtId", 0)))
    return {str(place) for place, number in enumerate(used) if number in formats}


@cache
def _column(letters: str) -> int:
    return sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(letters.upper()))) - 1


class _Walker:
    """Follows the cells of a sheet. A cell need not say where it is."""

    def __init__(self, facts: SheetFacts, percent: set[str]) -> None:
        self.facts, self.percent = facts, percent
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
            if self.cell.get("s", "0") in self.percent:
                self.facts.percent.setdefault(self.row, []).append(self.column)
        elif tag == "f":
            self.formula = bool(self.cell)
        elif tag in ("row", "extLst"):
            self.close_cell()
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1

    def text(self, text: str) -> None:
        if self.tag == "v":
            self.value += text.strip()

    def close_cell(self) -> None:
        """calamine gives a blank for an error, and for a formula that has no stored result."""
        kind = self.cell.get("t", "n")
        if kind == "e" or (self.formula and kind == "n" and not self.value):
            self.facts.error(self.row, self.column, self.value or UNCALCULATED)
        self.cell, self.formula, self.value = {}, False, ""
