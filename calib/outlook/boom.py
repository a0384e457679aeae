"""What a boom does to the forecast of prices.

With x the price gap, kept between 0 and a ceiling, a correction C ~ N(−x², x²) lies ahead. By a
horizon of T years the share S(T) = 1 − (1 + T/τ) exp(−T/τ) of it has come, so it starts slowly, as
busts do. The filter's own deviations are an average over booms and calm years. Once the booms' part
is stated apart, they are scaled down to those of calm years.
"""

import numpy as np

from calib.outlook import constants

_KNOTS = np.array(constants.KNOT_MONTHS) / 12


def corrected(
    mean: np.ndarray, covariance: np.ndarray, price_gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of ln(V / V today) at the knots, given the filter's and the gap."""
    x = min(max(price_gap, 0), constants.LARGEST_GAP)
    time = _KNOTS / constants.CORRECTION_TIME
    arrived = 1 - (1 + time) * np.exp(-time)
    calm = constants.CALM_SHARE**2 * covariance
    return mean - x**2 * arrived, calm + x**2 * np.outer(arrived, arrived)
