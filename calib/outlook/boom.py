"""What a boom adds to the forecast of prices.

With x the price gap, kept between 0 and a ceiling, a correction C ~ N(−x², x²) lies ahead. By a
horizon of T years the share S(T) = 1 − (1 + T/τ) exp(−T/τ) of it has come, so it starts slowly, as
busts do. It is independent of the moves that the filter expects.
"""

import numpy as np

from calib.outlook.constants import CORRECTION_TIME, KNOT_MONTHS, LARGEST_GAP


def correction(price_gap: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of C S(T) at the knots."""
    x = min(max(price_gap, 0), LARGEST_GAP)
    time = np.array(KNOT_MONTHS) / 12 / CORRECTION_TIME
    arrived = 1 - (1 + time) * np.exp(-time)
    return -(x**2) * arrived, x**2 * np.outer(arrived, arrived)
