"""A table for Finance. The report shows it as text, and the workbook as numbers."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from calib.common.formats import BLANK, percent
from calib.report.blocks import Table

Style = Literal["text", "count", "tenths", "money", "share", "ratio", "change"]
"""A ``share`` is a small fraction, such as a coverage, and a ``ratio`` a large one."""

_LEAST_WHOLE = 1000
"""A table whose amounts are all smaller shows them to two decimals."""


@dataclass(frozen=True)
class Exhibit:
    """Figures under plain headings.

    Attributes:
        caption: The title.
        columns: Each column's heading and style.
        rows: The cells. None and NaN are figures that do not exist, and "" is an empty cell.
        note: What a reader needs to know of the figures.
        totals: The places of the rows that are totals, counted from 0.
    """

    caption: str
    columns: Sequence[tuple[str, Style]]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    totals: Collection[int] = ()

    @property
    def in_whole_units(self) -> bool:
        """Whether its amounts are large enough to do without decimals."""
        places = [place for place, (_, style) in enumerate(self.columns) if style == "money"]
        return any(abs(row[place] or 0) >= _LEAST_WHOLE for row in self.rows for place in places)

    def table(self) -> Table:
        """As a block of a page."""
        styles, decimals = [style for _, style in self.columns], 0 if self.in_whole_units else 2
        return Table(
            self.caption,
            [heading for heading, _ in self.columns],
            [
                [_shown(cell, style, decimals) for cell, style in zip(row, styles, strict=True)]
                for row in self.rows
            ],
            text_columns=[place for place, style in enumerate(styles) if style == "text"],
            note=self.note,
            strong_rows=self.totals,
        )


def money(value: float, currency: str | None) -> str:
    """An amount for a sentence, as in "GBP 12,345"."""
    figure = _shown(value, "money", 0 if abs(value) >= _LEAST_WHOLE or not value else 2)
    return f"{currency} {figure}" if currency else figure


def _shown(cell: Any, style: Style, decimals: int) -> str:
    if style == "text" or cell == "":
        return cell or ""
    if cell is None or not math.isfinite(cell):
        return BLANK
    if style == "share":
        return percent(cell)
    formats = {"count": ",.0f", "tenths": ",.1f", "ratio": "z.1%", "change": "+z.1%"}
    return format(cell, formats.get(style, f"z,.{decimals}f"))
