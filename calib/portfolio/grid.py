"""The grid of log assets on which the survivors' distribution is carried."""

from dataclasses import dataclass

import numpy as np

from calib.common.checks import require_number
from calib.errors import CalibError

MOST_POINTS = 2**17
MOST_SPILLED = 1e-6
"""The share of a pool that may have left by the top of the grid."""
LEAST_RESOLUTION = 3.0
"""Below this the FFT folds the density's high frequencies back, and mass goes astray."""

# Gregory's end correction to the trapezium rule. The density is cut off at 0, and these weights
# on the first points keep the error there to the eighth power of the spacing.
_END_WEIGHTS = (
    np.array([1070017, 5537111, 932517, 6527875, 1494755, 4641093, 3349879, 3662753]) / 3628800
)


@dataclass(frozen=True, kw_only=True)
class AssetGrid:
    """The evenly spaced log assets, from the default threshold 0, that carry a `Portfolio`.

    A grid that loses mass is refused.

    Args:
        resolution: The points in one period's σ√Δ of the individual factor, at least 3.
        upper: The highest log assets. With None the grid grows to hold the pool.
    """

    resolution: float = 5.0
    upper: float | None = None

    def __post_init__(self) -> None:
        require_number("The grid's resolution", self.resolution, 0, strict=True)
        if self.resolution < LEAST_RESOLUTION:
            raise GridError(
                f"A grid with a resolution of {self.resolution:g} loses mass between its points. "
                f"Raise the resolution to {LEAST_RESOLUTION:g} or more."
            )
        if self.upper is not None:
            require_number("The grid's upper end", self.upper, 0, strict=True)


class GridError(CalibError):
    """The grid cannot carry the pool."""


def quadrature_weights(points: int) -> np.ndarray:
    """The probability at a point is its weight, times the spacing, times the density."""
    weights = np.ones(points)
    weights[: len(_END_WEIGHTS)] = _END_WEIGHTS[:points]
    return weights


def check_size(points: float) -> None:
    if points > MOST_POINTS:
        raise GridError(
            f"The grid would need {points:,.0f} points, and the most is {MOST_POINTS:,}. The "
            "individual factor's sigma is tiny beside the spread of the pool's assets. Check "
            "that the parameters are fractions on one scale, or lower the grid's resolution."
        )


def check_spill(grid: AssetGrid, share: float) -> None:
    if share <= MOST_SPILLED:
        return
    remedy = (
        "Defaults have outrun newcomers for so long that the pool's far tail now matters. Raise "
        "newcomer_share towards the share that defaults in a year, or take a shorter warm_up or "
        "sample."
        if grid.upper is None
        else f"Raise its upper end, which is {grid.upper:g}, or leave that out so that it grows."
    )
    raise GridError(
        f"The grid loses mass: {share:.2g} of the pool has left by its top, and the most allowed "
        f"is {MOST_SPILLED:g}. {remedy}"
    )
