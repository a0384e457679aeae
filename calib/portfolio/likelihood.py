"""The likelihood of a loss history, in coordinates that an optimiser finds easy.

The implied shifts η + Y depend on the newcomers but not on η or on the law of Y. So the common
factor is measured against the shifts' own mean and standard deviation: the Gaussian estimate is
then always the origin, and only a change in the newcomers runs the recursion again.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
from scipy.special import expit, logit

from calib.portfolio.implied import Inversion, invert_history
from calib.portfolio.levy import AssetFactor, log_step
from calib.portfolio.mixture import Mixture
from calib.portfolio.model import Portfolio, common_step, eta
from calib.portfolio.optimiser import Point, climb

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
SPREADS = ("common_jump_sigma", "newcomer_sigma")

_JUMP_STARTS = ((0.05, -3.0), (0.25, -1.5), (0.1, 2.0))
"""Jumps in a period, and their mean: rare crashes, frequent falls, and rises."""


class Likelihood:
    """Call it with a point. What the point leaves out stays as in ``given``."""

    def __init__(self, given: Portfolio, losses: pd.Series, warm_up: int) -> None:
        self._given, self._losses, self._warm_up = given, losses, warm_up
        self._inversions: dict[Portfolio, Inversion] = {}

    def __call__(self, point: Point) -> float:
        portfolio, inversion = self.model(point)
        return inversion.log_likelihood(common_step(portfolio) + Mixture.normal(eta(portfolio), 0))

    def model(self, point: Point) -> tuple[Portfolio, Inversion]:
        """The portfolio at a point, and the history as it sees it."""
        portfolio = self._with_newcomers(point)
        if portfolio not in self._inversions:
            self._inversions[portfolio] = invert_history(portfolio, self._losses, self._warm_up)
        inversion, per_year = self._inversions[portfolio], portfolio.periods_per_year
        centre, scale = float(inversion.shifts.mean()), float(inversion.shifts.std())
        common = AssetFactor(scale * math.exp(point["common_sigma"]) * math.sqrt(per_year))
        if "common_jump_rate" in point:
            common = AssetFactor(
                common.sigma,
                math.exp(point["common_jump_rate"]) * per_year,
                scale * point["common_jump_mean"],
                scale * abs(point["common_jump_sigma"]),
            )
        growth = centre + scale * point["mu"] - log_step(common, 1 / per_year).mean
        mu = growth * per_year + portfolio.instalment
        return replace(portfolio, common=common, mu=mu), inversion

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

    def jump_top(self, gaussian: Point) -> Point:
        """Near the highest of the maxima with common jumps that a few fixed starts lead to."""
        starts = [
            gaussian
            | {"common_sigma": -0.4, "common_jump_sigma": 0.7}
            | {"common_jump_rate": math.log(rate), "common_jump_mean": mean}
            for rate, mean in _JUMP_STARTS
        ]
        best = max((climb(self, start, GAUSSIAN | JUMPS) for start in starts), key=self)
        free = {name: NEWCOMERS[name] for name in gaussian if name in NEWCOMERS}
        return climb(self, best, GAUSSIAN | JUMPS | free) if free else best

    def _with_newcomers(self, point: Point) -> Portfolio:
        portfolio, unit = self._given, self._given.individual.sigma
        if "newcomer_share" in point:
            portfolio = replace(portfolio, newcomer_share=float(expit(point["newcomer_share"])))
        if "newcomer_mean" in point:
            portfolio = replace(portfolio, newcomer_mean=unit * point["newcomer_mean"])
        if "newcomer_sigma" in point:
            portfolio = replace(portfolio, newcomer_sigma=unit * abs(point["newcomer_sigma"]))
        return portfolio
