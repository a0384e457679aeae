"""Losses along many paths of the common factor at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.common.text_tables import frame_table
from calib.portfolio.distribution import level_percent, loss_percent
from calib.portfolio.recursion import Recursion, Survivors

_BATCH = 128
"""Paths that move together: enough to vectorise, and few enough to stay in the cache."""


@dataclass(frozen=True, repr=False, eq=False)
class LossPaths(Result):
    """Simulated losses, each a fraction of its own period's pool.

    The cumulative loss is 1 − Π(1 − L): what a holding in the pool has lost so far. Without
    newcomers it is the share of today's loans that have defaulted.
    """

    losses: np.ndarray
    """A row for each path, and a column for each period."""
    factors: np.ndarray
    """The common factors Y behind ``losses``."""
    mean: pd.Series
    """The mean loss in each period."""
    quantiles: pd.DataFrame
    """A row for each period, and a column for each level."""
    cumulative_mean: pd.Series
    """The mean of the loss from the first period to each later one."""
    cumulative_quantiles: pd.DataFrame
    """Its quantiles, laid out as ``quantiles`` is."""

    def tidy(self) -> pd.DataFrame:
        """For each period, a row for the mean and one for each quantile."""
        levels, steps = self.quantiles.columns.tolist(), len(self.mean)
        cumulative = np.column_stack([self.cumulative_mean, self.cumulative_quantiles])
        return pd.DataFrame(
            {
                "period": self.mean.index.repeat(1 + len(levels)),
                "statistic": ["mean", *["quantile"] * len(levels)] * steps,
                "level": [np.nan, *levels] * steps,
                "loss": np.column_stack([self.mean, self.quantiles]).ravel(),
                "cumulative_loss": cumulative.ravel(),
            }
        )

    def summary(self) -> str:
        """The mean and the quantiles in each period."""
        table = self.quantiles.rename(columns=level_percent)
        table.insert(0, "mean", self.mean)
        body = frame_table(table.reset_index(), loss_percent)
        return f"Loss in each period, from {len(self.losses):,} simulated paths\n{body}"


def loss_paths(
    losses: np.ndarray, factors: np.ndarray, periods: pd.Index, levels: np.ndarray
) -> LossPaths:
    """Paths with their means and quantiles."""

    def mean(values: np.ndarray) -> pd.Series:
        return pd.Series(values.mean(axis=0), index=periods, name="mean")

    def quantiles(values: np.ndarray) -> pd.DataFrame:
        columns = pd.Index(levels, name="level")
        return pd.DataFrame(np.quantile(values, levels, axis=0).T, index=periods, columns=columns)

    # In this form tiny losses keep their digits.
    cumulative, left, total = np.empty_like(losses), 1.0, 0.0
    for t, loss in enumerate(losses.T):
        cumulative[:, t] = total = total + loss * left
        left = left * (1 - loss)
    return LossPaths(
        losses, factors, mean(losses), quantiles(losses), mean(cumulative), quantiles(cumulative)
    )


def losses_along(
    recursion: Recursion,
    start: Survivors,
    shifts: np.ndarray,
    new_shares: np.ndarray,
    falls: Sequence[float],
) -> np.ndarray:
    """The loss in each period (column) of each path (row) of the shifts η + Y.

    ``falls[k]`` is the furthest that one borrower's own moves can fall in k + 1 periods. With the
    shifts known, it says who is too rich to default before the end, and so need not be carried.
    """
    losses, steps = np.empty_like(shifts), shifts.shape[1]
    for first in range(0, len(shifts), _BATCH):
        batch, survivors = slice(first, first + _BATCH), start
        for t in range(steps):
            pool = recursion.pool(survivors, new_shares[t])
            losses[batch, t] = pool.loss(shifts[batch, t])
            if t + 1 < steps:
                ahead = np.cumsum(shifts[batch, t + 1 :], axis=1)
                safe = max(float((falls[: steps - t - 1] - ahead).max()), 0.0)
                survivors = pool.survivors(shifts[batch, t], losses[batch, t], safe)
    return losses
