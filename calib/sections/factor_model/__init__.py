"""[factor_model]: forecasts, losses and scenarios."""

from calib.sections.factor_model.figures import FIGURES
from calib.sections.factor_model.keys import FactorModelSpec
from calib.sections.kind import SectionKind

SECTION = SectionKind(
    name="factor_model",
    table="factor_model",
    needs_prices=False,
    keys=FactorModelSpec,
    figures=FIGURES,
    also_reads=("outlook",),
)
