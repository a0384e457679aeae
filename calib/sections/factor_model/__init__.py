"""[factor_model]: forecasts, losses and scenarios."""

from calib.sections.factor_model.figures import FIGURES
from calib.sections.factor_model.keys import FactorModelSpec
from calib.sections.section import Hooks, SectionKind


def _hooks() -> Hooks[FactorModelSpec]:
    from calib.sections.factor_model.run import brief, run

    return Hooks(run, brief=brief)


SECTION: SectionKind[FactorModelSpec] = SectionKind(
    name="factor_model",
    hooks=_hooks,
    table="factor_model",
    needs_prices=False,
    keys=FactorModelSpec,
    figures=FIGURES,
    also_reads=("outlook",),
)
