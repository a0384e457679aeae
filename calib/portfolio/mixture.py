"""Mixtures of normal distributions: the law of every random step in the portfolio model."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, ndtr, ndtri

NEGLIGIBLE = 1e-16
"""A probability that is lost in the rounding of a sum to 1."""

_MOST_TERMS = 1 << 20
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@dataclass(frozen=True, eq=False)
class Mixture:
    """With probability ``weights[k]``, a draw from N(``means[k]``, ``sigmas[k]``²)."""

    weights: np.ndarray
    means: np.ndarray
    sigmas: np.ndarray

    @classmethod
    def normal(cls, mean: float, sigma: float) -> "Mixture":
        return cls(np.ones(1), np.array([float(mean)]), np.array([float(sigma)]))

    def __add__(self, other: "Mixture") -> "Mixture":
        """The law of the sum of two independent draws."""
        return Mixture(
            np.outer(self.weights, other.weights).ravel(),
            np.add.outer(self.means, other.means).ravel(),
            np.hypot.outer(self.sigmas, other.sigmas).ravel(),
        )

    @property
    def mean(self) -> float:
        return float(self.weights @ self.means)

    @property
    def variance(self) -> float:
        return float(self.weights @ (self.sigmas**2 + (self.means - self.mean) ** 2))

    def support(self) -> tuple[float, float]:
        """Bounds outside which each component has negligible probability."""
        reach = -self.sigmas * ndtri(NEGLIGIBLE / np.maximum(self.weights, 2 * NEGLIGIBLE))
        return float((self.means - reach).min()), float((self.means + reach).max())

    def cdf(self, x: ArrayLike) -> np.ndarray:
        return self._in_pieces(lambda some: ndtr(self._scores(some)) @ self.weights, x)

    def pdf(self, x: ArrayLike) -> np.ndarray:
        heights = self.weights / self.sigmas
        sums = self._in_pieces(lambda some: np.exp(-0.5 * self._scores(some) ** 2) @ heights, x)
        return sums / _ROOT_TWO_PI

    def log_pdf(self, x: ArrayLike) -> np.ndarray:
        terms = np.log(self.weights / self.sigmas / _ROOT_TWO_PI) - 0.5 * self._scores(x) ** 2
        return terms[..., 0] if len(self.weights) == 1 else logsumexp(terms, axis=-1)

    def quantile(self, probability: float) -> float:
        def curve(x: float) -> tuple[float, float]:
            return float(self.cdf(x)), float(self.pdf(x))

        return invert(curve, probability, self.mean, math.sqrt(self.variance))

    def normal_scores(self, x: ArrayLike) -> np.ndarray:
        """Φ⁻¹(cdf(x)): standard normal if x has this law. Accurate in both tails."""
        if len(self.weights) == 1:
            return self._scores(x)[..., 0]
        below, above = self.cdf(x), ndtr(-self._scores(x)) @ self.weights
        return np.sign(above - below) * ndtri(np.maximum(np.minimum(below, above), 1e-300))

    def transform(self, frequencies: np.ndarray) -> np.ndarray:
        """E exp(−iωX), the Fourier transform of the density."""

        def at(some: np.ndarray) -> np.ndarray:
            omega = some[:, None]
            terms = np.exp(-0.5 * (omega * self.sigmas) ** 2 - 1j * omega * self.means)
            return terms @ self.weights

        return self._in_pieces(at, frequencies)

    def draw(self, size: int, generator: np.random.Generator) -> np.ndarray:
        component = np.searchsorted(np.cumsum(self.weights)[:-1], generator.random(size))
        return self.means[component] + self.sigmas[component] * generator.standard_normal(size)

    def _in_pieces(self, function: Callable[[np.ndarray], np.ndarray], x: ArrayLike) -> np.ndarray:
        """A function that takes every component at every point, in bounded memory."""
        x = np.asarray(x, dtype=float)
        if (terms := x.size * len(self.weights)) <= _MOST_TERMS:
            return function(x)
        pieces = np.array_split(x.ravel(), terms // _MOST_TERMS + 1)
        return np.concatenate([function(piece) for piece in pieces]).reshape(x.shape)

    def _scores(self, x: ArrayLike) -> np.ndarray:
        return (np.asarray(x, dtype=float)[..., None] - self.means) / self.sigmas


def invert(
    curve: Callable[[float], tuple[float, float]], probability: float, guess: float, scale: float
) -> float:
    """Where a CDF equals ``probability``. ``curve`` gives the CDF and the density at a point.

    Newton's method on Φ⁻¹(CDF), which is nearly straight. A step that leaves the bracket is
    replaced by bisection, or by a doubling stride from ``scale`` while the bracket is open.
    """
    target = ndtri(probability)
    x, low, high, stride = guess, -math.inf, math.inf, 4 * scale
    for _ in range(200):
        value, density = curve(x)
        low, high = (x, high) if value < probability else (low, x)
        step = math.inf
        if 0 < value < 1 and density > 1e-300:
            score = float(ndtri(value))
            step = (target - score) * math.exp(-0.5 * score**2) / _ROOT_TWO_PI / density
        # Convergence is quadratic, so after a step this small only rounding error is left.
        if abs(step) < 1e-7 * scale:
            return float(x + step)
        if low < x + step < high and abs(step) <= stride:
            x += step
        elif high - low < math.inf:
            x = (low + high) / 2
        else:
            x, stride = x + (stride if value < probability else -stride), 2 * stride
    return float(x)
