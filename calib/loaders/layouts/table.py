"""A table of dated observations, which every layout is turned into, and its columns of labels."""

import re
from dataclasses import dataclass

import numpy as np

from calib.loaders.cells import as_array, latest, normalised, text_of
from calib.loaders.dates import fiscal_year, part_of_year, readings_of
from calib.loaders.formats.grid import Grid
from calib.loaders.layouts.date_conventions import Timeline
from calib.loaders.numbers import Kind

_SUMMARY = re.compile(
    r"\b((sub)?totals?|totale|sum|summe|gesamt|average|avg|mean|median|moyenne|promedio|mittelwert"
    r"|\w*durchschnitt|min(imum)?|max(imum)?|peak|std|changes?|growth|yoy|ytd|weights?|wt|gewicht"
    r"|count|rank|m13|q05|rows|records|observations)\b|[合總总][計计]|平均|全年"
)
_REMARK = re.compile(r"\b(see )?(notes?|source|updated|page)\b")
_LONGER_PERIOD = re.compile(r"\b(annual|year)\b|^(fy|h[12]|[12]h|9m)[ ']?(\d\d){0,2}$")


@dataclass(frozen=True)
class Column:
    """A named column. ``aliases`` starts with its name."""

    aliases: tuple[str, ...]
    cells: np.ndarray
    numbers: np.ndarray | None = None
    """Which cells are numbers, if this is a column of values. None for labels, notes and dates."""
    title: str = ""
    """What the column is about, if its name is a code."""

    @property
    def name(self) -> str:
        return self.aliases[0]

    def __str__(self) -> str:
        return repr(self.name) + (f" ({self.title})" if self.title else "")


@dataclass(frozen=True)
class Table:
    """Records, which are the file's rows, and observations, which are dated.

    A long table has one observation in each record. A wide one has many and, where a date stands
    over several measures, a record for each measure in a row.
    """

    name: str
    labels: list[Column]
    """A cell for each record."""
    measures: list[Column]
    """A cell for each observation."""
    record: np.ndarray
    times: Timeline
    written: tuple[np.ndarray, ...]
    """The cells that hold each observation's date."""
    rows: np.ndarray
    """Each record's row in the file, from 1."""
    wide: bool
    evenly_dated: bool
    header_rows: tuple[int, ...]
    layout: str
    summaries: tuple[str, ...] = ()
    """The totals and averages that were left out."""
    cut: str = ""
    """The signs that the file was cut short, if it has any."""
    complete_to: int | None = None
    """If it was, and its rows are in date order, the last month that is certainly whole."""
    columns: tuple[int, ...] = ()
    """In a wide table, the file's column, from 1, for each observation of a row."""
    banners: tuple[np.ndarray, ...] = ()
    """Headings over runs of dates: for each observation or, if wide, for each of ``columns``."""
    titles: tuple[str, ...] = ()
    """The lines of text just above the table."""

    @property
    def numeric(self) -> list[Column]:
        """The measures that are columns of values."""
        return [column for column in self.measures if column.numbers is not None]

    def row_of(self, place: int) -> int:
        return int(self.rows[self.record[place]])

    def locate(self, place: int) -> str:
        """Where an observation is in the file, for a message."""
        column = f", column {self.columns[place % len(self.columns)]}" if self.wide else ""
        return f"row {self.row_of(place)}{column}"

    def date_text(self, place: int) -> str:
        return " ".join(text_of(cells[place]) for cells in self.written).strip()


def is_summary(text: str, step: int) -> bool:
    """Whether a label, among dates ``step`` months apart, announces a total or the like.

    A date with a remark after it does not: its figure is one of the series.
    """
    text = normalised(text).replace("_", " ")
    if _SUMMARY.search(text) or (step < 12 and _LONGER_PERIOD.search(text)):
        return True
    if step < 12 and len(text) > 7 and fiscal_year(text):  # 2012-13 may be a misspelt month
        return True
    remark = _REMARK.search(text)
    before = text[: remark.start()].rstrip(" ([,-") if remark else ""
    return bool(remark) and not (readings_of(before) or part_of_year(before))


def label_columns(
    grid: Grid, names: dict[int, tuple[str, ...]], records: np.ndarray
) -> list[Column]:
    """Give these columns as labels, and one named "section" if lone headings divide the rows."""
    labels = [part for at in names for part in _parts(names[at], grid.cells[records, at])]
    lone = lone_texts(grid)
    if not lone[records[0] : records[-1]].any():
        return labels
    lone[1:] &= ~lone[:-1]  # of a heading in two languages, the first
    rows = np.flatnonzero(lone)
    headings = as_array(["", *grid.cells[rows, grid.kinds[rows].argmax(axis=1)]])
    return [*labels, Column(("section",), headings[np.searchsorted(rows, records, side="right")])]


def _parts(aliases: tuple[str, ...], cells: np.ndarray) -> list[Column]:
    """A column as labels. Several that are joined, as freq,unit,geo, are offered one by one too."""
    whole = Column(aliases, _carried_down(cells))
    names = aliases[0].partition("\\")[0].split(",")
    joined = len(names) > 1 and " " not in aliases[0]
    if not joined or any(text_of(cell).count(",") != len(names) - 1 for cell in cells):
        return [whole]
    parts = zip(*(text_of(cell).split(",") for cell in cells), strict=True)
    return [Column((name,), as_array(part)) for name, part in zip(names, parts, strict=True)]


def _carried_down(cells: np.ndarray) -> np.ndarray:
    """A label that is written once, at the top of its rows, holds for all of them."""
    filled = cells != ""
    if not filled[0] or filled.mean() > 0.6:
        return cells
    written = cells[filled]
    return cells if (written[1:] == written[:-1]).any() else cells[latest(filled)]


def lone_texts(grid: Grid) -> np.ndarray:
    """Which rows hold one piece of text and nothing else, as a heading or a caption does."""
    return ((grid.kinds != Kind.BLANK).sum(axis=1) == 1) & (grid.kinds == Kind.TEXT).any(axis=1)
