"""The provision, as it is followed from run to run."""

from calib.sections.kind import Quantity, at

FIGURES = (
    Quantity(
        "provision",
        "Provision",
        "of the example pool",
        ("provision", "value"),
        interval=lambda record: at(record, "provision"),
        headline=3,
        always=True,
    ),
)
