"""[provision]: the provision of an example pool."""

from calib.sections.kind import SectionKind
from calib.sections.provision.figures import FIGURES
from calib.sections.provision.keys import ProvisionSpec

SECTION = SectionKind(
    name="provision",
    title="Published",
    table="provision",
    serves="segments",
    also_reads=("estimation", "overrides"),
    keys=ProvisionSpec,
    figures=FIGURES,
)
