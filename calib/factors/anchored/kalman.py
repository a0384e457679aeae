"""A Kalman filter for one factor, under many specifications at once.

The model of the factor y, given the economy's terms x, is

    y_t = a + β′x_t + u_t + e_t,     e_t ~ N(0, H),   H = noise² q
    u_t = ρ u_(t−1) + m_t
    m_t = φ m_(t−1) + η_t,           η_t ~ N(0, q)

With the state s = (u, m, a, β), its covariance P and the design row Z = (1, 0, 1, x′):

    predict    s ← T s               P ← T P T′ + Q
    update     v = y − Z s           F = Z P Z′ + H
               K = P Z′ / F          s ← s + K v,   P ← P − w K F K′

T applies ρ and φ, and Q holds q for u and m. An ordinary value has the weight w = 1. Three things
depart from the textbook filter:

- An innovation v beyond three deviations is cut back to three, and w falls in proportion.
- A censored value says only on which side of a limit y lies. The normal law is truncated there,
  and replaced by the normal with the same two moments, which gives v and w. The signs of β are
  imposed in the same way.
- The shock variance q follows the recent squared innovations.

The last axis of every array is the specification.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

_LARGEST_INNOVATION = 3.0
"""In deviations."""
_DEGREES_OF_FREEDOM = 6
"""Of the Student's t that gives the likelihood of the innovations."""
_VARIANCE_YEARS = 10
"""The memory of q."""
_STARTING_COUNT = 3
"""The first guess at q counts for this many periods."""
_LEAST_VARIANCE = 1e-8
_FIRST_BETA = 3
"""Its place in the state."""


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
class FilterResults:
    """The filter after each period, which is the first axis."""

    state: np.ndarray
    state_cov: np.ndarray
    shock_variance: np.ndarray
    """q."""
    standardised_innovations: np.ndarray
    """v / √F, before any is cut back. NaN unless the value is exact."""
    innovation_sd: np.ndarray
    """√F."""
    log_likelihood: np.ndarray
    """Of the whole sample, up to a constant."""


def run_filter(
    readings: Readings, dynamics: Dynamics, terms: np.ndarray, prior: np.ndarray
) -> FilterResults:
    """Filter one factor.

    Args:
        readings: The factor y.
        dynamics: The specifications.
        terms: x, as (periods, terms, specifications).
        prior: A row for each β, with its mean and its deviation.
    """
    state, state_cov, q = _initial_state(readings, dynamics, prior)
    periods, count = len(terms), len(q)
    designs = np.concatenate([np.ones((periods, _FIRST_BETA, count)), terms], axis=1)
    designs[:, 1] = 0
    states, state_covs = np.empty((periods, *state.shape)), np.empty((periods, *state_cov.shape))
    variances, innovations, sds = np.full((3, periods, count), np.nan)
    censored_log_likelihood, remembered = np.zeros(count), _STARTING_COUNT
    noise_ratio = dynamics.noise**2

    observations = zip(readings.values.tolist(), readings.side.tolist(), designs, strict=True)
    for t, (y, side, design) in enumerate(observations):
        _predict(state, state_cov, dynamics, q)
        if not np.isnan(y):
            cross_cov = np.einsum("ijs,js->is", state_cov, design)  # P Z′
            sds[t] = sd = np.sqrt((cross_cov * design).sum(axis=0) + q * noise_ratio)  # √F
            innovation = (y - (state * design).sum(axis=0)) / sd  # v / √F
            if side:
                log_probability, mean_shift, weight = _truncated_normal(-side * innovation)
                censored_log_likelihood += log_probability
                innovation = side * mean_shift
            else:
                innovations[t] = innovation
                weight = _LARGEST_INNOVATION / np.maximum(np.abs(innovation), _LARGEST_INNOVATION)
                innovation = weight * innovation
                remembered = min(remembered + 1, _VARIANCE_YEARS * readings.per_year)
                q = np.maximum(q * (1 + (innovation**2 - 1) / remembered), _LEAST_VARIANCE)
            _update(state, state_cov, cross_cov / sd, innovation, weight)
        states[t], state_covs[t], variances[t] = state, state_cov, q

    nu = _DEGREES_OF_FREEDOM
    log_densities = -np.log(sds) - (nu + 1) / 2 * np.log1p(innovations**2 / (nu - 1))
    log_likelihood = censored_log_likelihood + np.nansum(log_densities, axis=0)
    return FilterResults(states, state_covs, variances, innovations, sds, log_likelihood)


def with_signs(filtered: FilterResults) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean and covariance of β, and the log likelihood, given that no β is negative."""
    beta = filtered.state[-1, _FIRST_BETA:].copy()
    beta_cov = filtered.state_cov[-1, _FIRST_BETA:, _FIRST_BETA:].copy()
    log_likelihood = filtered.log_likelihood
    for j in range(len(beta)):
        sd = np.sqrt(beta_cov[j, j])
        log_probability, mean_shift, weight = _truncated_normal(beta[j] / sd)
        _update(beta, beta_cov, beta_cov[j] / sd, mean_shift, weight)
        log_likelihood = log_likelihood + log_probability
    return np.maximum(beta, 0), beta_cov, log_likelihood


def _predict(state: np.ndarray, state_cov: np.ndarray, dynamics: Dynamics, q: np.ndarray) -> None:
    """s ← T s and P ← T P T′ + Q, in place. T moves only u and m, the first two rows."""
    for rows in (state, state_cov, state_cov.swapaxes(0, 1)):
        rows[1] *= dynamics.momentum
        rows[0] = dynamics.persistence * rows[0] + rows[1]
    state_cov[:2, :2] += q


def _update(
    state: np.ndarray,
    state_cov: np.ndarray,
    gain: np.ndarray,
    innovation: np.ndarray,
    weight: np.ndarray,
) -> None:
    """s ← s + K v and P ← P − w K F K′, in place, from the standardised K √F and v / √F."""
    state += gain * innovation
    state_cov -= gain[:, None] * (gain * weight)


def _truncated_normal(mean: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Keep the part of N(mean, 1) above 0.

    Returns:
        The log of its probability, how far its mean rises (the inverse Mills ratio), and how far
        its variance falls.
    """
    log_probability = log_ndtr(mean)
    mean_shift = np.exp(-mean * mean / 2 - log_probability) / np.sqrt(2 * np.pi)
    return log_probability, mean_shift, np.clip(mean_shift * (mean_shift + mean), 0, 1 - 1e-6)


def _initial_state(
    readings: Readings, dynamics: Dynamics, prior: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """s, P and q. u and m are in their stationary law, and q matches the factor's own changes."""
    rho, phi = dynamics.persistence, dynamics.momentum
    # Each of these four is per unit of q.
    var_m = 1 / (1 - phi**2)
    cov_um = var_m / (1 - rho * phi)
    var_u = cov_um * (1 + rho * phi) / (1 - rho**2)
    var_change = 2 * ((1 - rho) * var_u - phi * cov_um + dynamics.noise**2)
    known = readings.values[~np.isnan(readings.values)]
    q = np.maximum(np.mean(np.diff(known) ** 2) / var_change, _LEAST_VARIANCE)
    mean = np.r_[0, 0, known.mean(), prior[:, 0]]
    cov = np.diag(np.r_[0, 0, 1 + known.var(), prior[:, 1] ** 2])
    state, state_cov = (np.repeat(x[..., None], len(rho), axis=-1) for x in (mean, cov))
    state_cov[:2, :2] = q * np.array([[var_u, cov_um], [cov_um, var_m]])
    return state, state_cov, q
