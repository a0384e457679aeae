"""JSON and Parquet as rows of cells, with the field names as the first row."""

import io
import json
from collections.abc import Iterator
from typing import Any

from calib.errors import CalibError, listing
from calib.loaders.cells import Cell, cell_of
from calib.loaders.formats import size_limits


def json_records(name: str, text: str) -> list[dict[str, Any]]:
    """The one list of records in a JSON document, at whatever depth. An error reply is refused."""
    document = _document(name, text)
    lists = dict(_record_lists(document, "", 4))
    if isinstance(document, dict):
        _refuse_error_reply(name, document)
    filled = {path: records for path, records in lists.items() if records}
    if len(filled) > 1:
        raise CalibError(
            f"{name} holds several lists of records: {listing(filled)}. Save one as its own file."
        )
    if filled:
        (records,) = filled.values()
        _refuse_one_page(name, document, records)
        return records
    if lists:
        return []
    if isinstance(document, dict) and not any(
        isinstance(v, dict | list) for v in document.values()
    ):
        return [document]
    raise CalibError(f"{name} is JSON, but holds no list of records. Save the data as CSV.")


def json_rows(name: str, text: str) -> Iterator[list[Cell]]:
    """A column for each field of the records."""
    records = [_flattened(record) for record in json_records(name, text)]
    fields = list(dict.fromkeys(field for record in records for field in record))
    if not fields:
        raise CalibError(f"{name} holds no records. Export or download it again.")
    size_limits.check_cells(name, len(fields) * len(records))
    yield list(fields)
    for record in records:
        yield [cell_of(record.get(field)) for field in fields]


def _document(name: str, text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise CalibError(
            f"{name} is not valid JSON ({error}). It may be cut short. Get the file again."
        ) from None


def _record_lists(node: Any, path: str, depth: int) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    if isinstance(node, list) and all(isinstance(item, dict) for item in node):
        yield path, node
    elif isinstance(node, dict | list) and depth:
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _record_lists(child, f"{path}.{key}".lstrip("."), depth - 1)


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    flat = {}
    for field, value in record.items():
        if isinstance(value, dict):
            flat.update({f"{field}.{inner}": item for inner, item in value.items()})
        else:
            flat[field] = value
    return flat


def _refuse_error_reply(name: str, document: dict[str, Any]) -> None:
    header = document.get("header")
    if isinstance(header, dict) and header.get("success") in (False, "false"):
        said = f"{header.get('err_code')}: {header.get('err_msg')}"
    elif "error_message" in document:
        said = str(document["error_message"])
    else:
        return
    raise CalibError(f"{name} is an error reply, not data ({said[:200]}). Download it again.")


def _refuse_one_page(name: str, document: Any, records: list[dict[str, Any]]) -> None:
    about = document[0] if isinstance(document, list) else document
    if not isinstance(about, dict) or about is records[0]:
        return
    held, total = len(records), about.get("count", about.get("total"))
    if isinstance(total, int) and total > held:
        raise CalibError(
            f"{name} holds {held} of the {total} records that it counts, so it is one page of a "
            "longer reply. Download all of it."
        )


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
    import pandas as pd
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
