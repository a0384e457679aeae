"""The figures of [lgd] that are followed from run to run."""

from calib.sections.kind import Quantity, at

FIGURES = (
    Quantity(
        "collateral_kappa",
        "Collateral κ",
        "per year",
        ("collateral_process", "kappa"),
        interval=lambda record: at(record, "lgd", "kappa_interval"),
    ),
    Quantity("collateral_sigma", "Collateral σ", "per √year", ("collateral_process", "sigma")),
    Quantity("expected_lgd", "Expected LGD", "of the example loan", ("lgd", "value"), rate=True),
)
