"""One-off spikes: values far from the median of the two years about them."""

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from calib.periods import periods_per_year

_FAR = 4
"""In large moves: the ninth decile of the moves over a quarter, or over a year if annual."""


def without_spikes(series: pd.Series) -> pd.Series:
    """The series with each spike replaced by that median.

    A rise that lasts is never one, however steep, and nor is the latest value: a jump counts as
    real until it is undone.
    """
    x, per_year = series.to_numpy(), periods_per_year(series.index)
    stride = max(per_year // 4, 1)
    median = median_filter(x, size=2 * per_year + 1, mode="nearest")
    return series.mask(np.abs(x - median) > far_move(np.abs(x[stride:] - x[:-stride])), median)


def far_move(sizes: np.ndarray) -> float:
    """Give the size beyond which a move is out of all proportion to these, if any is above 0."""
    moved = sizes[sizes > 0]
    return _FAR * float(np.quantile(moved, 0.9)) if len(moved) else np.inf
