"""The series' posteriors at one date, joined into one forecast.

With E the distributed lag of prices (equity), z the part of ln U that prices do not explain, and J
the distributed lag of z (job losses):

    ln U = z + γ E
    ln D = y + β E + (k − 1) β (E − Ê) + δ J

Ê is the lag of the prices that the filter expects, so E − Ê is a surprise, such as a boom's
correction. Defaults follow a surprise k times as strongly. Future prices, z, and the rate's own
part y with its elasticities β and δ are independent, so the joint moments follow exactly.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.outlook import constants
from calib.outlook.boom import corrected
from calib.outlook.distributed_lag import DistributedLag
from calib.outlook.history import Filtered, History, Known
from calib.outlook.model import Outlook
from calib.outlook.posterior import Posterior
from calib.outlook.process import PRICE, RATE, UNEMPLOYMENT, JointProcess

_KNOTS = np.array(constants.KNOT_MONTHS) / 12
_SIZE = len(_KNOTS)


@dataclass(frozen=True, eq=False)
class _Lag:
    """A distributed lag at the knots: its mean, its covariance, and that with its own series."""

    mean: np.ndarray
    covariance: np.ndarray
    with_series: np.ndarray

    def stretched(self, k: float, about: np.ndarray) -> "_Lag":
        """With its distance from ``about`` made k times as great."""
        mean = about + k * (self.mean - about)
        return _Lag(mean, k**2 * self.covariance, k * self.with_series)


_NO_LAG = _Lag(np.zeros(_SIZE), np.zeros((_SIZE, _SIZE)), np.full((_SIZE, _SIZE), np.nan))


def joined(history: History, known: Known, *, boom: bool = True) -> Outlook:
    """The outlook from the later of the rate's and the price's months.

    Without ``boom``, prices are taken to stand no higher than their past.
    """
    rate, price, unemployment = known.rate, known.price, known.unemployment
    given = [one for one in (rate, price) if one]
    today, series = max(one.posterior.month for one in given), 3 if unemployment else 2
    mean, seasons = np.full((series, _SIZE), np.nan), np.full((series, 12), np.nan)
    covariance = np.full((series, series, _SIZE, _SIZE), np.nan)
    default_rate, house_price, unemployment_rate, price_gap, kappa = None, None, None, None, 0.0
    method, gamma = constants.METHODS[history.method], constants.UNEMPLOYMENT_ON_EQUITY
    equity = felt = job_losses = _NO_LAG

    if price and history.equity:
        inflation = history.inflation.ahead(today) if history.inflation else 0.0
        clock = history.price_clock(today) + _KNOTS
        house_price, changes, spread = _changes_ahead(price, today, [clock], inflation)
        expected = _lag_ahead(history.equity, today, changes, spread).mean
        if history.price_gaps is not None:
            price_gap = float(history.price_gaps[price.place])
            changes, spread = corrected(changes, spread, price_gap if boom else 0)
        mean[PRICE], covariance[PRICE, PRICE] = changes, spread
        seasons[PRICE] = price.posterior.at(today).seasons()
        equity = _lag_ahead(history.equity, today, changes, spread)
        felt = equity.stretched(method.surprise, about=expected)
    if unemployment and history.job_losses:
        offset = gamma * equity.mean[0]
        unemployment_rate, changes, spread = _changes_ahead(unemployment, today, [], offset)
        changes[0] = spread[0] = spread[:, 0] = 0
        job_losses = _lag_ahead(history.job_losses, today, changes, spread)
        mean[UNEMPLOYMENT] = changes + gamma * (equity.mean - equity.mean[0])
        covariance[UNEMPLOYMENT, UNEMPLOYMENT] = spread + gamma**2 * equity.covariance
        covariance[PRICE, UNEMPLOYMENT] = gamma * equity.with_series.T
        seasons[UNEMPLOYMENT] = unemployment.posterior.at(today).seasons()
    if rate:
        now = rate.posterior.at(today)
        lags = [felt, job_losses][: len(now.regressors)]
        own_share = method.own_share if price else 1
        logs, covariance[RATE, RATE], (beta, *others) = _rate_ahead(now, lags, own_share)
        usable = rate.value > 0 and today - rate.posterior.month < 12
        default_rate = rate.value if usable else math.exp(min(logs[0], math.log(0.99)))
        mean[RATE], seasons[RATE] = logs - math.log(default_rate), now.seasons()
        covariance[RATE, PRICE] = beta * felt.with_series
        if unemployment:
            through_prices = method.surprise * beta * gamma * equity.covariance
            covariance[RATE, UNEMPLOYMENT] = through_prices + others[0] * job_losses.with_series
        kappa = float(now.weights @ now.dynamics.kappa)

    return Outlook(
        today=str(pd.Period(ordinal=today, freq="M")),
        periods_per_year=max(one.seen.per_year for one in given),
        default_rate=default_rate,
        house_price=house_price,
        kappa=kappa,
        process=_from_today(mean, covariance, seasons),
        findings=(),
        method=history.method,
        unemployment=unemployment_rate,
        price_gap=price_gap,
    )


def _changes_ahead(
    one: Filtered, today: int, regressors: list[np.ndarray], offset: np.ndarray | float
) -> tuple[float, np.ndarray, np.ndarray]:
    """A series' value today, and the mean and covariance of the change in its log at the knots."""
    own_mean, own = one.posterior.at(today).forecast()
    design = np.column_stack([np.eye(_SIZE), *regressors])
    logs, value = design @ own_mean + offset, one.value
    if one.posterior.month < today:  # today's value is not out, so it is uncertain too
        value, design = math.exp(logs[0]), design - design[0]
    return value, logs - math.log(value), design @ own @ design.T


def _lag_ahead(lag: DistributedLag, today: int, mean: np.ndarray, covariance: np.ndarray) -> _Lag:
    carried, loadings = lag.ahead(today)
    with_series = loadings @ covariance
    return _Lag(carried + loadings @ mean, with_series @ loadings.T, with_series)


def _rate_ahead(
    now: Posterior, lags: list[_Lag], own_share: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean and covariance of ln D at the knots, and the elasticity to each lag."""
    own_mean, own = now.forecast()
    design = np.column_stack([np.eye(_SIZE), *(lag.mean for lag in lags)])
    covariance = own_share**2 * (design @ own @ design.T)
    for place, lag in enumerate(lags, _SIZE):
        covariance += (own_mean[place] ** 2 + own[place, place]) * lag.covariance
    return design @ own_mean, covariance, own_mean[_SIZE:]


def _from_today(mean: np.ndarray, covariance: np.ndarray, seasons: np.ndarray) -> JointProcess:
    """The process, from the covariance's upper blocks."""
    for row, column in zip(*np.triu_indices(len(mean), 1), strict=True):
        covariance[column, row] = covariance[row, column].T
    # Today is known. Multiplying keeps a missing series' NaN.
    mean[:, 0] *= 0
    covariance[..., 0] *= 0
    covariance[..., 0, :] *= 0
    return JointProcess(_KNOTS, mean, (covariance + covariance.transpose(1, 0, 3, 2)) / 2, seasons)
