"""A Kalman filter for each draw of a series' coefficients, weighted by how well it has forecast.

With state x, its covariance P, the design row Z and the published log y:

    predict    x ← T x                  P ← T P T' + Q_w + c Q_z
    update     v = y − Z x              F = Z P Z' + c H + rounding
               K = P Z' / F             x ← x + K v,   P ← P − K F K'

``dynamics.py`` gives T, Q_w, Q_z and the noise's variance H. One pass gives the posterior at every
date, and each uses nothing later. Three things make the filters robust. The variance scale c
follows the recent innovations, and a forecast takes it halfway back to its long-run value. An
innovation too large to be normal is put half on the level and half on the one value, until the
next values tell which it was. And old likelihood fades.

Under method 2, a share of each new low in the default rate is taken to last.
"""

from collections.abc import Collection, Sequence

import numpy as np

from calib.outlook.constants import (
    DEGREES_OF_FREEDOM,
    DRAWS,
    EVIDENCE_A_YEAR,
    EVIDENCE_MEMORY,
    LARGEST_INNOVATION,
    LEAST_VARIANCE_SCALE,
    OUTLIER,
    SETTLING_MONTHS,
    VOLATILITY_MEMORY,
)
from calib.outlook.dynamics import CYCLE, FIRST_COEFFICIENT, LEVEL, MOVING, MOVING_DESIGN, Dynamics
from calib.outlook.observations import Observations
from calib.outlook.posterior import Posterior, Regressor, seasonal_waves


def posteriors(
    seen: Observations, regressors: Sequence[Regressor], dynamics: Dynamics, places: Collection[int]
) -> dict[int, Posterior]:
    """The posterior after each of the observations at ``places``."""
    waves = seasonal_waves(seen.months, seen.per_year)
    constant = np.tile([*MOVING_DESIGN, 1], (len(waves), 1))
    design = np.column_stack([constant, *(one.values for one in regressors), waves])
    filters = KalmanFilters(dynamics, regressors, seen.per_year, design.shape[1])
    found = {}
    for place in range(max(places) + 1):
        filters.predict()
        if seen.restarts[place]:
            filters.restart(design[place], seen.logs[place], seen.rounding[place])
        else:
            filters.update(design[place], seen.logs[place], seen.rounding[place])
        if place in places:
            found[place] = filters.posterior(int(seen.months[place])).truncated()
    return found


class KalmanFilters:
    """The running filters. Here arrays end with the draw, which is the quick way round."""

    def __init__(
        self, dynamics: Dynamics, regressors: Sequence[Regressor], per_year: int, states: int
    ) -> None:
        self.dynamics, self.regressors, self.per_year = dynamics, tuple(regressors), per_year
        transition, (momentum_cov, direct_cov) = dynamics.step(12 // per_year)
        self.transition = transition.transpose(1, 2, 0).copy()
        self.momentum_cov = momentum_cov.transpose(1, 2, 0).copy()
        self.direct_cov = direct_cov.transpose(1, 2, 0).copy()
        self.scaled_variance = dynamics.noise_variance + direct_cov @ MOVING_DESIGN @ MOVING_DESIGN
        """The part of F that the variance scale multiplies."""
        self.variance_scale = np.ones(DRAWS)
        self.long_run_volatility = np.ones(DRAWS)
        """The long-run average of the variance scale's root."""
        self.log_likelihood = np.zeros(DRAWS)
        self.updates = 0
        self.lowest = np.zeros(DRAWS)
        """The least that the level and the cycle have added up to since the last restart."""

        self.state = np.zeros((states, DRAWS))
        self.state_cov = np.zeros((states, states, DRAWS))
        stationary = dynamics.step(SETTLING_MONTHS)[1].sum(0)
        self.state_cov[:MOVING, :MOVING] = stationary.transpose(1, 2, 0)
        for place, regressor in enumerate(regressors, FIRST_COEFFICIENT):
            self.state[place] = regressor.prior_mean
            self.state_cov[place, place] = regressor.prior_sd**2
        for place in range(FIRST_COEFFICIENT + len(regressors), states):
            self.state_cov[place, place] = dynamics.priors.season**2

    def predict(self) -> None:
        """x ← T x, and P ← T P T' + Q_w + c Q_z. T is the identity beyond the moving states."""
        transition, state_cov = self.transition, self.state_cov
        self.state[:MOVING] = np.einsum("ijn,jn->in", transition, self.state[:MOVING])
        tp = np.einsum("ijn,jkn->ikn", transition, state_cov[:MOVING])
        tpt = np.einsum("ijn,kjn->ikn", tp[:, :MOVING], transition)
        direct_cov = self.variance_scale * self.direct_cov
        state_cov[:MOVING, :MOVING] = tpt + self.momentum_cov + direct_cov
        state_cov[:MOVING, MOVING:] = tp[:, MOVING:]
        state_cov[MOVING:, :MOVING] = tp[:, MOVING:].transpose(1, 0, 2)

    def update(self, design: np.ndarray, value: float, rounding: float) -> None:
        """v = y − Z x; F = Z P Z' + c H; K = P Z' / F; x ← x + K v; P ← P − K F K'."""
        innovation = value - design @ self.state
        pz = design @ self.state_cov
        forecast_error_cov = design @ pz + self._noise_variance + rounding
        standardised_squared = innovation**2 / forecast_error_cov
        self._update_likelihood(standardised_squared, forecast_error_cov)
        self._update_variance_scale(standardised_squared, forecast_error_cov)

        # An outlier widens F until it is one no longer: half by the level, and half by the noise.
        excess = forecast_error_cov * np.maximum(standardised_squared / OUTLIER**2 - 1, 0)
        self.state_cov[LEVEL, LEVEL] += excess / 2
        pz[LEVEL] += excess / 2
        forecast_error_cov += excess

        # The gain K is held as K √F, which keeps P exactly symmetric.
        root_f = np.sqrt(forecast_error_cov)
        scaled_gain = pz / root_f
        self.state += scaled_gain * (innovation / root_f)
        self.state_cov -= scaled_gain[:, None] * scaled_gain
        if self.dynamics.priors.lasting_lows:
            self._lower_level()

    def restart(self, design: np.ndarray, value: float, rounding: float) -> None:
        """Update with nothing known of the level, which becomes whatever explains this value."""
        self.state[LEVEL] = self.state_cov[LEVEL] = self.state_cov[:, LEVEL] = 0
        pz = design @ self.state_cov
        self.state[LEVEL] = value - design @ self.state
        self.state_cov[LEVEL] = self.state_cov[:, LEVEL] = -pz
        self.state_cov[LEVEL, LEVEL] = design @ pz + self._noise_variance + rounding
        self.lowest = self.state[LEVEL] + self.state[CYCLE]

    def posterior(self, month: int) -> Posterior:
        return Posterior(
            dynamics=self.dynamics,
            regressors=self.regressors,
            month=month,
            per_year=self.per_year,
            state=self.state.T.copy(),
            state_cov=self.state_cov.transpose(2, 0, 1).copy(),
            variance_scale=(self.variance_scale + self.long_run_volatility**2) / 2,
            log_weights=min(EVIDENCE_A_YEAR / self.per_year, 1) * self.log_likelihood,
        )

    @property
    def _noise_variance(self) -> np.ndarray:
        return self.variance_scale * self.dynamics.noise_variance

    def _lower_level(self) -> None:
        """Move a share of a new low from the cycle to the level. Their sum stays as it is."""
        fall = np.maximum(self.lowest - self.state[LEVEL] - self.state[CYCLE], 0)
        self.lowest -= fall
        self.state[LEVEL] -= self.dynamics.priors.lasting_lows * fall
        self.state[CYCLE] += self.dynamics.priors.lasting_lows * fall

    def _update_likelihood(self, squared: np.ndarray, forecast_error_cov: np.ndarray) -> None:
        """Fade the old log-likelihood, and add the Student's t log-density of v, given v²/F."""
        tail = (DEGREES_OF_FREEDOM + 1) * np.log1p(squared / DEGREES_OF_FREEDOM)
        self.log_likelihood *= 1 - 1 / (EVIDENCE_MEMORY * self.per_year)
        self.log_likelihood -= (np.log(forecast_error_cov) + tail) / 2

    def _update_variance_scale(self, squared: np.ndarray, forecast_error_cov: np.ndarray) -> None:
        """c ← c (1 + λ s (v²/F − 1)), where s² is the share of F that c controls."""
        self.updates += 1
        # The prior counts as three values, so that the first few do not decide.
        rate = 1 / (min(self.updates, VOLATILITY_MEMORY * self.per_year) + 3)
        share = np.minimum(self.variance_scale * self.scaled_variance / forecast_error_cov, 1)
        excess = np.minimum(squared, LARGEST_INNOVATION**2) - 1
        self.variance_scale *= 1 + rate * np.sqrt(share) * excess
        np.maximum(self.variance_scale, LEAST_VARIANCE_SCALE, out=self.variance_scale)
        slow_rate = 1 / min(self.updates, EVIDENCE_MEMORY * self.per_year)
        distance = np.sqrt(self.variance_scale) - self.long_run_volatility
        self.long_run_volatility += slow_rate * distance
