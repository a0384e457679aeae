"""Sums over a loan's months from a few of them, with an estimate of the error.

The terms at a few whole months fix a polynomial, whose sum over every month is a weighted sum of
those terms. If the polynomial's last coefficients are not tiny, it does not describe the terms.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

_CHECKS = 3
_EARLY = 60  # the polynomial is in ln(this + month), as the terms change fastest early on


class Rule(NamedTuple):
    """``months`` count from 1, by place and loan. ``weights[0]`` give the sum, and each of the
    other weights a multiple of its likely error."""

    months: np.ndarray
    weights: np.ndarray


def every_month(lengths: np.ndarray) -> Rule:
    """The full sum over each loan's months."""
    months = np.arange(1, lengths.max() + 1)[:, None]
    return Rule(np.minimum(months, lengths), (months <= lengths)[None])


def few_months(lengths: np.ndarray, count: int) -> Rule:
    """A sum from ``count`` months of each loan. Every length is at least twice that."""
    distinct, which = np.unique(lengths, return_inverse=True)
    rules = [_rule(length, count) for length in distinct.tolist()]
    return Rule(*(np.stack(parts, axis=-1)[..., which] for parts in zip(*rules, strict=True)))


@cache
def _rule(length: int, count: int) -> Rule:
    scale = np.log1p(np.arange(length) / _EARLY)
    scale = 2 * scale / scale[-1] - 1
    ideal = np.interp(-np.cos(np.linspace(0, np.pi, count)), scale, np.linspace(0, 1, length))
    places = np.arange(count) + np.rint((length - count) * ideal).astype(int)
    basis = chebvander(scale, count - 1)
    coefficients = np.linalg.inv(basis[places])
    weights = [basis.sum(axis=0) @ coefficients, *(length * coefficients[-_CHECKS:])]
    return Rule(places + 1, np.array(weights))
