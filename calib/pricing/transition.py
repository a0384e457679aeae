"""The exact joint law of X = ln D and ln V at a later time.

With η(u) = exp(−∫ κ_D from u to T), and every integral over calendar time u up to T,

    X_T = η(0) X_0 + ∫ η (κ_D ln θ_D − σ_D²/2) du + ∫ η σ_D dz_D,

so (X_T, ln V_T) is normal. Within a regime each integral is elementary.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from calib.outlook.matching import decayed_time
from calib.pricing.arguments import Values

_CELLS_A_YEAR, _MOST_CELLS = 48, 5000
_IN_LAW = ("start", "kappa_d", "kappa_log_theta", "sigma_d", "sigma_v", "rho")


@dataclass(frozen=True, kw_only=True)
class Regime:
    """A span of calendar time over which the parameters are constant.

    θ_D enters only through κ_D ln θ_D, which stays finite as κ_D goes to 0.
    ``log_theta`` is NaN where there is no θ_D.
    """

    start: Values
    end: Values
    kappa_d: Values
    kappa_log_theta: Values
    log_theta: Values
    sigma_d: Values
    mu_v: Values
    sigma_v: Values
    rho: Values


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


def within(regime: Regime, time: Values) -> Transition:
    """Give the transition over ``time`` years of one regime."""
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
    """Measure how much of the time from ``start`` to ``end`` falls in the regime."""
    return np.maximum(np.minimum(end, regime.end) - max(start, regime.start), 0)


class Timeline(list[Regime]):
    """Regimes that follow one another from today for ever.

    What has built up by the start of each is kept, so a horizon costs one regime, however many
    come before it.
    """

    def place(self, horizon: Values) -> Values:
        """Find the regime in which each horizon falls. At a boundary, either will do."""
        if self._cells is None:
            return np.searchsorted(self.stacked.start, horizon, side="right") - 1
        return self._cells[np.minimum(horizon * _CELLS_A_YEAR, len(self._cells) - 1).astype(int)]

    @cached_property
    def stacked(self) -> Regime:
        """One regime, whose values are arrays with an entry for each of these."""
        return Regime(**{k: np.array([vars(one)[k] for one in self]) for k in vars(self[0])})

    @cached_property
    def at_starts(self) -> Transition:
        """The transitions from today to the start of each regime."""
        whole = (within(one, one.end - one.start) for one in self[:-1])
        steps = [Transition(0.0, 0.0, 0.0, 0.0, 0.0), *whole]
        return Transition(*np.transpose(list(accumulate(steps, Transition.followed_by))).copy())

    @cached_property
    def growth_at_starts(self) -> np.ndarray:
        """The integral of μ_V from today to the start of each regime."""
        return np.r_[0, np.cumsum(self.stacked.mu_v[:-1] * np.diff(self.stacked.start))]

    @cached_property
    def has_draws(self) -> bool:
        """Whether any parameter is an array."""
        return any(isinstance(x, np.ndarray) for one in self for x in vars(one).values())

    @cached_property
    def _cells(self) -> np.ndarray | None:
        """The regime of each 48th of a year, if none is split: this is quicker than a search."""
        starts = self.stacked.start * _CELLS_A_YEAR
        if starts[-1] > _MOST_CELLS or np.abs(starts - starts.round()).max() > 1e-12:
            return None
        return np.searchsorted(starts, np.arange(round(starts[-1]) + 1) + 0.5) - 1


def mean_growth(path: Timeline, horizon: Values) -> Values:
    """Average μ_V from today to ``horizon``. The law of V needs no more of it."""
    if all(one.mu_v is path[0].mu_v for one in path):
        return path[0].mu_v
    place = path.place(horizon)
    since = horizon - path.stacked.start[place]
    growth = path.growth_at_starts[place] + path.stacked.mu_v[place] * since
    return growth / np.where(horizon > 0, horizon, 1)


def transition(path: Timeline, end: Values, start: float = 0.0) -> Transition:
    """Give the transition between two calendar times."""
    if len(path) == 1:
        return within(path[0], end - start)
    if start or path.has_draws:
        latest = np.max(end)
        crossed = (one for one in path if one.end > start and one.start <= latest)
        steps = (within(one, time_in(one, end, start)) for one in crossed)
        return reduce(Transition.followed_by, steps)
    place = path.place(end)
    last = replace(path[0], **{name: getattr(path.stacked, name)[place] for name in _IN_LAW})
    before = Transition(*(column[place] for column in path.at_starts))
    return before.followed_by(within(last, np.maximum(end - last.start, 0)))
