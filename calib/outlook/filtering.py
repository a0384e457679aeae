"""A Kalman filter for each draw of a series' coefficients, weighted by how well it has forecast.

One pass gives the posterior at every date, and each uses nothing later. Three things make the
filters robust. The size of the noise and of plain shocks follows the recent surprises, and a
forecast takes it halfway back to its usual size. A surprise too large to be normal is put half on
the level and half on the one value, until the next values tell which it was. And old evidence on
the coefficients fades.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from calib.outlook.dynamics import COEFFICIENT, DRAWN, DRAWS, LEVEL, MOVING, SEASONS, SEEN, Dynamics
from calib.outlook.observations import Observations
from calib.outlook.process import KNOT_MONTHS

OUTLIER = 2.5
"""In standard deviations of the one-step forecast."""
DEGREES = 6.0
"""Of the Student's t by which a surprise is scored."""
ROUGHNESS_MEMORY, EVIDENCE_MEMORY = 1.5, 8.0
"""In years."""
EVIDENCE_A_YEAR = 3
"""The most observations that a year counts as. Else monthly wiggles would pick the long run."""
SETTLED = 384
"""The months after which the moving states are taken to have forgotten their start."""
_ROUGHEST_SURPRISE, _LEAST_ROUGHNESS = 3.0, 1e-2


@dataclass(frozen=True, eq=False)
class Posterior:
    """What is known of one series at the end of a month. Arrays start with the draw."""

    dynamics: Dynamics
    month: int
    per_year: int
    mean: np.ndarray
    covariance: np.ndarray
    roughness: np.ndarray
    """The factor on the variances of future noise and plain shocks."""
    log_weights: np.ndarray

    @cached_property
    def weights(self) -> np.ndarray:
        weights = np.exp(self.log_weights - self.log_weights.max())
        return weights / weights.sum()

    def at(self, month: int) -> Self:
        """Carried forward to a later month, with nothing more seen."""
        if month == self.month:
            return self
        step, (slow, plain) = self.dynamics.step(month - self.month)
        move = np.tile(np.eye(self.mean.shape[1]), (DRAWS, 1, 1))
        move[:, :MOVING, :MOVING] = step
        covariance = move @ self.covariance @ move.mT
        covariance[:, :MOVING, :MOVING] += slow + self.roughness[:, None, None] * plain
        mean = (move @ self.mean[..., None])[..., 0]
        return replace(self, month=month, mean=mean, covariance=covariance)

    def shifted(self, prior: str, by: float) -> Self:
        """Had one prior's centre been ``by`` of its deviations higher: an exponential tilt."""
        if prior in DRAWN:
            tilt = by * self.dynamics.scores[:, DRAWN.index(prior)]
            return replace(self, log_weights=self.log_weights + tilt)
        slope, column = by / self.dynamics.beliefs.coefficient[1], self.covariance[:, COEFFICIENT]
        tilt = slope * self.mean[:, COEFFICIENT] + slope**2 * column[:, COEFFICIENT] / 2
        return replace(self, mean=self.mean + slope * column, log_weights=self.log_weights + tilt)

    def forecast(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of the series at the knots, and last of the coefficient.

        The regressor's part is left out. Noise is in, but for today.
        """
        knots, weights = len(KNOT_MONTHS), self.weights
        moving, (slow, plain) = self.dynamics.ahead
        loadings = np.zeros((*self.mean.shape, knots + 1))
        loadings[:, :MOVING, :knots], loadings[:, LEVEL, :knots] = moving, 1
        loadings[:, SEASONS:, :knots] = self._waves(np.array(KNOT_MONTHS)).T
        loadings[:, COEFFICIENT, knots] = 1
        means = np.einsum("ni,nik->nk", self.mean, loadings)
        mean, rough = weights @ means, weights * self.roughness
        covariance = (means - mean).T * weights @ (means - mean)
        weighted = weights[:, None, None] * self.covariance @ loadings
        covariance += weighted.reshape(-1, knots + 1).T @ loadings.reshape(-1, knots + 1)
        added = weights @ slow.reshape(DRAWS, -1) + rough @ plain.reshape(DRAWS, -1)
        covariance[:knots, :knots] += added.reshape(knots, knots)
        covariance[range(1, knots), range(1, knots)] += rough @ self.dynamics.noise
        return mean, covariance

    def seasons(self) -> np.ndarray:
        """The expected season in each of twelve months from now."""
        return self._waves(np.arange(12)) @ (self.weights @ self.mean[:, SEASONS:])

    def _waves(self, months_ahead: np.ndarray) -> np.ndarray:
        return _waves(self.month + months_ahead, self.per_year)


def posteriors(
    seen: Observations, regressor: np.ndarray, dynamics: Dynamics, places: Collection[int]
) -> dict[int, Posterior]:
    """The posterior after each of the observations at ``places``."""
    per_year = seen.per_year
    waves = _waves(seen.months, per_year)
    rows = np.column_stack([np.tile([*SEEN, 1], (len(waves), 1)), regressor, waves])
    filters, found = _Filters(dynamics, per_year, rows.shape[1]), {}
    for place in range(max(places) + 1):
        filters.advance()
        take = filters.restart if seen.restarts[place] else filters.update
        take(rows[place], seen.logs[place], seen.rounding[place])
        if place in places:
            found[place] = Posterior(
                dynamics,
                int(seen.months[place]),
                per_year,
                filters.mean.T.copy(),
                filters.covariance.transpose(2, 0, 1).copy(),
                (filters.roughness + filters.usual_size**2) / 2,
                min(EVIDENCE_A_YEAR / per_year, 1) * filters.evidence,
            )
    return found


class _Filters:
    """The running filters. Here arrays end with the draw, which is the quick way round."""

    def __init__(self, dynamics: Dynamics, per_year: int, states: int) -> None:
        beliefs = dynamics.beliefs
        move, shocks = dynamics.step(12 // per_year)
        self.move, self.slow, self.plain = (a.transpose(1, 2, 0).copy() for a in (move, *shocks))
        self.noise, self.per_year, self.updates = dynamics.noise, per_year, 0
        self.rough = self.noise + shocks[1] @ SEEN @ SEEN
        self.roughness, self.usual_size = np.ones((2, DRAWS))
        self.evidence = np.zeros(DRAWS)
        self.mean, self.covariance = np.zeros((states, DRAWS)), np.zeros((states, states, DRAWS))
        self.mean[COEFFICIENT] = beliefs.coefficient[0]
        self.covariance[:MOVING, :MOVING] = dynamics.step(SETTLED)[1].sum(0).transpose(1, 2, 0)
        self.covariance[COEFFICIENT, COEFFICIENT] = beliefs.coefficient[1] ** 2
        for wave in range(SEASONS, states):
            self.covariance[wave, wave] = beliefs.season**2

    def advance(self) -> None:
        covariance = self.covariance
        self.mean[:MOVING] = np.einsum("ijn,jn->in", self.move, self.mean[:MOVING])
        moved = np.einsum("ijn,jkn->ikn", self.move, covariance[:MOVING])
        own = np.einsum("ijn,kjn->ikn", moved[:, :MOVING], self.move)
        covariance[:MOVING, :MOVING] = own + self.slow + self.roughness * self.plain
        covariance[:MOVING, MOVING:] = moved[:, MOVING:]
        covariance[MOVING:, :MOVING] = moved[:, MOVING:].transpose(1, 0, 2)

    def restart(self, row: np.ndarray, value: float, rounding: float) -> None:
        """Forget the level, and set it to whatever explains this value."""
        self.mean[LEVEL] = self.covariance[LEVEL] = self.covariance[:, LEVEL] = 0
        with_value = row @ self.covariance
        self.mean[LEVEL] = value - row @ self.mean
        self.covariance[LEVEL] = self.covariance[:, LEVEL] = -with_value
        self.covariance[LEVEL, LEVEL] = row @ with_value + self.roughness * self.noise + rounding

    def update(self, row: np.ndarray, value: float, rounding: float) -> None:
        with_value = row @ self.covariance
        variance = row @ with_value + self.roughness * self.noise + rounding
        surprise = value - row @ self.mean
        squared = surprise**2 / variance
        fade = 1 / (EVIDENCE_MEMORY * self.per_year)
        self.evidence *= 1 - fade
        self.evidence -= (np.log(variance) + (DEGREES + 1) * np.log1p(squared / DEGREES)) / 2

        self.updates += 1
        pace = max(1 / (self.updates + 3), 1 / (ROUGHNESS_MEMORY * self.per_year + 3))
        share = np.sqrt(np.minimum(self.roughness * self.rough / variance, 1))
        self.roughness *= 1 + pace * share * (np.minimum(squared, _ROUGHEST_SURPRISE**2) - 1)
        np.maximum(self.roughness, _LEAST_ROUGHNESS, out=self.roughness)
        self.usual_size += max(1 / self.updates, fade) * (np.sqrt(self.roughness) - self.usual_size)

        excess = variance * np.maximum(squared / OUTLIER**2 - 1, 0)
        self.covariance[LEVEL, LEVEL] += excess / 2
        with_value[LEVEL] += excess / 2
        root = np.sqrt(variance + excess)
        with_value /= root
        self.mean += with_value * (surprise / root)
        self.covariance -= with_value[:, None] * with_value


def _waves(months: np.ndarray, per_year: int) -> np.ndarray:
    """The yearly and half-yearly waves that this frequency can tell apart, by month."""
    angle = 2 * np.pi * ((months + 1) % 12) / 12
    waves = np.column_stack([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])
    return waves[:, : min(per_year - 1, 4)]
