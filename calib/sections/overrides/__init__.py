"""[overrides]: the values, floors and caps that a committee sets on the parameters."""

from calib.sections.kind import SectionKind
from calib.sections.overrides.figures import FIGURES
from calib.sections.overrides.keys import Overrides

SECTION = SectionKind(
    name="overrides",
    title="Overrides",
    table="overrides",
    keys=Overrides,
    figures=FIGURES,
    serves="segments",
    pools=True,
    also_reads=("estimation", "provision", "outlook"),
)
