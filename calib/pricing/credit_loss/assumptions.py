"""What a default costs where the bank has not said. Nearly all the evidence is American.

Release 0.2.0 had no floor under the LGD. Its runs, and anything that states all six of its
assumptions, keep their numbers: for them the floor is 0 unless it is stated.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from calib.findings import Finding
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, INPUTS

_FIRST_SIX = {"dispersion", "sale_discount", "cost", "cure", "liquidation", "prepayment"}
_FIRST_WITH_FLOOR = [0, 3]
NEGLIGIBLE_LGD = 0.01


def predates_lgd_floor(provenance: Mapping[str, Any] | None) -> bool:
    """Whether the ``provenance`` of a parameter file names a release that had no floor."""
    version = str((provenance or {}).get("versions", {}).get("calib", ""))
    numbers = [int(part) for part in re.findall(r"\d+", version)[:2]]
    return bool(numbers) and numbers < _FIRST_WITH_FLOOR


def defaults_for(given: Collection[str], earlier_run: bool = False) -> dict[str, float]:
    """The assumptions that calib makes because they are not stated. Any other absent one is 0.

    Args:
        given: The names of the inputs that are stated.
        earlier_run: Whether the market comes from a run that predates the floor.
    """
    left = [name for name in ASSUMPTIONS if name not in given]
    if earlier_run or not _FIRST_SIX.intersection(left):
        left = [name for name in left if name in _FIRST_SIX]
    return {name: value for name in left if (value := INPUTS[name].default)}


def default_findings(defaults: Mapping[str, float], negligible: int) -> Iterator[Finding]:
    """A warning for as long as any ``defaults`` are in use, and one for the lack of a floor.

    Args:
        defaults: What ``defaults_for`` gave.
        negligible: How many defaulted loans, with no floor stated, lose under ``NEGLIGIBLE_LGD``.
    """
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
            "No floor "
            "applies by default to a run of calib 0.2.0 or earlier, or where dispersion, "
            "sale_discount, cost, cure, liquidation and prepayment are all stated. State "
            f"lgd_floor: {INPUTS['lgd_floor'].default:g} is usual, and 0 accepts these losses.",
        )
