"""Tables that stand side by side on a sheet, each with its own dates."""

from bisect import bisect
from collections.abc import Sequence

import numpy as np

from calib.loaders.cells import Broken
from calib.loaders.formats.grid import Grid
from calib.loaders.layouts.date_column import Axis
from calib.loaders.names import squashed


def otherwise_dated(grid: Grid, axis: Axis, top: int, values: Sequence[int]) -> dict[int, Broken]:
    """The columns of values that belong to other dates than these, from row ``top`` down.

    Other dates start a table if an empty column sets them apart, or if they share a heading.
    """
    if not axis.rivals or not values:
        return {}
    ours = min(axis.columns)
    gaps = np.cumsum(~grid.kinds[top:].any(axis=0))
    tables = {ours: axis} | {
        min(rival.columns): rival
        for rival in axis.rivals
        if gaps[min(rival.columns)] != gaps[ours] or _stem(rival) == _stem(axis) != ""
    }
    starts = sorted(tables)
    dates_first = max(values) > starts[-1]
    broken = {}
    for column in values:
        owner = tables[starts[min(max(bisect(starts, column) - dates_first, 0), len(starts) - 1)]]
        if owner is not axis:
            numbers = [at + 1 for at in owner.columns]
            broken[column] = Broken(
                f"it belongs to a table alongside, whose dates are in {owner.describe()}. Set "
                f"date_column = {numbers if numbers[1:] else numbers[0]}"
            )
    return broken


def _stem(axis: Axis) -> str:
    """A heading without the number that tells it from its twin, as in Date.1."""
    return squashed(axis.headings[0]).rstrip(".0123456789")
