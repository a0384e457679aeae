"""Workbooks: values from calamine, and number formats from the file itself."""

import datetime
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from calib.errors import CalibError
from calib.loaders.cells import Cell, Percent, cell_of
from calib.loaders.formats import size_limits
from calib.loaders.formats.ods_facts import ods_facts
from calib.loaders.formats.sheet_facts import UNCALCULATED, SheetFacts, WorkbookFacts
from calib.loaders.formats.xls_facts import xls_facts
from calib.loaders.formats.xlsx_facts import without_dimensions, xlsx_facts


class Workbook:
    """An xls, xlsx or ods file. A sheet's size is checked before calamine lays it out."""

    def __init__(self, name: str, content: bytes) -> None:
        self._name, self._content = name, content
        with self._reading():
            kind, (of_sheet, self.from_1904) = _kind_and_facts(name, content)
            self._workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self._facts = lru_cache(maxsize=1)(of_sheet)
        self.format = f"an {kind} workbook"
        sheets = [s for s in self._workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.sheets = tuple(sheet.name for sheet in sheets)
        self.hidden = frozenset(s.name for s in sheets if s.visible != SheetVisibleEnum.Visible)

    def rows(self, sheet: str) -> Iterator[list[Cell]]:
        """Give the sheet's cells, from A1."""
        facts = self.facts(sheet)
        with self._reading():
            values = self._sheet(sheet).to_python(skip_empty_area=False)
        _note_uncalculated(facts, values)
        values += [[]] * (max(facts.errors, default=-1) + 1 - len(values))
        for place, row in enumerate(values):
            cells = list(map(cell_of, row))
            for column in facts.percent.get(place, ()):
                if column < len(cells) and isinstance(number := cells[column], float):
                    cells[column] = Percent(number)
            for column, error in facts.errors.get(place, {}).items():
                cells.extend([""] * (column + 1 - len(cells)))
                cells[column] = error
            yield cells

    def facts(self, sheet: str) -> SheetFacts:
        """Give what calamine does not tell about a sheet."""
        with self._reading():
            return self._facts(self._workbook.sheet_names.index(sheet))

    def _sheet(self, sheet: str) -> CalamineSheet:
        try:
            return self._workbook.get_sheet_by_name(sheet)
        except CalamineError:
            if "xlsx" not in self.format:
                raise
        mended = io.BytesIO(without_dimensions(self._content))
        self._workbook = CalamineWorkbook.from_filelike(mended)
        return self._workbook.get_sheet_by_name(sheet)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (CalibError, KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except PasswordError:
            raise CalibError(f"{self._name} has a password. Save a copy without one.") from None
        # Damage shows as errors from zip, zlib, XML, struct or calamine, whose panics are not
        # even Exceptions.
        except BaseException as error:
            raise CalibError(
                f"{self._name} is a damaged workbook ({str(error)[:100]}). It may be cut short. "
                "Get it again, or open it and save it anew."
            ) from None


def _note_uncalculated(facts: SheetFacts, values: list[list[Any]]) -> None:
    """Note as errors the results that a library stores for formulas that it cannot calculate.

    They are 0 or blank. If any formula of a column has another result, the column was calculated.
    """
    for column, rows in facts.unproven.items():
        results = (values[row][column : column + 1] for row in rows if row < len(values))
        if all(result in ([], [0], [""], [datetime.time()]) for result in results):
            for row in rows:
                facts.errors.setdefault(row, {}).setdefault(column, UNCALCULATED)


def _kind_and_facts(name: str, content: bytes) -> tuple[str, WorkbookFacts]:
    if not content.startswith(b"PK"):
        return "xls", xls_facts(name, content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    size_limits.check_size(name, unpacked, size_limits.UNPACKED_BYTES, "unpacks to")
    members = archive.namelist()
    if "content.xml" in members:
        return "ods", ods_facts(name, archive)
    if any(member.lower().endswith("workbook.xml") for member in members):
        return "xlsx", xlsx_facts(name, archive)
    if "xl/workbook.bin" in members:
        raise CalibError(f"{name} is a binary (xlsb) workbook. Save it as xlsx.")
    what = "an Office document or an archive within an archive"
    if any(member.endswith(".iwa") for member in members):
        what = "an Apple Numbers document"
    raise CalibError(f"{name} is {what}, not a workbook that is read. Save the data as xlsx.")
