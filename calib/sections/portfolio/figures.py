"""The figures of [portfolio] that are followed from run to run."""

from calib.sections.kind import Quantity

FIGURES = (
    Quantity(
        "asset_correlation",
        "Asset correlation",
        "of borrowers",
        ("portfolio", "estimates", "asset_correlation"),
    ),
    Quantity(
        "portfolio_loss",
        "Portfolio loss",
        "next period",
        ("portfolio", "next_period", "mean"),
        rate=True,
    ),
)
