"""How far the drift and the volatility of house prices can be trusted."""

import math
from collections import deque
from itertools import islice

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.estimation.estimates import Estimates
from calib.estimation.horizon import HorizonVolatility, longest, volatility_over
from calib.estimation.inference.momentum import fit_momentum
from calib.estimation.inference.resampling import bootstrap, scale_draws
from calib.estimation.samples import checked_prices
from calib.periods import periods_per_year

_TABLE_DRAWS = 1_999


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
    overlapping = None if horizon is None else _chi_squared(horizon, dt, draws, generator)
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


def _chi_squared(
    horizon: HorizonVolatility, dt: float, draws: int, generator: np.random.Generator
) -> np.ndarray:
    return np.sqrt(horizon.sigma_v**2 * horizon.df / generator.chisquare(horizon.df, draws) * dt)


def _wider(draws: np.ndarray, others: np.ndarray) -> np.ndarray:
    """``draws``, each moved out to the same quantile of ``others`` where that lies further out."""
    ranks = draws.argsort().argsort()
    alike = np.sort(others)[ranks]
    return np.where(ranks < len(draws) / 2, np.minimum(draws, alike), np.maximum(draws, alike))
