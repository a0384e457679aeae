"""When a loan defaults, and the law of house prices given that it does.

With λ = −ln(1 − p) and R = exp X, a loan defaults in month m with probability E w_m, where

    w_m = exp(−λ Σ R_j / 12 over j < m) (1 − exp(−λ R_m / 12)).

Defaults come where R is high, and so where prices are low, but only to loans that have survived.
Weighted by w_m, Y is taken to be normal; that is exact as λ goes to 0, where it is Hui et al.'s
formula. A loan enters only through λ, so the expectations are tabulated once, over a fixed
quasi-random sample of the market, and interpolated in ln λ, the month and the time to sale.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.special import ndtri
from scipy.stats import qmc

from calib.errors import CalibError
from calib.pricing.arguments import TOO_LARGE
from calib.pricing.credit_loss.market import MarketLaw

LAGS = np.array([0, 2, 6, 12, 18, 24, 36, 60, 120])
"""The tabulated months from default to sale."""
_LOG_HAZARDS = np.arange(-15.0, 4)
_SAMPLE = 4096
_DEGREE = 10
_WIDENED = np.array([1.7, 1.3, 1.15])  # the leading factors are drawn wider, to reach the tails
_CERTAIN = 1e-12  # a smaller variance is rounding error


def hazard_weights(hazard: np.ndarray) -> np.ndarray:
    """A column for each λ, which takes the cubic through its four neighbours in a table."""
    place = np.clip(np.log(hazard), _LOG_HAZARDS[0], _LOG_HAZARDS[-1]) - _LOG_HAZARDS[0]
    first = np.clip(place.astype(int) - 1, 0, len(_LOG_HAZARDS) - 4)
    steps, weights = np.arange(4)[:, None], np.zeros((len(_LOG_HAZARDS), len(hazard)))
    a, b, c, d = place - first - steps
    cubic = b * c * d / -6, a * c * d / 2, a * b * d / -2, a * b * c / 6
    weights[first + steps, np.arange(len(hazard))] = cubic
    return weights


@dataclass(frozen=True, eq=False)
class DefaultTable:
    """The expectations at a few months, as departures from the market's own moments."""

    months: int
    log_rate: np.ndarray
    """ln E R, by month from 0."""
    y_mean: np.ndarray
    y_variance: np.ndarray
    log_hazard: np.ndarray
    """ln of the survivors' hazard over λ E R, by λ and knot."""
    shift: np.ndarray
    """How many deviations a default moves the mean of Y, by lag, λ and knot."""
    variance_removed: np.ndarray
    """The share of the variance of Y that it removes."""

    @classmethod
    def of(cls, market: MarketLaw) -> "DefaultTable":
        """Tabulate a market, whose last ``LAGS[-1]`` months serve only for sales."""
        months = len(market.x) - 1 - LAGS[-1]
        knots = _knots(months)
        log_rate = (market.x + market.xx.diagonal() / 2)[: months + 1]
        y_variance = np.maximum(market.yy.diagonal(), 0)
        if max(np.abs(log_rate).max(), np.abs(market.y).max(), y_variance.max()) > 300:
            raise CalibError(f"The model's forecast is too large to compute. {TOO_LARGE}")

        factors, weights, loadings, whitening = _factors(market.xx[np.ix_(knots, knots)])
        relative = np.exp(loadings @ factors - market.xx[knots, knots, None] / 2)  # R / E R
        cumulative = _cumulative_rates(log_rate, knots) @ relative
        hazards = np.exp(_LOG_HAZARDS)[:, None] / 12
        log_hazard = np.empty((len(hazards), len(knots)))
        shift, variance_removed = np.empty((2, len(LAGS), *log_hazard.shape))
        for place, month in enumerate(knots):
            survivors = weights * np.exp(hazards * (cumulative[place].min() - cumulative[place]))
            step = hazards * np.exp(log_rate[month])
            defaulting = survivors * np.expm1(-step * relative[place]) / -step
            total = defaulting.sum(axis=1)
            probability = np.clip(step[:, 0] * total / survivors.sum(axis=1), 1e-300, 1 - 1e-15)
            log_hazard[:, place] = np.log(-np.log1p(-probability) / step[:, 0])

            sold = month + LAGS
            slopes = market.xy[np.ix_(knots, sold)].T @ whitening
            slopes /= np.sqrt(np.maximum(y_variance[sold], _CERTAIN))[:, None]
            y = slopes @ factors
            mean, square = y @ defaulting.T / total, y**2 @ defaulting.T / total
            shift[..., place] = mean
            variance_removed[..., place] = (slopes**2).sum(axis=1)[:, None] - (square - mean**2)
        if market.xx.diagonal().max() < _CERTAIN:
            log_hazard[:] = 0
        return cls(months, log_rate, market.y, y_variance, log_hazard, shift, variance_removed)

    def by_month(self, lag: int) -> np.ndarray:
        """Four quantities by month and λ, for a sale ``lag`` months after the default.

        They are ln H_m and ln h_m, where λ h_m is the survivors' hazard in month m and H_m sums the
        earlier h; then ln E exp Y and Var Y at the sale, given a default in the month.
        """
        smooth, sold = _smoother(self.months), slice(lag + 1, lag + 1 + self.months)
        shares = [np.interp(lag, LAGS, unit) for unit in np.eye(len(LAGS))]
        shift, variance_removed = (
            np.tensordot(shares, t, 1) @ smooth for t in (self.shift, self.variance_removed)
        )
        hazard = np.exp(self.log_hazard @ smooth + self.log_rate[1:]) / 12
        cumulative = np.pad(hazard[:, :-1].cumsum(axis=1), ((0, 0), (1, 0)), constant_values=1e-200)
        variance = self.y_variance[sold] * np.maximum(1 - variance_removed, 0)
        growth = self.y_mean[sold] + shift * np.sqrt(self.y_variance[sold]) + variance / 2
        return np.array([np.log(cumulative).T, np.log(hazard).T, growth.T, variance.T])


def _knots(months: int) -> np.ndarray:
    early = [1, 2, 3, 5, 8, 12, 16, 20, 24, 30, 36, 42, 48, 54]
    return np.array([*early, *range(60, 240, 12), *range(240, months + 1, 24)])


@cache
def _smoother(months: int) -> np.ndarray:
    """From values at the knots to a polynomial in √m by month, which drops the sample's noise."""
    basis = chebvander(2 * np.sqrt(np.arange(1, months + 1) / months) - 1, _DEGREE)
    knots = _knots(months)  # the early ones count for more, as they have less noise
    return (basis @ np.linalg.pinv(basis[knots - 1] / np.sqrt(knots)[:, None]) / np.sqrt(knots)).T


def _cumulative_rates(log_rate: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """From R / E R at the knots, taken as linear between them, to Σ R_j before each knot."""
    months = np.arange(1, len(log_rate))
    shares = np.array([np.interp(months, knots, unit) for unit in np.eye(len(knots))])
    return (months < knots[:, None]) * np.exp(log_rate[1:]) @ shares.T


def _factors(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A weighted sample of principal components z, with X − E X = loadings z at the knots.

    The last matrix turns a covariance with X into one with z.
    """
    variances, vectors = np.linalg.eigh(covariance)
    variances, vectors = variances[::-1], vectors[:, ::-1]
    vectors = vectors * np.where(vectors[-1] < 0, -1, 1)  # libraries differ in their signs
    real = variances > _CERTAIN * max(variances[0], 1)
    deviations = np.sqrt(np.where(real, variances, 1))
    return *_sample(len(variances)), vectors * deviations * real, vectors / deviations * real


@cache
def _sample(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Normal points and weights whose means and covariances are exactly the standard ones."""
    half = ndtri(qmc.Sobol(size, seed=0).random(_SAMPLE // 2) + 2.0**-31).T
    points = np.hstack([half, -half])
    leading = points[: len(_WIDENED)]
    weights = np.exp((1 - _WIDENED**2) @ leading**2 / 2)
    weights /= weights.sum()
    leading *= _WIDENED[:, None]
    return np.linalg.solve(np.linalg.cholesky(points * weights @ points.T), points), weights
