"""Parquet, Stata and SAS files as rows of cells, with the columns' names as the first row."""

import io
import json
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.loaders.cells import Cell, cell_of
from calib.loaders.formats import size_limits

STATA, SAS, SAS_TRANSPORT = "a Stata file", "a SAS file", "a SAS transport file"
_SAS_DAYS = ("DATE", "YYMM", "MMDDYY", "DDMMYY", "MONYY", "MMYY", "YYQ", "YYMON", "YEAR", "E8601DA")
_CHUNK = 2000


def statistical_rows(name: str, kind: str, content: bytes) -> Iterator[list[Cell]]:
    """The columns of a Stata or SAS file, through pandas."""
    try:
        for place, frame in enumerate(_frames(kind, io.BytesIO(content))):
            if not place:
                yield list(frame.columns)
            columns = (_column_cells(column) for _, column in frame.items())
            yield from map(list, zip(*columns, strict=True))
    except MemoryError:
        raise
    except Exception as error:  # pandas raises whatever its parsing runs into
        raise CalibError(
            f"{name} is {kind} that pandas cannot read ({str(error)[:100]}). It may be cut short. "
            "Get it again, or export the data as CSV."
        ) from None


def _frames(kind: str, file: io.BytesIO) -> Iterator[pd.DataFrame]:
    reader: Any
    if kind == STATA:
        reader = pd.read_stata(file, chunksize=_CHUNK, convert_categoricals=False)
    else:
        form = "sas7bdat" if kind == SAS else "xport"
        encoding = "infer" if kind == SAS else "latin-1"
        reader = pd.read_sas(file, format=form, chunksize=_CHUNK, encoding=encoding)
    with reader:
        while True:
            with warnings.catch_warnings(action="ignore"):
                frame = next(reader, None)
            if frame is None:
                return
            yield _labelled(frame, reader) if kind == STATA else _sas_mended(frame, reader)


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


def parquet_rows(name: str, content: bytes) -> Iterator[list[Cell]]:
    """The columns of a Parquet file, with a pandas index among them."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise CalibError(
            f"{name} is Parquet, which needs an extra: pip install 'calib-credit[parquet]'."
        ) from None
    try:
        file = pq.ParquetFile(io.BytesIO(content))
        about = file.metadata
        size_limits.check_cells(name, about.num_rows * about.num_columns)
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        size_limits.check_size(name, unpacked, size_limits.UNPACKED_BYTES, "unpacks to")
        yield [
            "" if field.startswith("__index_level") else field for field in file.schema_arrow.names
        ]
        for batch in file.iter_batches():
            columns = map(_parquet_cells, batch.schema, batch.columns)
            yield from map(list, zip(*columns, strict=True))
    except (pa.ArrowException, OSError, OverflowError, UnicodeError) as error:
        raise CalibError(
            f"{name} is a damaged Parquet file ({error}). It may be cut short. Get it again."
        ) from None


def _parquet_cells(field: Any, column: Any) -> list[Cell]:
    """pandas stores a period as a count, with its frequency beside it."""
    import pyarrow as pa

    about = field.metadata or {}
    frequency = getattr(field.type, "freq", None)
    if about.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(about[b"ARROW:extension:metadata"])["freq"]
    if frequency:
        counts = getattr(column, "storage", column).to_pylist()
        return ["" if n is None else str(pd.Period(ordinal=n, freq=frequency)) for n in counts]
    if pa.types.is_float32(field.type):  # through text, so that 0.29 stays 0.29
        column = column.cast(pa.string()).cast(pa.float64())
    return [cell_of(value) for value in column.to_pylist()]
