"""A tape as one compressed Parquet file, with only what was priced or grouped by."""

import io
import json
from dataclasses import asdict
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from calib.errors import CalibError
from calib.findings import Finding
from calib.loaders.formats import size_limits
from calib.loaders.formats.parquet import open_parquet
from calib.pricing.credit_loss.inputs import IDS, INPUTS
from calib.remedies import Remedy
from calib.tapes.faults import RowNames
from calib.tapes.segments import SEGMENT
from calib.tapes.tape import TEXT, Tape

_ROW, _GROUP, _ABOUT = "row", "by ", b"calib"
_MOST_CELLS = 400_000_000


def tape_bytes(tape: Tape) -> bytes:
    """Give the tape's loans, groups, sources and findings, which ``tape_from`` reads back."""
    columns = {_ROW: pd.Series(tape.rows.numbers), **dict(tape.loans.items())}
    columns |= {_GROUP + str(title): group for title, group in tape.groups.items()}
    labels = {
        name: list(column.cat.categories)
        for name, column in columns.items()
        if isinstance(column.dtype, pd.CategoricalDtype)
    }
    about = {
        "name": tape.name,
        "sources": dict(tape.sources),
        "findings": [asdict(finding) for finding in tape.findings],
        "currency": tape.currency,
        "labels": labels,
    }
    arrays = {name: pa.array(column, from_pandas=True) for name, column in columns.items()}
    for name in arrays.keys() & {*labels, *IDS}:
        arrays[name] = arrays[name].cast(pa.string())
    file = io.BytesIO()
    table = pa.table(arrays, metadata={_ABOUT: json.dumps(about)})
    pq.write_table(table, file, compression="zstd", write_statistics=False)
    return file.getvalue()


def tape_from(content: bytes, name: str) -> Tape:
    """Give the tape that ``tape_bytes`` stored. ``name`` is the stored file, for a message.

    Raises:
        CalibError: If the content is not such a tape.
    """
    try:
        file = open_parquet(content)
        size = file.metadata.num_rows * file.metadata.num_columns
        size_limits.check_size(name, 8 * size, 8 * _MOST_CELLS, "unpacks to")
        about = json.loads(file.schema_arrow.metadata[_ABOUT])
        table = open_parquet(content, read_dictionary=list(about["labels"])).read(use_threads=False)
        loans, groups = {}, {}
        for title, column in zip(table.column_names, table.columns, strict=True):
            if title in about["labels"]:
                labels = column.to_pandas().cat.set_categories(about["labels"][title])
                if title == SEGMENT:
                    loans[title] = labels
                else:
                    groups[title.removeprefix(_GROUP)] = labels.cat.as_ordered()
            elif title in IDS:
                loans[title] = pd.array(column, dtype=TEXT)
            elif title != _ROW:
                loans[INPUTS[title].name] = column.cast(pa.float64()).to_numpy()
        index = pd.RangeIndex(table.num_rows)
        return Tape(
            pd.DataFrame(loans, index, copy=False),
            pd.DataFrame(groups, index),
            RowNames(about["name"], table[_ROW].to_numpy()),
            about["sources"],
            tuple(map(_finding, about["findings"])),
            about["currency"],
        )
    except CalibError:
        raise
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise CalibError(
            f"{name} is not a tape as calib stores one ({error!s:.80}). Restore it from a copy."
        ) from None


def _finding(stored: list[Any] | dict[str, Any]) -> Finding:
    if isinstance(stored, list):  # as 0.3.0 stored it
        return Finding(*stored)
    stored["remedies"] = tuple(Remedy(**one) for one in stored["remedies"])
    return Finding(**stored)
