"""The forecast as a Gaussian process that is small enough to store.

It is held as the joint mean and covariance at a few times, the knots. Between two knots a path is
the straight line between them, plus the season, plus Brownian bridges that keep the variances
and the correlation on their way between the knots. So any set of times has a valid covariance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

RATE, PRICE, UNEMPLOYMENT = range(3)
"""The order of the series. The last is there only in an outlook that was given it."""


@dataclass(frozen=True, eq=False)
class JointProcess:
    """The changes from today in ln D, ln V and ln U. A missing rate or price is NaN throughout."""

    knots: np.ndarray
    """In years, from 0, at which all changes are 0."""
    mean: np.ndarray
    """By series and knot."""
    covariance: np.ndarray
    """By series, series, knot and knot."""
    seasons: np.ndarray
    """By series and month from today: the seasonal part of the mean."""

    def marginals(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each time alone: the means by series, and the covariances by series and series."""
        left, share = self._place(times)
        c, right = self.covariance, left + 1
        covariance = (
            (1 - share) ** 2 * c[..., left, left]
            + share * (1 - share) * (c[..., left, right] + c[..., right, left])
            + share**2 * c[..., right, right]
        )
        return self._means(times), covariance + self._bridges[..., left] * share * (1 - share)

    def joint(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of the rate at ``times``, followed by each other series."""
        left, share = self._place(times)
        weights = np.zeros((len(times), len(self.knots)))
        weights[np.arange(len(times)), left] = 1 - share
        weights[np.arange(len(times)), left + 1] = share
        blocks = weights @ self.covariance @ weights.T
        bridge = np.minimum.outer(share, share) - np.outer(share, share)
        bridge *= left[:, None] == left
        blocks += self._bridges[..., None, left] * bridge
        size = len(self.mean) * len(times)
        covariance = blocks.transpose(0, 2, 1, 3).reshape(size, size)
        return self._means(times).ravel(), (covariance + covariance.T) / 2

    def _place(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The knot before each time, and the share of the way to the next."""
        left = np.clip(np.searchsorted(self.knots, times) - 1, 0, len(self.knots) - 2)
        return left, (times - self.knots[left]) / np.diff(self.knots)[left]

    def _means(self, times: np.ndarray) -> np.ndarray:
        months, means = np.arange(13), []
        for mean, year in zip(self.mean, self.seasons[:, months % 12], strict=True):
            at_knots, at_times = (np.interp(12 * t % 12, months, year) for t in (self.knots, times))
            means.append(np.interp(times, self.knots, mean - at_knots) + at_times)
        return np.array(means)

    @cached_property
    def _bridges(self) -> np.ndarray:
        """By series, series and gap between knots: four times what the bridges add midway."""
        at, with_next = (np.diagonal(self.covariance, k, 2, 3)[..., 1:] for k in (0, 1))
        straight = at[..., :-1] + with_next + with_next.transpose(1, 0, 2) + at[..., 1:]
        own = np.diag_indices(len(self.mean))
        t, sd = self.knots[1:], np.sqrt(at[own])
        midway = np.log((1 + t[1:] / t[:-1]) / 2) / np.log(t[1:] / t[:-1])
        sd_midway = sd[:, :-1] ** (1 - midway) * sd[:, 1:] ** midway
        correlation = at / (sd * sd[:, None])
        wanted = (correlation[..., :-1] + correlation[..., 1:]) / 2 * sd_midway * sd_midway[:, None]
        missing = 4 * wanted - straight
        size = np.sqrt(np.maximum(missing[own], 0))
        most = size * size[:, None]
        # Bounds on pairs keep only two series valid, so unemployment's bridge is independent.
        most[UNEMPLOYMENT:, :UNEMPLOYMENT] = most[:UNEMPLOYMENT, UNEMPLOYMENT:] = 0
        return np.concatenate([at[..., :1], np.clip(missing, -most, most)], axis=2)
