"""Tests at a date on which a series is known to have changed its definition."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from calib.estimation.hypothesis import StatTest, attempt
from calib.periods import PeriodLike, parse_period


@dataclass(frozen=True)
class BreakCheck:
    """``period`` is the first on the new basis."""

    series: str
    period: pd.Period
    step: StatTest
    """Whether the series jumps in that period."""
    regime: StatTest
    """Chow's test of whether it moves differently afterwards, the jump aside."""
    jump: float = math.nan
    """The unexplained relative change in that period."""
    sigma_ratio: float = math.nan
    """σ without that period's change, over σ with it."""


def check_break(z: pd.Series, at: PeriodLike, series: str, reverts: bool) -> BreakCheck:
    """Test the log series ``z``. With ``reverts`` its model has β as well as α."""
    period = parse_period(at, "The break").asfreq(z.index.freq, "start")
    step = StatTest(
        name=f"Step at {period}",
        null=f"the {series} moves as usual in {period}",
        alternative=f"the {series} jumps in {period}",
    )
    regime = StatTest(
        name=f"Chow at {period}",
        null=f"the {series} follows one model before and after",
        alternative=f"the {series} follows another model after {period}",
    )
    if not z.index[0] < period <= z.index[-1]:
        why = "the break is outside the sample"
        return BreakCheck(series, period, replace(step, skipped=why), replace(regime, skipped=why))

    values, place = z.to_numpy(), z.index.get_loc(period) - 1
    change, time = np.diff(values), np.arange(len(z) - 1)
    model = np.column_stack([np.ones(len(change)), values[:-1]][: 1 + reverts])
    with_step = np.column_stack([model, time == place])
    with_regime = np.column_stack([with_step, model * (time > place)[:, None]])
    shorter_side = min(place, len(change) - place - 1)
    if shorter_side < 6:
        regime = replace(regime, skipped="it needs 6 changes on each side of the break")
    else:
        regime = attempt(regime, len(change), 0, lambda: _f_test(change, with_step, with_regime))
    step = attempt(step, len(change), 0, lambda: _f_test(change, model, with_step))
    jump = math.expm1(np.linalg.lstsq(with_step, change)[0][-1])
    left = _ssr(change, with_step) / _ssr(change, model) * len(change) / (len(change) - 1)
    return BreakCheck(series, period, step, regime, jump, math.sqrt(left))


def _ssr(target: np.ndarray, design: np.ndarray) -> float:
    return float(np.sum((target - design @ np.linalg.lstsq(design, target)[0]) ** 2))


def _f_test(target: np.ndarray, small: np.ndarray, large: np.ndarray) -> dict[str, Any]:
    added, left = large.shape[1] - small.shape[1], len(target) - large.shape[1]
    statistic = max(_ssr(target, small) / _ssr(target, large) - 1, 0) * left / added
    p_value = float(special.fdtrc(added, left, statistic))
    return {"statistic": statistic, "p_value": p_value, "df": added, "nobs": len(target)}
