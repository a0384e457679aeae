"""Histories drawn from the outlook's priors, by small steps that share no code with its filter."""

import numpy as np
import pandas as pd

import calib
from calib.outlook.constants import (
    EQUITY_MEMORIES,
    REPORTING_HALF_LIFE,
    SeriesPriors,
    price_priors,
    rate_priors,
)
from calib.outlook.dynamics import DRAWN
from calib.outlook.matching import implied_moments
from calib.outlook.priors import OutlookPriors
from calib.outlook.scores import scored

_STEPS_A_MONTH, _YEARS_TO_SETTLE = 4, 30


def histories(paths: int, months: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Monthly default rates and prices, with a column for each path."""
    rng, priors = np.random.default_rng(seed), OutlookPriors()
    own = _series(price_priors(priors, 1), paths, months, rng)
    growth = rng.normal(priors.price_growth, priors.price_growth_sd, paths)
    log_prices = own + growth * np.arange(months)[:, None] / 12
    averages, gap = np.tile(log_prices[0], (2, 1)), np.zeros((months, paths))
    for month in range(1, months):
        averages += -np.expm1(-1 / (12 * np.c_[list(EQUITY_MEMORIES)])) * (
            log_prices[month - 1] - averages
        )
        averages += priors.price_growth / 12
        gap[month] = averages[0] - averages[1]
    own = _series(rate_priors(priors, 1), paths, months, rng)
    elasticity = rng.normal(priors.elasticity, priors.elasticity_sd, paths)
    log_rates = own + elasticity * gap
    return 0.1 * np.exp(log_rates - log_rates.max(axis=0)), 100 * np.exp(log_prices)


def scored_forecasts(
    paths: int, years: int, per_year: int, method: int, seed: int = 0
) -> pd.DataFrame:
    """One forecast a path, one and three years ahead, after ``years`` of data."""
    every, today = 12 // per_year, 12 * years - 1
    index = pd.period_range(
        "2000", periods=years * per_year, freq={12: "M", 4: "Q", 1: "Y"}[per_year]
    )
    rows = []
    for rates, prices in np.transpose(histories(paths, 12 * (years + 3), seed), (2, 0, 1)):
        seen = (
            pd.Series(values[every - 1 : today + 1 : every], index) for values in (rates, prices)
        )
        outlook = calib.fit_outlook(*seen, method=method)
        for horizon in (1, 3):
            moments = implied_moments(outlook.parameters(horizon), outlook.default_rate, horizon)
            then = today + 12 * horizon
            came = {
                "log_rate": np.log(rates[then]),
                "log_price": np.log(prices[then] / prices[today]),
            }
            rows.append({"horizon": horizon, **vars(moments), **came})
    return scored(dict(pd.DataFrame(rows)))


def _series(priors: SeriesPriors, paths: int, months: int, rng: np.random.Generator) -> np.ndarray:
    """Each path's log without its regressors' part."""
    size, half_life, reversion, noise, turn = (
        rng.lognormal(np.log(median), spread, paths)
        for median, spread in (getattr(priors, name) for name in DRAWN)
    )
    fade, kappa, dt = np.log(2) / half_life, np.log(2) / reversion, 1 / (12 * _STEPS_A_MONTH)
    sigma = priors.sigma * priors.noise[0] / noise
    cycle, momentum, unreported = np.zeros((3, paths))
    seen = []
    for _ in range(12 * _YEARS_TO_SETTLE + months):
        for plain, slow in np.sqrt(dt) * rng.standard_normal((_STEPS_A_MONTH, 2, paths)):
            pull = fade * momentum + (2 * np.pi / turn) ** 2 * cycle
            momentum += -pull * dt + size * np.sqrt(2 * fade) * slow
            cycle += (momentum - kappa * cycle) * dt + sigma * plain
            unreported = 0.5 ** (dt / REPORTING_HALF_LIFE) * unreported + sigma * plain
        seen.append(cycle - priors.smoothed * unreported)
    angle = 2 * np.pi * np.arange(months)[:, None] / 12 * [1, 2]
    seasons = np.hstack([np.cos(angle), np.sin(angle)]) @ rng.normal(0, priors.season, (4, paths))
    logs = np.array(seen[-months:]) + seasons + noise * rng.standard_normal((months, paths))
    return logs
