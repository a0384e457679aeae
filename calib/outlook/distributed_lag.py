"""How a series leads defaults: a quick moving average of its log, less a slow one.

For prices this stands for borrowers' equity. The slow average is the prices at which the book was
lent, and the quick one is the time that arrears take to build. Both are net of the series' usual
growth, so the lag is 0 while the series grows as usual.
"""

import numpy as np

from calib.outlook.constants import KNOT_YEARS
from calib.outlook.observations import Observations

_SLOW_LESS_QUICK = np.array([-1.0, 1.0])


class DistributedLag:
    """The lag in every month up to ``last``, from the values that were out by then."""

    def __init__(
        self, seen: Observations, growth: float, memories: tuple[float, float], last: int
    ) -> None:
        self._first, self._growth, self._memories = int(seen.months[0]), growth, np.array(memories)
        moves = seen.monthly_moves(growth, self._first, max(last, seen.months[-1]))
        # How far the series stands above each average.
        self._leads = np.column_stack([fading_sum(moves, memory) for memory in memories])

    def past(self, months: np.ndarray) -> np.ndarray:
        return self._leads[np.maximum(months - self._first, 0)] @ _SLOW_LESS_QUICK

    def ahead(self, today: int) -> tuple[np.ndarray, np.ndarray]:
        """The lag at the knots is a + B p, where p is the change in the log from today."""
        knots = KNOT_YEARS
        kept = np.exp(-np.maximum(knots[:, None] - knots, 0)[..., None] / self._memories)
        # The series moves in even monthly steps from one knot to the next.
        lasting = 1 / (12 * -np.expm1(-1 / (12 * self._memories)))
        per_move = np.diff(kept * lasting, axis=1) @ _SLOW_LESS_QUICK / np.diff(knots)
        loadings = per_move @ np.diff(np.eye(len(knots)), axis=0)
        carried = kept[:, 0] * self._leads[today - self._first] @ _SLOW_LESS_QUICK
        return carried - loadings @ (self._growth * knots), loadings


def fading_sum(moves: np.ndarray, memory: float) -> np.ndarray:
    """In each month, the sum of the monthly moves so far, each faded by exp(−age / memory)."""
    kept = np.exp(-np.arange(len(moves)) / (12 * memory))
    return np.convolve(moves, kept)[: len(moves)]
