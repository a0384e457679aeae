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
from calib.loaders.dates import fiscal_year, readings_of
from calib.loaders.formats.encodings import Encoding
from calib.loaders.numbers import reading_of
from calib.loaders.quirks import Quirk, QuirkError
from calib.remedies import Remedy

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_BLOCK = 1 << 20
_WIPED = re.compile(r"\0{32}|\0\Z|^\0+\s*$")
"""Null bytes that may stand where rows once were, unlike the few that pad a cell."""
_DIGIT = re.compile(r"\d")
_KEY = re.compile(r"\S*\d\S*")
_FIGURE = re.compile(r"\W*+\d[\d\W]*+([QMTEe][\d\W]*+)?")

Opener = Callable[[], BinaryIO]


@dataclass(frozen=True)
class Text:
    """A text file that can be read again and again without being held in memory."""

    name: str
    opener: Opener
    encoding: Encoding

    def open(self) -> io.TextIOWrapper:
        errors = "replace" if self.encoding.flawed else "strict"
        return io.TextIOWrapper(self.opener(), self.encoding.codec, errors, newline="")

    def lines(self) -> Iterator[str]:
        with self.open() as file:
            try:
                while line := file.readline(16 * _BLOCK):
                    wiped = "\0" in line and _WIPED.search(line)
                    if wiped or len(line) == 16 * _BLOCK:
                        fault = "null bytes, so it may be damaged" if wiped else "no line ends"
                        raise CalibError(
                            f"{self.name} has {fault}. Save it again as CSV or as a workbook."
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
        """Choose the separator that leaves the most numbers and dates, then the evenest rows."""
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
    """The rows of a text file, which can be gone through once.

    A quoted cell may run over several lines. But if those lines are themselves like rows of the
    table, the quotation marks are stray ones, such as ditto marks, and each line is a row.

    Attributes:
        stray_quotes: Whether any stray marks have been met.
        unclear: The lines on which one stands that could as well open a note of several lines.
    """

    def __init__(self, text: Text, separator: str) -> None:
        self.text, self._separator, self._last = text, separator, "\n"
        self._record: list[str] = []  # the lines of the row that is being read
        self.stray_quotes = False
        self.unclear: list[int] = []

    @property
    def quoted(self) -> bool:
        """Whether the file starts with a quotation mark."""
        return next(self.text.lines(), "").startswith('"')

    @property
    def finished(self) -> bool:
        """Whether the last line that was read has an end."""
        return self._last.endswith(("\n", "\r", '"'))

    def _lines(self) -> Iterator[str]:
        for line in self.text.lines():
            is_no_row = not self._record and line.startswith(("```", "\x1a", "sep="))
            self._last = "\n" if is_no_row else line
            self._record.append(self._last)
            yield self._last

    def __iter__(self) -> Iterator[list[str]]:
        reader = csv.reader(
            self._lines(), delimiter=self._separator, skipinitialspace=True, strict=True
        )
        above: list[str] = []
        while True:
            self._record.clear()
            try:
                rows, fault = [next(reader)], ""
            except StopIteration:
                return
            except csv.Error as error:
                rows, fault = [], str(error)
            # Ditto marks in two neighbouring cells enclose the separator between them.
            joined = not fault and len(rows[0]) < len(above) and self._separator in rows[0]
            if len(self._record) > 1 or fault or joined:
                first_line = reader.line_num - len(self._record) + 1
                rows = self._checked(rows, fault, above, first_line)
            for row in rows:
                above = row if 2 * len(row) > len(above) + 1 and any(row) else above
                yield row

    def _checked(
        self, rows: list[list[str]], fault: str, above: list[str], first_line: int
    ) -> list[list[str]]:
        """Account for each line of a record that has several, or that has a fault.

        Args:
            rows: The record as the csv module read it, if it could.
            fault: Otherwise, its complaint.
            above: The last row of the table before it.
            first_line: The number of its first line in the file.
        """
        lines, where = self._record, f"{self.text.name}, line {first_line}"
        if len(lines) == 1 and "expected after" in fault:  # Text after a closing quote is harmless.
            return [_loosely(lines[0], self._separator)]
        split = [_with_stray_quotes(line, self._separator) for line in lines]
        like_rows = _like_rows([row for row in split if any(row)] or split, above, rows)
        if all(like_rows) and (len(lines) > 1 or lines[0].endswith(("\n", "\r"))):
            self.stray_quotes = True
            fits = len(lines) > 1 and not fault and len(rows[0]) == len(split[0])
            if fits and '"' not in map(str.strip, split[0]):
                self.unclear.append(first_line)
            return split
        if fault:
            raise CalibError(
                f"{where}: a quotation mark is never closed. The file may be cut short. Mend the "
                "line, or get the file again."
            )
        if any(like_rows[1:-1]) or (like_rows[0] and like_rows[-1]):
            raise QuirkError(
                f"{where}: a quotation mark opens a cell that runs to line "
                f"{first_line + len(lines) - 1}, and takes in rows of the table. Delete the stray "
                "marks on those two lines.",
                Quirk.STRAY_QUOTES,
            )
        return rows


def _with_stray_quotes(line: str, separator: str) -> list[str]:
    """Split one line, taking as plain text any quotation mark that does not enclose a cell."""
    mark = re.escape(separator)
    cell = rf' *(?:"(?!{mark}")((?:[^"]|"")*)"|([^{mark}]*)){mark}'
    cells = re.findall(cell, line.rstrip("\r\n") + separator)
    return [quoted.replace('""', '"') or bare for quoted, bare in cells]


def _like_rows(lines: list[list[str]], above: list[str], record: list[list[str]]) -> list[bool]:
    """Tell which lines have figures where the table's rows do, or their width and their digits."""
    first, last = lines[0], lines[-1]
    if _figures(above):
        model = above
    elif len(_figures(last)) > 1 and not _figures(first):  # The mark is in the header, or above.
        model = last
    elif len(first) >= len(above):
        model = first
    else:
        return [False] * len(lines)
    figures, width = _figures(model), max(len(model), len(first))
    starts_with_key = _KEY.fullmatch(model[0])

    def is_like(row: list[str]) -> bool:
        if starts_with_key and row[0].strip('"') and not _KEY.fullmatch(row[0]):
            return False
        shared = len(_figures(row) & figures)
        if len(row) < width:  # Some programs leave out the blanks that end a row.
            return shared > max(len(figures) / 2, 1)
        pairs = zip(row, model, strict=False)
        digits = sum(all(map(_DIGIT.search, pair)) for pair in pairs if '"' not in pair[0])
        return len(row) == width and (shared > 0 or digits > 1)

    is_header = model is last and all(len(row) == len(last) for row in (first, *record))
    is_part = len(first) < width and any(len(row) == width for row in record)
    return [is_header or (is_like(first) and not is_part), *map(is_like, lines[1:])]


def _figures(row: list[str]) -> set[int]:
    """Give the places of a row's numbers and dates."""
    return {place for place, cell in enumerate(row) if _FIGURE.fullmatch(cell)}


def _loosely(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _tidiness(lines: list[str], separator: str) -> tuple[int, int]:
    rows = [row for line in lines if len(row := _loosely(line, separator)) > 1]
    cells = [cell.strip() for row in rows for cell in row[:40]]
    unsplit = (cell for cell in cells if not re.search(r"[;\t|]", cell))
    clean = sum(
        bool(reading_of(cell) or readings_of(cell) or fiscal_year(cell)) for cell in unsplit
    )
    return clean, max(Counter(map(len, rows)).values(), default=0) + (not rows and separator == ",")
