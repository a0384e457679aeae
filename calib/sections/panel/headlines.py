"""A panel's headline figures, which the terminal and the first screen of a report share."""

import pandas as pd

from calib.report.blocks import Table
from calib.sections.kind import Quantity
from calib.sections.outlook.headlines import row_label
from calib.sections.registry import FIGURES


def panel_summary(table: pd.DataFrame) -> Table:
    """Each parameter's spread over the segments, in the recommended and the published set."""
    identified = table.assign(theta_d=table["theta_d"].where(table["kappa_lower"] > 0))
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
