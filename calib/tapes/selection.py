"""The rows that ``where`` keeps."""

import numpy as np

from calib.errors import CalibError, listing
from calib.loaders.dates import Stamp, is_bare
from calib.loaders.markers import marker_key
from calib.tapes.records import Records
from calib.tapes.tables.cells import Cells, distinct
from calib.tapes.tables.dates import date_texts, read_dates


def rows_with(records: Records, place: int, cells: Cells, wanted: list[str]) -> np.ndarray:
    """Which cells have one of the wanted values.

    Case does not matter, nor how a number or a date is written. A month or a quarter, such as
    2026-06, finds every date within it.
    """
    codes, forms = distinct(date_texts(cells))
    texts = forms.to_pylist()
    keys = list(map(marker_key, texts))
    kept = np.zeros(len(texts), dtype=bool)
    for value in wanted:
        key = marker_key(value)
        found = [one == key for one in keys]
        if not any(found) and not is_bare(value):
            found = _on_date(texts, value)
        kept |= np.array(found, dtype=bool)
    if not kept.any():
        values = listing(map(repr, texts), most=12)
        raise CalibError(
            f"{records.name} has no row in which {records.title(place)} is "
            f"{' or '.join(map(repr, wanted))}. Its values are {values}."
        )
    return kept[codes]


def _on_date(texts: list[str], value: str) -> list[bool]:
    (meanings,) = read_dates([value])
    if not meanings:
        return [False] * len(texts)
    wanted = min(meanings, key=lambda stamp: stamp.length)
    if len({stamp.month for stamp in meanings if stamp.length == wanted.length}) > 1:
        raise CalibError(f"The date {value!r} is ambiguous. Write it as in 2026-06-30.")
    return [
        bool(stamps) and all(_within(stamp, wanted) for stamp in stamps)
        for stamps in read_dates(texts)
    ]


def _within(stamp: Stamp, period: Stamp) -> bool:
    if period.day and stamp.day:
        return (stamp.month, stamp.day) == (period.month, period.day)
    return (
        period.month <= stamp.month and stamp.month + stamp.length <= period.month + period.length
    )
