"""How either series moves, for many draws of its coefficients at once.

Its log is published as cycle − unreported + level + coefficient × regressor + season + noise:

    d cycle      = (momentum − κ cycle) dt + σ dz            reversion, and plain shocks
    d momentum   = −(a momentum + ω² cycle) dt + s dw        runs, which fade and then turn
    d unreported = −b unreported dt + σ dz                   an index takes weeks to show a shock

For prices the regressor is time, and its coefficient the long-run growth. For the default rate it
is the price gap, and its coefficient the elasticity.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from calib.outlook.priors import OutlookPriors
from calib.outlook.process import KNOT_MONTHS

CYCLE, MOMENTUM, UNREPORTED, LEVEL, COEFFICIENT, SEASONS = range(6)
MOVING = 3
"""The first three states move; the rest are constants to be learnt."""
SEEN = np.array([1.0, 0.0, -1.0])
"""What the moving states add to the published log."""
DRAWN = ("momentum", "half_life", "reversion", "noise", "turn")
DRAWS, _GENERATOR = 251, 37
"""A Korobov lattice, which fills five dimensions far more evenly than random points would."""
REPORTING_HALF_LIFE = 1 / 15
_LN_2 = math.log(2)


@dataclass(frozen=True)
class Beliefs:
    """One series' priors. Those in ``DRAWN`` are lognormal: a median, and a deviation in logs."""

    momentum: tuple[float, float]
    """Its standard deviation, a year."""
    half_life: tuple[float, float]
    """ln 2 / a."""
    reversion: tuple[float, float]
    """ln 2 / κ."""
    noise: tuple[float, float]
    turn: tuple[float, float]
    """2π/ω."""
    sigma: float
    smoothed: bool
    coefficient: tuple[float, float]
    """Normal: a mean and a deviation."""
    season: float
    """The deviation of each wave."""


def price_beliefs(priors: OutlookPriors) -> Beliefs:
    return Beliefs(
        momentum=(priors.price_momentum, 0.35),
        half_life=(priors.price_momentum_half_life, 0.8),
        reversion=(30, 0.5),
        noise=(0.007, 0.7),
        turn=(35, 0.5),
        sigma=0.02,
        smoothed=True,
        coefficient=(priors.price_growth, priors.price_growth_sd),
        season=0.005,
    )


def rate_beliefs(priors: OutlookPriors) -> Beliefs:
    return Beliefs(
        momentum=(priors.rate_momentum, 0.6),
        half_life=(priors.rate_momentum_half_life, 0.5),
        reversion=(priors.rate_half_life, 0.6),
        noise=(0.025, 0.7),
        turn=(45, 0.5),
        sigma=0.06,
        smoothed=False,
        coefficient=(priors.elasticity, priors.elasticity_sd),
        season=0.03,
    )


class Dynamics:
    """Draws from one series' priors, and their exact transitions. Arrays start with the draw."""

    def __init__(self, beliefs: Beliefs, seed: int) -> None:
        self.beliefs = beliefs
        self.scores = _lattice(seed)
        """Each draw's standard normal score on each prior in ``DRAWN``."""
        medians, spreads = np.transpose([getattr(beliefs, name) for name in DRAWN])
        momentum, half_life, reversion, noise, turn = (medians * np.exp(self.scores * spreads)).T
        self.kappa = _LN_2 / reversion
        self.noise = noise**2
        drift = np.zeros((DRAWS, MOVING, MOVING))
        drift[:, CYCLE, CYCLE] = -self.kappa
        drift[:, CYCLE, MOMENTUM] = 1
        drift[:, MOMENTUM, MOMENTUM] = -_LN_2 / half_life
        drift[:, MOMENTUM, CYCLE] = -((2 * np.pi / turn) ** 2)
        drift[:, UNREPORTED, UNREPORTED] = -_LN_2 / REPORTING_HALF_LIFE
        shocks = np.zeros((2, DRAWS, MOVING, MOVING))
        shocks[0, :, MOMENTUM, MOMENTUM] = 2 * _LN_2 / half_life * momentum**2
        # The data fix the size of plain shocks and noise together, so only their ratio is drawn.
        sigma, hit = beliefs.sigma * beliefs.noise[0] / noise, [1, 0, beliefs.smoothed]
        shocks[1] = sigma[:, None, None] ** 2 * np.outer(hit, hit)
        self._steps = {1: _one_month(drift, shocks)}

    def step(self, months: int) -> tuple[np.ndarray, np.ndarray]:
        """The transition matrix, and the covariances that momentum's and plain shocks add."""
        if months not in self._steps:
            (first, early), (second, late) = self.step(months // 2), self.step(-(-months // 2))
            self._steps[months] = second @ first, second @ early @ second.mT + late
        return self._steps[months]

    @cached_property
    def ahead(self) -> tuple[np.ndarray, np.ndarray]:
        """What is seen at the knots: loadings on today's moving states, and what shocks add."""
        knots = len(KNOT_MONTHS)
        loadings = np.tile(SEEN[:, None], (DRAWS, 1, knots))
        added = np.zeros((2, DRAWS, knots, knots))
        with_earlier = np.zeros((2, DRAWS, MOVING, knots))
        for knot, (before, now) in enumerate(pairwise(KNOT_MONTHS), 1):
            move, shocks = self.step(now)
            loadings[..., knot] = SEEN @ move
            with_earlier = self.step(now - before)[0] @ with_earlier
            with_earlier[..., knot] = shocks @ SEEN
            added[:, :, knot] = added[:, :, :, knot] = SEEN @ with_earlier
        return loadings, added


@lru_cache(maxsize=8)
def dynamics_of(beliefs: Beliefs, seed: int) -> Dynamics:
    """Every history with the same priors shares its draws."""
    return Dynamics(beliefs, seed)


def _lattice(seed: int) -> np.ndarray:
    shifts = np.random.default_rng(seed).integers(DRAWS, size=len(DRAWN))
    places = (np.outer(np.arange(DRAWS), _GENERATOR ** np.arange(len(DRAWN))) + shifts) % DRAWS
    return np.array([NormalDist().inv_cdf((i + 0.5) / DRAWS) for i in range(DRAWS)])[places]


def _one_month(drift: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """exp(A t) and ∫ exp(A u) Q exp(A'u) du for t = 1/12, by their power series."""
    move = power = np.broadcast_to(np.eye(MOVING), drift.shape)
    added = term = shocks / 12
    for order in range(1, 30):
        power = drift @ power / (12 * order)
        term = drift @ term / (12 * (order + 1))
        term = term + term.mT
        move, added = move + power, added + term
    return move, added
