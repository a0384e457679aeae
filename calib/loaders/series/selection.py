"""Choosing the sheet, the rows and the columns that the options ask for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from calib.errors import CalibError, listing
from calib.loaders.cells import Cell, as_array, mapped, text_of
from calib.loaders.formats.files import DataFile
from calib.loaders.formats.grid import Grid
from calib.loaders.layouts.date_column import Hints
from calib.loaders.layouts.date_conventions import regularity
from calib.loaders.layouts.detection import NoTableError, find_table
from calib.loaders.layouts.table import Column, Table
from calib.loaders.names import (
    ChoiceError,
    NoMatchError,
    is_frequency,
    matches,
    offer,
    squashed,
    the_one,
    words_of,
)
from calib.loaders.numbers import Kind, is_missing, marker_key
from calib.loaders.options import SourceFile, listed
from calib.remedies import Remedy

EACH_COLUMN = "columns"


@dataclass(frozen=True)
class Term:
    """One column of values, or the rows of one that carry a label."""

    name: str
    column: Column
    records: np.ndarray | None = None


def choose_sheet(opened: DataFile, file: SourceFile, by: Sequence[str] = ()) -> tuple[str, Table]:
    """The sheet that holds what is asked for. Of one table at several frequencies, the finest."""
    keys = (*(file.where or ()), *(name for name in by if name != EACH_COLUMN))
    numbered = EACH_COLUMN in by or any(name.isdigit() for name in file.named_columns())
    dates = tuple(listed(file.date_column))
    hints = Hints(file.date_format, dates, keys, numbered_series=numbered, as_is=file.as_is)
    sheets = opened.choices(file.sheet)
    found: dict[str, Table] = {}
    misses: list[NoMatchError] = []
    inner = () if file.sheet else opened.inner
    for sheet in (*sheets, *inner):
        if found and sheet in inner:
            break
        try:
            table = find_table(_with_markers(opened.grid(sheet), file), hints)
            if len(sheets) + len(inner) > 1:
                _check_offers(table, file, by)
            found[sheet] = table
        except NoMatchError as miss:
            misses.append(miss)
    if not found:
        telling = [miss for miss in misses if not isinstance(miss, NoTableError)] or misses
        causes = "\n".join(miss.cause for miss in telling[:5])
        raise CalibError(causes, remedies=telling[0].remedies)
    found = {name: table for name, table in found.items() if table.evenly_dated} or found
    same = len({_headings(table) for table in found.values()}) == 1
    one_series = same or file.column or file.where
    if len(found) > 1 and (file.months or (one_series and _named_by_frequency(list(found)))):
        steps = {name: regularity(t.times.month[t.times.dated])[0] for name, t in found.items()}
        wanted = file.months or min(steps.values())
        found = {name: table for name, table in found.items() if steps[name] == wanted} or found
    if len(found) > 1:
        raise ChoiceError(
            f"{opened.name} has such a table on several sheets: {listing(map(repr, found), 20)}.",
            "sheet",
            {"": list(found)},
            remedies=[Remedy("To choose one", {"sheet": None})],
        )
    return next(iter(found.items()))


def _with_markers(grid: Grid, file: SourceFile) -> Grid:
    """Keep a publisher's markers from passing for words, such as a heading's or a label's."""
    if not (markers := file.markers):
        return grid
    marked = mapped(grid.cells, lambda cell: marker_key(cell) in markers, bool)
    kinds = np.where(marked & (grid.kinds == Kind.TEXT), np.int8(Kind.MISSING), grid.kinds)
    return replace(grid, kinds=kinds)


def _named_by_frequency(sheets: list[str]) -> bool:
    """Whether sheets' names differ only in a frequency, as those of one table's sheets do."""
    names = [[word for word in words_of(sheet) if not word.isdigit()] for sheet in sheets]
    rest = {tuple(word for word in words if not is_frequency(word)) for words in names}
    return len(rest) == 1 and all(any(map(is_frequency, words)) for words in names)


def _headings(table: Table) -> tuple[str, ...]:
    if table.wide:
        return tuple(text_of(cell) for label in table.labels for cell in label.cells[:50])
    return tuple(column.name for column in table.numeric)


def _check_offers(table: Table, file: SourceFile, by: Sequence[str]) -> None:
    """Raise NoMatchError unless the table has everything that the options name."""
    if not table.numeric:
        raise NoTableError(f"{table.name} has dates but no numbers.")
    records = where_records(table, file)
    for name in file.named_columns():
        named_term(table, name, records)
    for name in by:
        if name != EACH_COLUMN:
            label_named(table, name)


def label_named(table: Table, name: str) -> Column:
    found = matches(name, [label.aliases for label in table.labels])
    return table.labels[the_one(found, name, [c.name for c in table.labels], table.name, "column")]


def label_text(cell: Cell) -> str:
    """A label without extra spaces, or the apostrophes that keep '01' from becoming 1."""
    text = " ".join(text_of(cell).split())
    return text[1:-1] if len(text) > 2 and text[0] == text[-1] == "'" else text


def where_records(table: Table, file: SourceFile) -> np.ndarray:
    """The records that meet every condition. A value matches whole, never in part."""
    keep = np.ones(len(table.rows), dtype=bool)
    for name, values in (file.where or {}).items():
        label = label_named(table, name)
        texts = mapped(label.cells, label_text, object)
        found = [_labelled_as(table, label, texts, keep, value) for value in listed(values)]
        keep = np.any(found, axis=0)
    if not table.wide and keep.sum() == 1:
        for name in file.where or ():
            _require_labels(table, label_named(table, name), int(table.rows[keep][0]))
    return keep


def _labelled_as(
    table: Table, label: Column, texts: np.ndarray, keep: np.ndarray, value: str
) -> np.ndarray:
    """Those of the kept records whose label is this value."""
    choices = pd.unique(texts[keep]).tolist()
    wanted = label_text(value)
    spellings = [text for text in choices if _label_key(text) == _label_key(wanted)]
    spellings = spellings or [text for text in choices if _is_half(wanted, text)]
    found = [text for text in spellings if text == wanted] or spellings
    if not found:
        among = "" if keep.all() else " among the rows that meet the other conditions"
        several = " For several values, give a list, or repeat the option." if "," in value else ""
        raise NoMatchError(
            f"{table.name} has no row where {label.name!r} is {wanted!r}{among}. "
            f"{offer(wanted, choices)}{several}"
        )
    rows = keep & mapped(texts, set(spellings).__contains__, bool)
    if len(spellings) > 1 and _overlap(table, rows, texts):
        rows &= texts == found[the_one(list(range(len(found))), wanted, found, table.name, "value")]
    return np.asarray(rows)


def _require_labels(table: Table, label: Column, row: int) -> None:
    """A label that is centred on its rows, or followed by dittos, finds only one of them."""
    if np.mean([cell in ("", '"', "〃") for cell in label.cells]) > 0.6:
        raise CalibError(
            f"{table.name}: only row {row} has the label, and {label.name!r} is mostly blank, so "
            "the rest of its rows cannot be told. Write the label on every row."
        )


def _label_key(text: str) -> str:
    """A label without regard to case, spacing, or the zeros before a code."""
    return text.lstrip("0") or "0" if text.isdigit() else squashed(text)


def _is_half(wanted: str, label: str) -> bool:
    """Whether it is the code or the name in a label such as "AT: Austria"."""
    halves = re.fullmatch(r"([\w.-]+): (.+)", label)
    return halves is not None and _label_key(wanted) in map(_label_key, halves.groups())


def _overlap(table: Table, records: np.ndarray, texts: np.ndarray) -> bool:
    """Whether two labels share a date. If not, they are one series' label, typed in two ways."""
    places = np.flatnonzero(records[table.record] & table.times.dated)
    months = table.times.month[places].tolist()
    return len(set(zip(months, texts[table.record[places]], strict=True))) > len(set(months))


def value_columns(table: Table, places: np.ndarray, keys: Sequence[str]) -> list[Column]:
    """The columns that hold numbers at these observations and do not serve as labels."""
    taken = {label_named(table, key).name for key in keys}
    free = [column for column in table.measures if column.name not in taken or table.wide]
    numeric = [column for column in free if column.numbers is not None]
    present = [c for c in numeric if c.numbers is not None and c.numbers[places].any()]
    return present or numeric or free


def segment_columns(table: Table, places: np.ndarray, keys: Sequence[str]) -> list[Column]:
    """The columns of values, and any named one that is blank: that is a segment without data."""
    valued = {column.name for column in value_columns(table, places, keys)}

    def blank(column: Column) -> bool:
        texts = map(text_of, column.cells[places])
        return not column.name.isdigit() and all(not text or is_missing(text) for text in texts)

    return [column for column in table.measures if column.name in valued or blank(column)]


def only_term(table: Table, places: np.ndarray, keys: Sequence[str]) -> Term:
    """The values to read when no column is named."""
    columns = value_columns(table, places, keys)
    if not columns:
        raise CalibError(f"{table.name} has dates but no column of values. Check the file.")
    taken = {column.name for column in columns} | {label_named(table, key).name for key in keys}
    columns += [c for c in table.measures if c.name not in taken and _spoilt(c, places)]
    if len(columns) > 1:
        raise ChoiceError(
            f"{table.name} has several columns of values: {listing(columns, most=30)}.",
            "column",
            {"": [column.name for column in columns]},
            remedies=[Remedy("To choose one", {"column": None})],
        )
    return Term(columns[0].name, columns[0])


def _spoilt(column: Column, places: np.ndarray) -> bool:
    """Whether a column without numbers was meant to have them, and so may be the one wanted."""
    texts = [text for cell in column.cells[places[:200]] if (text := text_of(cell))]
    meant = sum(is_missing(text) or bool(re.match(r"\W?\d+[.,]\d+\D*$", text)) for text in texts)
    return column.numbers is None and 2 * meant > len(texts)


def named_term(table: Table, name: str, records: np.ndarray) -> Term:
    """A column by its name. In a table with one column of values, a row's label names one too."""
    found = matches(name, [column.aliases for column in table.measures])
    numeric = [place for place in found if table.measures[place].numbers is not None]
    empty = [place for place in found if not any(table.measures[place].cells)]
    names = [column.name for column in table.measures]
    values = table.numeric
    if not found and len(values) == 1 and (term := _labelled(table, name, records, values[0])):
        return term
    if not found and table.wide and table.labels:
        label = next((one for one in table.labels if one.name == "measure"), table.labels[0])
        choices = pd.unique(mapped(label.cells[records], label_text, object)).tolist()
        raise NoMatchError(f"{table.name} has no row labelled {name!r}. {offer(name, choices)}")
    best = sorted({*numeric, *empty}) if numeric else found
    shown = [str(column) for column in table.measures]
    column = table.measures[the_one(best, name, names, table.name, "column", shown)]
    return Term(column.name, column)


def _labelled(table: Table, name: str, records: np.ndarray, values: Column) -> Term | None:
    texts = {
        label.name: mapped(label.cells, label_text, object)
        for label in table.labels
        if table.wide or label.name != values.name
    }
    pairs = [(key, text) for key, cells in texts.items() for text in pd.unique(cells[records])]
    found = matches(name, [[text] for _, text in pairs], partly=table.wide)
    if not found:
        return None
    shown = [f"{key} = {text}" for key, text in pairs]
    key, text = pairs[the_one(found, name, shown, table.name, "label")]
    return Term(text, replace(values, aliases=(text,)), texts[key] == text)


def segments(table: Table, places: np.ndarray, by: Sequence[str]) -> dict[str, np.ndarray]:
    """The observations of each segment, in the file's order."""
    texts = [mapped(label_named(table, name).cells, label_text, object) for name in by]
    names = texts[0]
    if texts[1:]:
        names = as_array([", ".join(filter(None, parts)) for parts in zip(*texts, strict=True)])
    codes, distinct = pd.factorize(names)
    codes = codes[table.record[places]]
    ends = np.cumsum(np.bincount(codes, minlength=len(distinct)))
    groups = np.split(places[np.argsort(codes, kind="stable")], ends[:-1])
    pairs = zip(distinct, groups, strict=True)
    return {name or "(blank)": group for name, group in pairs if len(group)}
