"""A user's own table in text, in which figures are changed and rows added, and nothing else."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import product
from typing import Self

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.loaders.cells import text_of
from calib.loaders.formats.files import open_file
from calib.loaders.layouts.table import Column
from calib.loaders.names import matches, the_one
from calib.loaders.numbers import decimal_mark, parse_numbers, reading_of
from calib.loaders.options import SourceFile, listed
from calib.loaders.series.selection import choose_sheet
from calib.loaders.series.spacing import periods, spacing
from calib.periods import periods_per_year
from calib.remedies import Remedy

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


class NotEditableError(CalibError):
    """The message says what the file is, as a phrase."""


class EditedTable:
    """A table with a row for each period. It is found as a run finds it, with the study's keys."""

    def __init__(self, file: SourceFile, content: bytes) -> None:
        self.file = file
        opened = open_file(file.path, content, file.encoding)
        if not opened.encoding or opened.packing or opened.separator in ("", " "):
            raise NotEditableError("is not a table in CSV form")
        sheet, self._table = choose_sheet(opened, file)
        table, times = self._table, self._table.times
        if table.cut:
            raise CalibError(f"{file.path}: {table.cut}")
        self._cells = opened.grid(sheet).cells
        self._text = RawText.of(content, opened.separator, opened.encoding.codec)
        if len(times.month) != len(table.rows) or table.wide or file.where:
            raise NotEditableError("does not have one row for each period")

        shortest = int(times.length[times.dated].min())
        used = times.length == (file.months if file.months in times.length else shortest)
        length = int(times.length[used][0])
        if length == 1:
            length = spacing(times.month[used], file.path) if used.sum() > 1 else file.months or 1
        self._index = periods(times.month[used] // length, length)
        if not self._index.is_unique:
            raise NotEditableError("has several rows for one period")
        self._used, self._rows = used, table.rows[used] - 1
        self._lines = {
            period: self._text.lines[row]
            for period, row in zip(self._index, self._rows, strict=True)
        }
        self._header = [self._text.lines[row - 1] for row in table.header_rows]
        self._dates = {self._place_holding(cells): cells[used] for cells in table.written}
        self.columns = {_place(column): column for column in table.measures}
        self._written: dict[int, pd.Series] = {}

    @property
    def names(self) -> dict[int, str]:
        """The columns of figures, by their place."""
        return {_place(column): column.name for column in self._table.numeric}

    def place_of(self, column: str | None, default: str) -> int:
        """The place of a study's column, which is added if the file lacks it."""
        places, columns = list(self.columns), list(self.columns.values())
        if column:
            found = matches(column, [one.aliases for one in columns])
        else:
            found = [places.index(place) for place in self.names or places]
        if not found:
            return self._add_column(column or default)
        names = [one.name for one in columns]
        return places[the_one(found, column or default, names, self.file.path, "column")]

    def numbers(self, place: int) -> pd.Series:
        """A column as it was read: 2 for 2, but 0.02 for 2%. NaN where it has no number."""
        values = parse_numbers(self._column(place), self._mark(place)).values
        return pd.Series(values, self._index).sort_index()

    def has_percent_signs(self, place: int) -> bool:
        signs = [reading.percent for reading in map(reading_of, self._column(place)) if reading]
        return 2 * sum(signs) > len(signs)

    def update(self, place: int, series: pd.Series) -> None:
        """Put in the series, blanks and all. Periods before and after it stay as they are."""
        if self._index.freq != series.index.freq:
            raise CalibError(
                f"{self.file.path} has periods such as {self._index[0]}, but the download has "
                f"{series.index[0]}. Check the series' name, or give it a file of its own."
            )
        old = self.numbers(place).reindex(series.index)
        changed = series[~np.isclose(old, series, rtol=1e-12, atol=0, equal_nan=True)]
        self._add_rows([period for period in changed.index if period not in self._lines])
        like = self._typed(place)
        texts = _figures(changed, self._mark(place), self.has_percent_signs(place))
        for period, text in zip(changed.index, texts, strict=True):
            self._text.put(self._lines[period], place, text, like)
        self._written[place] = series

    def content(self) -> bytes:
        """The edited file, once it is seen to read back as the figures that were put in."""
        content = self._text.content()
        try:
            again = EditedTable(self.file, content)
            sound = self._lines.keys() == again._lines.keys() and all(
                np.allclose(again.numbers(at).reindex(put.index), put, 1e-12, 0, equal_nan=True)
                for at, put in self._written.items()
            )
        except (CalibError, KeyError):
            sound = False
        if not sound:
            raise CalibError(
                "The new rows would not read back as they were written. Write the file's dates as "
                "2004-02 or 2004Q1.",
                remedies=[Remedy("To keep its spelling", {"date_format": None, "decimal": None})],
            )
        return content

    def _column(self, place: int) -> np.ndarray:
        return self.columns[place].cells[self._used]

    def _place_holding(self, cells: np.ndarray) -> int:
        return int((self._cells[self._table.rows - 1] == cells[:, None]).all(axis=0).argmax())

    def _mark(self, place: int) -> str | None:
        others = (cell for column in self._table.numeric for cell in column.cells)
        return self.file.decimal or decimal_mark(self._column(place)) or decimal_mark(others)

    def _typed(self, place: int) -> str:
        """A cell of the column with its quotes and spaces, to copy them from."""
        lines = (self._lines[period] for period in self._index[::-1])
        typed = (cell for line in lines for cell in line.cells[place : place + 1])
        return next((cell for cell in typed if re.search(r"\w", cell)), "")

    def _add_column(self, name: str) -> int:
        if not self._header:
            raise CalibError(f"{self.file.path} has no header, and no column {name!r}. Add both.")
        lines = [*self._header, *self._lines.values()]
        place = max(len(line.cells) for line in lines)
        for line in lines:
            self._text.put(line, place, name if line is self._header[-1] else "")
        self.columns[place] = Column((name,), np.full(len(self._used), "", dtype=object))
        return place

    def _add_rows(self, new: list[pd.Period]) -> None:
        """Each goes beside the period before it, so above a footnote, and in the file's order."""
        if not new:
            return
        dates = {}
        for place, cells in self._dates.items():
            rule = date_rule(dict(zip(self._index, map(text_of, cells), strict=True)))
            if rule is None:
                raise CalibError(
                    f"Its dates, such as {text_of(cells[-1])!r}, follow no one rule by which to "
                    f"write {new[-1]}. Add the new rows' dates yourself, and fetch again."
                )
            dates[place] = (rule, self._typed(place))
        lines, forward = self._text.lines, self._index[0] <= self._index[-1]
        for period in new:
            earlier = [known for known in self._lines if known < period]
            beside = self._lines[max(earlier) if earlier else min(self._lines)]
            line = Line([""] * len(beside.cells), beside.end or lines[0].end)
            for place, (rule, like) in dates.items():
                self._text.put(line, place, rule(period), like)
            at = next(at for at, other in enumerate(lines) if other is beside)
            lines.insert(at + (bool(earlier) == forward), line)
            self._lines[period] = line


def new_table(file: SourceFile, columns: dict[str, pd.Series]) -> bytes:
    """A file of these columns, written as the study's keys will read it."""
    first, *others = (series.index[0] for series in columns.values())
    if odd := [other for other in others if other.freq != first.freq]:
        raise CalibError(
            f"One download has periods such as {first}, but another has {odd[0]}. Check the "
            "series' names, or give each frequency a file of its own."
        )
    frame, mark = pd.DataFrame(columns).sort_index(), file.decimal or "."
    cells = [_figures(frame[name], mark) for name in frame]
    days = frame.index.asfreq("D", "start")
    dates = days.strftime(file.date_format) if file.date_format else map(str, frame.index)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="," if mark == "." else ";", lineterminator="\n")
    writer.writerow([next(iter(listed(file.date_column)), "period"), *columns])
    writer.writerows(zip(dates, *cells, strict=True))
    return text.getvalue().encode(file.encoding or "utf-8", "replace")


def _place(column: Column) -> int:
    """Every column also goes by its number."""
    numbered = [alias for alias in column.aliases if re.fullmatch(r"column \d+", alias)]
    return int(numbered[-1].split()[1]) - 1


def _figures(values: pd.Series, mark: str | None, percent: bool = False) -> list[str]:
    """Numbers in full, without an exponent or the noise of a conversion."""
    numbers = (Decimal(f"{value * (100 if percent else 1):.15g}") for value in values)
    sign = "%" if percent else ""
    texts = ("" if number.is_nan() else f"{number:f}{sign}" for number in numbers)
    return [text.replace(".", mark or ".") for text in texts]


DateRule = Callable[[pd.Period], str]

_EXAMPLES = 36
_TOKEN = re.compile(r"\d+|[^\W\d]+|\W+")
_CODES = ("%Y", "%y", "%m", "%q", "%d", "%b", "%B", "%Y%m", "%Y%m%d", "%Y%q")
_DAY_ZERO = pd.Period("1899-12-30", "D")


def date_rule(examples: Mapping[pd.Period, str]) -> DateRule | None:
    """The rule behind the latest dates of a column, or None if none fits them all.

    Each word or number of a date is explained on its own. Dates of an odd shape, such as one
    that is marked as provisional, are passed over.
    """
    latest = sorted((period for period, text in examples.items() if text))[-_EXAMPLES:]
    tokens = {period: _TOKEN.findall(examples[period]) for period in latest}
    if not tokens:
        return None
    size = Counter(map(len, tokens.values())).most_common(1)[0][0]
    usual = {period: words for period, words in tokens.items() if len(words) == size}
    parts = [_explaining({p: words[at] for p, words in usual.items()}) for at in range(size)]
    rules = [rule for rule in parts if rule]
    return (lambda period: "".join(rule(period) for rule in rules)) if all(parts) else None


def _explaining(seen: dict[pd.Period, str]) -> DateRule | None:
    fitting = (rule for rule in _rules(seen) if all(rule(p) == text for p, text in seen.items()))
    return next(fitting, None)


def _rules(seen: dict[pd.Period, str]) -> Iterator[DateRule]:
    """A part of the period's first or last day; a constant; or whatever stood a year before."""
    first = next(iter(seen.values()))
    for end in ("start", "end"):
        for code, style in product(_CODES, (str, _unpadded, str.upper, str.lower)):
            yield partial(_field, end, code, style)
        yield partial(_serial, end)
    yield lambda _: first
    yearly = {period.month: text for period, text in seen.items()}
    if len(yearly) == periods_per_year(next(iter(seen))):
        yield lambda period: yearly[period.month]


def _field(end: str, code: str, style: Callable[[str], str], period: pd.Period) -> str:
    return style(period.asfreq("D", end).strftime(code))


def _serial(end: str, period: pd.Period) -> str:
    return str(period.asfreq("D", end).ordinal - _DAY_ZERO.ordinal)


def _unpadded(text: str) -> str:
    return text.lstrip("0")
