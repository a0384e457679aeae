"""[portfolio]: the multi-period portfolio."""

from calib.sections.kind import RATE, SectionKind
from calib.sections.portfolio.figures import FIGURES
from calib.sections.portfolio.keys import PortfolioSpec

SECTION = SectionKind(
    name="portfolio",
    table="portfolio",
    needs_prices=False,
    series=(RATE,),
    keys=PortfolioSpec,
    figures=FIGURES,
)
