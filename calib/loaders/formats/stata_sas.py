"""Stata and SAS files, through pyreadstat, with the dates that their formats declare."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import pyreadstat

from calib.errors import CalibError
from calib.loaders.cells import cell_of, text_of
from calib.loaders.formats import size_limits
from calib.loaders.formats.encodings import encoding_of, known_codec
from calib.loaders.formats.typed_columns import plain
from calib.loaders.quirks import Quirk, QuirkError

_READERS = {
    "a Stata file": pyreadstat.read_dta,
    "a SAS file": pyreadstat.read_sas7bdat,
    "a SAS transport file": pyreadstat.read_xport,
}
_CELLS_AT_ONCE = 4_000_000  # pyreadstat makes a Python object of each
_CARD = 80  # A transport file is written in lines of this many bytes.
_STEPS = {
    "millisecond": r"%-?t[cC]",
    "week": r"%-?tw",
    "month": r"%-?tm",
    "quarter": r"%-?tq",
    "half": r"%-?th",
    "business day": r"%-?tb",
    "second": r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]|([BE]|IS)8601(D[NTXZ]|LX)|NLDATM|...DFDT|JDATET"
    r"|JNENGOT",
    "day": r"%-?t?d|(J|H|HEB|NL)?DATE|DAY|DDMMYY|MMDDYY|MMYY|YY(MM|MON|Q|WEEK)|DOWNAME|MINGUO"
    r"|(PD)?JUL|MON(NAME|TH|YY)|J?NENGO|QTR|WEEK|WORDDAT|YEAR|([BE]|IS)8601DA"
    r"|...DF(D[DEN]|DWN|M[NY]|W[DK]X)",
}
"""What a number counts, from the start of 1960, by how the name of its format starts."""


def statistical_table(name: str, kind: str, content: bytes, encoding: str | None) -> Any:
    """Read a whole file as one Arrow batch of ``plain`` columns.

    Args:
        name: The file, as messages give it.
        kind: Its format, as "a Stata file".
        content: Its bytes.
        encoding: That of its text, in place of the one that it declares or that its text suggests.
    """

    def read(**options: Any) -> tuple[dict[str, list[Any]], Any]:
        try:
            with warnings.catch_warnings(action="ignore"):
                # Latin-1 passes every byte through, to be decoded below.
                return _READERS[kind](
                    io.BytesIO(content),
                    encoding="ISO-8859-1",
                    disable_datetime_conversion=True,
                    output_format="dict",
                    **options,
                )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError) as error:
            raise _cut_short(name, f"it cannot be read as {kind} ({error})") from None

    _, about = read(metadataonly=True)
    names, rows = about.column_names, about.number_rows
    if kind == "a SAS transport file":
        rows = _transport_rows(name, content, sum(about.variable_storage_width.values()))
    if content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-100:]:
        raise _cut_short(name, "its end is missing")
    size_limits.check_size(name, 8 * rows * len(names), size_limits.UNPACKED_BYTES, "unpacks to")
    columns: dict[str, Any] = {}
    count = max(_CELLS_AT_ONCE // max(rows, 1), 1)
    for start in range(0, len(names), count):
        values, some = read(usecols=names[start : start + count]) if count < len(names) else read()
        columns |= {title: _column(values.pop(title), title, some) for title in list(values)}
    declared = known_codec(about.file_encoding) if kind == "a SAS file" else None
    return _decoded(columns, encoding or declared)


def _transport_rows(name: str, content: bytes, row_length: int) -> int:
    """Count the rows, and check that they are whole. The file does not state their number.

    The rows follow one another, and spaces fill the last card. pyreadstat takes no notice of a row
    that breaks off.
    """
    headers = re.finditer(rb"HEADER RECORD\*{7}OBS(V8|  )   HEADER RECORD", content)
    starts = [found.start() + _CARD for found in headers if found.start() % _CARD == 0]
    if len(starts) > 1:
        raise CalibError(f"{name} holds several SAS data sets. Export the one that you need alone.")
    if not (starts and row_length):
        raise _cut_short(name, "it has no rows")
    rows, rest = divmod(len(content) - starts[0], row_length)
    if len(content) % _CARD or rest >= _CARD or content[len(content) - rest :].strip(b" "):
        raise _cut_short(name, f"it breaks off after {rows:,} whole rows")
    return rows


def _cut_short(name: str, sign: str) -> QuirkError:
    return QuirkError(
        f"{name} is damaged or cut short: {sign}. Get it again, or export the data as CSV.",
        Quirk.CUT_SHORT,
    )


def _column(values: list[Any], title: str, about: Any) -> Any:
    """Give a column its value labels, its dates or its own precision."""
    stored = about.readstat_variable_types[title]
    if stored == "string":
        return plain(pa.array(values, pa.string()))
    numbers = np.array(values, dtype=float)
    form = about.original_variable_types[title] or ""
    form = form if form.startswith("%") else form.upper()
    if step := next((step for step, start in _STEPS.items() if re.match(start, form)), None):
        counts, places = np.unique(numbers, return_inverse=True)
        return pa.array([_date(count, step) for count in counts], pa.string()).take(places)
    column = plain(pa.array(numbers.astype(np.float32) if stored == "float" else numbers))
    if labels := about.variable_value_labels.get(title):
        shown = [labels.get(value) or text_of(cell_of(value)) for value in column.to_pylist()]
        return pa.array(shown, pa.string())
    return column


def _date(count: float, step: str) -> str:
    """Write the date that lies this many steps after the start of 1960."""
    if np.isnan(count):
        return ""
    if step == "business day" or abs(count) > 1e15:
        return f"{count:.0f} {step}s"  # No calendar of ours can say when that is.
    whole = int(np.floor(count))
    if step == "quarter":
        return f"{1960 + whole // 4}Q{whole % 4 + 1}"
    if step in ("month", "half"):
        return str(np.datetime64("1960-01") + (6 * whole if step == "half" else whole))
    if step == "week":  # Stata gives every year 52 weeks.
        return str(np.datetime64("1960") + whole // 52 + np.timedelta64(7 * (whole % 52), "D"))
    if step == "day":
        return str(np.datetime64("1960-01-01") + whole)
    seconds = whole if step == "second" else whole // 1000
    return str(np.datetime64("1960-01-01T00:00:00") + seconds).removesuffix("T00:00:00")


def _decoded(columns: dict[str, Any], encoding: str | None) -> Any:
    """Decode names and text that were read as Latin-1. Without an encoding, guess from them."""
    texts = {
        title: column.dictionary_encode()
        for title, column in columns.items()
        if column.type == pa.string()
    }
    forms = {title: column.dictionary.to_pylist() for title, column in texts.items()}
    foreign = [text for some in (columns, *forms.values()) for text in some if not text.isascii()]
    if foreign and not encoding:
        encoding = encoding_of(io.BytesIO("\n".join([*foreign, ""]).encode("latin-1"))).codec

    def decoded(text: str) -> str:
        return text.encode("latin-1").decode(encoding or "ascii", "replace")

    for title, column in texts.items():
        columns[title] = pa.array(map(decoded, forms[title]), pa.string()).take(column.indices)
    return pa.RecordBatch.from_arrays(list(columns.values()), list(map(decoded, columns)))
