"""[outlook]: the recommended parameters, which every run has. The table sets their priors."""

from calib.sections.outlook.figures import FIGURES
from calib.sections.outlook.keys import OutlookKeys
from calib.sections.section import Hooks, SectionKind


def _hooks() -> Hooks[OutlookKeys]:
    from calib.sections.outlook.expectations import forecasts, trend
    from calib.sections.outlook.run import across, brief, run, segment

    return Hooks(run, brief=brief, segment=segment, across=across, forecasts=forecasts, trend=trend)


SECTION: SectionKind[OutlookKeys] = SectionKind(
    name="outlook",
    hooks=_hooks,
    title="Recommended",
    table="outlook",
    keys=OutlookKeys,
    figures=FIGURES,
    optional=False,
    serves="segments",
    needs_prices=False,
    also_reads=("estimation", "provision", "lgd", "overrides"),
)
