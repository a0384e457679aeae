"""How far the drift and the volatility of house prices can be trusted.

Returns with momentum follow r[t] − m = Σ φ_j (r[t−j] − m) + ε. A sample then holds only a few
independent spells, and its own mean and variance hide part of the risk. A block bootstrap sees no
more than the sample, so its intervals are too narrow. The error in φ is what they lack: each draw
of φ implies its own variance of returns.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg

from calib.errors import CalibError
from calib.estimation.diagnostics.residuals import dependent
from calib.estimation.estimates import Estimates
from calib.estimation.horizon import longest, volatility_over
from calib.estimation.inference.resampling import bootstrap, scale_draws
from calib.estimation.samples import checked_prices
from calib.periods import periods_per_year

_TABLE_DRAWS = 1_999


@dataclass(frozen=True, eq=False)
class Momentum:
    """The fitted ε, and stationary draws of φ with a row for each lag."""

    innovations: np.ndarray
    sigma: float
    """Of ε, such that the fitted φ gives the sample's variance of returns."""
    phi: np.ndarray

    def deviations(self, longest: int) -> Iterator[np.ndarray]:
        """For q = 1 to ``longest``, each draw's standard deviation of q returns' sum, over √q."""
        orders = _lower_orders(self.phi)
        variance = self.sigma**2 / np.prod([1 - phi[-1] ** 2 for phi in orders], axis=0)
        recent, gain = np.ones((1, len(variance))), np.ones(len(variance))
        total = np.zeros(len(variance))
        for q in range(1, longest + 1):
            total += gain  # 1 + 2 Σ of the autocorrelations below lag q
            yield np.sqrt(variance * np.maximum(total, 0) / q)
            correlation = np.einsum("jd,jd->d", orders[len(recent) - 1], recent)
            recent = np.vstack([correlation, recent[: len(orders) - 1]])
            gain += 2 * correlation


def fit_momentum(
    returns: np.ndarray, per_year: int, draws: int, generator: np.random.Generator
) -> Momentum | None:
    """None if the returns look independent. AIC chooses the lags, up to one beyond a year's.

    φ is estimated by Burg's method, and drawn from its normal distribution within the stationary
    region. Σφ is first raised by its bias, which is about (1 + 3 Σφ)/n.
    """
    if not dependent(returns):
        return None
    nobs, centred = len(returns), (returns - returns.mean()) / returns.std()
    with np.errstate(divide="ignore", invalid="ignore"):
        partial = pacf_burg(centred, min(max(per_year, 2) + 1, nobs // 8))[0]
    unexplained = np.cumprod(1 - partial[1:] ** 2)
    if not (unexplained > 1e-9).all():
        return None
    lags = 1 + int(np.argmin(nobs * np.log(unexplained) + 2 * np.arange(len(unexplained))))
    phi = levinson_durbin_pacf(partial[: lags + 1])[0]
    before = sliding_window_view(centred[:-1], lags)[:, ::-1]
    innovations = centred[lags:] - before @ phi

    before = before - before.mean(axis=0)
    if np.linalg.cond(np.column_stack([before, innovations - innovations.mean()])) > 1e5:
        return None  # an exact cycle, which leaves no ε to measure φ by
    cov = np.linalg.inv(before.T @ before) * innovations.var(ddof=lags + 1)
    bias = min((1 + 3 * max(phi.sum(), 0)) / nobs, 1 - phi.sum())
    centre = phi + bias * cov.sum(axis=1) / cov.sum()
    spread = generator.standard_normal((2 * draws, lags)) @ np.linalg.cholesky(cov).T
    drawn = np.vstack([centre + spread, phi]).T
    stationary = np.flatnonzero(np.all([abs(one[-1]) < 1 for one in _lower_orders(drawn)], axis=0))
    sigma = float(returns.std() * np.sqrt(unexplained[lags - 1]))
    return Momentum(innovations, sigma, drawn[:, np.resize(stationary, draws)])


def _lower_orders(phi: np.ndarray) -> list[np.ndarray]:
    """The best predictors from 1 lag, 2 lags and so on. Each ends in a partial autocorrelation."""
    orders = [phi]
    while len(phi) > 1:
        phi = (phi[:-1] + phi[-1] * phi[-2::-1]) / (1 - phi[-1] ** 2)
        orders.append(phi)
    return orders[::-1]


def price_draws(
    estimates: Estimates, draws: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, str, str]:
    """α and σ of Y per period, and the method of each.

    The drift is left free, even if the published set takes it as zero.
    """
    fit, horizon, dt = estimates.price.unrestricted, estimates.horizon, estimates.price.dt
    shocks, apart = fit.resid.to_numpy(), generator.spawn(1)[0]
    momentum = fit_momentum(shocks, round(1 / dt), draws, apart)
    # With momentum it is the innovations that are resampled, padded to the sample's length.
    values = shocks if momentum is None else np.resize(momentum.innovations, len(shocks))
    (scale, mean), method = bootstrap(
        lambda places: np.array([scale_draws(values, places), values[places].mean(axis=1)]),
        draws,
        generator,
        shocks,
    )
    overlapping = None
    if horizon:
        chi_squared = generator.chisquare(horizon.df, draws)
        overlapping = np.sqrt(horizon.sigma_v**2 * horizon.df / chi_squared * dt)
    if momentum is None:
        alpha = fit.alpha - mean * scale
        if overlapping is None:
            return alpha, fit.sigma * scale, method, method
        return alpha, overlapping, method, "χ² for overlapping returns"

    model, q = f"AR({len(momentum.phi)}) of returns", round(horizon.years / dt) if horizon else 1
    deviations = momentum.deviations(fit.nobs)
    sigma, whole = scale * next(islice(deviations, q - 1, None)), scale * deque(deviations, 1)[0]
    alpha = fit.alpha + whole / math.sqrt(fit.nobs) * apart.standard_normal(draws)
    if overlapping is None:
        return alpha, sigma, model, f"{model}, and {method}"
    return alpha, _wider(sigma, overlapping), model, f"{model}, or χ² where wider"


def volatility_by_horizon(house_price: pd.Series, *, level: float = 0.95) -> pd.DataFrame:
    """σ_V measured from overlapping returns of each length up to five years.

    It is flat for a random walk. If it rises the index is smoothed, and one-period returns
    understate the risk over a loan's life.

    Args:
        house_price: A monthly, quarterly or annual price index.
        level: Of the intervals, which allow for momentum where the returns show it.

    Returns:
        A row for each ``horizon``, in years, with ``sigma_v`` per √year, ``lower`` and ``upper``.
    """
    if not 0 < level < 1:
        raise CalibError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")
    prices = checked_prices(house_price)
    per_year = periods_per_year(prices.index)
    most = min(5 * per_year, longest(prices))
    found = [volatility_over(prices, q / per_year) for q in range(1, most + 1)]
    rows = [(one.years, one.sigma_v, *one.limits(level)) for one in found]
    table = pd.DataFrame(rows, columns=["horizon", "sigma_v", "lower", "upper"])

    returns, generator = np.diff(np.log(prices.to_numpy())), np.random.default_rng(0)
    if momentum := fit_momentum(returns, per_year, _TABLE_DRAWS, generator):
        shocks = momentum.innovations
        scale, _ = bootstrap(lambda at: scale_draws(shocks, at), _TABLE_DRAWS, generator, shocks)
        sigmas = np.array(list(momentum.deviations(most))) * scale * math.sqrt(per_year)
        lower, upper = np.quantile(sigmas, [(1 - level) / 2, (1 + level) / 2], axis=1)
        table["lower"], table["upper"] = np.fmin(table.lower, lower), np.fmax(table.upper, upper)
    return table


def _wider(draws: np.ndarray, others: np.ndarray) -> np.ndarray:
    """``draws``, each moved out to the same quantile of ``others`` where that lies further out."""
    ranks = draws.argsort().argsort()
    alike = np.sort(others)[ranks]
    return np.where(ranks < len(draws) / 2, np.minimum(draws, alike), np.maximum(draws, alike))
