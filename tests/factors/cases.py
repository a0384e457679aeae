"""Data for the factor model's tests: the bundled US series, and simulated ones."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from calib.factors.drivers import Driver
from calib.factors.fit import fit_factor_model
from calib.factors.transforms import default_rate_from_factor, lgd_from_factor

A = np.array([[0.8, 0.1], [0.15, 0.6]])
CONST = np.array([0.41, -0.34])
COVARIANCE = np.array([[0.0036, 0.0024], [0.0024, 0.0064]])
EFFECT = np.array([1.5, 2.0])
SIGMA = 0.2
ANCHORED = {"form": "anchored", "collateral": "prices"}
GROWTH = {"prices": Driver("log_change", (0, 1))}


def us():
    """Delinquency and charge-offs as fractions, and house prices."""
    return _us().copy()


@cache
def _us():
    table = pd.read_csv(Path(__file__).parents[2] / "data" / "us_mortgages.csv", index_col=0)
    table.index = pd.PeriodIndex(table.index, freq="Q")
    table.columns = ["default_rate", "loss_rate", "prices"]
    return table / [100, 100, 1]


@cache
def us_fit(driven=False, **options):
    table = us().loc[:"2018Q1"]
    options = {"sigma": 0.12, "lags": 2, "lgd_from": "loss_rate", **options}
    if driven:
        options |= {"exog": table[["prices"]], "drivers": GROWTH}
    return fit_factor_model(table["default_rate"], table["loss_rate"], **options)


@cache
def anchored(**options):
    """The US series, whole, in the anchored form."""
    table = us()
    options = {"sigma": 0.12, "lgd_from": "loss_rate", "annualised": True, **options}
    return fit_factor_model(
        table["default_rate"], table["loss_rate"], exog=table[["prices"]], **ANCHORED | options
    )


def simulate(n, freq="M", seed=1, effect=(0, 0), a=A, const=CONST):
    """Rates from a VAR(1) that last period's price growth drives by ``effect``."""
    rng = np.random.default_rng(seed)
    growth = rng.normal(0, 0.02, n)
    shocks = rng.multivariate_normal([0, 0], COVARIANCE, n)
    factors = np.tile([2.0, -0.1], (n, 1))
    for t in range(1, n):
        factors[t] = const + a @ factors[t - 1] + np.multiply(effect, growth[t - 1]) + shocks[t]
    columns = {
        "default_rate": default_rate_from_factor(factors[:, 0]),
        "lgd": lgd_from_factor(factors[:, 1], SIGMA),
        "prices": 100 * np.exp(growth.cumsum()),
    }
    return pd.DataFrame(columns, pd.period_range("1990", periods=n, freq=freq))


def fit(table, **options):
    return fit_factor_model(table["default_rate"], table["lgd"], **{"sigma": SIGMA, **options})


def price_path(growth, steps=8, start="2018Q2", base=408.35):
    """Prices that grow at a steady log rate from the US index's value in 2018Q1."""
    index = pd.period_range(start, periods=steps, freq="Q")
    return pd.DataFrame({"prices": base * np.exp(growth * np.arange(1, steps + 1))}, index)


def codes(result):
    return {finding.code for finding in result.findings}
