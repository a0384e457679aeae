"""The tables of a panel that the terminal and the report share."""

import math
from collections.abc import Callable

import pandas as pd

from calib.common.formats import BLANK, amount, in_years, percent
from calib.report.blocks import Table
from calib.sections.kind import Quantity, Record, at
from calib.sections.outlook.headlines import row_label
from calib.sections.registry import FIGURES

_PLACES = {
    "prices_last_year": ("outlook", "price_changes", "last_year"),
    "prices_expected": ("outlook", "price_changes", "expected"),
    "prices_bad_case": ("outlook", "price_changes", "bad_case"),
    "price_gap": ("outlook", "price_gap"),
}


def market_figures(record: Record) -> dict[str, float | None]:
    """The columns that segments.csv has for a segment's house prices."""
    return {name: at(record, *place) for name, place in _PLACES.items()}


def ranked_segments(table: pd.DataFrame) -> pd.DataFrame:
    """Those that were fitted, with the highest provision, or expected default rate, first."""
    key = "recommended_provision" if "provision" in table else "recommended_default_rate"
    return table[table["error"].isna()].sort_values(key, ascending=False, kind="stable")


def market_table(table: pd.DataFrame, years: float, most: int | None = None) -> Table:
    """The ``most`` riskiest segments, or all of them."""
    segments, priced = ranked_segments(table), "provision" in table
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "recommended_provision": ("provision", amount),
        "default_rate": ("rate now", percent),
        "recommended_default_rate": ("rate ahead", percent),
        "prices_last_year": ("prices, last year", _change),
        "prices_expected": ("prices ahead", _change),
        "prices_bad_case": ("bad case", _change),
        "price_gap": ("against past", lambda gap: _change(math.expm1(gap))),
    }
    columns = {name: column for name, column in columns.items() if name in segments}
    rows = [
        [segment, *(shown(row[name]) for name, (_, shown) in columns.items())]
        for segment, row in segments.iloc[:most].to_dict("index").items()
    ]
    order = "provision on the example pool" if priced else "expected default rate"
    caption = f"Each segment's market, by {order}"
    if len(rows) < len(segments):
        caption = f"The {len(rows)} of {len(segments):,} segments with the highest {order}"
    note = (
        f"The rate is the default rate. “Ahead” is what the outlook expects in {in_years(years)}, "
        "and it gives one chance in twenty to prices below the bad case."
    )
    if len(segments) > 1 and segments["sigma_d"].nunique() == 1:
        note += " The segments share one default rate, whose forecast follows each one's prices."
    if "price_gap" in columns:
        note += " “Against past” sets prices against their own average over ten years."
    return Table(caption, ["segment", *(label for label, _ in columns.values())], rows, note=note)


def _change(value: float) -> str:
    return BLANK if math.isnan(value) else f"{value:+z.1%}"


def panel_summary(table: pd.DataFrame) -> Table:
    """Each parameter's spread over the segments, in the recommended and the published set."""
    identified = table.assign(
        theta_d=table["theta_d"].where(table["theta_d_identified"].fillna(False))
    )
    rows = [
        [
            row_label(one),
            *_spread(one, table[f"recommended_{name}"]),
            *_spread(one, identified[name]),
        ]
        for name, one in FIGURES.items()
        if name in table and f"recommended_{name}" in table and not one.optional
    ]
    header = [
        f"{table['error'].isna().sum():,} segments",
        "recommended",
        "middle 80%",
        "published",
        "middle 80%",
    ]
    note = (
        "Each figure is the median of the segments, beside the range of the middle 80% of them. "
        "A published θ_D counts only where the segment's history can pin it down."
    )
    return Table("", header, rows, note=note, strong_column=1)


def _spread(figure: Quantity, values: pd.Series) -> tuple[str, str]:
    if not values.count():
        return "not identified", ""
    low, median, high = (figure.shown(x, 3) for x in values.quantile([0.1, 0.5, 0.9]))
    return median, f"{low} to {high}" if low != high else ""
