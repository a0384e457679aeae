"""[lgd]: the collateral process, and the LGD of an example loan."""

from calib.sections.kind import PRICE, SectionKind
from calib.sections.lgd.figures import FIGURES
from calib.sections.lgd.keys import LgdSpec

SECTION = SectionKind(
    name="lgd",
    table="lgd",
    also_reads=("overrides",),
    series=(PRICE,),
    keys=LgdSpec,
    figures=FIGURES,
)
