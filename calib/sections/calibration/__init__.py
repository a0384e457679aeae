"""[estimation]: the six parameters of the published method."""

from calib.sections.calibration.figures import FIGURES
from calib.sections.calibration.keys import Estimation
from calib.sections.kind import SectionKind

SECTION = SectionKind(
    name="calibration",
    title="Published",
    table="estimation",
    optional=False,
    serves="segments",
    also_reads=("overrides",),
    keys=Estimation,
    figures=FIGURES,
)
