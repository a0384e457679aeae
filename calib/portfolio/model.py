"""The portfolio model: its parameters, its state, and what they say of future losses."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calib.common.checks import require_count, require_number, require_room
from calib.errors import CalibError
from calib.periods import FREQUENCY_NAMES, parse_period, periods_per_year
from calib.portfolio.choices import MOST_DRAWS
from calib.portfolio.distribution import LossDistribution
from calib.portfolio.grid import LEAST_RESOLUTION, AssetGrid, GridError
from calib.portfolio.inputs import factor_path, numbers, probabilities, schedule
from calib.portfolio.levy import AssetFactor, log_step
from calib.portfolio.mixture import Mixture
from calib.portfolio.paths import LossPaths, loss_paths, losses_along
from calib.portfolio.persistence import continued, next_law, predictor
from calib.portfolio.recursion import Recursion, Survivors
from calib.portfolio.state import PoolState, survivors_in

_MOST_STEPS = 12_000


@dataclass(frozen=True, kw_only=True)
class Portfolio:
    """Šmíd's multi-period portfolio: an infinite pool whose borrowers' assets wander.

    In each period a ← a + η + Y + Z for every borrower, and a < 0 is default. a is the log of
    assets over the level at which the borrower defaults, and η = (mu − instalment) Δ, where Δ is a
    period in years. Parameters are annual. A loss is the share of the pool that defaults in one
    period, before recoveries.

    Args:
        common: The factor behind Y, the step that all borrowers share.
        persistence: The coefficients of Y's autoregression, per period, from the first lag on.
            ``common`` then gives its innovations. With none, Y is independent over time.
        recent_factors: The last values of Y, oldest first, from a fit or from `after`. Only a
            persistent factor needs them.
        individual: The factor behind Z, each borrower's own step.
        newcomer_mean: The mean of a new borrower's a, which is normal.
        newcomer_sigma: Its standard deviation.
        newcomer_share: The share of the pool that is renewed in a year.
        mu: The growth rate of assets.
        instalment: The fall in log assets from instalments.
        initial_mean: The mean of a in the opening pool, if it is not the newcomers'.
        initial_sigma: Its standard deviation, likewise.
        periods_per_year: 1, 4 or 12.
        grid: The points on which the survivors are carried.
        state: The survivors, from a fit or from `after`. Without it the pool has yet to open.
        period: The last period that has passed, from which results are dated.

    Example:
        >>> pool = calib.Portfolio(
        ...     common=calib.AssetFactor(0.08),
        ...     individual=calib.AssetFactor(0.2),
        ...     newcomer_mean=0.45,
        ...     mu=0.04,
        ... )
        >>> round(pool.loss_distribution().quantile(0.999), 3)
        0.136
    """

    common: AssetFactor
    individual: AssetFactor
    newcomer_mean: float
    newcomer_sigma: float = 0.0
    newcomer_share: float = 0.0
    mu: float = 0.0
    instalment: float = 0.0
    initial_mean: float | None = None
    initial_sigma: float | None = None
    periods_per_year: int = 1
    grid: AssetGrid = AssetGrid()  # noqa: RUF009 (frozen)
    state: PoolState | None = None
    period: pd.Period | None = None
    persistence: tuple[float, ...] = ()
    recent_factors: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        kinds = {"common": AssetFactor, "individual": AssetFactor, "grid": AssetGrid}
        for name, kind in kinds.items():
            if not isinstance(getattr(self, name), kind):
                raise CalibError(f"{name} must be an {kind.__name__}, not {getattr(self, name)!r}.")
        if not isinstance(self.state, PoolState | None):
            raise CalibError("state must come from another portfolio, or be left out.")
        for name in ("newcomer_mean", "mu"):
            require_number(name, getattr(self, name))
        for name in ("newcomer_sigma", "instalment"):
            require_number(name, getattr(self, name), low=0)
        require_number("newcomer_share", self.newcomer_share, 0, 1)
        if self.initial_mean is not None:
            require_number("initial_mean", self.initial_mean)
        if self.initial_sigma is not None:
            require_number("initial_sigma", self.initial_sigma, low=0)
        for name in ("persistence", "recent_factors"):
            values = numbers(name, getattr(self, name))
            object.__setattr__(self, name, tuple(values.ravel().tolist()))
        predictor(self.persistence, known=0)  # It refuses a process that is not stationary.
        per_year = self.periods_per_year
        if not (isinstance(per_year, Real) and per_year in FREQUENCY_NAMES):
            raise CalibError(f"periods_per_year must be 1, 4 or 12, not {per_year!r}.")
        if self.period is not None:
            object.__setattr__(self, "period", parse_period(self.period, "period"))
            if periods_per_year(self.period) != self.periods_per_year:
                raise CalibError(
                    f"The period {self.period} is not {FREQUENCY_NAMES[self.periods_per_year]}. "
                    "Correct it or periods_per_year."
                )

    @property
    def asset_correlation(self) -> float:
        """The correlation of two borrowers' log steps: var Y / (var Y + var Z)."""
        common = self.common.variance * predictor(self.persistence, known=0)[1] ** 2
        return common / (common + self.individual.variance)

    def loss_distribution(self) -> LossDistribution:
        """The distribution of the next period's loss, which needs no simulation."""
        pool = recursion_of(self).pool(survivors_in(self.state), new_share(self))
        factor = next_law(self.persistence, self.recent_factors, common_step(self))
        shift = factor + Mixture.normal(eta(self), 0.0)
        period = None if self.period is None else self.period + 1
        return LossDistribution(pool.expected_loss(shift), period, pool, shift)

    def simulate(
        self,
        steps: int,
        *,
        paths: int = 2000,
        seed: int = 0,
        levels: ArrayLike = (0.05, 0.5, 0.95, 0.99),
        instalment: ArrayLike | None = None,
        newcomer_share: ArrayLike | None = None,
    ) -> LossPaths:
        """Losses over the next ``steps`` periods. Only the common factor is drawn.

        Args:
            steps: The periods to simulate.
            paths: How many paths. Paths times steps may be 20 million at most.
            seed: The same seed gives the same paths.
            levels: The levels of the quantiles.
            instalment: Annual values in place of the model's: one number, a list with one for
                each step, or a Series, which is read by its dates.
            newcomer_share: Likewise. 0 runs the pool off.
        """
        require_count("steps", steps, 1, _MOST_STEPS)
        require_count("paths", paths, 1)
        require_count("seed", seed, 0)
        levels = np.unique(probabilities("levels", levels))
        require_room(paths, steps, MOST_DRAWS // int(steps))
        generator, step = np.random.default_rng(seed), common_step(self)
        draws = np.column_stack([step.draw(paths, generator) for _ in range(steps)])
        factors = continued(self.persistence, self.recent_factors, draws, step.mean)
        losses = self._losses(factors, self.period, instalment, newcomer_share)
        return loss_paths(losses, factors, self._periods(steps), levels)

    def losses(
        self,
        factors: ArrayLike,
        *,
        instalment: ArrayLike | None = None,
        newcomer_share: ArrayLike | None = None,
    ) -> pd.Series:
        """The losses that one path of the common factor Y gives: a scenario.

        Args:
            factors: Y in each period ahead. A Series is read in date order, and starts in the next
                period. One that lies wholly in the past is replayed from the next period.
            instalment: As in `simulate`.
            newcomer_share: As in `simulate`.
        """
        path, last = factor_path(factors, self.period, self.periods_per_year)
        losses = self._losses(path[None, :], last, instalment, newcomer_share)[0]
        return pd.Series(losses, index=self._periods(len(path)), name="loss")

    def after(self, factors: ArrayLike) -> Portfolio:
        """The portfolio once a path of the common factor has passed.

        Args:
            factors: Y in each period, as in `losses`.
        """
        path, _ = factor_path(factors, self.period, self.periods_per_year)
        recursion, survivors = recursion_of(self), survivors_in(self.state)
        for shift in eta(self) + path:
            pool = recursion.pool(survivors, new_share(self))
            survivors = pool.survivors(shift, pool.loss(shift))
        period = None if self.period is None else self.period + len(path)
        return moved_to(self, survivors, path, period)

    def _losses(
        self,
        factors: np.ndarray,
        last: pd.Period | None,
        instalment: ArrayLike | None,
        share: ArrayLike | None,
    ) -> np.ndarray:
        steps, delta = factors.shape[1], 1 / self.periods_per_year
        instalment = self.instalment if instalment is None else instalment
        share = self.newcomer_share if share is None else share
        paid = schedule("instalment", instalment, steps, last, self.periods_per_year, math.inf)
        shares = schedule("newcomer_share", share, steps, last, self.periods_per_year, 1)
        falls = [-log_step(self.individual, k * delta).support()[0] for k in range(1, steps)]
        shifts = (self.mu - paid) * delta + factors
        start = survivors_in(self.state)
        return losses_along(recursion_of(self), start, shifts, 1 - (1 - shares) ** delta, falls)

    def _periods(self, steps: int) -> pd.Index:
        if self.period is None:
            return pd.RangeIndex(1, steps + 1, name="period")
        return pd.period_range(self.period + 1, periods=steps, name="period")


def eta(portfolio: Portfolio) -> float:
    """η: one period's growth of log assets, less the instalment."""
    return (portfolio.mu - portfolio.instalment) / portfolio.periods_per_year


def new_share(portfolio: Portfolio) -> float:
    """π: the share of one period's pool that is new."""
    return 1 - (1 - portfolio.newcomer_share) ** (1 / portfolio.periods_per_year)


def common_step(portfolio: Portfolio) -> Mixture:
    """The law of one period's Y or, if Y persists, of its innovation."""
    return log_step(portfolio.common, 1 / portfolio.periods_per_year)


def recursion_of(portfolio: Portfolio) -> Recursion:
    mean, sigma = portfolio.newcomer_mean, portfolio.newcomer_sigma
    first = Mixture.normal(
        mean if portfolio.initial_mean is None else portfolio.initial_mean,
        sigma if portfolio.initial_sigma is None else portfolio.initial_sigma,
    )
    own = log_step(portfolio.individual, 1 / portfolio.periods_per_year)
    return Recursion(own, Mixture.normal(mean, sigma), first, portfolio.grid, _spacing(portfolio))


def moved_to(
    portfolio: Portfolio, survivors: Survivors, factors: np.ndarray, period: pd.Period | None
) -> Portfolio:
    """The portfolio once these common factors have passed, and left these survivors."""
    state = PoolState(_spacing(portfolio), tuple(survivors.masses))
    known, order = (*portfolio.recent_factors, *factors), len(portfolio.persistence)
    recent = known[-order:] if order else ()
    return replace(portfolio, state=state, period=period, recent_factors=recent)


def _spacing(portfolio: Portfolio) -> float:
    """An open pool keeps the points that it has, even if the parameters are then changed."""
    sigma = portfolio.individual.sigma / math.sqrt(portfolio.periods_per_year)
    if portfolio.state is None:
        return sigma / portfolio.grid.resolution
    if sigma / portfolio.state.spacing < LEAST_RESOLUTION - 1e-9:
        raise GridError(
            "The grid loses mass: the state's points are too far apart for an individual sigma "
            f"of {portfolio.individual.sigma:g}. Build the state again with a higher resolution."
        )
    return portfolio.state.spacing
