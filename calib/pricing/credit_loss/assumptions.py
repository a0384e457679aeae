"""What becomes of a loan in default, where the bank has not said. All the evidence is American."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from calib.findings import Finding
from calib.pricing.credit_loss.inputs import INPUTS, defaults_for


class Assumption(NamedTuple):
    value: float
    source: str


DEFAULTS = {n: Assumption(v, INPUTS[n].basis or "") for n, v in defaults_for(()).items()}


def default_findings(given: Collection[str]) -> Iterator[Finding]:
    """A warning for as long as any assumption is not among those ``given``."""
    if left := [f"{name} {a.value:g}" for name, a in DEFAULTS.items() if name not in given]:
        yield Finding(
            "ecl-default-assumptions",
            "warning",
            f"The loss rests on calib's defaults, not the bank's own figures: {', '.join(left)}. "
            "They come from US evidence. State each in the study's [loans], in a column or as an "
            "option; calib.fit_lgd_curve estimates dispersion and sale_discount from workouts.",
        )
