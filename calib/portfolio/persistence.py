"""A common factor that persists: a stationary autoregression whose innovations are Lévy steps.

    Y_t − m = Σ_j b_j (Y_(t−j) − m) + (ε_t − m),    j = 1..p,    m = E ε

ε is the step of the common ``AssetFactor``. With no coefficients Y is ε, as in the paper.

While fewer than p values of Y are known, the Durbin-Levinson recursion gives the best forecast
from those that are, and ε − m is scaled up to that forecast's error. So a pool opens with Y in its
stationary law, and the likelihood needs no values from before the history. Both are exact without
jumps, and with jumps they have the right mean and variance.
"""

import math
from collections.abc import Sequence

import numpy as np

from calib.errors import CalibError
from calib.portfolio.mixture import Mixture


def from_partial_autocorrelations(partials: Sequence[float]) -> tuple[float, ...]:
    """The coefficients b. Any partial autocorrelations within ±1 give a stationary process."""
    coefficients = np.empty(0)
    for partial in partials:
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
    return tuple(coefficients.tolist())


def predictor(coefficients: Sequence[float], known: int) -> tuple[np.ndarray, float]:
    """The weights on the last ``known`` values, latest first, and the error's size over ε's."""
    weights, scale = np.array(coefficients, dtype=float), 1.0
    while len(weights) > known:
        partial, rest = weights[-1], weights[:-1]
        if abs(partial) >= 1:
            raise CalibError(
                f"With a persistence of {list(coefficients)} the common factor never returns to "
                "its mean. Give the coefficients of a stationary autoregression, such as [0.9]."
            )
        weights = (rest + partial * rest[::-1]) / (1 - partial**2)
        scale /= math.sqrt(1 - partial**2)
    return weights, scale


def next_law(coefficients: Sequence[float], past: Sequence[float], step: Mixture) -> Mixture:
    """The law of the next Y, given the ``past`` ones, oldest first. ``step`` is the law of ε."""
    means = continued(coefficients, past, step.means[:, None], step.mean)[:, 0]
    return Mixture(step.weights, means, step.sigmas * predictor(coefficients, len(past))[1])


def continued(
    coefficients: Sequence[float], past: Sequence[float], steps: np.ndarray, mean: float
) -> np.ndarray:
    """Paths of Y after the ``past`` ones, from ε with a row a path and a column a period."""
    if not coefficients:
        return steps
    centred = np.hstack([np.tile(past, (len(steps), 1)), steps]) - mean
    for t in range(len(past), centred.shape[1]):
        weights, scale = predictor(coefficients, t)
        centred[:, t] = centred[:, t - len(weights) : t] @ weights[::-1] + scale * centred[:, t]
    return mean + centred[:, len(past) :]


def innovations(
    coefficients: Sequence[float], past: Sequence[float], factors: np.ndarray, mean: float
) -> tuple[np.ndarray, float]:
    """The ε behind one path of Y, which undoes ``continued``, and Σ ln(dε/dY)."""
    if not coefficients:
        return factors, 0.0
    centred = np.r_[past, factors] - mean
    errors = np.convolve(centred, np.r_[1, np.negative(coefficients)])[: len(centred)]
    log_jacobian = 0.0
    for t in range(len(past), min(len(coefficients), len(centred))):
        weights, scale = predictor(coefficients, t)
        errors[t] = (centred[t] - centred[:t] @ weights[::-1]) / scale
        log_jacobian -= math.log(scale)
    return mean + errors[len(past) :], log_jacobian
