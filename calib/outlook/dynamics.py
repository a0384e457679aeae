"""How either series moves, for many draws of its coefficients at once.

Its log is published as cycle − unreported + level + Σ coefficient × regressor + season + noise:

    d cycle      = (momentum − κ cycle) dt + σ dz            reversion, and direct shocks
    d momentum   = −(a momentum + ω² cycle) dt + s dw        runs, which fade and then turn
    d unreported = −b unreported dt + σ dz                   an index takes weeks to show a shock

In matrix form the three moving states follow dx = A x dt + dε, with Cov(dε) = (Q_w + Q_z) dt. Over
t years that is x ← T x + η, with T = exp(A t) and Cov(η) = ∫ exp(A u) (Q_w + Q_z) exp(A'u) du.
The two parts of Cov(η) are kept apart, because the filter rescales the part from dz.
"""

import math
from functools import cached_property, lru_cache
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from calib.outlook.constants import (
    DRAWS,
    KNOT_MONTHS,
    LATTICE_GENERATOR,
    REPORTING_HALF_LIFE,
    SeriesPriors,
)

CYCLE, MOMENTUM, UNREPORTED, LEVEL, FIRST_COEFFICIENT = range(5)
"""Places in the state. The regressors' coefficients are followed by the seasonal waves."""
MOVING = 3
"""The first three states move; the rest are constants to be learnt."""
MOVING_DESIGN = np.array([1.0, 0.0, -1.0])
"""What the moving states add to the published log."""
DRAWN = ("momentum", "half_life", "reversion", "noise", "turn")
"""The priors that are drawn from. The filter learns the other unknowns exactly."""
_LN_2 = math.log(2)


class Dynamics:
    """Draws from one series' priors, and their exact transitions. Arrays start with the draw."""

    def __init__(self, priors: SeriesPriors, seed: int) -> None:
        self.priors = priors
        self.z_scores = _lattice(seed)
        """Each draw's standard normal score on each prior in ``DRAWN``."""
        medians, spreads = np.transpose([getattr(priors, name) for name in DRAWN])
        momentum, half_life, reversion, noise, turn = (medians * np.exp(self.z_scores * spreads)).T
        self.kappa = _LN_2 / reversion
        self.noise_variance = noise**2
        drift = np.zeros((DRAWS, MOVING, MOVING))
        drift[:, CYCLE, CYCLE] = -self.kappa
        drift[:, CYCLE, MOMENTUM] = 1
        drift[:, MOMENTUM, MOMENTUM] = -_LN_2 / half_life
        drift[:, MOMENTUM, CYCLE] = -((2 * np.pi / turn) ** 2)
        drift[:, UNREPORTED, UNREPORTED] = -_LN_2 / REPORTING_HALF_LIFE
        shock_covs = np.zeros((2, DRAWS, MOVING, MOVING))
        shock_covs[0, :, MOMENTUM, MOMENTUM] = 2 * _LN_2 / half_life * momentum**2
        # The data fix the size of direct shocks and noise together, so only their ratio is drawn.
        sigma = priors.sigma * priors.noise[0] / noise
        selection = [1, 0, priors.smoothed]
        shock_covs[1] = sigma[:, None, None] ** 2 * np.outer(selection, selection)
        self._steps = {1: _one_month(drift, shock_covs)}

    def step(self, months: int) -> tuple[np.ndarray, np.ndarray]:
        """The transition matrix T, and the parts of Cov(η) from momentum's and direct shocks."""
        if months not in self._steps:
            first, first_covs = self.step(months // 2)
            second, second_covs = self.step(months - months // 2)
            self._steps[months] = second @ first, second @ first_covs @ second.mT + second_covs
        return self._steps[months]

    @cached_property
    def at_knots(self) -> tuple[np.ndarray, np.ndarray]:
        """The published log's loadings on today's moving states, and what shocks add to it."""
        knots = len(KNOT_MONTHS)
        loadings = np.tile(MOVING_DESIGN[:, None], (DRAWS, 1, knots))
        added = np.zeros((2, DRAWS, knots, knots))
        state_with_knots = np.zeros((2, DRAWS, MOVING, knots))
        for knot, (before, now) in enumerate(pairwise(KNOT_MONTHS), 1):
            transition, state_covs = self.step(now)
            loadings[..., knot] = MOVING_DESIGN @ transition
            state_with_knots = self.step(now - before)[0] @ state_with_knots
            state_with_knots[..., knot] = state_covs @ MOVING_DESIGN
            added[:, :, knot] = added[:, :, :, knot] = MOVING_DESIGN @ state_with_knots
        return loadings, added


@lru_cache(maxsize=8)
def dynamics_of(priors: SeriesPriors, seed: int) -> Dynamics:
    """Every history with the same priors shares its draws."""
    return Dynamics(priors, seed)


def _lattice(seed: int) -> np.ndarray:
    shifts = np.random.default_rng(seed).integers(DRAWS, size=len(DRAWN))
    generators = LATTICE_GENERATOR ** np.arange(len(DRAWN))
    places = (np.outer(np.arange(DRAWS), generators) + shifts) % DRAWS
    return np.array([NormalDist().inv_cdf((i + 0.5) / DRAWS) for i in range(DRAWS)])[places]


def _one_month(drift: np.ndarray, shock_covs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """exp(A t) and ∫ exp(A u) Q exp(A'u) du for t = 1/12, by their power series."""
    transition = power = np.broadcast_to(np.eye(MOVING), drift.shape)
    added = term = shock_covs / 12
    for order in range(1, 30):
        power = drift @ power / (12 * order)
        term = drift @ term / (12 * (order + 1))
        term = term + term.mT
        transition, added = transition + power, added + term
    return transition, added
