"""The likelihood of a loss history, in coordinates that an optimiser finds easy.

The implied shifts η + Y depend on the newcomers but not on η or on the law of Y. So the common
factor is measured against the shifts' own mean and standard deviation: the Gaussian estimate is
then always the origin, and only a change in the newcomers runs the recursion again.

A persistent factor's coordinates are the inverse tanh of its partial autocorrelations, so that
every point is stationary. Its innovations' size takes the place of the shifts' deviation.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from calib.portfolio.implied import Inversion, invert_history
from calib.portfolio.levy import AssetFactor, log_step
from calib.portfolio.model import Portfolio
from calib.portfolio.optimiser import Bounds, Point, climb
from calib.portfolio.persistence import from_partial_autocorrelations, innovations

# A spread enters by its absolute value, so that 0 is a smooth point and not a bound.
GAUSSIAN = {"mu": (-5.0, 5.0), "common_sigma": (math.log(0.05), 1.0)}
JUMPS = {
    "common_jump_rate": (math.log(1e-3), 0.0),  # ln of the jumps expected in a period
    "common_jump_mean": (-20.0, 20.0),
    "common_jump_sigma": (-10.0, 10.0),
}
NEWCOMERS = {
    "newcomer_share": (float(logit(0.01)), float(logit(0.99))),
    "newcomer_mean": (0.0, 15.0),  # in annual individual sigmas, as is the next
    "newcomer_sigma": (-8.0, 8.0),
}
PERSISTENCE = {f"persistence_{lag}": (-4.0, 4.0) for lag in range(1, 13)}

_MOST_LAGS = {12: 12, 4: 4, 1: 2}
"""By periods a year."""
_PERIODS_PER_LAG = 10
_JUMP_STARTS = ((0.05, -3.0), (0.25, -1.5), (0.1, 2.0))
"""Jumps in a period, and their mean: rare crashes, frequent falls, and rises."""


def bounds_of(point: Point) -> Bounds:
    """How far each of a point's coordinates may move.

    The persistence stays near where it starts, which is close to its estimate. With many partial
    autocorrelations near ±1 at once, rounding would make the process look explosive.
    """
    persistence = {
        name: (max(low, point[name] - 1), min(high, point[name] + 1))
        for name, (low, high) in PERSISTENCE.items()
        if name in point
    }
    every = GAUSSIAN | persistence | JUMPS | NEWCOMERS
    return {name: ends for name, ends in every.items() if name in point}


class Likelihood:
    """Call it with a point. What the point leaves out stays as in ``given``."""

    def __init__(self, given: Portfolio, losses: pd.Series, warm_up: int) -> None:
        self._given, self._losses, self._warm_up = given, losses, warm_up
        self._inversions: dict[Portfolio, Inversion] = {}

    def __call__(self, point: Point) -> float:
        portfolio, inversion = self.model(point)
        return inversion.log_likelihood(portfolio)

    def model(self, point: Point) -> tuple[Portfolio, Inversion]:
        """The portfolio at a point, and the history as it sees it."""
        portfolio = self._with_newcomers(point)
        if portfolio not in self._inversions:
            self._inversions[portfolio] = invert_history(portfolio, self._losses, self._warm_up)
        inversion, per_year = self._inversions[portfolio], portfolio.periods_per_year
        centre, spread = float(inversion.shifts.mean()), float(inversion.shifts.std())
        partials = [math.tanh(point[name]) for name in PERSISTENCE if name in point]
        persistence = from_partial_autocorrelations(partials)
        scale = float(innovations(persistence, (), inversion.shifts, centre)[0].std())
        common = AssetFactor(scale * math.exp(point["common_sigma"]) * math.sqrt(per_year))
        if "common_jump_rate" in point:
            common = AssetFactor(
                common.sigma,
                math.exp(point["common_jump_rate"]) * per_year,
                scale * point["common_jump_mean"],
                scale * abs(point["common_jump_sigma"]),
            )
        growth = centre + spread * point["mu"] - log_step(common, 1 / per_year).mean
        mu = growth * per_year + portfolio.instalment
        return replace(portfolio, common=common, mu=mu, persistence=persistence), inversion

    def gaussian_top(self, free: Sequence[str]) -> Point:
        """Near the maximum without jumps, over the newcomers' ``free`` parameters."""
        origin, given = dict.fromkeys(GAUSSIAN, 0.0), self._given
        if not free:
            return origin
        start = {
            "newcomer_share": float(logit(given.newcomer_share)),
            "newcomer_mean": given.newcomer_mean / given.individual.sigma,
            # The likelihood is level at a spread of 0, so a search would never leave it.
            "newcomer_sigma": max(given.newcomer_sigma / given.individual.sigma, 0.1),
        }
        bounds = {name: NEWCOMERS[name] for name in free}
        return climb(self, origin | {name: start[name] for name in free}, bounds)

    def persistent_top(self, gaussian: Point) -> Point:
        """Near the maximum with a persistent factor, whose order BIC chooses from Burg's fits."""
        from statsmodels.tsa.stattools import pacf_burg  # Only this form needs statsmodels.

        shifts = self.model(gaussian)[1].shifts
        count = len(shifts)
        most = min(_MOST_LAGS[self._given.periods_per_year], max(count // _PERIODS_PER_LAG, 1))
        with np.errstate(all="ignore"):  # Shifts that repeat exactly leave no variance.
            partials = np.clip(np.nan_to_num(pacf_burg(shifts, most)[0][1:]), -0.999, 0.999)
        bic = np.cumsum(count * np.log1p(-(partials**2)) + math.log(count))
        chosen = np.arctanh(partials[: np.argmin(bic) + 1]).tolist()
        start = gaussian | dict(zip(PERSISTENCE, chosen, strict=False))
        return climb(self, start, bounds_of(start))

    def jump_top(self, gaussian: Point) -> Point:
        """Near the highest of the maxima with common jumps that a few fixed starts lead to."""
        starts = [
            gaussian
            | {"common_sigma": -0.4, "common_jump_sigma": 0.7}
            | {"common_jump_rate": math.log(rate), "common_jump_mean": mean}
            for rate, mean in _JUMP_STARTS
        ]
        every = bounds_of(starts[0])
        common = {name: ends for name, ends in every.items() if name not in NEWCOMERS}
        best = max((climb(self, start, common) for start in starts), key=self)
        return best if common == every else climb(self, best, every)

    def _with_newcomers(self, point: Point) -> Portfolio:
        portfolio, unit = self._given, self._given.individual.sigma
        if "newcomer_share" in point:
            portfolio = replace(portfolio, newcomer_share=float(expit(point["newcomer_share"])))
        if "newcomer_mean" in point:
            portfolio = replace(portfolio, newcomer_mean=unit * point["newcomer_mean"])
        if "newcomer_sigma" in point:
            portfolio = replace(portfolio, newcomer_sigma=unit * abs(point["newcomer_sigma"]))
        return portfolio
