"""Everything that a study asks of a fitted factor model, in one place."""

from dataclasses import dataclass

import pandas as pd

from calib.factors.backtest import FactorBacktest
from calib.factors.fit import FactorFit
from calib.factors.losses import FactorLosses
from calib.factors.scenarios import Stress


@dataclass(frozen=True, kw_only=True, eq=False)
class Outlook:
    """The forecast and ``losses`` assume no scenario. ``level`` is that of the bands."""

    fit: FactorFit
    level: float
    forecast: pd.DataFrame
    losses: FactorLosses
    stress: Stress | None
    illustrative: frozenset[str]
    """The scenarios that the study labels as illustrations."""
    backtest: FactorBacktest | None
    sensitivity: pd.DataFrame
    responses: pd.DataFrame
    later_default_rate: pd.Series
    """Outcomes within the horizon that the fit did not see."""
    loss_rate_annualised: bool | None
    """As the loss rate was supplied, if LGD comes from one."""
