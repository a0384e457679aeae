"""Delimited text: its separator and its rows."""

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
from calib.loaders.formats.encodings import Encoding
from calib.loaders.numbers import reading_of
from calib.remedies import Remedy

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
NULL = "\0"
_BLOCK = 1 << 20

Opener = Callable[[], BinaryIO]


@dataclass(frozen=True)
class Text:
    """A text file that can be read again and again without being held in memory."""

    name: str
    opener: Opener
    encoding: Encoding

    def lines(self) -> Iterator[str]:
        with io.TextIOWrapper(self.opener(), self.encoding.codec, newline="") as file:
            try:
                while line := file.readline(16 * _BLOCK):
                    if NULL in line or len(line) == 16 * _BLOCK:
                        fault = "has null bytes, so it may be damaged"
                        raise CalibError(
                            f"{self.name} {fault if NULL in line else 'has no line ends'}. Save it "
                            "again as CSV or as a workbook."
                        )
                    yield line
            except UnicodeError:
                raise self._undecodable() from None

    def whole(self) -> str:
        try:
            with self.opener() as file:
                return file.read().decode(self.encoding.codec)
        except UnicodeError:
            raise self._undecodable() from None

    def _undecodable(self) -> CalibError:
        return CalibError(
            f"{self.name} is not valid {self.encoding.codec} text. It may be cut short.",
            remedies=[Remedy("If it is in another encoding", {"encoding": None})],
        )

    def separator(self) -> str:
        """The separator that leaves the most clean numbers and dates, then the evenest rows."""
        lines = [line[:5000] for line in islice(self.lines(), 300)]
        if lines and (declared := re.fullmatch(r'"?sep=([^"\r\n])"?\s*', lines[0])):
            return declared[1]
        lines = lines[:25] + lines[25::10]
        scores = {mark: _tidiness(lines, mark) for mark in SEPARATORS}
        best = max(scores, key=lambda mark: scores[mark])
        # Spaces also stand within dates and numbers, so they must do much better. Runs of them
        # align columns, in which a blank cannot be seen.
        clean, even = _tidiness(lines, " ")
        spaced = clean > 1.5 * scores[best][0] and even > max(0.8 * (len(lines) - 1), 1)
        return " " if spaced and not any("  " in re.sub('".*?"', "_", x) for x in lines) else best

    def describe(self, separator: str) -> str:
        guessed = " (guessed)" if self.encoding.guess else ""
        marks = (SEPARATORS | {" ": "spaces"}).get(separator, repr(separator))
        return f"{self.encoding} text{guessed}, separated by {marks}"


class Rows:
    """The rows of a text file, once. Afterwards ``finished`` tells if it ends in a line end."""

    def __init__(self, text: Text, separator: str) -> None:
        self.text, self._separator, self._last = text, separator, "\n"

    @property
    def quoted(self) -> bool:
        """Whether the file starts with a quotation mark."""
        return next(self.text.lines(), "").startswith('"')

    @property
    def finished(self) -> bool:
        return self._last.endswith(("\n", "\r", '"'))

    def _lines(self) -> Iterator[str]:
        for line in self.text.lines():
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
                        f"{self.text.name}, line {done + 1}: a quotation mark is never closed, or "
                        "a cell is far too long. The file may be cut short. Mend the line, or get "
                        "the file again."
                    ) from None
                done += 1
                yield _loosely(self._last, self._separator)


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
