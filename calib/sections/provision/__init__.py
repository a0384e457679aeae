"""[provision]: the provision of an example pool."""

from calib.sections.provision.figures import FIGURES
from calib.sections.provision.keys import ProvisionSpec
from calib.sections.section import Hooks, SectionKind


def _hooks() -> Hooks[ProvisionSpec]:
    from calib.sections.provision.run import brief, run

    return Hooks(run, brief=brief)


SECTION: SectionKind[ProvisionSpec] = SectionKind(
    name="provision",
    hooks=_hooks,
    title="Published",
    table="provision",
    serves="segments",
    also_reads=("estimation", "overrides"),
    keys=ProvisionSpec,
    figures=FIGURES,
)
