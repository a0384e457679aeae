"""``read_tape``: from a table's cells to checked loans. Every command and function reads so."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from calib.errors import CalibError
from calib.findings import Finding, ranked
from calib.pricing.credit_loss.inputs import INPUTS, LoanInput, needless
from calib.tapes import repeats
from calib.tapes.columns import Column
from calib.tapes.faults import BadRows, RowNames
from calib.tapes.groups import Grouping, groupings, own_labels
from calib.tapes.layout import TapeLayout
from calib.tapes.mapping import InputMap
from calib.tapes.other_rows import LABEL_COLUMNS, OtherRows
from calib.tapes.parsing import read_column, read_ids
from calib.tapes.records import Records
from calib.tapes.segments import SEGMENT, read_segments
from calib.tapes.selection import selected
from calib.tapes.tables.cells import Cells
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
    rows, cells, sources, findings = selected(mapping, wanted, advance)

    mark = _decimal_mark(mapping, cells)
    columns = _parsed(mapping, cells, mark)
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
        labels[one.title], doubts = _labels(one, cells, loans, places, layout)
        findings += doubts
    table = pd.DataFrame(loans, index, copy=False)
    del cells, columns
    pa.default_memory_pool().release_unused()
    by_label = pd.DataFrame(labels, index)
    return Tape(table, by_label, rows, sources, ranked(findings), currency, places, mark)


def _decimal_mark(mapping: InputMap, cells: Mapping[int, Cells]) -> str | None:
    """Take the mark that is stated, or else that the inputs or any other column show."""
    numbers = [cells[at] for name, at in mapping.places.items() if mapping.inputs[name].bounds]
    return mapping.layout.decimal or mark_shown(numbers) or mark_shown(mapping.records.sample)


def _parsed(mapping: InputMap, cells: Mapping[int, Cells], mark: str | None) -> dict[str, Column]:
    """Give the column of each input but the IDs."""
    records, inputs = mapping.records, mapping.inputs
    return {
        name: read_column(inputs[name], place, cells[place], records, mapping.layout, mark)
        for name, place in mapping.places.items()
        if inputs[name].unit != "id"
    }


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


def _labels(
    grouping: Grouping,
    cells: Mapping[int, Cells],
    loans: dict[str, Any],
    places: Mapping[str, int],
    layout: TapeLayout,
) -> tuple[pd.Categorical, list[Finding]]:
    if grouping.place is None:
        return grouping.labels(None, _loan_to_value(loans), layout)
    if grouping.place == places.get(SEGMENT):
        names = pa.array(list(loans[SEGMENT].categories), pa.string())
        return own_labels(names.take(loans[SEGMENT].codes)), []
    numbers = loans[grouping.one.name] if grouping.one else None
    return grouping.labels(cells[grouping.place], numbers, layout)


def _loan_to_value(loans: dict[str, Any]) -> np.ndarray:
    """Divide all the debt on a property by the valuation that the tape gives."""
    if "ltv" in loans:
        return loans["ltv"]
    debt, value = pd.Series(loans["balance"]), pd.Series(loans["collateral"])
    if "property_id" in loans:
        properties = pd.Series(loans["property_id"])
        debt = debt.groupby(properties).transform("sum").fillna(debt)
        value = value.groupby(properties).transform("max").fillna(value)
    return (debt / value).to_numpy()
