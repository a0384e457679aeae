"""Which rows of a table are read: those that ``where`` keeps, and each merged loan once."""

from collections.abc import Callable

import numpy as np

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loaders.dates import Stamp, is_bare
from calib.loaders.markers import marker_key
from calib.tapes.faults import BadRows, RowNames
from calib.tapes.mapping import InputMap
from calib.tapes.records import Records
from calib.tapes.repeats import labels_written_once
from calib.tapes.tables.cells import Cells, distinct, is_blank
from calib.tapes.tables.dates import date_texts, read_dates


def selected(
    mapping: InputMap, places: set[int], advance: Callable[[int], None]
) -> tuple[RowNames, dict[int, Cells], dict[str, str], list[Finding]]:
    """Read these columns of the rows that are kept. Say in words which they are, and any doubts."""
    records = mapping.records
    conditions = {records.place_of(name): wanted for name, wanted in mapping.layout.where.items()}
    numbers, cells = records.read({*places, *conditions}, advance)
    rows = RowNames(records.name, numbers, records.labels)
    keep, findings = ~_continuations(mapping, numbers, cells), list[Finding]()
    reasons = [] if keep.all() else ["no loan continues from the row above"]
    for place, wanted in conditions.items():
        title, faults = records.title(place), BadRows(rows)
        faults.add_unusable_labels(title, cells[place])
        faults.refuse()
        keep &= _rows_with(records, place, cells[place], wanted)
        reasons.append(f"{title} is {' or '.join(value or 'blank' for value in wanted)}")
        findings += labels_written_once(title, cells[place]) if all(wanted) else ()
    if not reasons:
        return rows, cells, {}, []
    if not keep.any():
        raise CalibError(f"{records.name} has no row in which {' and '.join(reasons)}.")
    said = f"{keep.sum():,} of {len(keep):,}, in which {' and '.join(reasons)}"
    return rows.only(keep), {at: cells[at].filter(keep) for at in places}, {"rows": said}, findings


def _continuations(mapping: InputMap, numbers: np.ndarray, cells: dict[int, Cells]) -> np.ndarray:
    """Find the rows that a loan's merged balance spans, and that add no figure of their own."""
    figures = [place for name, place in mapping.places.items() if mapping.inputs[name].bounds]
    found = mapping.records.merged_from_above(figures[0] if figures else -1, numbers)
    for place in figures if found.any() else ():
        found &= mapping.records.merged_from_above(place, numbers) | is_blank(cells[place])
    return found


def _rows_with(records: Records, place: int, cells: Cells, wanted: list[str]) -> np.ndarray:
    """Tell which cells have one of the wanted values.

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
            found = _on_date(texts, value, records.day_zero)
        kept |= np.array(found, dtype=bool)
    if not kept.any():
        values = listing(map(repr, texts), most=12)
        raise CalibError(
            f"{records.name} has no row in which {records.title(place)} is "
            f"{' or '.join(map(repr, wanted))}. Its values are {values}."
        )
    return kept[codes]


def _on_date(texts: list[str], value: str, day_zero: int) -> list[bool]:
    (meanings,) = read_dates([value])
    if not meanings:
        return [False] * len(texts)
    wanted = min(meanings, key=lambda stamp: stamp.length)
    if len({stamp.month for stamp in meanings if stamp.length == wanted.length}) > 1:
        raise CalibError(f"The date {value!r} is ambiguous. Write it as in 2026-06-30.")
    return [
        bool(stamps) and all(_within(stamp, wanted) for stamp in stamps)
        for stamps in read_dates(texts, day_zero=day_zero)
    ]


def _within(stamp: Stamp, period: Stamp) -> bool:
    if period.day and stamp.day:
        return (stamp.month, stamp.day) == (period.month, period.day)
    return (
        period.month <= stamp.month and stamp.month + stamp.length <= period.month + period.length
    )
