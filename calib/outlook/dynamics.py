"""How either series moves, for many draws of its coefficients at once.

The log of a series is seen as level + cycle + coefficient × regressor + season + noise, where

    d level    = trend dt
    d trend    = −c trend dt + shock                             slow changes of drift
    d cycle    = (momentum − κ cycle) dt + σ dz                  reversion, and plain shocks
    d momentum = −(a momentum + ω² cycle) dt + shock             runs, which turn after a while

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

LEVEL, TREND, CYCLE, MOMENTUM, COEFFICIENT = range(5)
MOVING = 4
"""The first four states move; the coefficient and the seasons after them stay."""
DRAWN = ("momentum", "half_life", "reversion", "noise", "turn")
DRAWS, _GENERATOR = 251, 37
"""A Korobov lattice, which fills five dimensions far more evenly than random points would."""
_LN_2 = math.log(2)


@dataclass(frozen=True)
class Beliefs:
    """One series' priors. Those in ``DRAWN`` are medians, with log deviations in ``spreads``."""

    momentum: float
    half_life: float
    reversion: float
    """The half-life that gives κ."""
    noise: float
    turn: float
    """2π/ω, in years."""
    spreads: tuple[float, ...]
    sigma: float
    trend: float
    trend_half_life: float
    coefficient: float
    coefficient_sd: float
    season: float


def price_beliefs(priors: OutlookPriors) -> Beliefs:
    return Beliefs(
        momentum=priors.price_momentum,
        half_life=priors.price_momentum_half_life,
        reversion=30,
        noise=0.005,
        turn=40,
        spreads=(0.5, 0.5, 0.5, 0.7, 0.5),
        sigma=0.02,
        trend=0.015,
        trend_half_life=10,
        coefficient=priors.price_growth,
        coefficient_sd=priors.price_growth_sd,
        season=0.005,
    )


def rate_beliefs(priors: OutlookPriors) -> Beliefs:
    return Beliefs(
        momentum=priors.rate_momentum,
        half_life=priors.rate_momentum_half_life,
        reversion=priors.rate_half_life,
        noise=0.03,
        turn=100,
        spreads=(0.5, 0.5, 0.7, 0.7, 0.5),
        sigma=0.12,
        trend=0.01,
        trend_half_life=10,
        coefficient=priors.elasticity,
        coefficient_sd=priors.elasticity_sd,
        season=0.03,
    )


class Dynamics:
    """Draws from one series' priors, and their exact transitions. Arrays start with the draw."""

    def __init__(self, beliefs: Beliefs, seed: int) -> None:
        self.beliefs = b = beliefs
        self.scores = _lattice(seed)
        """Each draw's standard normal score on each prior in ``DRAWN``."""
        factors = np.exp(self.scores * b.spreads).T
        momentum, half_life, reversion, noise, turn = (
            getattr(b, name) * factor for name, factor in zip(DRAWN, factors, strict=True)
        )
        self.kappa = _LN_2 / reversion
        self.noise = noise**2
        drift = np.zeros((DRAWS, MOVING, MOVING))
        drift[:, LEVEL, TREND] = drift[:, CYCLE, MOMENTUM] = 1
        drift[:, TREND, TREND] = -_LN_2 / b.trend_half_life
        drift[:, CYCLE, CYCLE] = -self.kappa
        drift[:, MOMENTUM, MOMENTUM] = -_LN_2 / half_life
        drift[:, MOMENTUM, CYCLE] = -((2 * np.pi / turn) ** 2)
        shocks = np.zeros((2, DRAWS, MOVING, MOVING))
        shocks[0, :, TREND, TREND] = 2 * _LN_2 / b.trend_half_life * b.trend**2
        shocks[0, :, MOMENTUM, MOMENTUM] = 2 * _LN_2 / half_life * momentum**2
        # The data fix the size of plain shocks and noise together, so only their ratio is drawn.
        shocks[1, :, CYCLE, CYCLE] = (b.sigma * b.noise / noise) ** 2
        self._steps = {1: _one_month(drift, shocks)}

    def step(self, months: int) -> tuple[np.ndarray, np.ndarray]:
        """The transition matrix, and the covariances that slow shocks and plain shocks add."""
        if months not in self._steps:
            (first, early), (second, late) = self.step(months // 2), self.step(-(-months // 2))
            self._steps[months] = second @ first, second @ early @ second.mT + late
        return self._steps[months]

    @cached_property
    def ahead(self) -> tuple[np.ndarray, np.ndarray]:
        """Level + cycle at the knots: loadings on today's state, and what each shock adds."""
        knots = len(KNOT_MONTHS)
        carried = np.broadcast_to(np.eye(MOVING), (DRAWS, MOVING, MOVING))
        loadings = np.zeros((DRAWS, knots, MOVING))
        loadings[:, 0, [LEVEL, CYCLE]] = 1
        added = np.zeros((2, DRAWS, knots, knots))
        with_earlier = np.zeros((2, DRAWS, MOVING, knots))
        for knot, (before, now) in enumerate(pairwise(KNOT_MONTHS), 1):
            move, shocks = self.step(now - before)[0], self.step(now)[1]
            carried, with_earlier = move @ carried, move @ with_earlier
            with_earlier[..., knot] = shocks[..., LEVEL] + shocks[..., CYCLE]
            loadings[:, knot] = carried[:, LEVEL] + carried[:, CYCLE]
            row = with_earlier[:, :, LEVEL] + with_earlier[:, :, CYCLE]
            added[:, :, knot] = added[:, :, :, knot] = row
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
    for order in range(1, 24):
        power = drift @ power / (12 * order)
        term = drift @ term / (12 * (order + 1))
        term = term + term.mT
        move, added = move + power, added + term
    return move, added
