"""Series with known parameters, for the benchmarks and the tests."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from calib import Parameters
from calib.periods import FREQUENCY_CODES

US_MOMENTUM = (0.8362, -0.5473, 0.6231, -0.0578)
"""The AR(4) of quarterly log changes in FHFA's index, 1991 to 2025, by least squares."""


def euler_paths(
    truth: Parameters, length: int, count: int, seed: int, per_year: int = 12
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Default rates and prices from the paper's discrete model, a column for each path.

    Each rate starts from the stationary distribution, or at 1% if it has none.
    """
    generator, dt = np.random.default_rng(seed), 1 / per_year
    own, other = generator.standard_normal((2, length, count))
    b, sigma = 1 - truth.kappa_d * dt, truth.sigma_d * np.sqrt(dt)
    x = np.full((length, count), np.log(0.01))
    alpha = 0.0
    if truth.kappa_d and truth.theta_d:
        alpha = (1 - b) * np.log(truth.theta_d) - sigma**2 / 2
        x[0] = alpha / (1 - b) + sigma / np.sqrt(1 - b**2) * own[0]
    for t in range(1, length):
        x[t] = alpha + b * x[t - 1] + sigma * own[t]
    shocks = truth.rho * own + np.sqrt(1 - truth.rho**2) * other
    returns = (truth.mu_v - truth.sigma_v**2 / 2) * dt + truth.sigma_v * np.sqrt(dt) * shocks
    index = pd.period_range("1990-01", periods=length, freq=FREQUENCY_CODES[per_year])
    return pd.DataFrame(np.exp(x), index), pd.DataFrame(100 * np.exp(returns.cumsum(0)), index)


def momentum_prices(
    truth: Parameters,
    length: int,
    count: int,
    seed: int,
    per_year: int = 4,
    phi: tuple[float, ...] = US_MOMENTUM,
    df: float | None = None,
) -> pd.DataFrame:
    """Prices whose returns follow ``phi``, with Student's shocks if ``df`` is given.

    One period's return has the mean and variance that μ_V and σ_V say.
    """
    generator, warm_up, lags = np.random.default_rng(seed), 300, [1, *np.negative(phi)]
    shape = (warm_up + length, count)
    if df is None:
        shocks = generator.standard_normal(shape)
    else:
        shocks = generator.standard_t(df, shape) * np.sqrt((df - 2) / df)
    spread = np.linalg.norm(lfilter([1], lags, np.eye(1, warm_up)[0]))
    returns = lfilter([truth.sigma_v / np.sqrt(per_year) / spread], lags, shocks, axis=0)[warm_up:]
    returns += (truth.mu_v - truth.sigma_v**2 / 2) / per_year
    index = pd.period_range("1990-01", periods=length, freq=FREQUENCY_CODES[per_year])
    return pd.DataFrame(100 * np.exp(returns.cumsum(0)), index)


def world(kappa_d: float, theta_d: float = 0.0144, sigma_d: float = 0.13) -> Parameters:
    """Parameters like Hong Kong's."""
    return Parameters(
        kappa_d=kappa_d, theta_d=theta_d, sigma_d=sigma_d, mu_v=0.03, sigma_v=0.11, rho=-0.26
    )
