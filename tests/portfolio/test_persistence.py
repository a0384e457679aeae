from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf

from calib.errors import CalibError, ShortSampleError
from calib.portfolio.fit import fit_portfolio
from calib.portfolio.implied import implied_factors
from calib.portfolio.levy import AssetFactor
from calib.portfolio.likelihood import PERSISTENCE, bounds_of
from calib.portfolio.persistence import (
    continued,
    from_partial_autocorrelations,
    innovations,
    predictor,
)
from tests.portfolio.pools import GAUSSIAN, history, us_delinquency

PERSISTENT = replace(GAUSSIAN, common=AssetFactor(0.02), persistence=(1.2, -0.35))


@pytest.mark.parametrize("seed", range(6))
def test_the_likelihood_is_that_of_a_stationary_gaussian_autoregression(seed):
    rng = np.random.default_rng(seed)
    coefficients = from_partial_autocorrelations(rng.uniform(-0.9, 0.9, 1 + seed))
    steps = rng.normal(0.3, 1, (1, 20))
    factors = continued(coefficients, (), steps, 0.3)[0]
    found, log_jacobian = innovations(coefficients, (), factors, 0.3)
    assert found == pytest.approx(steps[0])
    covariance = toeplitz(arma_acovf(np.r_[1, np.negative(coefficients)], [1], 20))
    expected = stats.multivariate_normal.logpdf(factors - 0.3, cov=covariance)
    assert stats.norm.logpdf(found - 0.3).sum() + log_jacobian == pytest.approx(expected)


def test_the_search_stays_among_stationary_processes():
    start = dict.fromkeys(PERSISTENCE, 0.1) | {"persistence_1": 3.0}
    for corner in np.array(list(bounds_of(start).values())).T:
        assert np.isfinite(predictor(from_partial_autocorrelations(np.tanh(corner)), known=0)[1])


def test_the_order_and_the_coefficients_are_recovered():
    losses, _ = history(PERSISTENT, 240, seed=1)
    fit = fit_portfolio(losses, persistent=True, instalment=0.03, warm_up=0)
    assert len(fit.portfolio.persistence) == 2
    truth = {"persistence_1": 1.2, "persistence_2": -0.35, "common_sigma": 0.02, "mu": 0.08}
    for name, value in truth.items():
        assert abs(fit.params[name] - value) < 3 * fit.standard_errors[name], name
    assert fit.findings == ()


def test_the_next_loss_follows_the_last_factors_as_the_simulation_does():
    pool = PERSISTENT.after([-0.02, -0.04])
    levels = [0.05, 0.5, 0.95]
    simulated = pool.simulate(1, paths=20_000, seed=3, levels=levels).quantiles.iloc[0]
    assert pool.loss_distribution().quantile(levels) == pytest.approx(simulated, rel=0.01)
    calm = replace(pool, recent_factors=(0.0, 0.0))
    assert pool.loss_distribution().mean > 1.5 * calm.loss_distribution().mean


def test_a_history_can_be_taken_in_by_parts():
    losses, _ = history(PERSISTENT, 12, seed=2)
    whole = implied_factors(PERSISTENT, losses)
    first = implied_factors(PERSISTENT, losses[:1])
    rest = implied_factors(first.portfolio, losses[1:])
    assert first.log_likelihood + rest.log_likelihood == pytest.approx(whole.log_likelihood)
    assert rest.portfolio.recent_factors == pytest.approx(whole.factors.iloc[-2:].tolist())


def test_the_asset_correlation_has_the_variance_of_the_factor_itself():
    factors = PERSISTENT.simulate(3, paths=10_000, seed=1).factors
    share = factors.var(axis=0) / (factors.var(axis=0) + 0.2**2 / 4)
    assert share == pytest.approx(PERSISTENT.asset_correlation, rel=0.05)


@pytest.mark.parametrize("persistence", [1, [1.01], [0.7, 0.4]])
def test_a_factor_that_never_returns_is_refused(persistence):
    with pytest.raises(CalibError, match="stationary"):
        replace(GAUSSIAN, persistence=persistence)


def test_on_us_delinquency_the_innovations_lose_the_autocorrelation(data):
    fit = fit_portfolio(us_delinquency(data), persistent=True)
    assert abs(fit.checks.autocorrelations[0]) < 0.5
    assert all(finding.severity != "serious" for finding in fit.findings)


def test_the_backtest_uses_nothing_after_its_origins(data):
    losses = us_delinquency(data)[:44]
    changed = losses.where(np.arange(44) < 41, 2 * losses)
    first, second = (
        fit_portfolio(x, persistent=True, warm_up=1).backtest(2, every=8).forecasts
        for x in (losses, changed)
    )
    bands = ["lower", "median", "upper"]
    assert first[bands].equals(second[bands])
    assert (first["crps"] != second["crps"]).sum() == 3


def test_a_backtest_needs_eight_years(data):
    with pytest.raises(ShortSampleError, match="8 years"):
        fit_portfolio(us_delinquency(data)[:32], warm_up=1).backtest()
