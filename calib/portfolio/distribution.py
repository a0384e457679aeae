"""The distribution of the next period's loss (Šmíd's equation 9)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calib.common.display import Result
from calib.common.formats import percent
from calib.common.text_tables import text_table
from calib.portfolio.inputs import numbers, probabilities
from calib.portfolio.mixture import Mixture
from calib.portfolio.recursion import Pool

_LEVELS = (0.05, 0.5, 0.95, 0.99, 0.999)

_FAR = 8.5
"""Standard deviations beyond which a normal law has nothing that counts."""
_TINY = 1e-15
_LEAST_SHOWN = 1e-6
_legendre = cache(np.polynomial.legendre.leggauss)


def loss_percent(loss: float) -> str:
    """A loss as a percentage. The digits of a smaller one than a loan in a million mean nothing."""
    return f"< {percent(_LEAST_SHOWN, 1)}" if loss < _LEAST_SHOWN else percent(loss)


def level_percent(level: float) -> str:
    """A quantile's level with all its digits, so that 99.99999% is not 100%."""
    return f"{100 * level:.12f}".rstrip("0").rstrip(".") + "%"


@dataclass(frozen=True, repr=False, eq=False)
class LossDistribution(Result):
    """The distribution of one period's loss, from `Portfolio.loss_distribution`.

    P(L ≤ θ) = 1 − φ(−η − ψ̃⁻¹(θ)), where φ is the CDF of Y and ψ̃ that of a + Z.
    Nothing is simulated. The methods take a number or an array. A loss is a fraction of the pool.
    """

    mean: float
    """The expected loss, which is also one borrower's probability of default."""
    period: pd.Period | None
    """The period of the loss, if the portfolio is dated."""
    _pool: Pool
    _shift: Mixture
    """The law of η + Y."""

    def cdf(self, loss: ArrayLike) -> np.ndarray | float:
        """The probability of this loss or less.

        Args:
            loss: A fraction of the pool.
        """

        def at(theta: float) -> float:
            if not _TINY < theta < 1 - _TINY:
                return float(theta > 0.5)
            return 1 - float(self._shift.cdf(self._pool.shift_for(theta)))

        return _each(at, numbers("loss", loss))

    def pdf(self, loss: ArrayLike) -> np.ndarray | float:
        """The density of the loss.

        Args:
            loss: A fraction of the pool.
        """

        def at(theta: float) -> float:
            if not _TINY < theta < 1 - _TINY:
                return 0.0
            shift = self._pool.shift_for(theta)
            density = float(self._shift.pdf(shift))
            return density and density / float(self._pool.slope(shift))

        return _each(at, numbers("loss", loss))

    def quantile(self, level: ArrayLike) -> np.ndarray | float:
        """The loss that is not exceeded with probability ``level``: the value at risk.

        Args:
            level: A probability, such as 0.99.
        """

        def at(probability: float) -> float:
            return float(self._pool.loss(self._shift.quantile(1 - probability)))

        return _each(at, probabilities("level", level))

    def expected_shortfall(self, level: ArrayLike) -> np.ndarray | float:
        """The mean of the losses beyond the quantile at ``level``.

        Args:
            level: A probability, such as 0.99.
        """
        return _each(self._tail_mean, probabilities("level", level))

    def tidy(self, levels: ArrayLike = _LEVELS) -> pd.DataFrame:
        """A row for each level, with its quantile and expected shortfall.

        Args:
            levels: Probabilities, such as 0.99.
        """
        levels = probabilities("levels", levels).ravel()
        table = pd.DataFrame({"level": levels, "quantile": self.quantile(levels)})
        return table.assign(expected_shortfall=self.expected_shortfall(levels))

    def summary(self) -> str:
        """The mean, and the quantiles and expected shortfalls at the usual levels."""
        when = "the next period" if self.period is None else self.period
        rows = [["level", "quantile", "shortfall"], *shown_rows(self, _LEVELS)]
        table = text_table(rows, text_columns=(), indent=2)
        return f"Loss in {when}: mean {loss_percent(self.mean)}\n{table}"

    def _tail_mean(self, level: float) -> float:
        """Gauss-Legendre quadrature of the loss over each normal part of the shift's low tail."""
        nodes, weights = _legendre(160)
        law, cut, total = self._shift, self._shift.quantile(1 - level), 0.0
        for share, mean, sigma in zip(law.weights, law.means, law.sigmas, strict=True):
            half = (np.clip((cut - mean) / sigma, -_FAR, _FAR) + _FAR) / 2
            scores = half * (nodes + 1) - _FAR
            values = self._pool.loss(mean + sigma * scores) * np.exp(-0.5 * scores**2)
            total += share * half * (weights @ values) / np.sqrt(2 * np.pi)
        return min(total / (1 - level), 1.0)


def shown_rows(distribution: LossDistribution, levels: ArrayLike) -> list[list[str]]:
    """Give each level with its quantile and expected shortfall, as people read them."""
    rows = distribution.tidy(levels).to_numpy()
    return [[level_percent(level), *map(loss_percent, losses)] for level, *losses in rows]


def _each(function: Callable[[float], float], values: np.ndarray) -> np.ndarray | float:
    results = np.array([function(value) for value in values.flat], dtype=float)
    return results.reshape(values.shape) if values.ndim else float(results[0])
