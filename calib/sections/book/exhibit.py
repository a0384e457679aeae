"""A table for Finance. The report shows it as text, and the workbook as numbers."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from calib.common.formats import BLANK, percent
from calib.report.blocks import Table

Style = Literal["text", "range", "count", "tenths", "money", "share", "ratio", "change"]
"""A ``share`` is a small fraction, such as a coverage, and a ``ratio`` a large one. A ``range`` is
text that is aligned as a number."""

_LEAST_WHOLE = 1000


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
    def decimals(self) -> int:
        """Those of all its amounts."""
        places = [place for place, (_, style) in enumerate(self.columns) if style == "money"]
        sizes = (abs(row[place] or 0) for row in self.rows for place in places)
        return decimals_for(max(sizes, default=0))

    def table(self) -> Table:
        """As a block of a page."""
        styles, decimals = [style for _, style in self.columns], self.decimals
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


def decimals_for(largest: float) -> int:
    """Amounts are shown in whole units, unless even the largest of them is small."""
    return 0 if largest >= _LEAST_WHOLE or not largest else 2


def money(value: float, currency: str | None, beside: float = 0) -> str:
    """An amount for a sentence, as in "GBP 12,345". It is as precise as the one ``beside`` it."""
    figure = _shown(value, "money", decimals_for(max(abs(value), abs(beside))))
    return f"{currency} {figure}" if currency else figure


def _shown(cell: Any, style: Style, decimals: int) -> str:
    if style in ("text", "range") or cell == "":
        return cell or ""
    if cell is None or not math.isfinite(cell):
        return BLANK
    if style == "share":
        return percent(cell)
    formats = {"count": ",.0f", "tenths": ",.1f", "ratio": "z.1%", "change": "+z.1%"}
    return format(cell, formats.get(style, f"z,.{decimals}f"))
