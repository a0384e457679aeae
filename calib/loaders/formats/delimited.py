"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO

from calib.errors import CalibError
from calib.loaders.dates import readings_of
from calib.loaders.numbers import reading_of

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_BLOCK = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ENCODING_NAMES = {"utf-8-sig": "UTF-8", "cp950": "Big5", "cp1252": "Windows-1252"}

Opener = Callable[[], BinaryIO]


@dataclass(frozen=True)
class Text:
    """A text file that can be read again and again without being held in memory."""

    name: str
    opener: Opener
    encoding: str

    def lines(self) -> Iterator[str]:
        with io.TextIOWrapper(self.opener(), self.encoding, newline="") as file:
            try:
                while line := file.readline(16 * _BLOCK):
                    if "\0" in line or len(line) == 16 * _BLOCK:
                        raise CalibError(
                            f"{self.name} is not a table in text, or is damaged. Save it again as "
                            "CSV or as a workbook."
                        )
                    yield line
            except UnicodeError:
                raise self._undecodable() from None

    def whole(self) -> str:
        try:
            with self.opener() as file:
                return file.read().decode(self.encoding)
        except UnicodeError:
            raise self._undecodable() from None

    def _undecodable(self) -> CalibError:
        return CalibError(
            f"{self.name} is not valid {self.encoding} text. It may be cut short or damaged. "
            "Save it again as UTF-8, or name its encoding."
        )

    def separator(self) -> str:
        """The separator that leaves the most clean numbers and dates, then the evenest rows."""
        lines = [line[:5000] for line in islice(self.lines(), 300)]
        if lines and (declared := re.fullmatch(r'"?sep=([^"\r\n])"?\s*', lines[0])):
            return declared[1]
        lines = lines[:25] + lines[25::10]
        scores = {mark: _tidiness(lines, mark) for mark in SEPARATORS}
        return max(scores, key=lambda mark: scores[mark])

    def describe(self, separator: str) -> str:
        encoding = _ENCODING_NAMES.get(self.encoding, self.encoding.upper())
        return f"{encoding} text, separated by {SEPARATORS.get(separator, repr(separator))}"


class Rows:
    """The rows of a text file, once. Afterwards ``finished`` tells if it ends in a line end."""

    def __init__(self, text: Text, separator: str) -> None:
        self._text, self._separator, self._last = text, separator, "\n"

    @property
    def finished(self) -> bool:
        return self._last.endswith(("\n", "\r", '"'))

    def _lines(self) -> Iterator[str]:
        for line in self._text.lines():
            self._last = "\n" if line.startswith(("```", "\x1a", "sep=")) else line
            yield self._last

    def __iter__(self) -> Iterator[list[str]]:
        reader = csv.reader(
            self._lines(), delimiter=self._separator, skipinitialspace=True, strict=True
        )
        done = 0
        while True:
            try:
                for row in reader:
                    done = reader.line_num
                    yield row
                return
            except csv.Error as error:
                # Text after a closing quote is harmless. A quote left open swallows rows.
                if reader.line_num > done + 1 or "expected after" not in str(error):
                    raise CalibError(
                        f"{self._text.name}, line {done + 1}: a quotation mark is never closed, or "
                        "a cell is far too long. The file may be cut short. Mend the line, or get "
                        "the file again."
                    ) from None
                done += 1
                yield _loosely(self._last, self._separator)


def open_text(name: str, opener: Opener, encoding: str | None = None) -> Text:
    """Find a file's encoding: by its byte-order mark, as given, or from its bytes."""
    with opener() as file:
        head = file.read(4096)
        for mark, marked in _BYTE_ORDER_MARKS:
            if head.startswith(mark):
                return Text(name, opener, marked)
        if encoding is None and 4 * head.count(0) > len(head):
            encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        file.seek(0)
        return Text(name, opener, encoding or _unmarked_encoding(file))


def _unmarked_encoding(file: BinaryIO) -> str:
    while block := file.read(_BLOCK) + file.readline(_BLOCK):
        try:
            codecs.getincrementaldecoder("utf-8")().decode(block, final=block.endswith(b"\n"))
        except UnicodeDecodeError:
            return _code_page(block)
    return "utf-8"


def _code_page(block: bytes) -> str:
    """Chinese if the bytes pair up into runs of everyday characters; otherwise Western."""
    pairs = re.findall(rb"[\x81-\xfe].", block, re.DOTALL)
    in_runs = re.search(rb"[\xa1-\xfe].[\xa1-\xfe].|[\xa4-\xc6][\xa1-\xfe]", block)
    everyday = sum(0xA1 <= pair[0] <= 0xC6 for pair in pairs) >= 0.85 * len(pairs)
    chinese = ["cp950", "big5hkscs"] if everyday else ["gb2312"]
    for encoding in [*(chinese if in_runs else []), "cp1252"]:
        try:
            block.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"


def _loosely(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _tidiness(lines: list[str], separator: str) -> tuple[int, int]:
    rows = [row for line in lines if len(row := _loosely(line, separator)) > 1]
    cells = [cell.strip() for row in rows for cell in row[:40]]
    unsplit = (cell for cell in cells if not re.search(r"[;\t|]", cell))
    clean = sum(bool(reading_of(cell) or readings_of(cell)) for cell in unsplit)
    return clean, max(Counter(map(len, rows)).values(), default=0) + (not rows and separator == ",")
