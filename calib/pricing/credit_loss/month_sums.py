"""Sums over a loan's months from a few of them, with an estimate of the error.

Smooth terms at a few whole months fix a polynomial, and so the terms in every month. If the
polynomial's last coefficients are not tiny, it does not describe them.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

_CHECKS = 3
_EARLY = 60  # the polynomial is in ln(this + month), as the terms change fastest early on
_TREND_DEGREE = 9


class Rule(NamedTuple):
    """The chosen months, counted from 0, and two maps from the terms at them."""

    places: np.ndarray
    every_month: np.ndarray
    """To the term in each month."""
    checks: np.ndarray
    """To a few numbers, each of which overstates the likely error in the sum."""


@cache
def rule(length: int, count: int) -> Rule:
    """For ``count`` months out of ``length``, which is at least twice as many."""
    scale = _scale(length)
    ideal = np.interp(-np.cos(np.linspace(0, np.pi, count)), scale, np.linspace(0, 1, length))
    places = np.arange(count) + np.rint((length - count) * ideal).astype(int)
    basis = chebvander(scale, count - 1)
    coefficients = np.linalg.inv(basis[places])
    return Rule(places, basis @ coefficients, length * coefficients[-_CHECKS:])


def ripples(values: np.ndarray) -> np.ndarray:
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
