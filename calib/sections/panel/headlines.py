"""A panel's headline figures, which the terminal and the first screen of a report share."""

import pandas as pd

from calib.parameters import SYMBOLS
from calib.report.blocks import Card, Table
from calib.sections.registry import FIGURES


def panel_summary(table: pd.DataFrame) -> Table:
    """Each parameter's spread over the segments."""
    rows = [
        [one.label, one.meaning, *(one.shown(q, 3) for q in table[name].quantile([0.1, 0.5, 0.9]))]
        for name, one in FIGURES.items()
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
