from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf

import calib
from benchmarks.simulated import US_MOMENTUM, euler_paths, momentum_prices, world
from calib.estimation.estimates import fit_price
from calib.estimation.inference.prices import Momentum, price_draws

TRUTH = replace(world(0.5), mu_v=0.042, sigma_v=0.0275)
RATES = euler_paths(TRUTH, 138, 1, 0, 4)[0][0]


def test_deviations_are_those_of_the_autoregression():
    found = list(Momentum(np.zeros(0), 1.0, np.array([US_MOMENTUM]).T).deviations(9))
    cov = toeplitz(arma_acovf([1, *np.negative(US_MOMENTUM)], [1], 9))
    assert np.ravel(found) == pytest.approx([(cov[:q, :q].sum() / q) ** 0.5 for q in range(1, 10)])


def test_intervals_cover_under_the_momentum_of_us_prices():
    paths, generator, hits = momentum_prices(TRUTH, 138, 200, seed=0), np.random.default_rng(0), []
    estimates = calib.calibrate(RATES, paths[0]).estimates
    truth = (TRUTH.mu_v - TRUTH.sigma_v**2 / 2) / 4, TRUTH.sigma_v / 2
    for _, prices in paths.items():
        draws = price_draws(replace(estimates, price=fit_price(prices, "free")), 199, generator)
        lower, upper = np.quantile(draws[:2], [0.025, 0.975], axis=1)
        hits.append((lower < truth) & (truth < upper))
    assert np.mean(hits, axis=0) == pytest.approx([0.945, 0.945], abs=0.045)


def test_sigma_v_has_one_interval_at_each_horizon(paper):
    table = calib.volatility_by_horizon(paper.house_price).set_index("horizon")
    for years in (None, 2):
        fitted = calib.calibrate(paper.default_rate, paper.house_price, sigma_v_horizon=years)
        found = calib.parameter_uncertainty(fitted, draws=999).intervals["sigma_v"]
        row = table.loc[years] if years else table.iloc[0]
        assert (found.lower, found.upper) == pytest.approx((row.lower, row.upper), rel=0.1)


@pytest.mark.parametrize("returns", [[0.02, -0.01], [0.01, 0.02, 0.03, 0.05], np.arange(138) / 1e4])
def test_returns_without_noise_give_finite_draws(returns):
    prices = pd.Series(np.exp(np.resize(returns, 138).cumsum()), RATES.index)
    found = calib.parameter_uncertainty(calib.calibrate(RATES, prices), draws=99)
    assert np.isfinite(found.draws.to_numpy()).all()
