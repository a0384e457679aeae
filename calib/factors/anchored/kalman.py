"""A Kalman filter for one factor under many specifications at once.

    F_t = a + β′x_t + u_t + e_t,    u_t = ρ u_(t−1) + m_t,    m_t = φ m_(t−1) + η_t.

The state is (u, m, a, β). A censored value says only on which side of a limit F lies: the normal
law is cut there, and replaced by the normal with the same two moments. The signs of β are imposed
in the same way. The variance of η follows the recent errors, and e is a fixed multiple of it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

_OUTLIER = 3.0
"""An error of more deviations than this moves the state as if it were of this many."""
_DEGREES = 6
"""Of the Student's t that scores a specification's errors."""
_VARIANCE_YEARS = 10
_LEAST_VARIANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Readings:
    """A factor by period: NaN if missing. ``side`` is 1 if it is at least that, −1 if at most."""

    values: np.ndarray
    side: np.ndarray
    per_year: int

    @property
    def exact(self) -> np.ndarray:
        return ~np.isnan(self.values) & (self.side == 0)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """ρ, φ, and the deviation of e over that of η, for each specification."""

    persistence: np.ndarray
    momentum: np.ndarray
    noise: np.ndarray


@dataclass(frozen=True, eq=False)
class Filtered:
    """After each period (the first axis), under each specification (the last)."""

    mean: np.ndarray
    covariance: np.ndarray
    variance: np.ndarray
    """Of η."""
    errors: np.ndarray
    """Of the forecast made a period before, in deviations. NaN unless the value is exact."""
    deviations: np.ndarray
    score: np.ndarray
    """The log likelihood of the whole sample."""


def run_filter(
    readings: Readings, dynamics: Dynamics, terms: np.ndarray, prior: np.ndarray
) -> Filtered:
    """``terms`` is (periods, k, specifications); ``prior`` has each β's mean and deviation."""
    rho, phi, noise = dynamics.persistence, dynamics.momentum, dynamics.noise**2
    periods, size, count = len(terms), 3 + len(prior), len(rho)
    mean, cov, q = _start(readings, dynamics, prior)
    loadings = np.concatenate([np.ones((periods, 3, count)), terms], axis=1)
    loadings[:, 1] = 0
    means, covs = np.empty((periods, size, count)), np.empty((periods, size, size, count))
    variances, errors, deviations = np.full((3, periods, count), np.nan)
    score, seen = np.zeros(count), 3
    for t, (value, side, z) in enumerate(
        zip(readings.values.tolist(), readings.side.tolist(), loadings, strict=True)
    ):
        for rows in (mean, cov, cov.swapaxes(0, 1)):
            rows[1] *= phi
            rows[0] = rho * rows[0] + rows[1]
        cov[:2, :2] += q
        if not np.isnan(value):
            link = np.einsum("ijs,js->is", cov, z)
            deviations[t] = sd = np.sqrt((link * z).sum(axis=0) + q * noise)
            error = (value - (mean * z).sum(axis=0)) / sd
            if side:
                chance, pull, shrink = _cut(-side * error)
                score, pull = score + chance, side * pull
            else:
                errors[t] = error
                shrink = _OUTLIER / np.maximum(np.abs(error), _OUTLIER)
                pull, seen = shrink * error, min(seen + 1, _VARIANCE_YEARS * readings.per_year)
                q = np.maximum(q * (1 + (pull * pull - 1) / seen), _LEAST_VARIANCE)
            _update(mean, cov, link / sd, pull, shrink)
        means[t], covs[t], variances[t] = mean, cov, q
    misses = np.log(deviations) + (_DEGREES + 1) / 2 * np.log1p(errors**2 / (_DEGREES - 1))
    return Filtered(means, covs, variances, errors, deviations, score - np.nansum(misses, axis=0))


def with_signs(filtered: Filtered) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean and covariance of β given that none is negative, and the score given that too."""
    mean, cov = filtered.mean[-1, 3:].copy(), filtered.covariance[-1, 3:, 3:].copy()
    score = filtered.score
    for j in range(len(mean)):
        sd = np.sqrt(cov[j, j])
        chance, pull, shrink = _cut(mean[j] / sd)
        _update(mean, cov, cov[j] / sd, pull, shrink)
        score = score + chance
    return np.maximum(mean, 0), cov, score


def _cut(z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut N(z, 1) at 0: the log chance above it, the mean's rise and the variance's fall."""
    chance = log_ndtr(z)
    pull = np.exp(-z * z / 2 - chance) / np.sqrt(2 * np.pi)
    return chance, pull, np.clip(pull * (pull + z), 0, 1 - 1e-6)


def _update(
    mean: np.ndarray, cov: np.ndarray, gain: np.ndarray, pull: np.ndarray, shrink: np.ndarray
) -> None:
    mean += gain * pull
    cov -= gain[:, None] * (gain * shrink)


def _start(
    readings: Readings, dynamics: Dynamics, prior: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """u and m in their long-run law, with shocks of the size that the factor's moves suggest."""
    rho, phi = dynamics.persistence, dynamics.momentum
    of_m = 1 / (1 - phi**2)
    between = of_m / (1 - rho * phi)
    of_u = between * (1 + rho * phi) / (1 - rho**2)
    of_moves = 2 * ((1 - rho) * of_u - phi * between + dynamics.noise**2)
    known = readings.values[~np.isnan(readings.values)]
    q = np.maximum(np.mean(np.diff(known) ** 2) / of_moves, _LEAST_VARIANCE)
    centre = np.r_[0, 0, known.mean(), prior[:, 0]]
    spread = np.diag(np.r_[0, 0, 1 + known.var(), prior[:, 1] ** 2])
    mean, cov = (np.repeat(x[..., None], len(rho), axis=-1) for x in (centre, spread))
    cov[:2, :2] = q * np.array([[of_u, between], [between, of_m]])
    return mean, cov, q
