"""[lgd]: the collateral process, and the LGD of an example loan."""

from calib.sections.kind import PRICE
from calib.sections.lgd.figures import FIGURES
from calib.sections.lgd.keys import LgdSpec
from calib.sections.section import Hooks, SectionKind


def _hooks() -> Hooks[LgdSpec]:
    from calib.sections.lgd.run import run

    return Hooks(run)


SECTION: SectionKind[LgdSpec] = SectionKind(
    name="lgd",
    hooks=_hooks,
    table="lgd",
    also_reads=("overrides",),
    series=(PRICE,),
    keys=LgdSpec,
    figures=FIGURES,
)
