"""Columns that have a type, as in Parquet, SAS, Stata and frames, reduced to text and numbers.

No value of any type raises an error here, so a column that is not used cannot stop a run.
"""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.loaders.cells import Cell, cell_of, text_of

_UNREPRESENTABLE = (pa.ArrowException, OverflowError, ValueError, LookupError, OSError)


def plain(array: Any, field: Any = None, encoding: str | None = None) -> Any:
    """Turn any Arrow array into integers, decimals, doubles or text. A date becomes ISO text.

    Args:
        array: The column, or a chunk of it.
        field: Its field, whose metadata may say that it holds periods.
        encoding: That of binary text, if it is not UTF-8.
    """
    kind = array.type
    if frequency := period_frequency(pa.field("", kind) if field is None else field):
        counts = getattr(array, "storage", array).dictionary_encode()
        periods = pd.PeriodIndex.from_ordinals(counts.dictionary.to_numpy(), freq=frequency)
        return pa.array(map(period_text, periods), pa.string()).take(counts.indices).fill_null("")
    if pa.types.is_dictionary(kind):
        return plain(plain(array.dictionary, encoding=encoding).take(array.indices))
    if pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        return array
    if pa.types.is_floating(kind):
        if not pa.types.is_float64(kind):  # through text, so that 0.29 stays 0.29
            array = array.cast(pa.float32()).cast(pa.string()).cast(pa.float64())
        return pc.if_else(pc.is_nan(array), None, array)
    try:
        if "string" in str(kind).partition("<")[0]:
            array = array.cast(pa.binary())  # A file's text may not be the UTF-8 that it claims.
        if pa.types.is_date32(kind) or (pa.types.is_binary(array.type) and not encoding):
            return array.cast(pa.string()).fill_null("")
        distinct = array.dictionary_encode()
    except pa.ArrowException:
        return _as_text(array, encoding)
    return _as_text(distinct.dictionary, encoding).take(distinct.indices).fill_null("")


def _as_text(array: Any, encoding: str | None) -> Any:
    return pa.array([_text(scalar, encoding) for scalar in array], pa.string())


def _text(scalar: Any, encoding: str | None) -> str:
    try:
        value = scalar.as_py()
    except _UNREPRESENTABLE:
        if pa.types.is_timestamp(scalar.type):  # past the year 9999, or in an unknown time zone
            return str(np.datetime64(scalar.value, scalar.type.unit).astype("datetime64[s]"))
        return "?"
    return bytes_as_text(value, encoding) if isinstance(value, bytes) else text_of(cell_of(value))


def bytes_as_text(value: bytes, encoding: str | None = None) -> str:
    """Decode binary text. Bytes that are no text, as a hashed ID's are, are given in hex."""
    try:
        return value.decode(encoding or "utf-8")
    except UnicodeError:
        return value.hex()


def period_frequency(field: Any) -> str | None:
    """Give the frequency of a column of pandas' periods, which are stored as counts."""
    about, frequency = field.metadata or {}, getattr(field.type, "freq", None)
    if about.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(about[b"ARROW:extension:metadata"])["freq"]
    return frequency and re.sub(r"^A\b", "Y", frequency)  # Years were "A" before pandas 2.2.


def period_text(period: pd.Period) -> str:
    """Write a period by the calendar: the first quarter of a year that ends in March is 2019Q2."""
    first, last = period.asfreq("D", "start"), period.asfreq("D", "end")
    months = last.asfreq("M").ordinal - first.asfreq("M").ordinal + 1
    if first.day != 1 or last.day != last.days_in_month:
        return str(last)
    if months in (1, 3, 12) and last.month % months == 0:
        return str(last.asfreq({1: "M", 3: "Q", 12: "Y"}[months]))
    if months == 12:
        return f"FY{last.year}"
    return str(last)


def rows_of(batches: Iterable[Any]) -> Iterator[list[Cell]]:
    """Give the names of the columns, and then each row, of batches of ``plain`` columns."""
    for place, batch in enumerate(batches):
        if not place:
            yield list(batch.schema.names)
        columns = ([cell_of(value) for value in column.to_pylist()] for column in batch.columns)
        yield from map(list, zip(*columns, strict=True))
