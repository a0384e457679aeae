"""The sections of a study beyond the six parameters: [lgd], [factor_model] and [portfolio]."""

import pandas as pd

from calib.sections.context import Context
from calib.sections.part import Part
from calib.study.file import Study


def run_section(
    section: str, study: Study, rates: pd.Series, prices: pd.Series | None, context: Context
) -> Part:
    """Run a section that the study has. Each model is imported only if it is used."""
    spec = getattr(study, section)
    if section == "lgd":
        from calib.sections.lgd.run import run_lgd

        return run_lgd(spec, prices, context)
    if section == "factor_model":
        from calib.sections.factor_model.run import run_factor_model

        return run_factor_model(spec, rates, prices, context)
    from calib.sections.portfolio.run import run_portfolio

    return run_portfolio(spec, rates, context)
