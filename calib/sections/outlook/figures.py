"""The recommended set and its prices, as they are followed from run to run."""

from calib.parameters import SYMBOLS
from calib.sections.kind import Quantity
from calib.sections.provision.figures import formula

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
PROVISION = Quantity(
    "recommended_provision",
    "Recommended provision",
    "of the example pool",
    ("outlook", "provision", "value"),
    needs="provision",
    beside="provision",
    headline=4,
    phrase="the recommended provision on the example pool",
    noun="the provision",
    followed_by="recommended_expected_loss",
    formula=formula(recommended=True),
)
EXPECTED_LOSS = Quantity(
    "recommended_expected_loss",
    "Recommended expected loss",
    "of the example pool",
    ("outlook", "provision", "real_world"),
    needs="provision",
    beside="published_expected_loss",
    noun="the expected loss",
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
        noun="that forecast",
    ),
    PROVISION,
    EXPECTED_LOSS,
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
