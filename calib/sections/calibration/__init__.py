"""[estimation]: the six parameters of the published method."""

from calib.sections.calibration.figures import FIGURES
from calib.sections.calibration.keys import Estimation
from calib.sections.section import Hooks, SectionKind


def _hooks() -> Hooks[Estimation]:
    from calib.sections.calibration.run import brief, run

    return Hooks(run, brief=brief)


SECTION: SectionKind[Estimation] = SectionKind(
    name="calibration",
    hooks=_hooks,
    title="Published",
    table="estimation",
    optional=False,
    serves="segments",
    also_reads=("overrides",),
    keys=Estimation,
    figures=FIGURES,
)
