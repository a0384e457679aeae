"""The files of a run that people read: the report, and any workbook."""

import io
import re
import zipfile
import zlib
from dataclasses import replace

from calib.report.html import render
from calib.runs.pipeline import Outcome
from calib.runs.report_page import run_page
from calib.stored.run_folder import RunName

REPORT_FILE = "report.html"
_DRAWING = re.compile(rb'src="data:image/svg\+xml;base64,[A-Za-z0-9+/=]*"')


def documents(outcome: Outcome, name: RunName) -> dict[str, bytes]:
    """Give the content of each, by its file name. They call the run ``name``."""
    files = {REPORT_FILE: render(run_page(replace(outcome, name=name))).encode()}
    for part in [*outcome.parts, *outcome.checks]:
        files |= part.files(outcome.record | {"run": name}, outcome.tables)
    return files


def same_document(name: str, one: bytes, other: bytes) -> bool:
    """Whether two files agree in all but what varies with the machine.

    That is a page's drawings, and how the parts of a workbook or an archive are packed.
    """
    if one == other:
        return True
    if name == REPORT_FILE:
        return _DRAWING.sub(b"", one) == _DRAWING.sub(b"", other)
    return _unpacked(one) == _unpacked(other)


def _unpacked(content: bytes) -> list[tuple[str, bytes]] | bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sorted((part.filename, archive.read(part)) for part in archive.infolist())
    except (zipfile.BadZipFile, zlib.error):
        return content
