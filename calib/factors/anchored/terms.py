"""What the economy does to a factor: the terms x in  F = a + β′x + u,  with every β ≥ 0.

With p the log price of collateral, and z a driver signed so that more is better:

    gap    p less its exponential average, which stands for the prices at which the book was lent
    fall   how far p is below its peak, less what borrowers have repaid since; 0 at a peak
    z      less its own exponential average

The fall is bent, so that the first points of it count for the most. Each term then reaches the
factor through an exponential delay. Every step rises with every move of a driver, so a path whose
growth is nowhere higher never gives a higher factor.
"""

from dataclasses import dataclass

import numpy as np

_REFERENCE_FALL = 0.25
"""The fall that every bend leaves as it is, so that one prior serves them all."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """The specifications of the terms, side by side. The arrays are per period.

    ``keep`` has a row for each driver: the share of its average that a period leaves. The
    collateral, if ``priced``, is the first driver, and its fall is the last term.
    """

    priced: bool
    keep: np.ndarray
    repayment: np.ndarray
    bend: np.ndarray
    delay: np.ndarray

    def at_rest(self, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The terms before and after the delay, had the drivers always made these moves."""
        raw = moves[:, None] * self.keep / (1 - self.keep)
        if self.priced:
            raw = np.vstack([raw, np.zeros_like(self.bend)])
        return raw, raw

    def advance(
        self, raw: np.ndarray, felt: np.ndarray, moves: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The terms a period later. ``moves`` has a row for each driver."""
        count, new = len(self.keep), np.empty_like(raw)
        new[:count] = self.keep * (raw[:count] + moves)
        target = new
        if self.priced:
            new[-1] = np.minimum(raw[-1] + moves[0] + self.repayment, 0)
            bent = np.log1p(-new[-1] / self.bend) / np.log1p(_REFERENCE_FALL / self.bend)
            target = np.vstack([new[:-1], -_REFERENCE_FALL * bent])
        return new, target + self.delay * (felt - target)
