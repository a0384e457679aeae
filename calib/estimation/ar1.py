"""The batched AR(1) kernel.

    z[t+1] − z[t] = α + β z[t] + ε,   ε ~ N(0, σ²)

Conditional on the first value, maximum likelihood is least squares with σ² = SSR/n.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Ar1:
    """Estimates for each path. ``alpha`` is the mean of the deterministic terms."""

    alpha: np.ndarray
    beta: np.ndarray
    variance: np.ndarray
    lag_mean: np.ndarray
    lag_squares: np.ndarray
    """The sum of squares of z[t] about the deterministic terms: var β = variance / this."""
    change_squares: np.ndarray
    """The sum of squared changes, which is the SSR when α = β = 0."""


def fit_ar1(z: np.ndarray, terms: np.ndarray | None = None) -> Ar1:
    """Fit every path in ``z``, whose last axis is time.

    ``terms`` has a column for each deterministic regressor, the constant among them, and a row
    for each change. Without it there is only the constant.
    """
    lag, change = z[..., :-1], z[..., 1:] - z[..., :-1]
    nobs = change.shape[-1]
    lag_mean, change_mean = np.add.reduce(lag, -1) / nobs, (z[..., -1] - z[..., 0]) / nobs
    change_squares = _dot(change, change)
    if terms is None:
        lag = lag - lag_mean[..., None]
        left = change_squares - nobs * change_mean**2
    else:
        basis = np.linalg.qr(terms).Q
        lag, change = lag - lag @ basis @ basis.T, change - change @ basis @ basis.T
        left = _dot(change, change)
    lag_squares, cross = _dot(lag, lag), _dot(lag, change)
    beta = cross / lag_squares
    variance = (left - beta * cross) / nobs
    return Ar1(change_mean - beta * lag_mean, beta, variance, lag_mean, lag_squares, change_squares)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Along time. Unlike vecdot, einsum stays quick when time is the outer axis in memory."""
    return np.asarray(np.einsum("...t,...t->...", a, b))
