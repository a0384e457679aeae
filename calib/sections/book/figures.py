"""The allowance and its coverage, and the defaults that were expected and that came."""

from calib.sections.kind import Quantity, Record, at


def _on_allowance(record: Record, cause: str) -> float:
    return at(record, "book_movement", "allowance", cause) or 0.0


def _on_coverage(record: Record, cause: str) -> float:
    balance: float = record["book"]["balance"]
    return balance and _on_allowance(record, cause) / balance


FIGURES = (
    Quantity(
        "allowance",
        "Allowance",
        "with any overlays",
        ("book", "allowance"),
        headline=9,
        effect=_on_allowance,
    ),
    Quantity(
        "coverage",
        "Coverage",
        "allowance over balance",
        ("book", "coverage"),
        rate=True,
        effect=_on_coverage,
    ),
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
