"""[overrides]: the values, floors and caps that a committee sets on the parameters."""

from calib.sections.overrides.figures import FIGURES
from calib.sections.overrides.keys import Overrides
from calib.sections.section import Hooks, SectionKind


def _hooks() -> Hooks[Overrides]:
    from calib.sections.overrides.run import across, brief, run, segment

    return Hooks(run, brief=brief, segment=segment, across=across)


SECTION: SectionKind[Overrides] = SectionKind(
    name="overrides",
    hooks=_hooks,
    title="Overrides",
    table="overrides",
    keys=Overrides,
    figures=FIGURES,
    serves="segments",
    own_cause=True,
    also_reads=("estimation", "provision", "outlook"),
)
