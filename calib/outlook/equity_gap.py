"""How prices lead defaults: the equity gap, a quick moving average of ln V less a slow one.

The slow average stands for the prices at which the book was lent, and the quick one for the time
that arrears take to build. Both are net of the prior's long-run growth, so the gap is 0 while
prices grow as usual.
"""

import numpy as np

from calib.outlook.constants import EQUITY_MEMORIES, KNOT_MONTHS
from calib.outlook.observations import Observations

MEMORIES = np.array(EQUITY_MEMORIES)
_SLOW_LESS_QUICK = np.array([-1.0, 1.0])


class EquityGap:
    """The gap in every month up to ``last``, from the prices that were out by then."""

    def __init__(self, prices: Observations, growth: float, last: int) -> None:
        self._first, self._growth = int(prices.months[0]), growth
        moves = np.zeros(max(last, prices.months[-1]) - self._first + 1)
        changes = np.diff(prices.logs) - growth / prices.per_year
        moves[prices.months[1:] - self._first] = np.where(prices.restarts[1:], 0, changes)
        kept = np.exp(-np.arange(len(moves))[:, None] / (12 * MEMORIES))
        # How far the price stands above each average.
        self._leads = np.column_stack([np.convolve(moves, k)[: len(moves)] for k in kept.T])

    def past(self, months: np.ndarray) -> np.ndarray:
        return self._leads[np.maximum(months - self._first, 0)] @ _SLOW_LESS_QUICK

    def ahead(self, today: int) -> tuple[np.ndarray, np.ndarray]:
        """The gap at the knots is a + B p, where p is ln(V / V today) at the knots."""
        knots = np.array(KNOT_MONTHS) / 12
        kept = np.exp(-np.maximum(knots[:, None] - knots, 0)[..., None] / MEMORIES)
        # Prices move in even monthly steps from one knot to the next.
        lasting = 1 / (12 * -np.expm1(-1 / (12 * MEMORIES)))
        per_move = np.diff(kept * lasting, axis=1) @ _SLOW_LESS_QUICK / np.diff(knots)
        loadings = per_move @ np.diff(np.eye(len(knots)), axis=0)
        carried = kept[:, 0] * self._leads[today - self._first] @ _SLOW_LESS_QUICK
        return carried - loadings @ (self._growth * knots), loadings
