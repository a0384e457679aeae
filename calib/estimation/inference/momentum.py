"""Confidence draws of the autoregression that returns with momentum follow.

    r[t] − m = Σ φ_j (r[t−j] − m) + ε

Under strong momentum a sample holds only a few independent spells, and its own mean and variance
hide part of the risk. A block bootstrap sees no more than the sample, so its intervals are too
narrow. The error in φ is what they lack: each draw of φ implies its own variance of returns.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg

from calib.estimation.diagnostics.residuals import dependent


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
