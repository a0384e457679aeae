"""The provision and the expected loss under whichever set of parameters is in force."""

from calib.sections.kind import Quantity
from calib.sections.outlook import figures as recommended
from calib.sections.provision import figures as published

FIGURES = (
    Quantity(
        "provision_in_force",
        "Provision in force",
        "of the example pool",
        ("pricing", "parameters"),
        choices={"published": published.PROVISION, "recommended": recommended.PROVISION},
        otherwise=recommended.PROVISION,
        needs="provision",
        headline=5,
        phrase="the provision in force on the example pool",
        noun="the provision",
        formula=published.PROVISION.formula,
        followed_by="expected_loss_in_force",
    ),
    Quantity(
        "expected_loss_in_force",
        "Expected loss in force",
        "of the example pool",
        ("pricing", "parameters"),
        choices={"published": published.EXPECTED_LOSS, "recommended": recommended.EXPECTED_LOSS},
        otherwise=recommended.EXPECTED_LOSS,
        needs="provision",
        noun="the expected loss",
    ),
)
