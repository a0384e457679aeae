"""What the filters know of one series at a date, and the forecast that follows from it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import erfcx

from calib.outlook.constants import DRAWS, KNOT_MONTHS
from calib.outlook.dynamics import DRAWN, FIRST_COEFFICIENT, LEVEL, MOVING, Dynamics


@dataclass(frozen=True, eq=False)
class Regressor:
    """A known input of a series, with the normal prior of its coefficient."""

    name: str
    """That of the prior."""
    values: np.ndarray
    """At each of the series' periods."""
    prior_mean: float
    prior_sd: float
    positive: bool = False
    """Whether the prior is cut off at 0."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """A mixture of normal states at the end of a month. Arrays start with the draw."""

    dynamics: Dynamics
    regressors: tuple[Regressor, ...]
    month: int
    per_year: int
    state: np.ndarray
    state_cov: np.ndarray
    variance_scale: np.ndarray
    """The factor on the variances of future noise and direct shocks."""
    log_weights: np.ndarray

    @cached_property
    def weights(self) -> np.ndarray:
        weights = np.exp(self.log_weights - self.log_weights.max())
        return weights / weights.sum()

    def at(self, month: int) -> Self:
        """Carry the posterior forward to a later month, with nothing more seen."""
        if month == self.month:
            return self
        moving, (momentum_cov, direct_cov) = self.dynamics.step(month - self.month)
        transition = np.tile(np.eye(self.state.shape[1]), (DRAWS, 1, 1))
        transition[:, :MOVING, :MOVING] = moving
        state = (transition @ self.state[..., None])[..., 0]
        state_cov = transition @ self.state_cov @ transition.mT
        scale = self.variance_scale[:, None, None]
        state_cov[:, :MOVING, :MOVING] += momentum_cov + scale * direct_cov
        return replace(self, month=month, state=state, state_cov=state_cov)

    def prior(self, name: str) -> tuple[float, float]:
        """The centre and the deviation of a drawn prior, or of a regressor's."""
        if name in DRAWN:
            centre, spread = getattr(self.dynamics.priors, name)
            return centre, spread
        regressor = self.regressors[self._place(name) - FIRST_COEFFICIENT]
        return regressor.prior_mean, regressor.prior_sd

    def shifted(self, name: str, by: float) -> Self:
        """Raise one prior's centre ``by`` so many of its deviations, by an exponential tilt."""
        if name in DRAWN:
            tilt = by * self.dynamics.z_scores[:, DRAWN.index(name)]
            return replace(self, log_weights=self.log_weights + tilt)
        place, slope = self._place(name), by / self.prior(name)[1]
        column = self.state_cov[:, place]
        tilt = slope * self.state[:, place] + slope**2 * column[:, place] / 2
        return replace(self, state=self.state + slope * column, log_weights=self.log_weights + tilt)

    def truncated(self) -> Self:
        """Move each positive coefficient to the mean of its law above 0, and the rest in step."""
        state = self.state
        for place, regressor in enumerate(self.regressors, FIRST_COEFFICIENT):
            if regressor.positive:
                sd = np.sqrt(self.state_cov[:, place, place])
                hazard = math.sqrt(2 / math.pi) / erfcx(-state[:, place] / (sd * math.sqrt(2)))
                state = state + (hazard / sd)[:, None] * self.state_cov[:, place]
        return replace(self, state=state)

    def forecast(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of the series at the knots, followed by the coefficients.

        The regressors' part of the series is left out. Noise is in, but for today.
        """
        knots, count, weights = len(KNOT_MONTHS), len(self.regressors), self.weights
        size = knots + count
        moving, (momentum_cov, direct_cov) = self.dynamics.at_knots
        loadings = np.zeros((*self.state.shape, size))
        loadings[:, :MOVING, :knots] = moving
        loadings[:, LEVEL, :knots] = 1
        loadings[:, FIRST_COEFFICIENT : self._first_wave, knots:] = np.eye(count)
        loadings[:, self._first_wave :, :knots] = self._waves(np.array(KNOT_MONTHS)).T

        means = np.einsum("ni,nik->nk", self.state, loadings)
        mean = weights @ means
        between_draws = (means - mean).T * weights @ (means - mean)
        weighted = weights[:, None, None] * self.state_cov @ loadings
        covariance = between_draws + weighted.reshape(-1, size).T @ loadings.reshape(-1, size)
        scaled = weights * self.variance_scale
        shocks = weights @ momentum_cov.reshape(DRAWS, -1) + scaled @ direct_cov.reshape(DRAWS, -1)
        covariance[:knots, :knots] += shocks.reshape(knots, knots)
        covariance[range(1, knots), range(1, knots)] += scaled @ self.dynamics.noise_variance
        return mean, covariance

    def seasons(self) -> np.ndarray:
        """The expected season in each of twelve months from now."""
        return self._waves(np.arange(12)) @ (self.weights @ self.state[:, self._first_wave :])

    @property
    def _first_wave(self) -> int:
        return FIRST_COEFFICIENT + len(self.regressors)

    def _place(self, name: str) -> int:
        return FIRST_COEFFICIENT + [one.name for one in self.regressors].index(name)

    def _waves(self, months_ahead: np.ndarray) -> np.ndarray:
        return seasonal_waves(self.month + months_ahead, self.per_year)


def seasonal_waves(months: np.ndarray, per_year: int) -> np.ndarray:
    """The yearly and half-yearly waves that this frequency can tell apart, by month."""
    angle = 2 * np.pi * ((months + 1) % 12) / 12
    waves = np.column_stack([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])
    return waves[:, : min(per_year - 1, 4)]
