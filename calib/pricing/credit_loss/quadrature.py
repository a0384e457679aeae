"""Sums over a loan's months from a few nodes, with an estimate of the error.

This is Clenshaw and Curtis's quadrature, on whole months. Smooth terms at the nodes fix a
Chebyshev polynomial, and so the terms in every month. If its last coefficients are not tiny, it
does not describe them.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

ERROR_TERMS = 3
_EARLY = 60  # the polynomial is in ln(this + month), as the terms change fastest early on
_TREND_DEGREE = 9


class Rule(NamedTuple):
    """The chosen months, counted from 0, and two maps from the terms at them."""

    nodes: np.ndarray
    interpolation: np.ndarray
    """To the term in each month."""
    error_weights: np.ndarray
    """To a few numbers, each of which overstates the likely error in the sum."""


@cache
def rule(length: int, count: int) -> Rule:
    """For ``count`` months out of ``length``, which is at least twice as many."""
    scale = _scale(length)
    ideal = np.interp(-np.cos(np.linspace(0, np.pi, count)), scale, np.linspace(0, 1, length))
    nodes = np.arange(count) + np.rint((length - count) * ideal).astype(int)
    basis = chebvander(scale, count - 1)
    coefficients = np.linalg.inv(basis[nodes])
    return Rule(nodes, basis @ coefficients, length * coefficients[-ERROR_TERMS:])


def detrended(values: np.ndarray) -> np.ndarray:
    """What a smooth trend leaves of each column of monthly values: its seasons and kinks."""
    basis, inverse = _trend(values.shape[-2])
    return values - basis @ (inverse @ values)


@cache
def _trend(length: int) -> tuple[np.ndarray, np.ndarray]:
    """A basis and its fit, which is closest in the early months, where the loss is."""
    scale = _scale(length)
    basis, weights = chebvander(scale, _TREND_DEGREE), np.exp(-2.5 * scale)
    return basis, np.linalg.pinv(basis * weights[:, None]) * weights


def _scale(length: int) -> np.ndarray:
    scale = np.log1p(np.arange(length) / _EARLY)
    return 2 * scale / scale[-1] - 1
