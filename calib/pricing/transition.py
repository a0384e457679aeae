"""The exact joint law of X = ln D and ln V at a later time.

With η(u) = exp(−∫ κ_D from u to T), and every integral over calendar time u up to T,

    X_T = η(0) X_0 + ∫ η (κ_D ln θ_D − σ_D²/2) du + ∫ η σ_D dz_D,

so (X_T, ln V_T) is normal. Within a regime each integral is elementary.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from calib.pricing.arguments import Values
from calib.pricing.schedules import Regime


class Transition(NamedTuple):
    """E X_T = (1 − reversion) X_0 + shift, and the covariance matrix of X_T and ln V_T."""

    reversion: Values
    shift: Values
    variance_d: Values
    covariance: Values
    variance_v: Values

    def followed_by(self, later: "Transition") -> "Transition":
        eta = 1 - later.reversion
        return Transition(
            self.reversion * eta + later.reversion,
            self.shift * eta + later.shift,
            self.variance_d * eta**2 + later.variance_d,
            self.covariance * eta + later.covariance,
            self.variance_v + later.variance_v,
        )

    def log_growth(self, default_rate: Values) -> Values:
        """ln(E D_T / D_0). It is kept finite at D_0 = 0, which D never leaves."""
        log_rate = np.log(default_rate + (default_rate == 0))
        return self.shift + self.variance_d / 2 - self.reversion * log_rate


def decayed_time(kappa: Values, time: Values) -> Values:
    """∫ exp(−κu) du from 0 to ``time``, which is ``time`` itself at κ = 0."""
    if np.iscomplexobj(kappa) or np.iscomplexobj(time):
        # The quotient's derivative cancels near 0, so a complex step needs the series there.
        x = kappa * time
        small = np.abs(x) < 1e-3
        series = 1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5)))
        return time * np.where(small, series, -np.expm1(-x) / np.where(small, 1, x))
    minus_kappa = -np.maximum(kappa, 1e-100)
    return np.expm1(minus_kappa * time) / minus_kappa


def within(regime: Regime, time: Values) -> Transition:
    """The transition over ``time`` years of one regime."""
    decayed = decayed_time(regime.kappa_d, time)
    reversion = regime.kappa_d * decayed
    return Transition(
        reversion,
        (regime.kappa_log_theta - regime.sigma_d**2 / 2) * decayed,
        regime.sigma_d**2 / 2 * decayed * (2 - reversion),
        regime.rho * regime.sigma_d * regime.sigma_v * decayed,
        regime.sigma_v**2 * time,
    )


def time_in(regime: Regime, end: Values, start: float = 0.0) -> Values:
    """How much of the time from ``start`` to ``end`` falls in the regime."""
    return np.maximum(np.minimum(end, regime.end) - max(start, regime.start), 0)


def mean_growth(regimes: Sequence[Regime], horizon: Values) -> Values:
    """The mean of μ_V from today to ``horizon``, which is all of it that the law of V needs."""
    first = regimes[0].mu_v
    changes = sum((later.mu_v - first) * time_in(later, horizon) for later in regimes[1:])
    return first + changes / np.where(horizon > 0, horizon, 1)


def transition(regimes: Sequence[Regime], end: Values, start: float = 0.0) -> Transition:
    """The transition between two calendar times."""
    if len(regimes) == 1:
        return within(regimes[0], end - start)
    steps = (within(regime, time_in(regime, end, start)) for regime in regimes)
    return reduce(Transition.followed_by, steps)
