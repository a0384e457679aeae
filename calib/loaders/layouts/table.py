"""A table of dated observations: what every layout is turned into."""

from dataclasses import dataclass

import numpy as np

from calib.loaders.cells import text_of
from calib.loaders.layouts.date_conventions import Timeline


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
class Cut:
    """Signs that a file was cut short."""

    reason: str
    complete_to: int | None = None
    """The last month that is certainly whole, if the rows are in date order."""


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
    cut: Cut | None = None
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
