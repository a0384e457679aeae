"""The columns of a pandas, polars or Arrow table, or of a Parquet file, as cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.common.checks import require_same_labels
from calib.errors import CalibError
from calib.loaders.cells import cell_of, text_of
from calib.tapes.tables.cells import Cells, mixed


def frame_columns(frame: Any, name: str) -> tuple[list[str], list[Cells], pd.Index]:
    """The header, the columns and the row labels of a table, or of a mapping of columns."""
    if isinstance(frame, Mapping):
        frame = _from_mapping(frame, name)
    if isinstance(frame, pd.DataFrame):
        columns = [_from_pandas(column) for _, column in frame.items()]
        return list(map(str, frame.columns)), columns, frame.index
    if hasattr(frame, "to_arrow"):  # polars
        frame = frame.to_arrow()
    elif hasattr(frame, "__arrow_c_stream__") and not isinstance(frame, pd.Series):
        frame = pa.table(frame)
    if not isinstance(frame, pa.Table):
        raise CalibError(
            f"{name} must be a DataFrame of pandas or polars, or an Arrow table, not "
            f"{type(frame).__name__}."
        )
    columns = [from_arrow(column.combine_chunks()) for column in frame.columns]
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
    if column.dtype.kind in "fiu" or pd.api.types.infer_dtype(column) == "string":
        array = pa.array(column, from_pandas=True)
        return from_arrow(array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array)
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # cells such as lists
        codes, values = pd.factorize(column.astype(str))
    cells = [cell_of(_native(value)) for value in values.tolist()]
    return mixed([*cells, ""]).take(codes % (len(cells) + 1))


def _native(value: Any) -> Any:
    return value.item() if isinstance(value, np.number) else value


def from_arrow(array: Any) -> Cells:
    """Any Arrow array as text or numbers. Dates become ISO text."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        return from_arrow(from_arrow(array.dictionary).take(array.indices))
    if pa.types.is_integer(kind):
        return array
    if pa.types.is_float16(kind):
        array = array.cast(pa.float32())
    if pa.types.is_float32(array.type) or (pa.types.is_decimal(kind) and kind.scale > 0):
        array = array.cast(pa.string()).cast(pa.float64())  # so that 0.29 stays 0.29
    if pa.types.is_float64(array.type):
        return pc.if_else(pc.is_nan(array), None, array)
    if str(kind) in ("string", "large_string", "string_view", "null", "date32[day]"):
        return array.cast(pa.string()).fill_null("")
    if pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType):
        return pc.if_else(array.is_valid(), _as_text(array.to_pandas()), "")
    encoded = array.dictionary_encode(null_encoding="encode")
    return _as_text(encoded.dictionary.to_pylist()).take(encoded.indices)


def _as_text(values: Any) -> Cells:
    return pa.array([text_of(cell_of(value)) for value in values], pa.string())
