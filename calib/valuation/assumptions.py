"""What a default costs where the bank has not said. Nearly all the evidence is American.

Release 0.2.0 had no floor under the LGD. Its runs, and anything that states all six of its
assumptions, keep their numbers: for them the floor is 0 unless it is stated.
"""

from collections.abc import Collection, Iterator, Mapping

from calib.findings import Finding
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, INPUTS
from calib.remedies import Remedy

_FIRST_SIX = {"dispersion", "sale_discount", "cost", "cure", "liquidation", "prepayment"}
NEGLIGIBLE_LGD = 0.01


def defaults_for(stated: Collection[str], predates_floor: bool) -> dict[str, float]:
    """Give the assumptions that calib makes because they are not stated. Any other one is 0.

    Args:
        stated: The names of the inputs that the tape, the study or the user gives.
        predates_floor: Whether the market comes from a run of 0.2.0 or earlier.
    """
    left = [name for name in ASSUMPTIONS if name not in stated]
    if predates_floor or not _FIRST_SIX.intersection(left):
        left = [name for name in left if name in _FIRST_SIX]
    return {name: value for name in left if (value := INPUTS[name].default)}


def default_findings(defaults: Mapping[str, float], negligible: int) -> Iterator[Finding]:
    """Warn for as long as any ``defaults`` are in use, and of the lack of a floor."""
    if defaults:
        values = ", ".join(f"{name} {value:g}" for name, value in defaults.items())
        yield Finding.of(
            "ecl-default-assumptions",
            "warning",
            f"The loss rests on calib's defaults, not the bank's own figures: {values}.",
            "They come from US evidence. State each in the study's [loans], in a column or as an "
            "option; calib.fit_lgd_curve estimates dispersion, sale_discount and fixed_cost from "
            "workouts.",
        )
    if negligible:
        yield Finding.of(
            "ecl-no-lgd-floor",
            "warning",
            f"The loss is under {NEGLIGIBLE_LGD:.0%} of the balance on {negligible:,} of the loans "
            "in default, though real sales lose money even on well-secured loans.",
            "No floor applies by default here.",
            [Remedy("To apply the usual floor", {"lgd_floor": INPUTS["lgd_floor"].default})],
        )
