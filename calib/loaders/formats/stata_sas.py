"""Stata and SAS files as rows of cells, with the columns' names as the first row."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.loaders.cells import Cell, cell_of

STATA, SAS, SAS_TRANSPORT = "a Stata file", "a SAS file", "a SAS transport file"
_SAS_DAYS = ("DATE", "YYMM", "MMDDYY", "DDMMYY", "MONYY", "MMYY", "YYQ", "YYMON", "YEAR", "E8601DA")
_CHUNK = 2000
_CARD = 80
_NEXT_DATA_SET = re.compile(rb"HEADER RECORD\*{7}MEMBER  HEADER RECORD")


def statistical_rows(name: str, kind: str, content: bytes) -> Iterator[list[Cell]]:
    """The columns' names and then every row of a Stata or SAS file, through pandas."""
    try:
        for place, frame in enumerate(_frames(name, kind, content)):
            if not place:
                yield list(frame.columns)
            columns = (_column_cells(column) for _, column in frame.items())
            yield from map(list, zip(*columns, strict=True))
    except (CalibError, MemoryError):
        raise
    except Exception as error:  # pandas raises whatever its parsing runs into
        raise CalibError(
            f"{name} is {kind} that pandas cannot read ({str(error)[:100]}). It may be cut short. "
            "Get it again, or export the data as CSV."
        ) from None


def _frames(name: str, kind: str, content: bytes) -> Iterator[pd.DataFrame]:
    with warnings.catch_warnings(action="ignore"):
        reader = _reader(name, kind, content)
    rows = 0
    with reader:
        while True:
            with warnings.catch_warnings(action="ignore"):
                frame = next(reader, None)
            if frame is None:
                break
            rows += len(frame)
            yield _labelled(frame, reader) if kind == STATA else _sas_mended(frame, reader)
    if kind == SAS and rows < reader.row_count:
        raise _cut_short(name, f"it holds {rows:,} of the {reader.row_count:,} rows that it counts")


def _reader(name: str, kind: str, content: bytes) -> Any:
    file = io.BytesIO(content)
    if kind == STATA:
        return pd.read_stata(file, chunksize=_CHUNK, convert_categoricals=False)
    if kind == SAS:
        return pd.read_sas(file, format="sas7bdat", chunksize=_CHUNK, encoding="infer")
    reader: Any = pd.read_sas(file, format="xport", chunksize=_CHUNK, encoding="latin-1")
    reader.nobs = _transport_rows(name, content[reader.record_start :], reader.record_length)
    return reader


def _transport_rows(name: str, data: bytes, row_length: int) -> int:
    """The number of rows in a transport file, which does not state it.

    The rows follow one another, and spaces fill the last 80-byte card. pandas takes any blank text
    on that card for such filling, and so loses the last rows.
    """
    if any(found.start() % _CARD == 0 for found in _NEXT_DATA_SET.finditer(data)):
        raise CalibError(f"{name} holds several SAS data sets. Export the one that you need alone.")
    rows = math.ceil(max(len(data.rstrip(b" ")), len(data) - _CARD + 1, 0) / row_length)
    if len(data) % _CARD or rows * row_length > len(data):
        raise _cut_short(name, f"it breaks off after {len(data) // row_length:,} whole rows")
    return rows


def _cut_short(name: str, sign: str) -> CalibError:
    return CalibError(f"{name} is cut short: {sign}. Get it again, or export the data as CSV.")


def _labelled(frame: pd.DataFrame, reader: Any) -> pd.DataFrame:
    """Stata's codes as their labels. pandas refuses to do this if two codes share a label."""
    sets = reader.value_labels()
    for column, labels in zip(frame.columns, reader._lbllist, strict=True):
        if labels in sets:
            frame[column] = frame[column].astype(object).replace(sets[labels])
    return frame


def _sas_mended(frame: pd.DataFrame, reader: Any) -> pd.DataFrame:
    """From a transport file, pandas gives dates as days since 1960, and zero as 16**-65."""
    for column, field in zip(frame.columns, getattr(reader, "fields", ()), strict=False):
        if field["ntype"] == "numeric":
            values = frame[column].mask(frame[column].abs() < 1e-78, 0.0)
            form = field["nform"].decode().upper()
            if form.startswith(_SAS_DAYS):
                unit: Any = "s" if form.startswith("DATETIME") else "D"
                values = pd.to_datetime(values, unit=unit, origin="1960-01-01")
            frame[column] = values
    return frame


def _column_cells(column: pd.Series) -> list[Cell]:
    if column.dtype == np.float32:  # through text, so that 0.29 stays 0.29
        column = pd.Series(column.to_numpy().astype(str).astype(float))
    return ["" if pd.isna(value) else cell_of(value) for value in column.tolist()]
