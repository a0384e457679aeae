"""What a portfolio remembers of its past: the distribution of the survivors' log assets."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from calib.common.checks import require_number
from calib.errors import CalibError
from calib.portfolio.grid import MOST_SPILLED, quadrature_weights
from calib.portfolio.inputs import numbers
from calib.portfolio.recursion import Survivors


@dataclass(frozen=True)
class PoolState:
    """``masses[i]`` is the probability that a survivor has log assets i × ``spacing``.

    The masses include the weights of the quadrature rule, so the first few zigzag.
    """

    spacing: float
    masses: tuple[float, ...] = field(repr=False)

    def __post_init__(self) -> None:
        require_number("The state's spacing", self.spacing, 0, strict=True)
        masses = numbers("The state's masses", self.masses, low=0)
        if masses.ndim != 1 or abs(masses.sum() - 1) > 2 * MOST_SPILLED:
            raise CalibError(
                f"The state's masses must be one list that sums to 1, but the sum is "
                f"{masses.sum():.8g}. Fit the portfolio again."
            )
        object.__setattr__(self, "masses", tuple(masses.tolist()))

    def density(self) -> pd.Series:
        """The survivors' density, by log assets."""
        points = len(self.masses)
        return pd.Series(
            np.array(self.masses) / (self.spacing * quadrature_weights(points)),
            index=pd.Index(self.spacing * np.arange(points), name="log_assets"),
            name="density",
        )


def survivors_in(state: PoolState | None) -> Survivors:
    """The state as the recursion carries it. What is missing from 1 has left by the top."""
    if state is None:
        return Survivors()
    masses = np.array(state.masses)
    return Survivors(masses, max(1 - float(masses.sum()), 0.0))
