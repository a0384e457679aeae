"""The common factors that an observed loss history implies."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.common.checks import require_number, require_type
from calib.common.dates import lone_date_as
from calib.common.display import Result
from calib.common.formats import number
from calib.errors import CalibError
from calib.periods import FREQUENCY_CODES, span
from calib.portfolio.choices import MOST_WARM_UP
from calib.portfolio.distribution import loss_percent
from calib.portfolio.grid import GridError
from calib.portfolio.inputs import loss_history, require_frequency
from calib.portfolio.mixture import Mixture
from calib.portfolio.model import Portfolio, common_step, eta, moved_to, new_share, recursion_of
from calib.portfolio.persistence import innovations
from calib.portfolio.recursion import Survivors
from calib.portfolio.state import survivors_in


@dataclass(frozen=True, repr=False, eq=False)
class ImpliedFactors(Result):
    """The common factors behind a loss history, from `implied_factors`.

    Y_t solves L_t = Ψ_t(0), one period after another.
    """

    losses: pd.Series
    """The losses in date order, without one that a warm-up spent."""
    factors: pd.Series
    """Y in each period. A low value is a bad period."""
    scores: pd.Series
    """Y on a standard normal scale or, if Y persists, its innovations. If the model is right,
    they are independent."""
    log_likelihood: float
    """Σ ln φ′(Y) − ln |dL/dY|, the log density of the losses."""
    portfolio: Portfolio
    """The model in its state after the last loss."""

    def tidy(self) -> pd.DataFrame:
        """A row for each period, with its loss, factor and score."""
        columns = {"loss": self.losses, "factor": self.factors, "score": self.scores}
        return pd.DataFrame(columns).rename_axis("period").reset_index()

    def summary(self) -> str:
        """The factors' mean and spread, and the worst period."""
        worst = self.factors.idxmin()
        return (
            f"Common factors implied by the losses of {span(self.losses)}\n"
            f"mean {number(self.factors.mean())}, standard deviation "
            f"{number(self.factors.std(ddof=0))}, log-likelihood {self.log_likelihood:.2f}\n"
            f"worst in {worst}: {number(self.factors[worst])} (score {self.scores[worst]:.2f}), "
            f"with a loss of {loss_percent(self.losses[worst])}"
        )


@dataclass(frozen=True, eq=False)
class Inversion:
    """A history in terms of the shifts η + Y. It depends on neither η nor the law of Y."""

    shifts: np.ndarray
    log_jacobian: float
    survivors: Survivors

    def log_likelihood(self, portfolio: Portfolio) -> float:
        """Of the losses, under this portfolio's η and common factor."""
        step = common_step(portfolio) + Mixture.normal(eta(portfolio), 0.0)
        past = [eta(portfolio) + factor for factor in portfolio.recent_factors]
        steps, log_jacobian = innovations(portfolio.persistence, past, self.shifts, step.mean)
        return float(step.log_pdf(steps).sum()) + self.log_jacobian + log_jacobian


def implied_factors(
    portfolio: Portfolio, losses: pd.Series, *, warm_up: float = 0
) -> ImpliedFactors:
    """The common factors behind dated losses, and the portfolio after them.

    The loss falls strictly in Y, so each loss gives one Y, which gives the next period's pool.

    Args:
        portfolio: The model. The history starts from its state, so a fitted portfolio can take
            in new losses without a new fit.
        losses: The share of the pool that defaults in each period, as fractions. The Series is
            read in date order, has no gap, and starts in the period after the portfolio's.
        warm_up: Years for which a pool that has yet to open is first seasoned, bearing the first
            loss in each period. That loss is then spent, and has no factor.

    Returns:
        An `ImpliedFactors`: the ``factors``, their ``scores``, and the ``portfolio`` after them.
    """
    require_type("portfolio", portfolio, Portfolio, "A fit has one as its .portfolio.")
    own = FREQUENCY_CODES[portfolio.periods_per_year]
    series = loss_history(lone_date_as(losses, own))
    require_frequency("The loss history", series, portfolio.periods_per_year)
    if portfolio.period is not None and str(series.index[0]) != str(portfolio.period + 1):
        raise CalibError(
            f"The portfolio stands at the end of {portfolio.period}, but the loss history starts "
            f"in {series.index[0]}. Start it in {portfolio.period + 1}."
        )
    periods = warm_up_periods(warm_up, portfolio.periods_per_year)
    if periods and portfolio.state is not None:
        raise CalibError(
            "This portfolio already has a state, so it needs no warm_up. Leave it out."
        )
    if periods and len(series) < 2:
        raise CalibError("A warm-up spends the first loss, and there is no other. Give more.")
    return described(portfolio, series, invert_history(portfolio, series, periods))


def warm_up_periods(years: float, per_year: int) -> int:
    require_number("warm_up", years, 0, MOST_WARM_UP)
    return int(np.ceil(years * per_year - 1e-9))


def invert_history(portfolio: Portfolio, losses: pd.Series, warm_up: int) -> Inversion:
    """Solve for each period's shift. ``warm_up`` counts periods before the first loss."""
    recursion, survivors = recursion_of(portfolio), survivors_in(portfolio.state)
    history = np.concatenate([np.full(warm_up, losses.iloc[0]), losses])
    shifts, slopes = np.empty((2, len(history)))
    share, shift = new_share(portfolio), 0.0
    for t, loss in enumerate(history):
        pool = recursion.pool(survivors, share)
        shifts[t] = shift = pool.shift_for(loss, guess=shift)
        slopes[t] = pool.slope(shift)
        try:
            survivors = pool.survivors(shift, loss)
        except GridError as error:
            when = "the warm-up" if t < warm_up else losses.index[t - warm_up]
            raise GridError(f"In {when}: {error}") from None
    spent = warm_up + 1 if warm_up else 0
    log_slopes = np.log(np.maximum(slopes[spent:], 1e-300))
    return Inversion(shifts[spent:], -float(log_slopes.sum()), survivors)


def described(portfolio: Portfolio, losses: pd.Series, inversion: Inversion) -> ImpliedFactors:
    """An inversion, read with the portfolio's η and common factor."""
    used, step = losses.iloc[-len(inversion.shifts) :], common_step(portfolio)
    factors = inversion.shifts - eta(portfolio)
    steps, _ = innovations(portfolio.persistence, portfolio.recent_factors, factors, step.mean)
    return ImpliedFactors(
        losses=used.rename("loss"),
        factors=pd.Series(factors, index=used.index, name="factor"),
        scores=pd.Series(step.normal_scores(steps), index=used.index, name="score"),
        log_likelihood=inversion.log_likelihood(portfolio),
        portfolio=moved_to(portfolio, inversion.survivors, factors, used.index[-1]),
    )
