"""JSON as rows of cells, with the field names as the first row."""

import json
import math
import reprlib
from collections.abc import Iterable, Iterator, Set
from itertools import islice, product
from typing import Any

from calib.errors import CalibError, listing
from calib.loaders.cells import Cell, cell_of
from calib.loaders.dates import is_bare, readings_of
from calib.loaders.formats import size_limits

Records = list[dict[str, Any]]


class JsonTables:
    """The tables of a JSON document: its lists of records, or its JSON-stat dataset.

    Attributes:
        names: Where each list is in the document, as ``data.loans``. A lone table has no name.
        inner: The tables that lie within those lists' records, as a series' observations may.
    """

    def __init__(self, name: str, text: str) -> None:
        self._name, document = name, _document(name, text)
        self._cube = _cube(name, document)
        self._lists = {} if self._cube else _lists(name, document)
        self.names = tuple(self._lists) or ("",)
        self._inner = {
            f"{path}.{field}".lstrip("."): (records, field)
            for path, records in self._lists.items()
            for record in records[:100]
            for field, value in _unfolded(record).items()
            if value and _is_records(value)
        }
        self.inner = tuple(self._inner)

    def rows(self, table: str) -> Iterator[list[Cell]]:
        """The fields' names, and then a row for each record."""
        if self._cube:
            yield from _cube_rows(self._name, self._cube)
            return
        records = self._lists[table] if table in self._lists else _joined(*self._inner[table])
        records = list(records) if self._inner else records  # or else in place, to save memory
        for place, record in enumerate(records):
            records[place] = {field: _brief(value) for field, value in _unfolded(record).items()}
        fields = list(dict.fromkeys(field for record in records for field in record))
        if not fields:
            raise CalibError(f"{self._name} holds no records. Export or download it again.")
        size_limits.check_cells(self._name, len(fields) * len(records))
        yield list(fields)
        for record in records:
            yield [cell_of(record.get(field)) for field in fields]


def json_records(name: str, text: str) -> Records:
    """The one list of records in a JSON document, at whatever depth. An error reply is refused."""
    lists = _lists(name, _document(name, text))
    if len(lists) > 1:
        raise CalibError(
            f"{name} holds several lists of records: {listing(lists)}. Save one as its own file."
        )
    return lists[""]


def _lists(name: str, document: Any) -> dict[str, Records]:
    """Several lists of records by their places, or one under the name ""."""
    if isinstance(document, dict):
        _refuse_error_reply(name, document)
    lists = dict(islice(_record_lists(document, "", 4), 1000))
    filled = {path: records for path, records in lists.items() if records}
    if filled:
        _refuse_one_page(name, document, max(filled.values(), key=len))
    if len(filled) > 1:
        return filled
    if lists:
        return {"": next(iter(filled.values()), [])}
    if isinstance(document, dict):
        if records := _indexed_records(name, document) or _listed_records(document):
            return {"": records}
        if not any(isinstance(value, dict | list) for value in document.values()):
            return {"": [document]}
    raise CalibError(f"{name} is JSON, but holds no list of records. Save the data as CSV.")


def _document(name: str, text: str) -> Any:
    size_limits.check_json(name, text)
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]
    except RecursionError:
        raise CalibError(f"{name} is JSON nested too deeply for a table. Save it as CSV.") from None
    except ValueError as error:
        raise CalibError(
            f"{name} is not valid JSON ({error}). It may be cut short. Get the file again."
        ) from None


def _record_lists(node: Any, path: str, depth: int) -> Iterator[tuple[str, Records]]:
    if _is_records(node):
        yield path, node
    elif isinstance(node, dict | list) and depth:
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _record_lists(child, f"{path}.{key}".lstrip("."), depth - 1)


def _is_records(node: Any) -> bool:
    return isinstance(node, list) and all(isinstance(item, dict) for item in node)


def _indexed_records(name: str, document: dict[str, Any]) -> Records:
    """Give the rows of a table that pandas saved by column or by index, with the index first."""

    def is_index(keys: Iterable[str]) -> bool:
        return all(key.isdigit() or readings_of(key) for key in keys)

    if not document or not all(isinstance(part, dict) and part for part in document.values()):
        return []
    if is_index(document):
        return [{"": key} | row for key, row in document.items()]
    index = dict.fromkeys(key for column in document.values() for key in column)
    size_limits.check_cells(name, len(index) * len(document))
    if not is_index(index):
        return []
    return [{"": key} | {field: one.get(key) for field, one in document.items()} for key in index]


def _listed_records(document: dict[str, Any]) -> Records:
    """Give the rows of a table that has a list for each column, or that pandas saved "split"."""
    if not all(isinstance(part, list) for part in document.values()):
        return []
    try:
        if document.keys() != {"columns", "index", "data"}:
            fields, rows = list(document), list(zip(*document.values(), strict=True))
        else:
            fields = ["", *map(str, document["columns"])]
            rows = [
                (key, *row) for key, row in zip(document["index"], document["data"], strict=True)
            ]
        distinct = len(set(fields)) == len(fields)
        return [dict(zip(fields, row, strict=True)) for row in rows] if distinct else []
    except (TypeError, ValueError):  # the lists differ in length or depth
        return []


def _joined(records: Records, field: str) -> Records:
    """Give each record in the records' ``field``, with the plain fields of its holder."""
    joined = []
    for outer in map(_unfolded, records):
        shared = {key: value for key, value in outer.items() if not isinstance(value, dict | list)}
        joined += [shared | one for one in outer[field]] if _is_records(outer.get(field)) else []
    return joined


def _unfolded(record: dict[str, Any]) -> dict[str, Any]:
    """Turn one level of nesting into fields."""
    flat = {}
    for field, value in record.items():
        if isinstance(value, dict):
            flat.update({f"{field}.{inner}": item for inner, item in value.items()})
        else:
            flat[field] = value
    return flat


def _brief(value: Any) -> Any:
    return reprlib.repr(value) if isinstance(value, dict | list) else value


def _cube(name: str, document: Any) -> dict[str, Any] | None:
    """The dataset of a JSON-stat document. Before version 2 it lies one level down."""
    if not isinstance(document, dict):
        return None
    if "dataSets" in document or "dataSets" in _keys(document.get("data")):
        raise CalibError(f"{name} is SDMX-JSON, which is not read. Download it as CSV.")
    cubes = [n for n in (document, *document.values()) if {"dimension", "value"} <= _keys(n)]
    if len(cubes) > 1:
        raise CalibError(f"{name} is JSON-stat with several datasets. Download one alone.")
    return cubes[0] if cubes else None


def _keys(node: Any) -> Set[str]:
    return node.keys() if isinstance(node, dict) else frozenset()


def _cube_rows(name: str, cube: dict[str, Any]) -> Iterator[list[Cell]]:
    """A row for each combination of categories. The last dimension changes fastest."""
    try:
        names = cube.get("id") or cube["dimension"]["id"]
        categories = [_categories(cube["dimension"][key]["category"]) for key in names]
        count, values = math.prod(map(len, categories)), cube["value"]
        if not isinstance(values, dict) and len(values) != count:
            raise ValueError(f"it has {len(values)} values for {count} places")
        flags = cube.get("status")
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise CalibError(f"{name} is not valid JSON-stat ({error}). Get it again.") from None
    size_limits.check_cells(name, count * (len(names) + 1))
    columns = {"value": values} | ({"status": flags} if isinstance(flags, dict | list) else {})
    yield [*map(str, names), *columns]
    for place, labels in enumerate(product(*categories)):
        yield [*labels, *(_cell_at(place, one) for one in columns.values())]


def _cell_at(place: int, column: dict[str, Any] | list[Any]) -> Cell:
    if isinstance(column, dict):
        return cell_of(_brief(column.get(str(place))))
    return cell_of(_brief(column[place])) if place < len(column) else ""


def _categories(category: dict[str, Any]) -> list[str]:
    """Each as "code: label", which ``where`` matches by either part; a period as only that."""
    labels = category.get("label", {})
    index = category.get("index") or list(labels)
    codes = [
        str(c) for c in (sorted(index, key=index.__getitem__) if isinstance(index, dict) else index)
    ]
    names = [str(labels.get(code, code)) for code in codes]
    if all(map(readings_of, names)):
        return names
    if all(readings_of(code) and not is_bare(code) for code in codes):
        return codes
    return [c if c == text else f"{c}: {text}" for c, text in zip(codes, names, strict=True)]


def _refuse_error_reply(name: str, document: dict[str, Any]) -> None:
    header = document.get("header")
    if isinstance(header, dict) and header.get("success") in (False, "false"):
        said = f"{header.get('err_code')}: {header.get('err_msg')}"
    elif document.get("status") in ("REQUEST_NOT_PROCESSED", "REQUEST_FAILED"):
        said = str(document.get("message"))
    elif "error_message" in document:
        said = str(document["error_message"])
    else:
        return
    raise CalibError(f"{name} is an error reply, not data ({said[:200]}). Download it again.")


def _refuse_one_page(name: str, document: Any, records: Records) -> None:
    about = document[0] if isinstance(document, list) else document
    if not isinstance(about, dict) or about is records[0]:
        return
    held, total = len(records), about.get("count", about.get("total"))
    if isinstance(total, int) and total > held:
        raise CalibError(
            f"{name} holds {held} of the {total} records that it counts, so it is one page of a "
            "longer reply. Download all of it."
        )
