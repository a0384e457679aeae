"""Opening a file by its content, whatever its extension."""

import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TYPE_CHECKING

from calib.errors import CalibError
from calib.findings import Finding
from calib.loaders.cells import Cell
from calib.loaders.formats import archives, size_limits
from calib.loaders.formats.delimited import Opener, Rows, Text
from calib.loaders.formats.encodings import Encoding, encoding_of, known_codec
from calib.loaders.formats.grid import Grid, cells_of, filled_down
from calib.loaders.formats.sheet_facts import UNCALCULATED, SheetFacts
from calib.loaders.formats.structured import JsonTables
from calib.loaders.formats.workbook import Workbook
from calib.loaders.formats.xml_workbook import XmlWorkbook
from calib.loaders.names import matches, the_one
from calib.loaders.numbers import Kind, kind_of
from calib.loaders.quirks import Quirk
from calib.remedies import Remedy

if TYPE_CHECKING:
    import pyarrow as pa

# Formats, by the pattern of their first bytes.
_WORKBOOK, _PARQUET = "a workbook", "Parquet"
SAS_TRANSPORT = "a SAS transport file"
_BINARY = {
    rb"PK\x03\x04|PK\x05\x06|\xd0\xcf\x11\xe0": _WORKBOOK,
    rb"PAR1": _PARQUET,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": "a Stata file",
    rb"\x00{12}\xc2\xea\x81\x60": "a SAS file",
    rb"HEADER RECORD\*{7}LIB(RARY|V8)": SAS_TRANSPORT,
}
_NOT_READ = {
    rb"%PDF": "a PDF document",
    rb"\{\\rtf": "an RTF document",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb".{257}ustar[ \x00]": "a tar archive",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "an image",
    rb"version https://git-lfs": "a Git LFS pointer to the data",
    rb"\$FL[23]": "an SPSS file",
    rb"RD[XAB][23]\n|[XB]\n\x00\x00\x00[\x02\x03]": "an R data file (rds or RData)",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file",
    rb"ARROW1|FEA1": "a Feather (Arrow) file",
    rb"Obj\x01": "an Avro file",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or NetCDF file",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"SQLite format 3": "an SQLite database",
    rb"....Standard (Jet|ACE) DB": "an Access database",
    rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{3}\x00": "a dBase file",
    rb"\x09[\x00\x02\x04\x08].\x00": "a workbook of Excel 4 or earlier",
    rb"New MicroTSP Workfile|EViews File": "an EViews workfile",
    rb"(\xef\xbb\xbf)?(CHARSET|AXIS-VERSION)=\"": "a PC-Axis file",
}


@dataclass(frozen=True)
class DataFile:
    """A workbook's sheets, or the lists of a JSON file. A lone table is a sheet with no name."""

    name: str
    format: str
    rows: Callable[[str], Iterable[Sequence[Cell]]]
    sheets: tuple[str, ...] = ("",)
    hidden: frozenset[str] = frozenset()
    inner: tuple[str, ...] = ()
    """The tables within JSON's records, in which a series is sought if no other has dates."""
    separator: str = ""
    encoding: Encoding | None = None
    """The encoding, if the file is text."""
    packing: str = ""
    """The kind of archive that the file came in, if any."""
    day_zero: int = 1899
    """The year from which a bare number counts days: 1899, 1904 or 1960."""
    grids: dict[str, Grid] = field(default_factory=dict)
    """The sheets that have been laid out."""
    batches: "Callable[[], Iterable[pa.RecordBatch]] | None" = None
    """The rows in columns of text or numbers, if the format gives each column a type."""
    facts: Callable[[str], SheetFacts] = SheetFacts
    """Gives a sheet's number formats and its merged cells, for which ``rows`` gives blanks."""
    typed_quirks: Callable[[], set[Quirk]] = set

    def quirks(self, sheet: str) -> set[Quirk]:
        """Name the traits of a sheet that some release read wrongly. This reads it again."""
        rows, found = self.rows(sheet), self.typed_quirks()
        if [row for row in rows if UNCALCULATED in row]:
            found.add(Quirk.UNCALCULATED_FORMULAS)
        if self.facts(sheet).merges:
            found.add(Quirk.MERGED_CELLS)
        if isinstance(rows, Rows) and rows.stray_quotes:
            found.add(Quirk.STRAY_QUOTES)
        return found

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the user should know of a guessed encoding."""
        return self.encoding.findings(self.name) if self.encoding else ()

    def title(self, sheet: str) -> str:
        """Give the file and the sheet, for a message."""
        return f"{self.name}, sheet {sheet!r}" if sheet else self.name

    def choices(self, sheet: str | int | None) -> list[str]:
        """Give the sheet with this name or number (from 1), or else all the visible ones."""
        if sheet is None:
            return [name for name in self.sheets if name not in self.hidden] or list(self.sheets)
        if self.sheets == ("",):
            raise CalibError(f"{self.name} is {self.format} and has no sheets. Remove sheet.")
        wanted, names = str(sheet), [[name] for name in self.sheets]
        found = matches(wanted, names, partly=not wanted.isdigit())
        if not found and wanted in map(str, range(1, len(names) + 1)):
            found = [int(wanted) - 1]
        return [self.sheets[the_one(found, wanted, self.sheets, self.name, "sheet")]]

    def grid(self, sheet: str) -> Grid:
        """Lay a sheet out in memory."""
        if sheet in self.grids:
            return self.grids[sheet]
        rows = self.rows(sheet)
        labelled = filled_down(rows, self.facts(sheet).merges, _labels_figures)
        cells, kinds, widths = cells_of(self.title(sheet), labelled)
        grid = Grid(self.title(sheet), cells, kinds, widths, self.separator, self.day_zero)
        if isinstance(rows, Rows):
            grid = replace(grid, finished=rows.finished, quoted=rows.quoted)
        self.grids[sheet] = grid
        return grid


def _labels_figures(merged: Cell, row: Sequence[Cell]) -> bool:
    """Tell whether a merged cell is a label, a year or a code, and the row below it has figures.

    A heading is not repeated, and nor is a figure, which would make up observations.
    """
    is_label = isinstance(merged, str) or (isinstance(merged, float) and merged.is_integer())
    return is_label and Kind.NUMBER in map(kind_of, row)


def open_file(name: str, content: bytes, encoding: str | None = None) -> DataFile:
    """Open a file that is held in memory."""
    size_limits.check_size(name, len(content))
    packing, content = archives.unpacked(name, content) or ("", content)
    opened = _unpacked_file(name, lambda: io.BytesIO(content), len(content), encoding)
    if opened.separator:
        size_limits.check_lines(name, content, opened.separator)
    if packing:
        return replace(opened, format=f"{opened.format}, packed as {packing}", packing=packing)
    return opened


def stream_file(name: str, opener: Opener, size: int, encoding: str | None = None) -> DataFile:
    """Open a file. Delimited text is left on disk; the other formats are read whole."""
    with opener() as file:
        head = file.read(16)
        if archives.is_compressed(head) or head.startswith(b"PK\x03\x04"):
            size_limits.check_size(name, size)
            return open_file(name, head + file.read(), encoding)
    return _unpacked_file(name, opener, size, encoding)


def _unpacked_file(name: str, opener: Opener, size: int, encoding: str | None) -> DataFile:
    with opener() as file:
        head = file.read(512)
        if kind := _recognised(head, _BINARY):
            size_limits.check_size(name, size)
            return _binary_file(name, kind, head + file.read(), encoding)
        if archives.is_compressed(head):
            raise _not_read(name, "an archive within an archive")
        if kind := _recognised(head, _NOT_READ):
            raise _not_read(name, kind)
        size_limits.check_size(name, size, size_limits.STREAMED_BYTES)
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?i:windows|iso)[\w-]+)", head)
        encoding = encoding or known_codec(declared[1].decode() if declared else None)
        file.seek(0)
        text = Text(name, opener, encoding_of(file, encoding))
    return _text_file(text, size)


def _text_file(text: Text, size: int) -> DataFile:
    name = text.name
    with text.opener() as file:
        head = file.read(8192).decode(text.encoding.codec, "replace")
    opening = "".join(head.split()).lower()
    if not opening and size < 4096:
        raise CalibError(f"{name} is empty. Export or download it again.")
    first_line = head[:20] + head[20:100].partition("\n")[0]
    if len(re.findall(r"[\x00-\x08\x0e-\x19\ufffd]", first_line)) > 3:
        raise CalibError(
            f"{name} is neither {text.encoding} text nor in a known format. Save the data as CSV "
            "or as a workbook.",
            remedies=[Remedy("If it is text in another encoding", {"encoding": None})],
        )
    if re.match(r"(<[?!][^>]*>)*<(\w+:)?workbook[^>]*office:spreadsheet", opening):
        size_limits.check_size(name, size)
        return _with_sheets(name, XmlWorkbook(name, text.whole()))
    if re.match(r"<(!|html|table|head|body|meta|div|style)|<\?xml.*<html", opening):
        raise _not_read(name, "a web page (a failed download, or a table in HTML)")
    if opening.startswith("<?xml") or re.match(r"<[^>]*xmlns", opening):
        raise _not_read(name, "SDMX-ML (XML)" if "sdmx" in opening else "XML")
    if opening.startswith(('{"', "{}", "[{", "[[", "[]")):
        size_limits.check_size(name, size)
        tables = JsonTables(name, text.whole())
        opened = DataFile(name, "JSON", tables.rows, tables.names, inner=tables.inner)
        return replace(opened, encoding=text.encoding)
    separator = text.separator()
    opened = DataFile(name, text.describe(separator), lambda _: Rows(text, separator))
    return replace(opened, separator=separator, encoding=text.encoding)


def _recognised(head: bytes, formats: dict[bytes, str]) -> str | None:
    return next((kind for start, kind in formats.items() if re.match(start, head, re.DOTALL)), None)


def _binary_file(name: str, kind: str, content: bytes, encoding: str | None) -> DataFile:
    if kind == _WORKBOOK:
        return _with_sheets(name, Workbook(name, content))
    from calib.loaders.formats.typed_columns import rows_of

    typed = DataFile(name, kind, lambda _: rows_of(batches()))
    batches: Callable[[], Iterable[pa.RecordBatch]]
    if kind == _PARQUET:
        from calib.loaders.formats.parquet import parquet_batches, parquet_quirks

        batches = partial(parquet_batches, name, content, encoding)
        return replace(typed, batches=batches, typed_quirks=partial(parquet_quirks, content))
    from calib.loaders.formats.stata_sas import statistical_table

    batches = cache(lambda: [statistical_table(name, kind, content, encoding)])
    quirks = {Quirk.STORED_TYPES} | ({Quirk.DELETED_ROWS} if kind == "a SAS file" else set())
    return replace(typed, batches=batches, day_zero=1960, typed_quirks=quirks.copy)


def _with_sheets(name: str, workbook: Workbook | XmlWorkbook) -> DataFile:
    if not workbook.sheets:
        raise CalibError(f"{name} has no worksheet. Save the data in one.")
    opened = DataFile(name, workbook.format, workbook.rows, workbook.sheets, workbook.hidden)
    return replace(opened, day_zero=1904 if workbook.from_1904 else 1899, facts=workbook.facts)


def _not_read(name: str, what: str) -> CalibError:
    return CalibError(f"{name} is {what}, which is not read. Save the data as CSV or as xlsx.")
