"""What becomes of a loan in default, where the bank has not said. All the evidence is American."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from calib.findings import Finding


class Assumption(NamedTuple):
    value: float
    source: str


DEFAULTS = {
    "dispersion": Assumption(0.15, "2,978 Seattle repeat sales scatter 15% about their index"),
    "sale_discount": Assumption(0.27, "Campbell, Giglio and Pathak's foreclosure discount"),
    "cost": Assumption(0.12, "Fannie Mae's mean expenses of liquidation, 2000 to 2023"),
    "cure": Assumption(0.3, "of Freddie Mac's late loans, 26% cured in 2008 and 79% in 2019"),
    "liquidation": Assumption(2.0, "Fannie Mae's unpaid interest, 11%, is about two years' worth"),
    "prepayment": Assumption(0.06, "the PSA convention for seasoned US mortgages"),
}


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
