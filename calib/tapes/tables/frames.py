"""The columns of a pandas, polars or Arrow table as cells."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.common.checks import require_same_labels
from calib.errors import CalibError
from calib.loaders.cells import Cell, cell_of
from calib.loaders.formats.typed_columns import bytes_as_text, period_text, plain
from calib.tapes.tables.cells import MIXED, Cells, mixed

_NOT_FOR_ARROW = (pa.ArrowException, TypeError, ValueError, OverflowError)


def frame_columns(frame: Any, name: str) -> tuple[list[str], list[Cells], pd.Index]:
    """Give the header, the columns and the row labels of a table, or of a mapping of columns."""
    if isinstance(frame, Mapping):
        frame = _from_mapping(frame, name)
    if isinstance(frame, pd.DataFrame):
        columns = [_from_pandas(column) for _, column in frame.items()]
        return list(map(str, frame.columns)), columns, frame.index
    if hasattr(frame, "get_columns"):  # polars
        columns = list(map(_from_polars, frame.get_columns()))
        return frame.columns, columns, pd.RangeIndex(len(frame))
    if hasattr(frame, "__arrow_c_stream__") and not isinstance(frame, pd.Series):
        frame = pa.table(frame)
    if not isinstance(frame, pa.Table):
        raise CalibError(
            f"{name} must be a DataFrame of pandas or polars, or an Arrow table, not "
            f"{type(frame).__name__}."
        )
    columns = list(map(_from_arrow, frame.columns, frame.schema))
    return frame.column_names, columns, pd.RangeIndex(frame.num_rows)


def _from_mapping(columns: Mapping[Any, Any], name: str) -> pd.DataFrame:
    require_same_labels(columns)
    try:
        return pd.DataFrame(columns if any(map(np.ndim, columns.values())) else [columns])
    except ValueError as error:
        raise CalibError(f"{name} cannot be made into a table: {error}.") from None


def _from_pandas(column: pd.Series) -> Cells:
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    is_plain = column.dtype.kind in "fiu" or isinstance(column.dtype, pd.ArrowDtype)
    if is_plain or pd.api.types.infer_dtype(column) in ("string", "bytes", "decimal"):
        with suppress(*_NOT_FOR_ARROW):
            return _from_arrow(pa.array(column, from_pandas=True))
    try:
        codes, values = pd.factorize(column)
    except (TypeError, UnicodeError, OverflowError):  # cells such as lists or huge integers
        codes, values = np.where(column.isna(), -1, np.arange(len(column))), column
    return mixed([*map(_cell, values.tolist()), ""]).take(codes % (len(values) + 1))


def _from_polars(column: Any) -> Cells:
    if str(column.dtype) != "Object":
        with suppress(*_NOT_FOR_ARROW):
            return _from_arrow(column.to_arrow())
    return mixed(list(map(_cell, column.to_list())))


def _cell(value: Any) -> Cell:
    """Turn a Python object of any kind into a cell."""
    if isinstance(value, pd.Period):
        return period_text(value)
    if isinstance(value, bytes):
        return bytes_as_text(value)
    return cell_of(value.item() if isinstance(value, np.number) else value)


def _from_arrow(array: Any, field: Any = None) -> Cells:
    chunks = getattr(array, "chunks", [array]) or [pa.array([], pa.string())]
    parts = [as_cells(plain(chunk, field if len(array) else None)) for chunk in chunks]
    return parts[0] if len(parts) == 1 else pa.concat_arrays(parts)


def as_cells(array: Any) -> Cells:
    """Give a ``plain`` column as cells. A decimal too long for a double keeps its digits too."""
    if not pa.types.is_decimal(array.type):
        return array
    written = array.cast(pa.string())
    digits = pc.replace_substring_regex(written, r"(\.\d*[1-9])0+$|\.0+$", r"\1")
    long = pc.and_(
        pc.greater(pc.utf8_length(digits), 15), pc.invert(pc.match_substring(digits, "E"))
    )
    parts = [pc.if_else(long, digits, None), written.cast(pa.float64())]
    return pa.StructArray.from_arrays(parts, fields=list(MIXED))
