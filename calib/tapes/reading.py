"""``read_tape``: from a table's cells to checked loans. Every command and function reads so."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from calib.errors import CalibError, listing
from calib.findings import Finding, ranked
from calib.loaders.dates import Stamp, is_bare
from calib.loaders.numbers import marker_key
from calib.pricing.credit_loss.inputs import INPUTS, LoanInput, needless
from calib.tapes import repeats
from calib.tapes.columns import Column
from calib.tapes.faults import BadRows, RowNames
from calib.tapes.groups import groupings, own_labels
from calib.tapes.layout import TapeLayout
from calib.tapes.mapping import InputMap
from calib.tapes.other_rows import LABEL_COLUMNS, OtherRows
from calib.tapes.parsing import read_column, read_ids
from calib.tapes.records import Records
from calib.tapes.segments import SEGMENT, read_segments
from calib.tapes.tables.cells import Cells, distinct, is_blank
from calib.tapes.tables.dates import date_texts, read_dates
from calib.tapes.tables.numbers import mark_shown
from calib.tapes.tape import TEXT, Tape
from calib.tapes.values import each_value, shown


def read_tape(
    records: Records,
    layout: TapeLayout | None = None,
    *,
    values: Mapping[str, Any] | None = None,
    by: Sequence[str] = (),
    segment_column: str | None = None,
    segments: Collection[str] = (),
    optional: Collection[str] = (),
    inputs: Mapping[str, LoanInput] = INPUTS,
    advance: Callable[[int], None] = lambda _: None,
) -> Tape:
    """Read each input of each loan, and check it.

    Args:
        records: The table, from ``open_tape``.
        layout: What the user says about it.
        values: One value of an input for every row, in place of any column. An array has a number
            for each row of a frame.
        by: The headers or inputs to total by. "ltv:60%,80%" gives the edges of bands.
        segment_column: The header of the loans' segments, if that is not "segment".
        segments: The names of a panel's segments. Without them, no segment is read.
        optional: The required inputs that may be absent all the same.
        inputs: The table of inputs. By default, that of the credit loss.
        advance: Is told the number of rows in each batch that has been read.

    Raises:
        CalibError: If an input is missing, or any row is bad. One message names every kind.
    """
    layout, values = layout or TapeLayout(), values or {}
    mapping = InputMap(records, layout, inputs, values, optional)
    places = dict(mapping.places)
    if segments:
        places[SEGMENT] = records.place_of(segment_column or SEGMENT)
    groups = groupings(records, by, places, inputs)
    watched = repeats.watched_columns(mapping)
    first = range(min(LABEL_COLUMNS, len(records.header)))
    used = {*places.values(), *(one.place for one in groups if one.place is not None)}
    wanted = {*first, *used, *mapping.namesakes(), *watched.values()}
    rows, cells, sources, findings = _selected(mapping, wanted, advance)

    figures = (cells[at] for name, at in mapping.places.items() if inputs[name].bounds)
    mark = layout.decimal or mark_shown(figures) or mark_shown(records.sample)
    columns = {
        name: read_column(inputs[name], place, cells[place], records, layout, mark)
        for name, place in mapping.places.items()
        if inputs[name].unit != "id"
    }
    others = OtherRows(rows, list(columns.values()), {place: cells[place] for place in first})
    if not others.keep.all():
        rows, cells = rows.only(others.keep), {p: c.filter(others.keep) for p, c in cells.items()}
        columns = {name: column.only(others.keep) for name, column in columns.items()}
    if not len(rows) and records.labels is None:
        raise CalibError(f"{records.name} has a header but no rows.")

    currency = repeats.one_currency(records, list(columns.values()))
    loans: dict[str, Any] = {name: column.values() for name, column in columns.items()}
    loans |= {name: _stated(inputs[name], value, rows) for name, value in values.items()}
    ids = {
        n: read_ids(n, cells[at], layout) for n, at in mapping.places.items() if n not in columns
    }
    loans |= {name: pd.array(text, dtype=TEXT) for name, text in ids.items()}
    faults = BadRows(rows)
    _note_bad_cells(faults, rows, columns, loans)
    for place in sorted(used - {column.place for column in columns.values()}):
        faults.add_unusable_labels(records.title(place), cells[place])
    faults.refuse()
    if segments:
        loans[SEGMENT] = read_segments(cells[places[SEGMENT]], segments)

    sources |= {name: f"column {records.header[place]!r}" for name, place in places.items()}
    sources |= {name: column.source() for name, column in columns.items()}
    sources |= {name: f"{shown(value)}, as stated" for name, value in values.items()}
    findings += [
        *others.findings(),
        *repeats.findings(mapping, watched, cells, currency),
        *mapping.findings(cells),
        *(finding for column in columns.values() for finding in column.findings(rows)),
        *records.findings(),
    ]
    index = pd.RangeIndex(len(rows))
    labels = {}
    for one in groups:
        if segments and one.place == places[SEGMENT]:
            labels[one.title] = own_labels(pa.array(loans[SEGMENT]).cast(pa.string()))
        else:
            own = None if one.place is None else cells[one.place]
            labels[one.title], doubts = one.labels(own, loans, layout)
            findings += doubts
    table = pd.DataFrame(loans, index, copy=False)
    del cells, columns
    pa.default_memory_pool().release_unused()
    by_label = pd.DataFrame(labels, index)
    return Tape(table, by_label, rows, sources, ranked(findings), currency, places, mark)


def _selected(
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
        findings += repeats.labels_written_once(title, cells[place]) if all(wanted) else ()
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


def _stated(one: LoanInput, value: Any, rows: RowNames) -> np.ndarray:
    if rows.labels is None or len(rows.labels) == len(rows):
        return each_value(one, value, len(rows))
    return each_value(one, value, len(rows.labels))[rows.numbers - 2]


def _note_bad_cells(
    faults: BadRows, rows: RowNames, columns: Mapping[str, Column], loans: dict[str, Any]
) -> None:
    for name, column in columns.items():
        may_be_blank = needless(name, loans)
        merged = column.records.merged_from_above(column.place, rows.numbers) & (column.numbers > 0)
        if name in ("collateral", "ltv") and "property_id" in loans:
            properties = pd.Series(loans["property_id"])
            if column.blank.any():
                may_be_blank = properties.isin(properties[~column.blank].dropna()).to_numpy()
            if merged.any():
                merged &= ~properties.eq(properties.shift()).to_numpy(bool, na_value=False)
        column.note_faults(faults, may_be_blank)
        if column.one.unit == "amount":
            faults.add_rows(
                np.flatnonzero(merged),
                f"{column.title} is merged with the row above, and would count twice. Unmerge it, "
                "and give each loan its own amount, or the loans on one property one property_id.",
            )
