"""The allowance and its coverage, and the defaults that were expected and that came."""

from calib.sections.kind import Quantity, at

FIGURES = (
    Quantity("allowance", "Allowance", "with any overlays", ("book", "allowance"), headline=9),
    Quantity("coverage", "Coverage", "allowance over balance", ("book", "coverage"), rate=True),
    Quantity(
        "defaults_expected",
        "Defaults expected",
        "by the earlier run",
        ("book_movement", "defaults", "expected"),
        interval=lambda record: at(record, "book_movement", "defaults"),
        count=True,
        compared=False,
    ),
    Quantity(
        "defaults_actual",
        "Defaults",
        "loans that entered stage 3",
        ("book_movement", "defaults", "actual"),
        beside="defaults_expected",
        count=True,
        compared=False,
    ),
)
