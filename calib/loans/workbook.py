"""Results as a workbook for Finance: totals, loans, assumptions, findings and the run."""

import tempfile
import textwrap
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

import calib
from calib.errors import CalibError
from calib.loaders.cells import Percent, text_of
from calib.loans.outcome import PricedFile, own_names
from calib.loans.pricing_job import PricedChunk, PricingJob
from calib.loans.stored_run import VERIFIED
from calib.pricing.credit_loss.inputs import DATES, WORDS

MOST_ROWS = 1_048_576
_MOST_COLUMNS, _LONGEST_TEXT = 16_384, 32_767
_SHEETS = ("Totals", "Loans", "Assumptions", "Findings", "Run")
_AMOUNTS = ("balance", "loan", "exposure", "collateral", "insurance", "senior")
_PROSE_WIDTH, _LINE_HEIGHT, _MOST_HEIGHT = 110, 15, 409
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F"}
_TEXT = {"num_format": "@", "align": "left", "indent": 1}
_STYLES: dict[str, dict[str, Any]] = {
    "text header": _HEADER | _TEXT,
    "number header": _HEADER | {"align": "right", "indent": 1},
    "text": _TEXT,
    "prose": _TEXT | {"text_wrap": True, "valign": "top"},
    "alarm": _TEXT | {"bold": True, "font_color": "#9C0006", "valign": "top"},
    "plain": {},
    "whole": {"num_format": "0"},  # or a long identifier would get an exponent
    "count": {"num_format": "#,##0"},
    "amount": {"num_format": "#,##0.00"},
    "share": {"num_format": "0.000%"},
}


class WorkbookResults:
    """Streams the loans to their sheet, so that memory does not grow with them."""

    def __init__(self, path: Path, job: PricingJob) -> None:
        records = job.records
        if records.count + 2 > MOST_ROWS or len(records.header) > _MOST_COLUMNS - 100:
            raise CalibError(
                f"{records.name} has {records.count:,} rows and {len(records.header):,} columns, "
                f"and a sheet in Excel holds {MOST_ROWS:,} and {_MOST_COLUMNS:,} with the results. "
                "Nothing was priced. Give --out a .csv file, or split the loans."
            )
        self.job, self.row, self.scratch = job, 0, tempfile.TemporaryDirectory()
        options = {"constant_memory": True, "tmpdir": self.scratch.name, "use_zip64": True}
        self.book = xlsxwriter.Workbook(str(path), options)
        self.sheets = {name: self.book.add_worksheet(name) for name in _SHEETS}
        self.styles = {name: self.book.add_format(style) for name, style in _STYLES.items()}
        for name, style in _STYLES.items():
            self.styles[f"total {name}"] = self.book.add_format(style | {"bold": True, "top": 1})
        label = job.model.run.label
        footer = f"{label.run[:80]}, {label.run_hash[:12]}, {label.run_status}".replace("&", "&&")
        for sheet in self.sheets.values():
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            sheet.repeat_rows(0)
            sheet.freeze_panes(1, 0)
            sheet.set_footer(f"&L {footer}&R&P")

    def add(self, priced: PricedChunk) -> None:
        chunk, sheet = priced.chunk, self.sheets["Loans"]
        columns = [self._own_column(priced, place) for place in range(len(chunk.header))]
        columns += [(v.tolist(), self._style(name)) for name, v in priced.results.items()]
        if not self.row:
            names = [*chunk.header, *own_names(priced.results, chunk.header)]
            self._start("Loans", names, [cells[:200] for cells, _ in columns])
        styles = [self.styles[style] for _, style in columns]
        for cells in zip(*(cells for cells, _ in columns), strict=True):
            self.row += 1
            for place, cell in enumerate(cells):
                if isinstance(cell, float):
                    sheet.write_number(self.row, place, cell, styles[place])
                else:
                    self._write(sheet, self.row, place, cell, "text")
        sheet.autofilter(0, 0, self.row, len(columns) - 1)

    def _own_column(self, priced: PricedChunk, place: int) -> tuple[Sequence[Any], str]:
        """A user's cells and their style. Only a column that was read as numbers becomes them."""
        chunk = priced.chunk
        for name, column in self.job.inputs.columns.items():
            if chunk.header.index(column.header) == place and name not in (*WORDS, *DATES):
                parsed = chunk.parse(column.header)
                cells = zip(parsed.values.tolist(), parsed.percent, chunk.cells[place], strict=True)
                read = [cell if v != v else Percent(v) if share else v for v, share, cell in cells]
                return read, "amount" if name in _AMOUNTS else "plain"
        numbers = [cell for cell in chunk.cells[place] if isinstance(cell, float)]
        return chunk.cells[place], "whole" if all(n.is_integer() for n in numbers) else "plain"

    def _style(self, name: str) -> str:
        if name in (*self.job.model.shares, self.job.model.ratio[0]):
            return "share"
        return {"rows": "count", "delta": "plain", "tau": "plain"}.get(name, "amount")

    def finish(self, priced: PricedFile) -> None:
        self._totals(priced)
        self._words("Assumptions", ["input", "value and source"], priced.inputs.items())
        findings = [(f.severity, f.code, f.message) for f in priced.findings]
        self._words("Findings", ["severity", "code", "finding"], findings or [("", "", "None.")])
        facts = {
            "run": priced.run,
            "status": priced.run_status,
            "SHA-256 of parameters.json": priced.run_hash,
            "read from": self.job.model.run.source,
            "loans": priced.source,
            "command": f"calib price {self.job.model.name}",
            "calib version": calib.__version__,
        }
        self._words("Run", ["item", "value"], facts.items())
        try:
            self.book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError, which the caller explains

    def close(self) -> None:
        for sheet in self.sheets.values():
            sheet.row_data_fh.close()
        self.scratch.cleanup()

    def _totals(self, priced: PricedFile) -> None:
        table = priced.tidy().astype(object)
        if priced.by:
            table.iloc[-1, 0] = "Total"
        self._start("Totals", list(table), [column for _, column in table.head(200).items()])
        status = "text" if priced.run_status == VERIFIED else "alarm"
        styles = ["text"] * len(priced.by) + [*map(self._style, priced.totals), "text", "text"]
        for row, cells in enumerate(table.itertuples(index=False), 1):
            last = "total " * (row == len(table))
            for place, (cell, style) in enumerate(zip(cells, [*styles, status], strict=True)):
                self._write(self.sheets["Totals"], row, place, cell, last + style)

    def _words(self, name: str, header: list[str], rows: Iterable[Sequence[str]]) -> None:
        lines = list(rows)
        self._start(name, header, list(zip(*lines, strict=True)), _PROSE_WIDTH)
        for row, cells in enumerate(lines, 1):
            # Only Excel itself fits a row to its wrapped text.
            depth = len(textwrap.wrap(cells[-1], _PROSE_WIDTH)) or 1
            self.sheets[name].set_row(row, min(_LINE_HEIGHT * depth, _MOST_HEIGHT))
            for place, cell in enumerate(cells):
                grave = cell == "serious" or cell.startswith("EDITED")
                self._write(self.sheets[name], row, place, cell, "alarm" if grave else "prose")

    def _start(
        self, name: str, header: list[str], columns: Sequence[Collection[Any]], widest: int = 46
    ) -> None:
        """The header, over columns that are wide enough for their first cells."""
        sheet = self.sheets[name]
        for place, (title, cells) in enumerate(zip(header, columns, strict=True)):
            shown = [f"{cell:,.4f}" if isinstance(cell, float) else _text(cell) for cell in cells]
            sheet.set_column(place, place, min(max(len(title) + 2, *map(len, shown)) + 3, widest))
            numbers = any(
                isinstance(cell, int | float | Percent) and cell == cell for cell in cells
            )
            self._write(sheet, 0, place, title, "number header" if numbers else "text header")

    def _write(self, sheet: Any, row: int, place: int, cell: Any, style: str) -> None:
        """Text is never taken for a formula, a link or a number."""
        if isinstance(cell, Percent):
            sheet.write_number(row, place, cell.fraction, self.styles["share"])
        elif isinstance(cell, int | float) and cell == cell:
            sheet.write_number(row, place, cell, self.styles[style])
        elif not (text := _text(cell)):
            sheet.write_blank(row, place, None, self.styles[style])
        elif len(text) > _LONGEST_TEXT:
            raise CalibError(
                f"A cell of {self.job.records.name} that starts {text[:30]!r} is longer than Excel "
                f"allows, {_LONGEST_TEXT:,} characters. Give --out a .csv file."
            )
        elif text.startswith("<r>"):  # XlsxWriter would pass this on as its own markup
            sheet.write_rich_string(row, place, text[:1], text[1:2], text[2:], self.styles[style])
        else:
            sheet.write_string(row, place, text, self.styles[style])


def _text(cell: Any) -> str:
    return "" if cell is None or cell != cell else text_of(cell)
