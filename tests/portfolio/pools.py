"""Models and histories that the portfolio tests share, and a pool of single borrowers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from calib.portfolio.levy import AssetFactor
from calib.portfolio.model import Portfolio

NEWCOMERS = {"newcomer_share": 0.2, "newcomer_mean": 0.5, "newcomer_sigma": 0.15}

GAUSSIAN = Portfolio(
    common=AssetFactor(0.07),
    individual=AssetFactor(0.2),
    mu=0.08,
    instalment=0.03,
    periods_per_year=4,
    **NEWCOMERS,
)
COMMON_JUMPS = replace(GAUSSIAN, common=AssetFactor(0.04, 0.6, -0.1, 0.03))
ALL_JUMPS = replace(COMMON_JUMPS, individual=AssetFactor(0.2, 0.5, -0.25, 0.15))


def history(portfolio, periods, seed):
    """One simulated quarterly history, and the common factors behind it."""
    paths = portfolio.simulate(periods, paths=1, seed=seed)
    index = pd.period_range("1800Q1", periods=periods, freq="Q")
    return pd.Series(paths.losses[0], index=index), paths.factors[0]


def us_delinquency(data):
    table = pd.read_csv(data / "us_mortgages.csv")
    index = pd.PeriodIndex(table["quarter"], freq="Q")
    return pd.Series(table["delinquency_rate"].to_numpy() / 100, index=index)[:"2026Q2"]


def draw_steps(factor, years, size, rng):
    """Log steps straight from the definition, jump by jump."""
    owners = np.repeat(np.arange(size), rng.poisson(factor.jump_rate * years, size))
    log_jumps = rng.normal(factor.jump_mean, factor.jump_sigma, len(owners))
    mean_jump = np.exp(factor.jump_mean + factor.jump_sigma**2 / 2) - 1
    return (
        factor.sigma * np.sqrt(years) * rng.standard_normal(size)
        + np.bincount(owners, log_jumps, size)
        - (factor.sigma**2 / 2 + factor.jump_rate * mean_jump) * years
    )


def single_borrowers(portfolio, factors, size, seed, instalments=None, shares=None):
    """Each period's loss in a finite pool, and the last survivors' log assets. It uses no grid."""
    rng, years = np.random.default_rng(seed), 1 / portfolio.periods_per_year
    assets, losses = np.zeros(0), []
    for t, factor in enumerate(factors):
        paid = portfolio.instalment if instalments is None else instalments[t]
        share = 1 - (1 - (portfolio.newcomer_share if shares is None else shares[t])) ** years
        count = round(len(assets) * share / (1 - share)) if t else size
        new = rng.normal(portfolio.newcomer_mean, portfolio.newcomer_sigma, count)
        assets = np.concatenate([assets, new]) + (portfolio.mu - paid) * years + factor
        assets += draw_steps(portfolio.individual, years, len(assets), rng)
        losses.append(np.mean(assets < 0))
        assets = assets[assets >= 0]
    return np.array(losses), assets
