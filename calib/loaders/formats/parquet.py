"""Parquet files, which are measured before they are laid out in memory."""

import io
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from calib.errors import CalibError
from calib.loaders.formats import size_limits
from calib.loaders.formats.typed_columns import period_frequency, plain
from calib.loaders.quirks import Quirk

_BATCH_ROWS = 65_536


def open_parquet(content: bytes, **options: Any) -> pq.ParquetFile:
    """Open a file, to be read with ``use_threads=False``.

    A thread of Arrow's that still holds Python's bytes aborts the interpreter as it exits.
    """
    return pq.ParquetFile(io.BytesIO(content), pre_buffer=False, **options)


def parquet_batches(name: str, content: bytes, encoding: str | None) -> Iterator[pa.RecordBatch]:
    """Give the rows in one batch or more of ``plain`` columns, with a pandas index among them."""
    try:
        # In nanoseconds, Arrow's default, Spark's 9999-12-31 would overflow to 1816.
        file = open_parquet(content, coerce_int96_timestamp_unit="ms")
        _check_sizes(name, content, file.metadata)
        schema = file.schema_arrow
        names = ["" if one.startswith("__index_level") else one for one in schema.names]
        if not file.metadata.num_rows:
            yield pa.RecordBatch.from_arrays([pa.array([], pa.string())] * len(names), names)
        rows = min(_BATCH_ROWS, size_limits.CELLS // (len(names) + 1) + 1)
        for batch in file.iter_batches(rows, use_threads=False):
            fields = zip(batch.columns, schema, strict=True)
            columns = [plain(column, field, encoding) for column, field in fields]
            yield pa.RecordBatch.from_arrays(columns, names)
    except MemoryError:  # Arrow's own is an ArrowException too, but no sign of damage
        raise
    except (pa.ArrowException, OSError, OverflowError, UnicodeError) as error:
        raise CalibError(
            f"{name} is a damaged Parquet file ({error}). It may be cut short. Get it again."
        ) from None


def parquet_quirks(content: bytes) -> set[Quirk]:
    """Name the traits of a file that some release read wrongly."""
    file, found = open_parquet(content), set()
    if any(column.physical_type == "INT96" for column in file.schema):
        found.add(Quirk.STORED_TYPES)
    for field in file.schema_arrow:
        if "binary" in str(field.type):
            found.add(Quirk.STORED_TYPES)
        _, fiscal, last_month = (period_frequency(field) or "").partition("-")
        if fiscal and last_month != "DEC":
            found.add(Quirk.FISCAL_QUARTERS)
    return found


def _check_sizes(name: str, content: bytes, about: pq.FileMetaData) -> None:
    """Refuse too many values, too many bytes, or text that grows too long once it is repeated."""
    groups = [about.row_group(place) for place in range(about.num_row_groups)]
    columns = [[group.column(place) for group in groups] for place in range(about.num_columns)]
    # The rows come in batches, so only their number counts, with the further items of any lists.
    values = sum(chunk.num_values for chunks in columns for chunk in chunks)
    size_limits.check_cells(name, values - about.num_rows * (len(columns) - 1))
    unpacked = sum(group.total_byte_size for group in groups)
    size_limits.check_size(name, unpacked, size_limits.UNPACKED_BYTES, "unpacks to")
    text = 0
    for place, chunks in enumerate(columns):
        for size in _text_sizes(content, about.schema.column(place), chunks):
            text += size
            size_limits.check_text(name, text)


def _text_sizes(content: bytes, column: pq.ColumnSchema, chunks: list[Any]) -> Iterator[int]:
    """Give the bytes of text in one column, a part at a time."""
    if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
        yield column.length * sum(chunk.num_values for chunk in chunks)
    if column.physical_type != "BYTE_ARRAY":
        return
    encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
    if "DELTA_BYTE_ARRAY" in encodings:
        # Each value can repeat the one before, but none is longer than its chunk.
        longest = max(chunk.total_uncompressed_size for chunk in chunks)
        file = open_parquet(content)
        rows = min(size_limits.TEXT_BYTES // (longest + 1) + 1, _BATCH_ROWS)
    elif encodings & {"PLAIN_DICTIONARY", "RLE_DICTIONARY"}:
        file, rows = open_parquet(content, read_dictionary=[column.path]), _BATCH_ROWS
    else:
        return  # every value is stored in full, so the unpacked size counts it
    for group in range(len(chunks)):  # each has a dictionary of its own
        for batch in file.iter_batches(rows, [group], [column.path], use_threads=False):
            yield sum(map(_written_out, batch.columns))


def _written_out(array: pa.Array) -> int:
    """Give the bytes that an array takes once each code is replaced by its text."""
    if isinstance(array, pa.ExtensionArray):
        return _written_out(array.storage)
    if isinstance(array, pa.DictionaryArray):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if isinstance(array, pa.StructArray):
        return sum(map(_written_out, array.flatten()))
    return _written_out(array.values) if pa.types.is_nested(array.type) else int(array.nbytes)
