"""Delimited text as it is typed, so that whatever is not edited stays the same to the byte."""

import codecs
import re
from dataclasses import dataclass
from typing import Self

from calib.errors import CalibError

_MARK = "\ufeff"
_DRESSED = re.compile(r'(\s*"?\s*).*?(\s*"?\s*)', re.DOTALL)


@dataclass
class Line:
    """A row's cells, with their quotes and spaces, and its line end."""

    cells: list[str]
    end: str


@dataclass
class RawText:
    lines: list[Line]
    separator: str
    encoding: str
    mark: str
    """The byte-order mark, if there is one."""

    @classmethod
    def of(cls, content: bytes, separator: str, encoding: str) -> Self:
        encoding, text = _exact_text(content, encoding)
        body, between = text.removeprefix(_MARK), re.escape(separator)
        cell = re.compile(rf'((?: *"(?:[^"]|"")*")?[^{between}\r\n]*)({between}|\r\n|\r|\n|\Z)')
        lines, cells = [], []
        for match in cell.finditer(body):
            cells.append(match[1])
            if match[2] != separator:
                lines.append(Line(cells, match[2]))
                cells = []
        lines = [line for line in lines if line.end or line.cells != [""]]
        return cls(lines, separator, encoding, _MARK * text.startswith(_MARK))

    def put(self, line: Line, place: int, text: str, like: str = "") -> None:
        """Set a cell, in the quotes and spaces of the cell ``like``."""
        dress = _DRESSED.fullmatch(like)
        before, after = dress.groups() if dress else ("", "")
        if ('"' in before) != ('"' in after):
            before = after = ""
        if '"' not in before and (self.separator in text or '"' in text):
            before = after = '"'
        line.cells += [""] * (place + 1 - len(line.cells))
        line.cells[place] = before + text.replace('"', '""') + after

    def content(self) -> bytes:
        usual = self.lines[0].end or "\n"
        ends = [line.end or usual for line in self.lines[:-1]] + [self.lines[-1].end]
        rows = (
            self.separator.join(line.cells) + end
            for line, end in zip(self.lines, ends, strict=True)
        )
        try:
            return (self.mark + "".join(rows)).encode(self.encoding)
        except UnicodeError:
            raise CalibError(
                f"A new column's name cannot be written in {self.encoding}. Rename the column."
            ) from None


def _exact_text(content: bytes, encoding: str) -> tuple[str, str]:
    """An encoding that gives back a file's very bytes, and its text with any byte-order mark."""
    name = codecs.lookup(encoding).name.removesuffix("-sig")
    text = content.decode(encoding, "replace").removeprefix(_MARK)
    for codec in [f"{name}-le", f"{name}-be"] if name in ("utf-16", "utf-32") else [name]:
        for marked in (text, _MARK + text):
            if marked.encode(codec, "replace") == content:
                return codec, marked
    raise CalibError(
        f"Its text would not survive being saved again as {encoding}. Name its true encoding in "
        "the study, or save it as UTF-8."
    )
