"""From default rates and LGDs to their factors, and back.

    Q = Φ(−Y),    G = h(I; σ) = Φ(−I/σ) − exp(I + σ²/2) Φ(−I/σ − σ).

h is the mean of max(1 − exp(I + E), 0) for E ~ N(0, σ²): the shortfall of collateral whose log
value per unit of loan is I + E. Both maps fall from 1 to 0, so a high factor is good news.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import erfcx, ndtr, ndtri

from calib.common.checks import floats, require_same_labels
from calib.errors import CalibError, listing
from calib.periods import refuse_where

# Beyond these, h or the difference of its two terms is lost to floating point.
_LEAST_FRACTION, _LEAST_SIGMA = 1e-290, 1e-6
_NEWTON_STEPS = 60


def default_rate_from_factor(factor: ArrayLike) -> Any:
    """The default rate Q = Φ(−Y).

    Args:
        factor: Y, in standard deviations from default: a number, an array or a Series.

    Returns:
        Fractions, in the same shape.
    """
    return _like(factor, ndtr(-floats("factor", factor)))


def factor_from_default_rate(default_rate: ArrayLike) -> Any:
    """The default factor Y = −Φ⁻¹(Q).

    Args:
        default_rate: Fractions strictly between 0 and 1: a number, an array or a Series.

    Returns:
        Y in standard deviations from default, in the same shape.
    """
    return _like(default_rate, -ndtri(_fractions(default_rate, "The default rate")))


def lgd_from_factor(factor: ArrayLike, sigma: ArrayLike) -> Any:
    """The mean loss given default, G = h(I; σ). The arguments broadcast.

    Args:
        factor: I, the common log value of collateral per unit of loan.
        sigma: The standard deviation of one property's log value about I.

    Returns:
        Fractions of the loan. A Series keeps its dates.

    Example:
        >>> round(calib.lgd_from_factor(-0.1, sigma=0.25), 4)
        0.133
    """
    require_same_labels({"factor": factor, "sigma": sigma})
    return _like(factor, h(*_with_sigma(floats("factor", factor), sigma)))


def factor_from_lgd(lgd: ArrayLike, sigma: ArrayLike) -> Any:
    """The LGD factor I = h⁻¹(G; σ). The arguments broadcast.

    Args:
        lgd: Fractions of the loan, strictly between 0 and 1.
        sigma: The standard deviation of one property's log value about I.

    Returns:
        I, the common log value of collateral per unit of loan. A Series keeps its dates.
    """
    require_same_labels({"lgd": lgd, "sigma": sigma})
    g, s = _with_sigma(_fractions(lgd, "LGD"), sigma)
    # Both h and 1 − h are log-concave, so Newton's method on the logarithm of the smaller one
    # closes on the root from one side. It starts from h ≤ Φ(−I/σ) or 1 − h ≤ exp(I + σ²/2).
    factor = np.empty(g.shape)
    low, high = g <= 0.5, g > 0.5
    factor[low] = _newton(-s[low] * ndtri(g[low]), s[low], g[low], side=-1)
    recovery = 1 - g[high]
    factor[high] = _newton(np.log(recovery) - s[high] ** 2 / 2, s[high], recovery, side=1)
    return _like(lgd, factor)


def h(factor: np.ndarray, sigma: np.ndarray | float) -> np.ndarray:
    """h(I; σ) on arrays that are already checked."""
    with np.errstate(over="ignore"):
        return np.maximum(ndtr(-factor / sigma) - _proceeds(factor, sigma), 0)


def _proceeds(factor: np.ndarray, sigma: np.ndarray | float) -> np.ndarray:
    """exp(I + σ²/2) Φ(−I/σ − σ), which is −h′(I), without forming infinity times zero."""
    z = factor / sigma
    tail = 0.5 * np.exp(-z * z / 2) * erfcx(np.abs(z + sigma) / np.sqrt(2))
    return np.where(z + sigma > 0, tail, np.exp(np.minimum(factor + sigma**2 / 2, 0)) - tail)


def _newton(factor: np.ndarray, sigma: np.ndarray, target: np.ndarray, side: int) -> np.ndarray:
    """Solve h = target (side −1) or 1 − h = target (side 1), starting from ``factor``."""
    moving = np.arange(len(factor))
    for _ in range(_NEWTON_STEPS):
        i, s = factor[moving], sigma[moving]
        slope = side * _proceeds(i, s)
        value = ndtr(side * i / s) + slope
        miss = np.log(value / target[moving])
        factor[moving] = i - miss * value / slope
        # Convergence is quadratic, so the step just taken has squared this miss.
        moving = moving[np.abs(miss) > 1e-7]
        if not len(moving):
            break
    return factor


def _fractions(values: ArrayLike, name: str) -> np.ndarray:
    array = floats(name, values)
    bad = ~((array > _LEAST_FRACTION) & (array < 1))
    fault, remedy = f"{name} is not strictly between 0 and 1", "Only such fractions have a factor."
    if isinstance(values, pd.Series):
        refuse_where(values.astype(float), bad, fault, remedy)
    if bad.any():
        raise CalibError(f"{fault}: {listing(array[bad])}. {remedy}")
    return array


def _with_sigma(values: np.ndarray, sigma: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    s = floats("sigma", sigma)
    bad = ~(np.isfinite(s) & (s >= _LEAST_SIGMA))
    if bad.any():
        raise CalibError(
            f"sigma must be positive and finite (at least {_LEAST_SIGMA:g}), not {listing(s[bad])}."
        )
    try:
        values, s = np.broadcast_arrays(values, s)
    except ValueError:
        raise CalibError(
            f"sigma has shape {s.shape}, which does not match the values' {values.shape}."
        ) from None
    return values, s


def _like(given: ArrayLike, result: np.ndarray) -> Any:
    """The result in the kind of container that was given."""
    if isinstance(given, pd.Series) and given.shape == result.shape:
        return pd.Series(result, index=given.index, name=given.name)
    if isinstance(given, pd.DataFrame) and given.shape == result.shape:
        return pd.DataFrame(result, index=given.index, columns=given.columns)
    return result if result.ndim else float(result)
