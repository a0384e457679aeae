"""Parquet files, which are measured before they are laid out in memory."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from calib.errors import CalibError
from calib.loaders.cells import Cell, cell_of
from calib.loaders.formats import size_limits

_BATCH_ROWS = 65_536


def parquet_batches(name: str, content: bytes) -> Iterator[pa.RecordBatch]:
    """The rows in batches, of which there is at least one, with the columns' own types."""
    with _reading(name):
        file = pq.ParquetFile(io.BytesIO(content))
        _check_sizes(name, content, file.metadata)
        if not file.metadata.num_rows:
            yield pa.RecordBatch.from_pylist([], file.schema_arrow)
        yield from file.iter_batches(_BATCH_ROWS, use_threads=False)


def parquet_rows(name: str, content: bytes) -> Iterator[list[Cell]]:
    """The columns' names and then the rows, with a pandas index among the columns."""
    with _reading(name):
        for place, batch in enumerate(parquet_batches(name, content)):
            if not place:
                yield ["" if one.startswith("__index_level") else one for one in batch.schema.names]
            columns = map(_cells, batch.schema, batch.columns)
            yield from map(list, zip(*columns, strict=True))


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:  # Arrow's own is an ArrowException too, but no sign of damage
        raise
    except (pa.ArrowException, OSError, OverflowError, UnicodeError) as error:
        raise CalibError(
            f"{name} is a damaged Parquet file ({error}). It may be cut short. Get it again."
        ) from None


def _check_sizes(name: str, content: bytes, about: pq.FileMetaData) -> None:
    """Refuse too many values, too many bytes, or text that grows too long once it is repeated."""
    groups = [about.row_group(place) for place in range(about.num_row_groups)]
    columns = [[group.column(place) for group in groups] for place in range(about.num_columns)]
    size_limits.check_cells(name, sum(chunk.num_values for chunks in columns for chunk in chunks))
    unpacked = sum(group.total_byte_size for group in groups)
    size_limits.check_size(name, unpacked, size_limits.UNPACKED_BYTES, "unpacks to")
    text = 0
    for place, chunks in enumerate(columns):
        for size in _text_sizes(content, about.schema.column(place), chunks):
            text += size
            size_limits.check_text(name, text)


def _text_sizes(content: bytes, column: pq.ColumnSchema, chunks: list[Any]) -> Iterator[int]:
    """The bytes of text in one column, a part at a time."""
    if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
        yield column.length * sum(chunk.num_values for chunk in chunks)
    if column.physical_type != "BYTE_ARRAY":
        return
    encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
    if "DELTA_BYTE_ARRAY" in encodings:
        # Each value can repeat the one before, but none is longer than its chunk.
        longest = max(chunk.total_uncompressed_size for chunk in chunks)
        file = pq.ParquetFile(io.BytesIO(content))
        rows = min(size_limits.TEXT_BYTES // (longest + 1) + 1, _BATCH_ROWS)
    elif encodings & {"PLAIN_DICTIONARY", "RLE_DICTIONARY"}:
        file, rows = pq.ParquetFile(io.BytesIO(content), read_dictionary=[column.path]), _BATCH_ROWS
    else:
        return  # every value is stored in full, so the unpacked size counts it
    for group in range(len(chunks)):  # each has a dictionary of its own
        for batch in file.iter_batches(rows, [group], [column.path], use_threads=False):
            yield sum(map(_written_out, batch.columns))


def _written_out(array: pa.Array) -> int:
    """The bytes that an array takes once each code is replaced by its text."""
    if isinstance(array, pa.ExtensionArray):
        return _written_out(array.storage)
    if isinstance(array, pa.DictionaryArray):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if isinstance(array, pa.StructArray):
        return sum(map(_written_out, array.flatten()))
    return _written_out(array.values) if pa.types.is_nested(array.type) else int(array.nbytes)


def _cells(field: pa.Field, column: pa.Array) -> list[Cell]:
    """One column's cells. pandas stores a period as a count, with its frequency beside it."""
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
