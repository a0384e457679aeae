"""The provision, as it is followed from run to run."""

from calib.common.formats import number
from calib.sections.kind import Quantity, at

FIGURES = (
    Quantity(
        "provision",
        "Provision",
        "of the reference pool",
        ("provision", "value"),
        interval=lambda record: at(record, "provision"),
    ),
)


def amount(value: float | None, digits: int = 3) -> str:
    """Money, or a slope of it. What is too small to write without an exponent is as good as 0."""
    return "≈ 0" if value and abs(value) < 1e-6 else number(value, digits)
