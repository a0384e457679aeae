"""A plain CSV table, with periods in its first column, whose columns can be refreshed."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.loaders.cells import text_of
from calib.loaders.formats.book import open_book
from calib.loaders.layouts.date_column import Hints
from calib.loaders.layouts.detection import find_table
from calib.loaders.names import matches, the_one
from calib.loaders.numbers import reading_of
from calib.loaders.series.spacing import periods, spacing


@dataclass
class TidyFile:
    """Cells are kept as text, so that a refresh changes only the figures that changed."""

    name: str
    header: list[str]
    rows: dict[pd.Period, list[str]]

    def place_of(self, column: str | None, default: str) -> int:
        """The place of a study's column, which is added if the file lacks it."""
        names = self.header[1:]
        found = matches(column, [[name] for name in names]) if column else list(range(len(names)))
        if found:
            return 1 + the_one(found, column or default, names, self.name, "column")
        self.header.append(column or default)
        for row in self.rows.values():
            row.append("")
        return len(names) + 1

    def update(self, place: int, series: pd.Series) -> None:
        """Put in the series, blanks and all. Periods before and after it stay as they are."""
        ours = next(iter(self.rows), series.index[0])
        if ours.freq != series.index.freq:
            raise CalibError(
                f"{self.name} has periods such as {ours}, but the download has {series.index[0]}. "
                "Check the series' name, or give it a file of its own."
            )
        for period, value in series.items():
            row = self.rows.setdefault(period, [""] * len(self.header))
            old = reading_of(row[place])
            if not old or old.point != value:
                row[place] = "" if np.isnan(value) else text_of(value)

    def content(self) -> bytes:
        text = io.StringIO()
        rows = ([str(period), *self.rows[period][1:]] for period in sorted(self.rows))
        csv.writer(text, lineterminator="\n").writerows([self.header, *rows])
        return text.getvalue().encode()


def tidy_file(name: str, content: bytes | None) -> TidyFile | None:
    """The table in a file, an empty one if there is no file, or None for any other layout."""
    if content is None:
        return TidyFile(name, ["period"], {})
    try:
        book = open_book(name, content)
        if book.separator != ",":
            return None
        grid = book.grid("")
        table = find_table(grid, Hints())
        times = table.times
        length = spacing(times.month, name) if times.length[0] == 1 else int(times.length[0])
    except CalibError:
        return None
    header, *body = [list(row) for row in grid.cells[grid.kinds.any(axis=1)]]
    index = periods(times.month // length, length)
    dated_first = [[row[0] for row in body]] == [list(cells) for cells in table.written]
    if table.cut or not (dated_first and times.dated.all() and index.is_unique):
        return None
    return TidyFile(name, header, dict(zip(index, body, strict=True)))
