"""``read_tape``: from a table's cells to checked loans. Every command and function reads so."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from calib.errors import CalibError
from calib.findings import Finding, ranked
from calib.loaders.formats.sheet_facts import UNCALCULATED
from calib.pricing.credit_loss.inputs import INPUTS, LoanInput, needless
from calib.remedies import Remedy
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
from calib.tapes.selection import rows_with
from calib.tapes.tables.cells import MIXED, NO_RESULT, Cells, is_blank, matching, own_text, trimmed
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
    watched = _watched_columns(mapping)
    first = range(min(LABEL_COLUMNS, len(records.header)))
    used = {*places.values(), *(one.place for one in groups if one.place is not None)}
    wanted = {
        *first,
        *used,
        *mapping.namesakes(),
        *(at for at in watched.values() if at is not None),
    }
    rows, cells, sources = _selected(mapping, wanted, advance)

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
    _note_uncalculated(
        faults, records, {at: cells[at] for at in used - {one.place for one in columns.values()}}
    )
    faults.refuse()
    if segments:
        loans[SEGMENT] = read_segments(cells[places[SEGMENT]], segments)

    sources |= {name: f"column {records.header[place]!r}" for name, place in places.items()}
    sources |= {name: column.source() for name, column in columns.items()}
    sources |= {name: f"{shown(value)}, as stated" for name, value in values.items()}
    findings = [
        *others.findings(),
        *_counted_once(mapping, watched, cells, currency),
        *_namesakes_that_differ(mapping, cells),
        *mapping.findings(),
        *(finding for column in columns.values() for finding in column.findings()),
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


def _watched_columns(mapping: InputMap) -> dict[str, int | None]:
    """The columns that are not priced, but may show that something is counted twice."""
    return {
        "loan_id": mapping.places.get("loan_id", mapping.guessed("loan_id")),
        "property_id": mapping.guessed("property_id"),
        "part": repeats.part_column(mapping.records),
        "currency": repeats.currency_column(mapping.records),
    }


def _selected(
    mapping: InputMap, places: set[int], advance: Callable[[int], None]
) -> tuple[RowNames, dict[int, Cells], dict[str, str]]:
    """Read these columns of the rows that ``where`` keeps, and say in words which those are."""
    records = mapping.records
    conditions = {records.place_of(name): wanted for name, wanted in mapping.layout.where.items()}
    numbers, cells = records.read({*places, *conditions}, advance)
    cells = {place: records.as_shown(place, column) for place, column in cells.items()}
    rows = RowNames(records.name, numbers, records.labels)
    # A loan whose figures are all merged over several rows is one loan, and not several.
    figures = [at for name, at in mapping.places.items() if mapping.inputs[name].bounds]
    merged = [records.merged_from_above(at, numbers) for at in figures]
    keep = ~np.any(merged, axis=0) if merged else np.ones(len(rows), dtype=bool)
    if not keep.all():
        keep |= ~np.all(
            [m | is_blank(cells[at]) for m, at in zip(merged, figures, strict=True)], axis=0
        )
    reasons = [] if keep.all() else ["no loan continues from the row above"]
    faults = BadRows(rows)
    _note_uncalculated(faults, records, {at: cells[at] for at in conditions})
    faults.refuse()
    for at, wanted in conditions.items():
        keep &= rows_with(records, at, cells[at], wanted)
        reasons.append(f"{records.title(at)} is {' or '.join(one or 'blank' for one in wanted)}")
    if not reasons:
        return rows, cells, {}
    if not keep.any():
        raise CalibError(f"{records.name} has no row in which {' and '.join(reasons)}.")
    said = f"{keep.sum():,} of {len(keep):,}, in which {' and '.join(reasons)}"
    return rows.only(keep), {place: cells[place].filter(keep) for place in places}, {"rows": said}


def _decimal_mark(mapping: InputMap, cells: Mapping[int, Cells]) -> str | None:
    """The one that is stated, or that the inputs show, or else that any other column shows."""
    numbers = [cells[at] for name, at in mapping.places.items() if mapping.inputs[name].bounds]
    return mapping.layout.decimal or mark_shown(numbers) or mark_shown(mapping.records.sample)


def _parsed(mapping: InputMap, cells: Mapping[int, Cells], mark: str | None) -> dict[str, Column]:
    """The column of each input but the IDs."""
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


def _note_uncalculated(faults: BadRows, records: Records, cells: Mapping[int, Cells]) -> None:
    """Note the IDs and labels that are formulas with no result, which would all seem alike."""
    for place, column in cells.items():
        if column.type == MIXED:
            title, text = records.title(place), own_text(column)
            uncalculated = np.flatnonzero(matching(text, f"^{NO_RESULT}$"))
            faults.add_rows(uncalculated, f"{title} cannot be read: {UNCALCULATED.cause}.")
            errors = np.flatnonzero(matching(text, r"^#(REF!|VALUE!|NAME\?|DIV/0!|NUM!)$"))
            faults.add_rows(errors, f"{title} is a formula that shows an error. Mend it.")


def _namesakes_that_differ(mapping: InputMap, cells: Mapping[int, Cells]) -> Iterator[Finding]:
    header = mapping.records.header
    for place, name in sorted(mapping.namesakes().items()):
        read = mapping.places[name]
        if not trimmed(cells[place]).equals(trimmed(cells[read])):
            yield Finding.of(
                "loan-column-meaning",
                "serious",
                f"The columns {header[read]!r} and {header[place]!r} differ, and either could be "
                f"{name}.",
                f"{header[read]!r} was used.",
                [
                    Remedy("To confirm that", {"columns": {name: header[read]}}),
                    Remedy("To use the other", {"columns": {name: header[place]}}),
                ],
            )


def _counted_once(
    mapping: InputMap,
    watched: Mapping[str, int | None],
    cells: Mapping[int, Cells],
    currency: str | None,
) -> Iterator[Finding]:
    records, layout = mapping.records, mapping.layout
    if (place := watched["loan_id"]) is not None:
        ids = read_ids("loan_id", cells[place], layout)
        parts = None if watched["part"] is None else cells[watched["part"]]
        yield from repeats.repeated_loans(
            records, place, ids, parts, "property_id" in mapping.places
        )
    if (place := watched["property_id"]) is not None:
        ids = read_ids("property_id", cells[place], layout)
        yield from repeats.unshared_properties(records, place, ids)
    if (place := mapping.places.get("property_id")) is not None:
        ids = read_ids("property_id", cells[place], layout)
        yield from repeats.coded_properties(records, place, ids)
    if (place := watched["currency"]) is not None and currency is None:
        yield from repeats.several_currencies(records, place, cells[place])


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
    """At the valuation that the tape gives, and for all the debt on a property."""
    if "ltv" in loans:
        return loans["ltv"]
    debt, value = pd.Series(loans["balance"]), pd.Series(loans["collateral"])
    if "property_id" in loans:
        properties = pd.Series(loans["property_id"])
        debt = debt.groupby(properties).transform("sum").fillna(debt)
        value = value.groupby(properties).transform("max").fillna(value)
    return (debt / value).to_numpy()
