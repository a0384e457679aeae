"""The tables of the allowance, from the record under ``book`` and the section's tidy tables."""

from collections.abc import Iterator

import pandas as pd

from calib.pricing.credit_loss.inputs import INPUTS
from calib.sections.book.exhibit import Exhibit, Style, money
from calib.sections.book.totals import LOAN_TO_VALUE, STAGE, WHOLE_BOOK
from calib.sections.kind import Record

STAGE_NAMES = {
    "1": "Stage 1: 12-month loss",
    "2": "Stage 2: lifetime loss",
    "3": "Stage 3: in default",
}
_SOURCES = {"study": "The study", "tape": "Each loan's own", "default": "calib's default"}


def in_currency(caption: str, record: Record) -> str:
    """A caption with the currency of the amounts, if that is known."""
    return f"{caption} ({record['currency']})" if record["currency"] else caption


def by_stage(book: Record) -> Exhibit:
    """From the three stages to the allowance, with each overlay on a line of its own."""
    rows = [
        [STAGE_NAMES[stage], one["loans"], one["balance"], one["allowance"], one["coverage"]]
        for stage, one in book["stages"].items()
    ]
    totals = []
    if book["overlays"]:
        totals.append(len(rows))
        coverage = book["modelled"] / book["balance"] if book["balance"] else None
        rows.append(["Before overlays", book["loans"], book["balance"], book["modelled"], coverage])
    for name, one in book["overlays"].items():
        label = f"Overlay: {name.replace('_', ' ')}"
        rows.append([f"{label} (lapsed)" if one["lapsed"] else label, "", "", one["amount"], ""])
    totals.append(len(rows))
    rows.append(["Allowance", book["loans"], book["balance"], book["allowance"], book["coverage"]])
    columns: list[tuple[str, Style]] = [
        ("", "text"),
        ("Loans", "count"),
        ("Balance", "money"),
        ("Allowance", "money"),
        ("Coverage", "share"),
    ]
    return Exhibit(in_currency("The allowance by stage", book), columns, rows, totals=totals)


def overlays(book: Record) -> Iterator[Exhibit]:
    """Why each overlay stands, and on whose word."""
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
    """A table for the bands of loan-to-value, and one for each of the study's groupings.

    Of more than ``most`` groups, those with the smallest allowances are added together.
    """
    summed = ["loans", "balance", "collateral", "allowance"]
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
            ]
            for label, one in [*lines, ("All loans", whole)]
        ]
        columns: list[tuple[str, Style]] = [
            ("", "text"),
            ("Loans", "count"),
            ("Balance", "money"),
            ("Loan-to-value", "ratio"),
            ("Allowance", "money"),
            ("Coverage", "share"),
        ]
        caption = in_currency(f"By {name}{_before_overlays(book)}", book)
        note = "A group's loan-to-value is its balance over its collateral at today's prices."
        yield Exhibit(caption, columns, rows, note if name == LOAN_TO_VALUE else "", [len(lines)])


def by_path(book: Record, totals: pd.DataFrame) -> Iterator[Exhibit]:
    """The loss under each path of prices, their weighted mean, and the expected loss."""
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
    """The allowance with one thing changed at a time."""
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
    """What each segment's loans were indexed and forecast with."""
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
    """What becomes of a loan in default, and who says so."""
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
