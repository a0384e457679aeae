"""What the economy does to a factor: the terms x in  F = a + β′x + u,  with every β ≥ 0.

With p the log price of collateral, and z a driver signed so that more is better:

    gap    p less its exponential average, which stands for the prices at which the book was lent
    fall   how far p is below its peak, less what borrowers have repaid since; 0 at a peak
    z      less its own exponential average

The fall is bent, so that the first points of it count for the most. Each term then reaches the
factor through an exponential delay. Every step rises with every move of a driver, so a path whose
growth is nowhere higher never gives a higher factor.
"""

from collections.abc import Iterator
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

    def follow(
        self, raw: np.ndarray, delayed: np.ndarray, moves: np.ndarray, wait: int = 0
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The terms after each period's moves. A new high is the peak only ``wait`` periods on."""
        gaps = raw[: len(self.keep)]
        equity = earlier = raw[-1]  # Now and ``wait`` periods ago, over the starting peak.
        peak = np.zeros_like(equity)
        for step, move in enumerate(moves):
            raw = target = gaps = self.keep * (gaps + move)
            if self.priced:
                equity = equity + move[0] + self.repayment
                if step >= wait:
                    earlier = earlier + moves[step - wait, 0] + self.repayment
                    peak = np.maximum(peak, earlier)
                fall = np.minimum(equity - peak, 0)
                bent = np.log1p(-fall / self.bend) / np.log1p(_REFERENCE_FALL / self.bend)
                raw, target = np.vstack([gaps, fall]), np.vstack([gaps, -_REFERENCE_FALL * bent])
            delayed = target + self.delay * (delayed - target)
            yield raw, delayed
