"""[portfolio]: the multi-period portfolio."""

from calib.sections.kind import RATE
from calib.sections.portfolio.figures import FIGURES
from calib.sections.portfolio.keys import PortfolioSpec
from calib.sections.section import Hooks, SectionKind


def _hooks() -> Hooks[PortfolioSpec]:
    from calib.sections.portfolio.run import brief, run

    return Hooks(run, brief=brief)


SECTION: SectionKind[PortfolioSpec] = SectionKind(
    name="portfolio",
    hooks=_hooks,
    table="portfolio",
    needs_prices=False,
    series=(RATE,),
    keys=PortfolioSpec,
    figures=FIGURES,
)
