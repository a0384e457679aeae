"""Everything that a study asks of a fitted factor model, in one place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from calib.factors.fit import FactorFit
from calib.factors.forecasting.losses import FactorLosses
from calib.factors.forecasting.stress import Stress
from calib.factors.validation.backtest import FactorBacktest
from calib.factors.validation.replay import Replay


@dataclass(frozen=True, kw_only=True, eq=False)
class Results:
    """The forecast and ``losses`` assume no scenario. ``level`` is that of the bands."""

    fit: FactorFit
    level: float
    forecast: pd.DataFrame
    losses: FactorLosses
    stress: Stress | None
    illustrative: frozenset[str]
    """The scenarios that the study labels as illustrations."""
    repeats: Mapping[str, Sequence[str]]
    """The scenarios that repeat past periods, with the first and last of those."""
    then_and_now: str | None
    """If the worst scenario repeats past years, why its loss is not theirs."""
    replays: Sequence[Replay]
    """Of the worst episode: by this fit, and by one up to its origin. Either may be impossible."""
    backtest: FactorBacktest | None
    sensitivity: pd.DataFrame
    responses: pd.DataFrame
    later_default_rate: pd.Series
    """Outcomes within the horizon that the fit did not see."""
    loss_rate_annualised: bool | None
    """As the loss rate was supplied, if LGD comes from one."""
