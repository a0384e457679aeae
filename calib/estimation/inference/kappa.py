"""An honest interval for the speed of mean reversion, and its median-unbiased estimate."""

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.common.formats import number
from calib.errors import require_choice
from calib.estimation.choices import MappingName, Rounding
from calib.estimation.inference.grid_bootstrap import GRID_DRAWS, TStatistics, t_statistics
from calib.estimation.mapping import speed
from calib.estimation.rate_model import RateModel, fit_rate
from calib.estimation.samples import require_simulation


@dataclass(frozen=True, repr=False)
class KappaInterval(Result):
    """κ per year, and half-lives (ln 2 / κ) in years. A half-life is infinite where κ is 0."""

    estimate: float
    """Maximum likelihood, which is biased upward."""
    median_unbiased: float
    lower: float
    upper: float
    level: float
    half_life: float
    """Of the median-unbiased κ."""
    half_life_lower: float
    half_life_upper: float

    def tidy(self) -> pd.DataFrame:
        return pd.DataFrame([vars(self)])

    def summary(self) -> str:
        return (
            f"κ: {self.level:.0%} interval {number(self.lower, 3)} to {number(self.upper, 3)}\n"
            f"Maximum likelihood {number(self.estimate, 3)}, median-unbiased "
            f"{number(self.median_unbiased, 3)}, half-life {number(self.half_life, 3)} years "
            f"({number(self.half_life_lower, 3)} to {number(self.half_life_upper, 3)})"
        )


def kappa_interval(
    default_rate: pd.Series,
    *,
    level: float = 0.95,
    mapping: MappingName = "euler",
    draws: int = GRID_DRAWS,
    seed: int = 0,
    rounding: Rounding = None,
) -> KappaInterval:
    """The grid-bootstrap interval for κ_D."""
    require_choice("mapping", mapping, get_args(MappingName))
    require_simulation(draws, seed, level)
    model = fit_rate(default_rate, rounding)
    statistics = rate_statistics(model, draws, seed)
    return interval_from(statistics, model.unrestricted.beta, model.dt, mapping, level)


def rate_statistics(model: RateModel, draws: int, seed: int) -> TStatistics:
    """The grid bootstrap of a fitted default rate."""
    fit = model.unrestricted
    return t_statistics(
        model.expected.to_numpy(),
        beta=fit.beta,
        std_error=fit.std_errors["beta"],
        sigma=fit.sigma,
        dt=model.dt,
        draws=draws,
        seed=seed,
    )


def interval_from(
    statistics: TStatistics, beta: float, dt: float, mapping: MappingName, level: float
) -> KappaInterval:
    """The interval about the estimate ``beta``."""
    return interval_at(beta, beta_limits(statistics, level), dt, mapping, level)


def beta_limits(statistics: TStatistics, level: float) -> np.ndarray:
    """The βs of the median-unbiased κ, the lower limit and the upper limit."""
    return statistics.quantiles([0.5, (1 + level) / 2, (1 - level) / 2])


def interval_at(
    beta: float, limits: np.ndarray, dt: float, mapping: MappingName, level: float
) -> KappaInterval:
    """Turn limits for β into limits for κ."""
    estimate, median, lower, upper = map(float, speed([min(beta, 0), *limits], dt, mapping))
    half_lives = (math.log(2) / kappa if kappa else math.inf for kappa in (median, upper, lower))
    return KappaInterval(estimate, median, lower, upper, level, *half_lives)
