"""In a table whose dates run across, the headings that put several measures under one date."""

from dataclasses import dataclass

import numpy as np

from calib.loaders.cells import latest, mapped, text_of
from calib.loaders.formats.grid import Grid
from calib.loaders.layouts.date_column import Axis
from calib.loaders.numbers import Kind


@dataclass(frozen=True)
class Measures:
    """For each column of the file, what it measures, and the column that holds its date."""

    names: np.ndarray
    dated_by: np.ndarray


def find_measures(grid: Grid, axis: Axis) -> Measures | None:
    """The measures, if most dates have several and a row of headings tells them apart.

    The headings may stand below the dates, as "Amount" and "% of loans" under each quarter, or
    above them, each over its own run of dates. A date may be written once, at its first column.
    """
    heads = sorted(axis.columns)
    numbers = (grid.kinds[heads[-1] + 1 :] == Kind.NUMBER).any(axis=0)
    dated_by = np.maximum(latest(np.count_nonzero(grid.kinds[heads], axis=0) > 0), 0)
    columns = np.flatnonzero(axis.times.dated[dated_by] & numbers)
    times = axis.times.take(dated_by[columns])
    dates = list(zip(times.month.tolist(), times.length.tolist(), strict=True))
    if not dates or len(dates) < 1.5 * len(set(dates)):
        return None
    for row in (heads[-1] + 1, heads[-1] + 2, heads[0] - 1):
        if not 0 <= row < len(grid.cells) or (grid.kinds[row, columns] == Kind.NUMBER).any():
            continue
        names = headings_across(grid, row, spread=row < heads[0])
        found = names[columns].tolist()
        distinct = len(set(zip(dates, found, strict=True))) == len(dates)
        # A measure to the left of the first date shows that the dates are centred over theirs.
        centred = row > heads[0] and set(names[: columns[0]][numbers[: columns[0]]]) & set(found)
        if all(found) and distinct and len(set(found)) < len(found) and not centred:
            own = np.arange(len(names))
            return Measures(names, np.where(np.isin(names, found), dated_by, own))
    return None


def headings_across(grid: Grid, row: int, *, spread: bool) -> np.ndarray:
    """A row's texts. With ``spread``, each also heads the blank cells on its right."""
    texts = mapped(grid.cells[row], lambda cell: " ".join(text_of(cell).split()), object)
    return texts[np.maximum(latest(texts != ""), 0)] if spread else texts
