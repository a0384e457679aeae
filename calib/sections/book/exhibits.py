"""The tables of the allowance, which the report shows as text and the workbook as numbers."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from calib.common.formats import BLANK, percent
from calib.pricing.credit_loss.inputs import INPUTS
from calib.report.blocks import Table
from calib.sections.kind import Record

Style = Literal["text", "range", "count", "tenths", "money", "share", "ratio", "change"]
"""A ``share`` is a small fraction, such as a coverage, and a ``ratio`` a large one. A ``range`` is
text that is aligned as a number."""

_LEAST_WHOLE = 1000
STAGE, LOAN_TO_VALUE, WHOLE_BOOK = "stage", "indexed loan-to-value", "whole book"
STAGE_NAMES = {
    "1": "Stage 1: 12-month loss",
    "2": "Stage 2: lifetime loss",
    "3": "Stage 3: in default",
}
_ALLOWANCE: list[tuple[str, Style]] = [
    ("Allowance", "money"),
    ("Coverage", "share"),
    ("From the LGD floor", "money"),
]
_SOURCES = {"study": "The study", "tape": "Each loan's own", "default": "calib's default"}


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
        """The number of decimals with which all its amounts are shown."""
        places = [place for place, (_, style) in enumerate(self.columns) if style == "money"]
        sizes = (abs(row[place] or 0) for row in self.rows for place in places)
        return decimals_for(max(sizes, default=0))

    def table(self) -> Table:
        """Format it as a block of a page."""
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
    """Write an amount, as in "GBP 12,345", as precisely as the one ``beside`` it."""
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


def in_currency(caption: str, record: Record) -> str:
    """Add the currency of the amounts to a caption, if that is known."""
    return f"{caption} ({record['currency']})" if record["currency"] else caption


def by_stage(book: Record) -> Exhibit:
    """Go from the three stages to the allowance, with each overlay on a line of its own."""

    def line(label: str, one: Record) -> list[Any]:
        coverage = one["allowance"] / one["balance"] if one["balance"] else None
        return [label, one["loans"], one["balance"], one["allowance"], coverage, one["from_floor"]]

    rows = [line(STAGE_NAMES[stage], one) for stage, one in book["stages"].items()]
    totals = []
    if book["overlays"]:
        totals.append(len(rows))
        rows.append(line("Before overlays", {**book, "allowance": book["modelled"]}))
    for name, one in book["overlays"].items():
        label = f"Overlay: {name.replace('_', ' ')}{' (lapsed)' if one['lapsed'] else ''}"
        rows.append([label, "", "", one["amount"], "", ""])
    totals.append(len(rows))
    rows.append(line("Allowance", book))
    columns: list[tuple[str, Style]] = [("", "text"), ("Loans", "count"), ("Balance", "money")]
    caption = in_currency("The allowance by stage", book)
    return _with_floor(book, Exhibit(caption, [*columns, *_ALLOWANCE], rows, totals=totals))


def _with_floor(book: Record, exhibit: Exhibit) -> Exhibit:
    """Keep the last column, the floor's part of the allowance, only if the book has a floor."""
    if book["from_floor"]:
        return exhibit
    return replace(exhibit, columns=exhibit.columns[:-1], rows=[row[:-1] for row in exhibit.rows])


def overlays(book: Record) -> Iterator[Exhibit]:
    """Say why each overlay stands, and on whose word."""
    if not book["overlays"]:
        return
    columns: list[tuple[str, Style]] = [
        ("Overlay", "text"),
        ("Reason", "text"),
        ("Approved by", "text"),
        ("Expires after", "text"),
        ("Amount", "money"),
    ]
    rows = []
    for name, one in book["overlays"].items():
        expiry = f"{one['expires']} (lapsed)" if one["lapsed"] else one["expires"] or "No date"
        rows.append(
            [name.replace("_", " "), one["reason"], one["approved_by"], expiry, one["amount"]]
        )
    yield Exhibit(in_currency("Overlays", book), columns, rows)


def by_group(book: Record, totals: pd.DataFrame, most: int | None = None) -> Iterator[Exhibit]:
    """Give a table for the bands of loan-to-value, and one for each of the study's groupings.

    Of more than ``most`` groups, those with the smallest allowances are added together.
    """
    summed = ["loans", "balance", "collateral", "allowance", "from_floor"]
    whole = totals.loc[totals["by"] == WHOLE_BOOK, summed].iloc[0]
    for name, groups in totals[~totals["by"].isin([WHOLE_BOOK, STAGE])].groupby("by", sort=False):
        table = groups.set_index("group")[summed]
        lines = list(table.iterrows())
        if most and len(table) > most:
            table = table.sort_values("allowance", ascending=False, kind="stable")
            rest = table.iloc[most - 1 :]
            lines = [*table.iloc[: most - 1].iterrows(), (f"{len(rest):,} others", rest.sum())]
        rows = [
            [
                label,
                one["loans"],
                one["balance"],
                one["balance"] / one["collateral"] if one["collateral"] else None,
                one["allowance"],
                one["allowance"] / one["balance"] if one["balance"] else None,
                one["from_floor"],
            ]
            for label, one in [*lines, ("All loans", whole)]
        ]
        columns: list[tuple[str, Style]] = [
            ("", "text"),
            ("Loans", "count"),
            ("Balance", "money"),
            ("Loan-to-value", "ratio"),
            *_ALLOWANCE,
        ]
        caption = in_currency(f"By {name}{_before_overlays(book)}", book)
        note = "A group's loan-to-value is its balance over its collateral at today's prices."
        note = note if name == LOAN_TO_VALUE else ""
        yield _with_floor(book, Exhibit(caption, columns, rows, note, [len(lines)]))


def by_path(book: Record, totals: pd.DataFrame) -> Iterator[Exhibit]:
    """List the loss under each path of prices, their weighted mean, and the expected loss."""
    if not book["paths"]:
        return
    stages = totals[totals["by"] == STAGE]

    def losses(column: str) -> list[float]:
        return [*stages[column], stages[column].sum()]

    rows = [
        [name, one["weight"], one["lowest"], *losses(f"ecl_{name}")]
        for name, one in book["paths"].items()
    ]
    if book["weighted"] is not None:
        rows.append(["Weighted paths", 1.0, "", *losses("ecl_weighted")])
    rows.append(["Expected loss", "", "", *losses("ecl")])
    columns: list[tuple[str, Style]] = [
        ("Path of house prices", "text"),
        ("Weight", "ratio"),
        ("Prices at their lowest", "change"),
        *((f"Stage {stage}", "money") for stage in STAGE_NAMES),
        ("All loans", "money"),
    ]
    caption = in_currency(f"The loss under each path{_before_overlays(book)}", book)
    note = "Default rates follow each path. No loan changes stage under a path."
    chosen = len(rows) - (2 if book["basis"] == "weighted" else 1)
    yield Exhibit(caption, columns, rows, note, [chosen])


def sensitivity(book: Record, table: pd.DataFrame) -> Exhibit:
    """List the allowance with one thing changed at a time."""
    columns: list[tuple[str, Style]] = [
        ("What if", "text"),
        ("Allowance", "money"),
        ("Change", "money"),
        ("Change, %", "change"),
    ]
    rows = table[["what", "allowance", "change", "relative_change"]].to_numpy().tolist()
    note = (
        "Each line changes one thing. The fall in prices lowers every property's value, and "
        "leaves PDs, stages and the forecast's growth as they are. The move to stage 2 keeps "
        "each loan's PD."
    )
    return Exhibit(in_currency("Sensitivity", book), columns, rows, note)


def markets(table: pd.DataFrame) -> Exhibit:
    """Show what each segment's loans were indexed and forecast with."""
    columns: dict[str, tuple[str, Style]] = {
        "segment": ("", "text"),
        "default_rate": ("Default rate today", "share"),
        "default_rate_in_3_years": ("Expected in three years", "share"),
        "prices_last_year": ("House prices, last year", "change"),
        "prices_next_year": ("Forecast, next year", "change"),
        "prices_in_3_years": ("Forecast, three years", "change"),
    }
    rows = table.assign(segment=table["segment"].replace("", "All loans"))[list(columns)]
    note = "Each loan's PD moves in step with its market's default rate. Forecasts are means."
    return Exhibit("The market", list(columns.values()), rows.to_numpy().tolist(), note)


def assumptions(book: Record) -> Exhibit:
    """Show what becomes of a loan in default, and who says so."""
    rows = [
        [one["label"], name, _in_unit(name, one["value"]), _SOURCES[one["source"]]]
        for name, one in book["assumptions"].items()
    ]
    columns: list[tuple[str, Style]] = [
        (heading, "text") for heading in ("Assumption", "Key", "Value", "Source")
    ]
    own = any(one["source"] == "tape" for one in book["assumptions"].values())
    note = "Where each loan has its own value, this is their mean." if own else ""
    return Exhibit("Assumptions", columns, rows, note)


def _in_unit(name: str, value: float) -> str:
    unit = INPUTS[name].unit
    if unit == "fraction":
        return f"{100 * value:.4g}%"
    return f"{12 * value:.4g} months" if unit == "years" else money(value, None)


def _before_overlays(book: Record) -> str:
    return ", before overlays" if book["overlays"] else ""
