"""The tables of a panel that the terminal and the report share."""

import math
from collections.abc import Callable, Sequence

import pandas as pd

from calib.common.formats import BLANK, amount, in_years, percent
from calib.estimation.hypothesis import SIZE
from calib.report.blocks import Table
from calib.sections.kind import Quantity
from calib.sections.outlook.headlines import row_label
from calib.sections.registry import FIGURES
from calib.stored.parameter_file import SetName


def column_of(name: str, chosen: SetName) -> str:
    """Name a figure's column in segments.csv, for one of the two sets."""
    return f"recommended_{name}" if chosen == "recommended" else name


def ranked_segments(table: pd.DataFrame, chosen: SetName) -> pd.DataFrame:
    """Give those that were fitted, the highest provision or expected default rate first."""
    key = column_of("provision", chosen) if "provision" in table else "recommended_default_rate"
    return table[table["error"].isna()].sort_values(key, ascending=False, kind="stable")


def market_table(
    table: pd.DataFrame, chosen: SetName, years: float, most: int | None = None
) -> Table:
    """Give the ``most`` riskiest segments, or all of them, with the provision of the set chosen."""
    segments, priced = ranked_segments(table, chosen), "provision" in table
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        column_of("provision", chosen): ("provision", amount),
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
    order = f"{chosen} provision on the illustration" if priced else "expected default rate"
    first = f"riskiest {len(rows)} of {len(segments):,}" if len(rows) < len(segments) else "segment"
    note = (
        f"The rate is the default rate. “Ahead” is what the outlook expects in {in_years(years)}, "
        "and it gives one chance in twenty to prices below the bad case."
    )
    if len(segments) > 1 and segments["sigma_d"].nunique() == 1:
        note += " The segments share one default rate, whose forecast follows each one's prices."
    if "price_gap" in columns:
        note += " “Against past” sets prices against their own average over ten years."
    header = [first, *(label for label, _ in columns.values())]
    return Table(f"Each segment's market, by {order}", header, rows, note=note)


def _change(value: float) -> str:
    return BLANK if math.isnan(value) else f"{value:+z.1%}"


def panel_summary(table: pd.DataFrame, sets: Sequence[SetName]) -> Table:
    """Give the median of each figure over the segments, and its spread, in each of these sets."""
    identified = table["theta_d_identified"].fillna(False)
    table = table.assign(theta_d=table["theta_d"].where(identified))
    rows = [
        [row_label(one), *(cell for s in sets for cell in _spread(one, table[column_of(name, s)]))]
        for name, one in FIGURES.items()
        if name in table and f"recommended_{name}" in table and not one.optional
    ]
    header = [f"median of {table['error'].isna().sum():,} segments"]
    header += [label for name in sets for label in (name, "middle 80%")]
    note = "Each figure is the value in force, beside the range of the middle 80% of the segments."
    if "published" in sets:
        note += " A published θ_D counts only where the segment's history can pin it down."
    return Table("", header, rows, note=note, strong_column=1)


def reversion_line(table: pd.DataFrame) -> str:
    """Say in how many segments the tests find mean reversion."""
    adf, ratio = ((table[f"{test}_p_value"] < SIZE).sum() for test in ("adf", "lr"))
    return (
        f"A random walk is rejected in {adf} segments by ADF and in {ratio} by LR. "
        f"θ_D is identified in {table['theta_d_identified'].sum()}."
    )


def _spread(figure: Quantity, values: pd.Series) -> tuple[str, str]:
    if not values.count():
        return "not identified", ""
    low, median, high = (figure.shown(x, 3) for x in values.quantile([0.1, 0.5, 0.9]))
    return median, f"{low} to {high}" if low != high else ""
