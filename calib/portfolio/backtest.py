"""Forecasts from past origins, with a persistent common factor and with independent ones.

At each origin both models are fitted again on the losses known then. The simple rival is a random
walk in the log of the loss, with normal steps of the size seen so far.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from calib.common.checks import require_count, require_number
from calib.common.display import Result
from calib.common.formats import counted, number
from calib.common.scores import crps_sample, held, score_ratio
from calib.common.text_tables import frame_table
from calib.errors import CalibError, ShortSampleError
from calib.estimation.rules import walk_terms
from calib.periods import periods_per_year, span
from calib.portfolio.inputs import LEAST_LOSS
from calib.portfolio.model import Portfolio

METHODS = ("persistent", "independent", "random walk")
_YEARS_FIRST = 8
"""Of losses before the first forecast."""
_PATHS = 384

Refit = Callable[[pd.Series, bool], Portfolio]
"""Fits a loss history, with a persistent factor or without."""


@dataclass(frozen=True, repr=False, eq=False)
class PortfolioBacktest(Result):
    """Past forecasts of the loss by both forms of the model and by a random walk."""

    forecasts: pd.DataFrame
    """A row for each ``origin``, ``method`` and ``step``: the ``median``, the band from ``lower``
    to ``upper``, the ``actual`` loss, and the ``crps`` of the loss's logarithm."""
    scores: pd.DataFrame
    """A row for each ``step`` and ``method``. ``crps_ratio`` is to the random walk's, so lower is
    better. ``coverage`` is the share of outcomes that the band held."""
    level: float
    """The share that a band should hold."""
    skipped: tuple[pd.Period, ...]
    """The origins at which either form could not be fitted. No method is scored there."""

    def tidy(self) -> pd.DataFrame:
        return self.scores.copy()

    def summary(self) -> str:
        origins = self.forecasts["origin"]
        heading = (
            f"Backtest from {counted(origins.nunique(), 'origin')}, {origins.min()} to "
            f"{origins.max()}, with {100 * self.level:g}% bands"
        )
        return f"{heading}\n{frame_table(self.scores, lambda value: number(value, 3))}"


def backtest(
    losses: pd.Series, refit: Refit, steps: int, level: float, every: int, seed: int
) -> PortfolioBacktest:
    """Forecast up to ``steps`` ahead, from ``every`` so many periods after the eighth year."""
    require_count("steps", steps, 1)
    require_count("every", every, 1)
    require_count("seed", seed, 0)
    require_number("level", level, 0, 1, strict=True, hint="Write a 90% band as 0.9.")
    frames, skipped = [], []
    fault = f"The first forecast needs {_YEARS_FIRST} years of losses before it."
    for known in range(_YEARS_FIRST * periods_per_year(losses.index), len(losses), every):
        past, actual = losses.iloc[:known], losses.iloc[known : known + steps]
        try:
            draws = dict(zip(METHODS, _draws(past, refit, len(actual), seed + known), strict=True))
        except CalibError as error:
            skipped.append(past.index[-1])
            fault = str(error)
            continue
        frames += [_scored(method, logs, actual, level) for method, logs in draws.items()]
    if not frames:
        raise ShortSampleError(f"The losses of {span(losses)} allow no backtest. {fault}")
    forecasts = pd.concat(frames, ignore_index=True)
    return PortfolioBacktest(forecasts, _scores(forecasts), float(level), tuple(skipped))


def _draws(past: pd.Series, refit: Refit, steps: int, seed: int) -> Iterator[np.ndarray]:
    """Each method's draws of the log loss, with a row for each step."""
    for persistent in (True, False):
        paths = refit(past, persistent).simulate(steps, paths=_PATHS, seed=seed)
        yield np.log(np.maximum(paths.losses.T, LEAST_LOSS))
    sd = walk_terms(np.log(past.to_numpy())).sigma * np.sqrt(np.arange(1, steps + 1))
    yield math.log(past.iloc[-1]) + np.outer(sd, ndtri((np.arange(_PATHS) + 0.5) / _PATHS))


def _scored(method: str, logs: np.ndarray, actual: pd.Series, level: float) -> pd.DataFrame:
    tails = [(1 - level) / 2, 0.5, (1 + level) / 2]
    lower, median, upper = np.exp(np.quantile(logs, tails, axis=1))
    return pd.DataFrame(
        {
            "origin": actual.index[0] - 1,
            "method": method,
            "step": np.arange(1, len(actual) + 1),
            "period": actual.index,
            "lower": lower,
            "median": median,
            "upper": upper,
            "actual": actual.to_numpy(),
            "crps": crps_sample(logs, np.log(actual.to_numpy())),
        }
    )


def _scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    inside = held(forecasts["lower"], forecasts["upper"], forecasts["actual"])
    groups = forecasts.assign(held=inside).groupby(["step", "method"], sort=False)
    scores = groups.agg(
        forecasts=("crps", "size"), crps=("crps", "mean"), coverage=("held", "mean")
    )
    scores = scores.reset_index().sort_values("step", kind="stable", ignore_index=True)
    walk = scores[scores["method"] == "random walk"].set_index("step")["crps"]
    scores.insert(4, "crps_ratio", score_ratio(scores["crps"], scores["step"].map(walk)))
    return scores
