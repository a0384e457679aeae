"""The series' posteriors at one date, joined into one forecast.

Prices move as the filter expects, by p, and by a boom's correction c. With E their distributed lag
(equity), z the part of ln U that prices do not explain, and J the lag of z (job losses):

    ln V = p + c
    ln U = z + γ E(p) + γ E(c)
    ln D = y + β E(p) + δ J + k_c β E(c)

The rate's own shocks come in the same recessions as the others' do. So defaults follow a surprise
in p or z by k times their elasticities β and δ, and a correction by k_c times. The sources p, c and
z, and the rate's own part y with β and δ, are independent, so the joint moments follow exactly.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.outlook import constants
from calib.outlook.constants import KNOT_YEARS
from calib.outlook.history import Filtered, History, Known
from calib.outlook.model import Outlook
from calib.outlook.posterior import Posterior
from calib.outlook.process import PRICE, RATE, UNEMPLOYMENT, JointProcess

_SIZE = len(KNOT_YEARS)


@dataclass(frozen=True, eq=False)
class _Lag:
    """A distributed lag at the knots, as the default rate follows it."""

    mean: np.ndarray
    covariance: np.ndarray
    with_price: np.ndarray
    """Its covariance with ln V."""
    with_unemployment: np.ndarray


_ZERO = np.zeros((_SIZE, _SIZE))
_NO_LAG = _Lag(np.zeros(_SIZE), _ZERO, _ZERO, _ZERO)


def joined(history: History, known: Known, *, boom: bool = True) -> Outlook:
    """Make the outlook from the later of the rate's and the price's months.

    Without ``boom``, prices are taken to stand no higher than their past.
    """
    rate, price, unemployment = known.rate, known.price, known.unemployment
    given = [one for one in (rate, price) if one]
    today = max(one.posterior.month for one in given)
    forecast = _Forecast(history, today, series=3 if unemployment else 2)
    price_gap = None
    if price and history.price_gaps is not None:
        price_gap = float(history.price_gaps[price.place])
    house_price = forecast.add_prices(price, (price_gap or 0) * boom) if price else None
    unemployment_rate = forecast.add_unemployment(unemployment) if unemployment else None
    default_rate = forecast.add_rate(rate) if rate else None
    return Outlook(
        today=str(pd.Period(ordinal=today, freq="M")),
        periods_per_year=max(one.seen.per_year for one in given),
        default_rate=default_rate,
        house_price=house_price,
        kappa=float(rate.posterior.weights @ rate.posterior.dynamics.kappa) if rate else 0.0,
        process=forecast.process(),
        findings=(),
        method=history.method,
        unemployment=unemployment_rate,
        price_gap=price_gap,
    )


class _Forecast:
    """The joint law at the knots, built up from prices, then unemployment, and then the rate.

    Each step returns its series' value today. A series that is never added stays NaN.
    """

    def __init__(self, history: History, today: int, series: int) -> None:
        self.history, self.today, self.method = history, today, constants.METHODS[history.method]
        self.mean, self.seasons = np.full((series, _SIZE), np.nan), np.full((series, 12), np.nan)
        self.covariance = np.full((series, series, _SIZE, _SIZE), np.nan)
        self.equity = self.job_losses = _NO_LAG

    def add_prices(self, price: Filtered, price_gap: float) -> float:
        history, k, k_c = self.history, self.method.surprise, constants.CORRECTION_SURPRISE
        assert history.equity
        inflation = history.inflation.ahead(self.today) if history.inflation else 0.0
        clock = history.price_clock(self.today) + KNOT_YEARS
        value, p_mean, p_cov = _changes_ahead(price, self.today, [clock], inflation)
        p_cov = _narrowed(p_cov, self.method.calm_share)
        c_mean, c_cov = correction(price_gap)
        self.mean[PRICE], self.covariance[PRICE, PRICE] = p_mean + c_mean, p_cov + c_cov
        self.seasons[PRICE] = price.posterior.at(self.today).seasons()

        carried, loadings = history.equity.ahead(self.today)
        with_price = loadings @ (k * p_cov + k_c * c_cov)
        self.equity = _Lag(
            mean=carried + loadings @ (p_mean + k_c * c_mean),
            covariance=loadings @ (k**2 * p_cov + k_c**2 * c_cov) @ loadings.T,
            with_price=with_price,
            with_unemployment=constants.UNEMPLOYMENT_ON_EQUITY * with_price @ loadings.T,
        )
        return value

    def add_unemployment(self, unemployment: Filtered) -> float:
        history, k = self.history, self.method.surprise
        assert history.job_losses
        from_prices = history.unemployment_from_prices(np.array([self.today]))
        value, z_mean, z_cov = _changes_ahead(unemployment, self.today, [], from_prices)
        z_mean[0] = z_cov[0] = z_cov[:, 0] = 0
        self.mean[UNEMPLOYMENT], self.covariance[UNEMPLOYMENT, UNEMPLOYMENT] = z_mean, z_cov
        self.seasons[UNEMPLOYMENT] = unemployment.posterior.at(self.today).seasons()
        if history.equity:
            gamma = constants.UNEMPLOYMENT_ON_EQUITY
            carried, loadings = history.equity.ahead(self.today)
            with_price = gamma * loadings @ self.covariance[PRICE, PRICE]
            self.mean[UNEMPLOYMENT] += gamma * (carried - carried[0] + loadings @ self.mean[PRICE])
            self.covariance[UNEMPLOYMENT, UNEMPLOYMENT] += gamma * with_price @ loadings.T
            self._relate(UNEMPLOYMENT, PRICE, with_price)

        carried, loadings = history.job_losses.ahead(self.today)
        self.job_losses = _Lag(
            mean=carried + loadings @ z_mean,
            covariance=k**2 * loadings @ z_cov @ loadings.T,
            with_price=_ZERO,
            with_unemployment=k * loadings @ z_cov,
        )
        return value

    def add_rate(self, rate: Filtered) -> float:
        now = rate.posterior.at(self.today)
        lags = [self.equity, self.job_losses][: len(now.regressors)]
        own_share = self.method.own_share if self.history.prices else 1
        logs, self.covariance[RATE, RATE], elasticities = _rate_ahead(now, lags, own_share)
        usable = rate.value > 0 and self.today - rate.posterior.month < 12
        value = rate.value if usable else math.exp(min(logs[0], math.log(0.99)))
        self.mean[RATE], self.seasons[RATE] = logs - math.log(value), now.seasons()
        if self.history.prices:
            self._relate(RATE, PRICE, elasticities[0] * self.equity.with_price)
        if len(self.mean) > UNEMPLOYMENT:
            parts = [lag.with_unemployment for lag in lags]
            self._relate(RATE, UNEMPLOYMENT, np.tensordot(elasticities, parts, 1))
        return value

    def process(self) -> JointProcess:
        """Today is known. Multiplying keeps a missing series' NaN."""
        self.mean[:, 0] *= 0
        self.covariance[..., 0] *= 0
        self.covariance[..., 0, :] *= 0
        symmetric = (self.covariance + self.covariance.transpose(1, 0, 3, 2)) / 2
        return JointProcess(KNOT_YEARS, self.mean, symmetric, self.seasons)

    def _relate(self, one: int, other: int, covariance: np.ndarray) -> None:
        self.covariance[one, other], self.covariance[other, one] = covariance, covariance.T


def _changes_ahead(
    one: Filtered, today: int, regressors: list[np.ndarray], offset: np.ndarray | float
) -> tuple[float, np.ndarray, np.ndarray]:
    """Give a series' value today, and the law of the change in its log at the knots."""
    own_mean, own = one.posterior.at(today).forecast()
    design = np.column_stack([np.eye(_SIZE), *regressors])
    logs, value = design @ own_mean + offset, one.value
    if one.posterior.month < today:  # today's value is not out, so it is uncertain too
        value, design = math.exp(logs[0]), design - design[0]
    return value, logs - math.log(value), design @ own @ design.T


def _rate_ahead(
    now: Posterior, lags: list[_Lag], own_share: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the mean and covariance of ln D at the knots, and the elasticity to each lag."""
    own_mean, own = now.forecast()
    design = np.column_stack([np.eye(_SIZE), *(lag.mean for lag in lags)])
    covariance = _narrowed(design @ own @ design.T, own_share)
    for place, lag in enumerate(lags, _SIZE):
        covariance += (own_mean[place] ** 2 + own[place, place]) * lag.covariance
    return design @ own_mean, covariance, own_mean[_SIZE:]


def correction(price_gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the mean and covariance of a boom's correction at the knots.

    With x the price gap, kept between 0 and a ceiling, a correction of N(−x², x²) lies ahead. The
    share 1 − (1 + T/τ) exp(−T/τ) of it has come after T years, so it starts slowly, as busts do.
    """
    x = min(max(price_gap, 0), constants.LARGEST_GAP)
    time = KNOT_YEARS / constants.CORRECTION_TIME
    arrived = 1 - (1 + time) * np.exp(-time)
    return -(x**2) * arrived, x**2 * np.outer(arrived, arrived)


def _narrowed(covariance: np.ndarray, share: float) -> np.ndarray:
    """Cut the deviations at the knots to ``share`` of themselves as the horizon grows.

    A filter's own are an average over booms and calm years, and the booms' part is stated apart.
    """
    kept = share + (1 - share) * np.exp(-KNOT_YEARS / constants.NARROWING_TIME)
    return np.outer(kept, kept) * covariance
