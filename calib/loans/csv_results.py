"""Results as two CSV files, the loans and their totals, which are replaced together."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from calib.common.files import replacing, write_file
from calib.errors import CalibError
from calib.loans.models.base import Advance
from calib.loans.outcome import PricedFile, own_names
from calib.loans.pricing_job import Job
from calib.loans.stored_run import EDITED
from calib.report.csv_text import csv_text, inert
from calib.tapes.tables.cells import Cells, distinct, holds_bytes, matching, texts


def write_csv(
    job: Job, results: Mapping[str, np.ndarray], outcome: PricedFile, advance: Advance
) -> None:
    """Write the rows and the totals, or leave both files as they were."""
    assert outcome.out and outcome.totals_file
    mark = (job.records.separator and job.tape.decimal) or "."
    totals, replaced = outcome.totals_file, False
    before = _content(totals)
    try:
        with replacing(outcome.out) as scratch:
            _write_rows(scratch, job, results, mark, advance)
            write_file(totals, csv_text(outcome.tidy(), decimal=mark))
            replaced = True
    except BaseException:
        if replaced:  # the rows could not follow, as when a spreadsheet has their file open
            _restore(totals, before, outcome.out)
        raise


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError as error:
        raise CalibError(f"Cannot replace {path}: {error.strerror}. Nothing was changed.") from None


def _restore(totals: Path, before: bytes | None, rows: Path) -> None:
    try:
        if before is None:
            totals.resolve().unlink()
        else:
            write_file(totals, before)
    except (CalibError, OSError):
        raise CalibError(
            f"Cannot write {rows}, nor put back the earlier {totals}, so the two do not match. "
            "Close both files, and price the loans again."
        ) from None


def _write_rows(
    path: Path, job: Job, results: Mapping[str, np.ndarray], mark: str, advance: Advance
) -> None:
    """Write the user's cells as they were, and then the results, in the file's decimal mark."""
    separator, header = ";" if mark == "," else ",", job.records.header
    status = {"run_status": EDITED} if job.model.run.altered else {}
    names = [*header, *own_names([*results, *status], header)]
    with path.open("wb") as file:
        file.write(_lines([_cell(pa.array([name]), separator) for name in names], separator))
        for part, columns in job.records.chosen(job.tape.rows.numbers):
            own = [_cell(texts(cells), separator) for cells in columns]
            new = [_number(values[part], mark) for values in results.values()]
            file.write(_lines([*own, *new, *status.values()], separator))
            advance(part.stop - part.start)


def _number(values: np.ndarray, mark: str) -> Cells:
    text = pa.array(values).cast(pa.string())
    return text if mark == "." else pc.replace_substring(text, ".", mark)


def _cell(text: Cells, separator: str) -> Cells:
    """Make text that no spreadsheet would run as a formula, and quote it where needed."""
    if holds_bytes(text, b"=+-@\t\r") and (risky := matching(text, r"^'*[\s\pZ=+\-@]")).any():
        codes, forms = distinct(text.filter(risky))
        safe = pa.array(map(inert, forms.to_pylist()), pa.string()).take(codes)
        text = pc.replace_with_mask(text, pa.array(risky), safe)
    if holds_bytes(text, f'{separator}"\r\n'.encode()):
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
        text = pc.if_else(matching(text, f'[{separator}"\r\n]'), quoted, text)
    return text


def _lines(columns: Sequence[Cells], separator: str) -> pa.Buffer:
    last = pc.binary_join_element_wise(columns[-1], "\r\n", "")
    lines = pc.binary_join_element_wise(*columns[:-1], last, separator)
    return pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "")[0].as_buffer()
