"""The segments of a panel: their names on a tape, and working through a tape one at a time."""

from collections.abc import Callable, Collection, Mapping

import numpy as np
import pandas as pd

from calib.common.us_states import state_names
from calib.tapes.tables.cells import Cells, distinct, trimmed

SEGMENT = "segment"
WHOLE = ""
"""The one segment of a run that is not a panel."""

Arrays = Mapping[str, np.ndarray]
Segments = Mapping[str, np.ndarray]
"""The positions of each segment's loans."""

_BATCH = 100_000


def own_names(written: Collection[str], segments: Collection[str]) -> list[str]:
    """Give the panel's name for each segment of a tape. An unknown one stays as it is.

    Case does not matter. In a panel that is mostly of US states, postal codes stand for names.
    """
    states = state_names(segments)
    names = (states if 2 * len(states) > len(segments) else {}) | {one: one for one in segments}
    others = {form.casefold(): name for form, name in names.items()}
    return [text if text in segments else others.get(text.casefold(), text) for text in written]


def read_segments(cells: Cells, segments: Collection[str]) -> pd.Categorical:
    """Give each loan's segment, under the panel's name for it."""
    codes, written = distinct(trimmed(cells))
    places, names = pd.factorize(np.array(own_names(written.to_pylist(), segments), object))
    return pd.Categorical.from_codes(places[codes], list(names))


def part_of(rows: Arrays, places: np.ndarray) -> dict[str, np.ndarray]:
    """Give the rows at these rising positions. Consecutive ones are not copied."""
    consecutive = len(places) and places[-1] - places[0] + 1 == len(places)
    chosen = slice(places[0], places[-1] + 1) if consecutive else places
    return {name: values[chosen] for name, values in rows.items()}


def by_segment(
    work: Callable[[str, Arrays], dict[str, np.ndarray]],
    rows: Arrays,
    segments: Segments,
    advance: Callable[[int], None] | None = None,
) -> dict[str, np.ndarray]:
    """Give the columns that ``work`` gives for each segment's rows, put back in the tape's order.

    With ``advance``, the work is done in batches, and it is told the size of each.
    """
    count = sum(map(len, segments.values()))
    size = _BATCH if advance else count + 1
    columns: dict[str, np.ndarray] = {}
    for segment, places in segments.items():
        for batch in np.split(places, range(size, len(places), size)):
            found = work(segment, part_of(rows, batch))
            if advance:
                advance(len(batch))
            if len(batch) == count:
                return found
            columns = columns or {name: np.empty(count) for name in found}
            for name, values in found.items():
                columns[name][batch] = values
    return columns
