"""What the reader understood of a file, for ``calib read``."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import pandas as pd

from calib.common.series_checks import repeat_findings
from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loaders.cells import mapped
from calib.loaders.formats.files import DataFile, open_file
from calib.loaders.formats.size_limits import read_bytes
from calib.loaders.layouts.table import Table
from calib.loaders.options import Role, Source
from calib.loaders.series.extraction import Extraction
from calib.loaders.series.projections import future_periods
from calib.loaders.series.selection import choose_sheet, label_text
from calib.loaders.series.source import loaded
from calib.loaders.series.spacing import Window
from calib.loaders.series.tracks import spans
from calib.periods import FREQUENCY_NAMES, periods_per_year, span


def overview(
    source: Source, role: Role, tell: Callable[[str, str], None]
) -> tuple[pd.Series, list[Finding]]:
    """Read a series, and ``tell`` each fact about it by name. Even a refusal tells its layout."""
    opened = open_file(source.path, read_bytes(source.path), source.encoding)
    with suppress(CalibError):  # The extraction raises it again, with any doubt about the encoding.
        for fact in _table_facts(opened, *choose_sheet(opened, source)):
            tell(*fact)
    one = Extraction(opened, source, role, Window())
    result = loaded(source, [one], fitted=role != "driver")
    series = result.series
    tell("Read", one.describe(file=False))
    tell("Frequency", FREQUENCY_NAMES[periods_per_year(series.index)])
    tell("Span", f"{span(series)}, {len(series):,} value{'s' if len(series) > 1 else ''}")
    for name, part in (("First", series.iloc[:3]), ("Last", series.iloc[-3:])):
        tell(name, ", ".join(f"{period} = {value:.10g}" for period, value in part.items()))
    if future := spans(future_periods(series.index)):
        tell("Future", f"{future}. A study takes these as a scenario, and not as history")
    return series, [*result.findings, *(repeat_findings(series) if role == "driver" else ())]


def _table_facts(opened: DataFile, sheet: str, table: Table) -> Iterator[tuple[str, str]]:
    yield "File", f"{opened.name}: {opened.format}"
    if sheet:
        others = [repr(name) for name in opened.sheets if name not in (sheet, "")]
        yield "Sheet", repr(sheet) + (f" (not {listing(others)})" if others else "")
    rows = table.header_rows
    header = f"rows {rows[0]} to {rows[-1]}" if rows[1:] else f"row {rows[0]}" if rows else ""
    yield "Header", header or "none; the columns are numbered from 1"
    yield "Dates", f"{table.layout}, such as {table.date_text(int(table.times.dated.argmax()))!r}"
    values = [column.name for column in table.numeric]
    if not table.wide:
        yield "Columns", listing(table.numeric, most=40) or "none holds numbers"
    texts = {column.name for column in table.measures} - set(values)
    labels = [
        f"{label.name!r} ({count})"
        for label in table.labels
        if (table.wide or label.name in texts)
        and (count := len(set(mapped(label.cells, label_text, object)) - {"", "(", ")"})) > 1
    ]
    if labels:
        yield "Labels", listing(labels, most=20)
    if table.summaries:
        yield "Left out", listing(table.summaries)
