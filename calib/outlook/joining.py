"""The two series' posteriors at one date, joined into one forecast.

With G the equity gap and β the elasticity, ln D = y + β G. The rate's own part y and β are
independent of future prices, so the joint mean and covariance follow exactly.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.outlook.constants import KNOT_MONTHS
from calib.outlook.equity_gap import EquityGap
from calib.outlook.model import Outlook
from calib.outlook.observations import Observations
from calib.outlook.posterior import Posterior
from calib.outlook.process import JointProcess

_KNOTS = np.array(KNOT_MONTHS) / 12


@dataclass(frozen=True, eq=False)
class Filtered:
    """A series, and its posterior after the observation at ``place``."""

    seen: Observations
    place: int
    posterior: Posterior

    @property
    def value(self) -> float:
        return float(self.seen.values[self.place])


def joined(rate: Filtered | None, price: Filtered | None, gap: EquityGap | None) -> Outlook:
    """The outlook from the later of the two posteriors' months."""
    given = [one for one in (rate, price) if one]
    today, knots = max(one.posterior.month for one in given), len(_KNOTS)
    mean, seasons = np.full((2, knots), np.nan), np.full((2, 12), np.nan)
    covariance = np.full((2, 2, knots, knots), np.nan)
    default_rate, house_price, kappa = None, None, 0.0
    gap_mean, gap_covariance = np.zeros(knots), np.zeros((knots, knots))
    gap_with_price = np.full((knots, knots), np.nan)

    if price and gap:
        house_price, mean[1], covariance[1, 1] = _prices_ahead(price, today)
        seasons[1] = price.posterior.at(today).seasons()
        carried, loadings = gap.ahead(today)
        gap_mean, gap_with_price = carried + loadings @ mean[1], loadings @ covariance[1, 1]
        gap_covariance = gap_with_price @ loadings.T
    if rate:
        now = rate.posterior.at(today)
        own_mean, own = now.forecast()
        beta, with_gap = own_mean[-1], np.column_stack([np.eye(knots), gap_mean])
        logs = with_gap @ own_mean
        usable = rate.value > 0 and today - rate.posterior.month < 12
        default_rate = rate.value if usable else math.exp(min(logs[0], math.log(0.99)))
        mean[0], seasons[0] = logs - math.log(default_rate), now.seasons()
        covariance[0, 0] = with_gap @ own @ with_gap.T + (beta**2 + own[-1, -1]) * gap_covariance
        covariance[0, 1] = beta * gap_with_price
        covariance[1, 0] = covariance[0, 1].T
        kappa = float(now.weights @ now.dynamics.kappa)

    # Today is known. Multiplying keeps a missing series' NaN.
    mean[:, 0] *= 0
    covariance[..., 0] *= 0
    covariance[..., 0, :] *= 0
    covariance = (covariance + covariance.transpose(1, 0, 3, 2)) / 2
    return Outlook(
        today=str(pd.Period(ordinal=today, freq="M")),
        periods_per_year=max(one.seen.per_year for one in given),
        default_rate=default_rate,
        house_price=house_price,
        kappa=kappa,
        process=JointProcess(_KNOTS, mean, covariance, seasons),
        findings=(),
    )


def price_clock(prices: Observations, months: np.ndarray | int) -> np.ndarray:
    """The regressor of prices: years since their first period."""
    return np.asarray(months - prices.months[0]) / 12


def _prices_ahead(price: Filtered, today: int) -> tuple[float, np.ndarray, np.ndarray]:
    """V today, and the mean and covariance of ln(V / V today) at the knots."""
    own_mean, own = price.posterior.at(today).forecast()
    with_time = np.column_stack([np.eye(len(_KNOTS)), price_clock(price.seen, today) + _KNOTS])
    logs, value = with_time @ own_mean, price.value
    if price.posterior.month < today:  # today's index is not out, so it is uncertain too
        value, with_time = math.exp(logs[0]), with_time - with_time[0]
    return value, logs - math.log(value), with_time @ own @ with_time.T
