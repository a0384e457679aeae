"""What a boom adds to the forecast of prices, and what calm years take from it.

With x the price gap, kept between 0 and a ceiling, a correction C ~ N(−x², x²) lies ahead. By a
horizon of T years the share S(T) = 1 − (1 + T/τ) exp(−T/τ) of it has come, so it starts slowly, as
busts do. It is independent of the moves that the filter expects.

The filter's own deviations are an average over booms and calm years. With the booms' part stated
apart, they are narrowed to those of calm years.
"""

import numpy as np

from calib.outlook.constants import (
    CORRECTION_TIME,
    KNOT_YEARS,
    LARGEST_GAP,
    NARROWING_TIME,
)


def correction(price_gap: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of C S(T) at the knots."""
    x = min(max(price_gap, 0), LARGEST_GAP)
    time = KNOT_YEARS / CORRECTION_TIME
    arrived = 1 - (1 + time) * np.exp(-time)
    return -(x**2) * arrived, x**2 * np.outer(arrived, arrived)


def narrowed(covariance: np.ndarray, share: float) -> np.ndarray:
    """A covariance at the knots, with its deviations cut to ``share`` as the horizon grows."""
    kept = share + (1 - share) * np.exp(-KNOT_YEARS / NARROWING_TIME)
    return np.outer(kept, kept) * covariance
