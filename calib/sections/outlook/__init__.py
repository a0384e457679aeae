"""[outlook]: the recommended parameters, which every run has. The table sets their priors."""

from calib.sections.kind import SectionKind
from calib.sections.outlook.figures import FIGURES
from calib.sections.outlook.keys import OutlookKeys

SECTION = SectionKind(
    name="outlook",
    title="Recommended",
    table="outlook",
    keys=OutlookKeys,
    figures=FIGURES,
    optional=False,
    serves="segments",
    pools=True,
    needs_prices=False,
    also_reads=("estimation", "provision", "lgd", "overrides"),
)
