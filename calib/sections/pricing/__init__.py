"""[pricing]: which of the two sets of parameters is in force."""

from calib.sections.context import Context
from calib.sections.part import Part
from calib.sections.pricing.figures import FIGURES
from calib.sections.pricing.keys import PricingKeys
from calib.sections.section import Hooks, SectionKind


def _run(keys: PricingKeys, context: Context) -> Part:
    return Part(record={"pricing": keys.model_dump()})


SECTION: SectionKind[PricingKeys] = SectionKind(
    name="pricing",
    hooks=lambda: Hooks(_run),
    title="In force",
    table="pricing",
    keys=PricingKeys,
    figures=FIGURES,
    serves="study",
    own_cause=True,
    also_reads=("estimation", "provision", "outlook", "overrides"),
)
