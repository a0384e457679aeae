"""The headline figures, which the terminal and the first screen of a report share."""

from typing import TYPE_CHECKING

import pandas as pd

from calib.common.formats import BLANK, number, percent
from calib.parameters import SYMBOLS
from calib.report.blocks import Card, Table

if TYPE_CHECKING:
    from calib.estimation.calibration import Calibration
    from calib.estimation.inference.uncertainty import Uncertainty

FURTHER_LABELS = {
    "collateral_kappa": "Collateral κ",
    "collateral_sigma": "Collateral σ",
    "expected_lgd": "Expected LGD",
    "forecast_default_rate": "Forecast rate",
    "forecast_lgd": "Forecast LGD",
    "expected_loss": "Expected loss",
    "weighted_loss": "Weighted loss",
    "asset_correlation": "Asset correlation",
    "portfolio_loss": "Portfolio loss",
}
LABELS = SYMBOLS | {"provision": "Provision"} | FURTHER_LABELS
MEANINGS = {
    "kappa_d": "speed of reversion, a year",
    "theta_d": "long-run default rate",
    "sigma_d": "default-rate volatility",
    "mu_v": "house-price drift, a year",
    "sigma_v": "house-price volatility",
    "rho": "correlation of the shocks",
    "provision": "of the reference pool",
    "collateral_kappa": "per year",
    "collateral_sigma": "per √year",
    "expected_lgd": "of the reference loan",
    "forecast_default_rate": "at the horizon",
    "forecast_lgd": "at the horizon",
    "expected_loss": "to the horizon",
    "weighted_loss": "over the scenarios",
    "asset_correlation": "of borrowers",
    "portfolio_loss": "next period",
}
RATES = {
    "theta_d", "expected_lgd", "forecast_default_rate", "forecast_lgd", "expected_loss",
    "weighted_loss", "portfolio_loss",
}  # fmt: skip
"""These are shown as percentages."""


def shown(name: str, value: float | None, digits: int = 4) -> str:
    return percent(value, digits) if name in RATES else number(value, digits)


def _limits(name: str, uncertainty: "Uncertainty") -> str:
    interval = uncertainty.intervals[name]
    if interval.lower is None:
        return str(interval)
    return f"{shown(name, interval.lower, 3)} to {shown(name, interval.upper, 3)}"


def parameter_cards(calibration: "Calibration", uncertainty: "Uncertainty") -> list[Card]:
    cards = []
    for name, symbol in SYMBOLS.items():
        value = getattr(calibration.parameters, name)
        spread = f"{uncertainty.level * 100:g}% interval {_limits(name, uncertainty)}"
        if uncertainty.intervals[name].lower is None:
            spread = "Not identified by this sample"
        cards.append(
            Card(symbol, "none" if value is None else shown(name, value), MEANINGS[name], spread)
        )
    return cards


def parameter_table(
    calibration: "Calibration", uncertainty: "Uncertainty", brief: bool = False
) -> Table:
    header = ["", "", "estimate", f"{uncertainty.level * 100:g}% interval", "std. error", "method"]
    rows = [
        [
            symbol,
            MEANINGS[name],
            shown(name, getattr(calibration.parameters, name)),
            _limits(name, uncertainty),
            BLANK
            if uncertainty.intervals[name].lower is None
            else shown(name, calibration.standard_errors[name], 2),
            uncertainty.intervals[name].method,
        ]
        for name, symbol in SYMBOLS.items()
    ]
    width = 4 if brief else len(header)
    return Table(
        "The six parameters",
        header[:width],
        [row[:width] for row in rows],
        text_columns=(0, 1, 5),
        note="Standard errors are by the delta method, and assume a long sample of independent "
        "normal shocks. Trust the intervals first. Volatilities are per √year.",
    )


def panel_summary(table: pd.DataFrame) -> Table:
    """Each parameter's spread over the segments."""
    rows = [
        [label, MEANINGS[name], *(shown(name, q, 3) for q in table[name].quantile([0.1, 0.5, 0.9]))]
        for name, label in LABELS.items()
        if name in table
    ]
    header = [
        f"{table['error'].isna().sum()} segments",
        "",
        "10th percentile",
        "median",
        "90th percentile",
    ]
    return Table("Across the segments", header, rows, text_columns=(0, 1))


def panel_cards(table: pd.DataFrame) -> list[Card]:
    cards, rows = [], panel_summary(table).rows
    for name, (label, meaning, low, median, high) in zip(SYMBOLS, rows, strict=False):
        spread = f"Median; 80% in {low} to {high}"
        if name == "theta_d":
            spread = f"Median; identified in {(table['kappa_lower'] > 0).sum()} of {len(table)}"
        elif table[name].nunique() == 1:
            spread = "The same in every segment"
        cards.append(Card(label, median, meaning, spread))
    return cards
