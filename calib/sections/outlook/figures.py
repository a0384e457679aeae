"""The recommended set and its prices, as they are followed from run to run."""

from calib.parameters import SYMBOLS
from calib.sections.kind import Quantity

RECOMMENDED = tuple(
    Quantity(
        f"recommended_{name}",
        f"Recommended {symbol}",
        "at the study's horizon",
        ("outlook", "recommended", name),
        rate=name == "theta_d",
        needs="house_price",
        beside=name,
    )
    for name, symbol in SYMBOLS.items()
)
FIGURES = (
    *RECOMMENDED,
    Quantity(
        "recommended_default_rate",
        "Expected default rate",
        "at the study's horizon",
        ("outlook", "expected_default_rate"),
        rate=True,
        headline=1,
        phrase="the default rate that the outlook expects",
    ),
    Quantity(
        "recommended_provision",
        "Recommended provision",
        "of the example pool",
        ("outlook", "provision", "value"),
        needs="provision",
        beside="provision",
        headline=4,
        phrase="the recommended provision on the example pool",
    ),
    Quantity(
        "recommended_lgd",
        "Recommended LGD",
        "of the example loan",
        ("outlook", "expected_lgd"),
        rate=True,
        needs="lgd",
        beside="expected_lgd",
    ),
)
