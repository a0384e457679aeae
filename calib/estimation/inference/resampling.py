"""Confidence draws of a volatility and of a correlation, by the studentised bootstrap.

For an estimate e with standard error s, and a resample's e* and s*, a draw is

    e − (e* − e) s / s*

on the scale of ln σ, or of Fisher's z for a correlation. The errors are those of the influence
functions, so they allow for heavy tails.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np
from arch.bootstrap import StationaryBootstrap, optimal_block_length

from calib.estimation.diagnostics.residuals import dependent

_MOST_STRETCH = 2.0
"""A resample that misses a lone outlier has a tiny s*, so s / s* is kept within this factor."""
_TINY = 1e-12
_BATCH = 32_768  # values at a time, which bounds the memory and stays in the processor's cache


def bootstrap(
    statistic: Callable[[np.ndarray], np.ndarray],
    draws: int,
    generator: np.random.Generator,
    *series: np.ndarray,
) -> tuple[np.ndarray, str]:
    """``statistic`` of each resample of series that go together; and the method.

    It takes the positions to draw, a row for each resample, and gives a last axis of as many.
    Values are drawn one at a time if they and their squares look independent, and else in blocks.
    """
    nobs = len(series[0])
    block = max(_block_length(values) for one in series for values in (one, one**2))
    blocks = StationaryBootstrap(block, np.arange(nobs), seed=generator)

    def places(count: int) -> np.ndarray:
        if block == 1:
            return generator.integers(nobs, size=(count, nobs))
        return np.array([blocks.update_indices() for _ in range(count)])

    batch = max(_BATCH // nobs, 1)
    found = [statistic(places(min(batch, draws - at))) for at in range(0, draws, batch)]
    method = "residual bootstrap" if block == 1 else f"block bootstrap, mean block {block}"
    return np.concatenate(found, axis=-1), method


def scale_draws(shocks: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The true σ over the shocks' standard deviation."""

    def log_sigma(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        squares = (values - values.mean(-1, keepdims=True)) ** 2 / shocks.var()
        variance = np.maximum(squares.mean(-1), 1e-4)
        return np.log(variance) / 2, squares.std(-1) / variance

    return np.exp(_studentised(*log_sigma(shocks), *log_sigma(shocks[places])))


def correlation_draws(x: np.ndarray, y: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The true correlation. A resample of one pair repeated counts as uncorrelated."""

    def fisher(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = _standardised(x), _standardised(y)
        r = np.clip((x * y).mean(-1, keepdims=True), _TINY - 1, 1 - _TINY)
        influence = (x * y - r * (x * x + y * y) / 2) / (1 - r * r)
        return np.arctanh(r[..., 0]), influence.std(-1)

    return np.tanh(_studentised(*fisher(x, y), *fisher(x[places], y[places])))


def _standardised(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(-1, keepdims=True)
    return np.asarray(centred / (centred.std(-1, keepdims=True) + _TINY * np.ptp(values)))


def _studentised(
    estimate: np.ndarray, error: np.ndarray, estimates: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    stretch = np.clip((error + _TINY) / (errors + _TINY), 1 / _MOST_STRETCH, _MOST_STRETCH)
    return np.asarray(estimate - (estimates - estimate) * stretch)


def _block_length(values: np.ndarray) -> int:
    if not dependent(values):
        return 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        best = float(optimal_block_length(values)["stationary"].iloc[0])
    return int(np.clip(round(best), 2, len(values) // 4)) if math.isfinite(best) else 2
