"""The files of a run that people read: the report, and any workbook."""

import io
import re
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from calib.report.html import render
from calib.runs.pipeline import Outcome
from calib.runs.report_page import run_page

REPORT_FILE = "report.html"
_MACHINES_OWN = re.compile(rb'src="data:image/[^"]*"|<p>Computed with [^<]*')


def documents(outcome: Outcome) -> dict[str, bytes]:
    """The content of each, by its file name."""
    files = {REPORT_FILE: render(run_page(outcome)).encode()}
    for part in [*outcome.parts, *outcome.checks]:
        files |= part.files(outcome.record, outcome.tables)
    return files


def same_document(name: str, one: bytes, other: bytes) -> bool:
    """Whether two files have the same words and figures.

    What varies with the machine is left aside: a page's drawings and its list of versions, and
    how a workbook is packed.
    """
    if one == other:
        return True
    if name.endswith(".xlsx"):
        return _cells(one) == _cells(other)
    return _MACHINES_OWN.sub(b"", one) == _MACHINES_OWN.sub(b"", other)


def _cells(content: bytes) -> dict[str, Any] | None:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    except CalamineError:
        return None
