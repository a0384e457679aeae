from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from calib.errors import CalibError
from calib.portfolio.fit import fit_portfolio
from calib.portfolio.grid import AssetGrid
from calib.portfolio.implied import implied_factors
from calib.portfolio.levy import AssetFactor
from tests.portfolio.pools import ALL_JUMPS, COMMON_JUMPS, GAUSSIAN, history, us_delinquency

AS_SIMULATED = {"instalment": 0.03, "warm_up": 0}


def codes(fit):
    return [finding.code for finding in fit.findings]


def assert_recovered(fit, **truth):
    for name, value in truth.items():
        assert abs(fit.params[name] - value) < 3 * fit.standard_errors[name], name


@pytest.fixture(scope="module")
def losses():
    return history(GAUSSIAN, 160, seed=1)[0]


@pytest.fixture(scope="module")
def fit(losses):
    return fit_portfolio(losses, **AS_SIMULATED)


def test_gaussian_parameters_are_recovered(fit):
    assert_recovered(fit, mu=0.08, common_sigma=0.07, asset_correlation=GAUSSIAN.asset_correlation)
    assert codes(fit) == []


def test_the_gaussian_fit_has_the_textbook_estimates_and_errors(fit):
    sigma = 2 * history(GAUSSIAN, 160, seed=1)[1].std()
    assert fit.params["common_sigma"] == pytest.approx(sigma, rel=1e-8)
    assert fit.standard_errors["common_sigma"] == pytest.approx(sigma / np.sqrt(320), rel=1e-4)
    mu_error = np.sqrt(sigma**2 / 40 + sigma**4 / 320)
    assert fit.standard_errors["mu"] == pytest.approx(mu_error, rel=1e-4)


def test_a_warm_up_recovers_them_from_a_pool_of_unknown_age(losses):
    assert_recovered(fit_portfolio(losses.iloc[40:], instalment=0.03), mu=0.08, common_sigma=0.07)


def test_common_jumps_are_recovered_beside_individual_ones():
    losses, _ = history(ALL_JUMPS, 400, seed=2)
    fit = fit_portfolio(losses, common="jumps", individual=ALL_JUMPS.individual, **AS_SIMULATED)
    assert_recovered(
        fit,
        mu=0.08,
        common_sigma=0.04,
        common_jump_rate=0.6,
        common_jump_mean=-0.1,
        common_jump_sigma=0.03,
    )
    assert fit.standard_errors["common_jump_mean"] < 0.02
    assert fit.log_likelihood > implied_factors(ALL_JUMPS, losses).log_likelihood


def test_jumps_are_suggested_when_present_and_dropped_when_absent(losses, fit):
    jumpy = fit_portfolio(history(COMMON_JUMPS, 160, seed=2)[0], **AS_SIMULATED)
    assert codes(jumpy) == ["portfolio-factors-misfit"]
    calm = fit_portfolio(losses, common="jumps", **AS_SIMULATED)
    assert codes(calm) == ["portfolio-no-jumps"]
    assert calm.params == fit.params


def test_a_newcomer_parameter_is_recovered_whatever_the_start(losses):
    low, high = (
        fit_portfolio(losses[:60], estimate="newcomer_mean", newcomer_mean=start, **AS_SIMULATED)
        for start in (0.35, 0.7)
    )
    assert_recovered(low, newcomer_mean=0.5, mu=0.08, common_sigma=0.07)
    assert low.standard_errors["newcomer_mean"] < 0.05
    assert codes(low) == []
    assert low.params == pytest.approx(high.params, rel=1e-7)
    assert low.standard_errors == pytest.approx(high.standard_errors, rel=1e-6)


def test_newcomers_estimated_after_a_warm_up_are_flagged(losses):
    fit = fit_portfolio(losses[:40], estimate="newcomer_mean", warm_up=1)
    assert fit.params["newcomer_mean"] > 2 * fit.standard_errors["newcomer_mean"]
    assert "portfolio-weakly-identified" in codes(fit)


def test_an_estimate_at_the_edge_is_flagged(data):
    crisis = us_delinquency(data)["2002":"2012"]
    fit = fit_portfolio(crisis, estimate=["newcomer_sigma"], warm_up=2)
    assert fit.params["newcomer_sigma"] == 0
    assert np.isnan(fit.standard_errors["newcomer_sigma"])
    assert "portfolio-weakly-identified" in codes(fit)


def test_the_scale_of_assets_is_not_identified(losses, fit):
    scaled = fit_portfolio(
        losses, individual=AssetFactor(0.6), newcomer_mean=1.5, newcomer_sigma=0.45, **AS_SIMULATED
    )
    assert scaled.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-8)
    assert scaled.params["asset_correlation"] == pytest.approx(fit.params["asset_correlation"])
    assert scaled.portfolio.simulate(4, paths=5).losses == pytest.approx(
        fit.portfolio.simulate(4, paths=5).losses
    )


def test_the_instalment_is_not_identified(losses, fit):
    other = fit_portfolio(losses, instalment=0.13, warm_up=0)
    assert other.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-8)
    assert other.params["mu"] == pytest.approx(fit.params["mu"] + 0.1)
    status = fit.tidy().set_index("parameter")["status"]
    assert set(status.index[status == "not identified"]) == {"individual_sigma", "instalment"}


def test_the_checks_equal_other_programs(fit):
    scores, checks = fit.implied.scores, fit.checks
    ljung_box = acorr_ljungbox(scores.to_numpy(), lags=[checks.lags]).iloc[0].tolist()
    assert [checks.ljung_box, checks.ljung_box_p_value] == pytest.approx(ljung_box)
    assert (checks.jarque_bera, checks.jarque_bera_p_value) == pytest.approx(
        tuple(stats.jarque_bera(scores))
    )


def test_us_delinquency_is_reproduced_but_its_factors_are_not_independent(data):
    delinquency = us_delinquency(data)
    fit = fit_portfolio(delinquency, warm_up=0)
    unopened = replace(fit.portfolio, state=None, period=None)
    assert unopened.losses(fit.implied.factors).tolist() == pytest.approx(delinquency.tolist())

    fit = fit_portfolio(delinquency)
    assert 2008 <= fit.implied.factors.idxmin().year <= 2010
    assert [(f.code, f.severity) for f in fit.findings] == [
        ("portfolio-factors-dependent", "serious")
    ]
    assert "not identified" in repr(fit)
    finer = fit_portfolio(delinquency, grid=AssetGrid(resolution=12))
    assert finer.params == pytest.approx(fit.params, rel=1e-6)


def test_rounding_noise_does_not_move_a_fit_with_jumps(data):
    delinquency = us_delinquency(data)
    noisy = delinquency * np.random.default_rng(0).normal(1, 1e-14, len(delinquency))
    first, second = (fit_portfolio(series, common="jumps") for series in (delinquency, noisy))
    assert first.params == pytest.approx(second.params, rel=1e-7)
    assert first.standard_errors == pytest.approx(second.standard_errors, rel=1e-7)


def test_a_short_annual_history_is_flagged(losses):
    annual = pd.Series(losses[4:14].to_numpy(), pd.date_range("2010", periods=10, freq="YE"))
    fit = fit_portfolio(annual)
    assert fit.portfolio.periods_per_year == 1
    assert "portfolio-short-history" in codes(fit)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"estimate": ["individual_sigma"]}, "No loss history identifies individual_sigma"),
        ({"estimate": ["newcomer_shares"]}, "Did you mean 'newcomer_share'"),
        ({"estimate": True}, "in estimate cannot be"),
        ({"common": "jump"}, "Did you mean 'jumps'"),
        ({"individual": 0.2}, "individual must be an AssetFactor"),
        ({"warm_up": -1}, "warm_up"),
    ],
)
def test_bad_options_are_refused(losses, arguments, words):
    with pytest.raises(CalibError, match=words):
        fit_portfolio(losses, **arguments)


def test_a_history_that_says_nothing_is_refused(losses):
    with pytest.raises(CalibError, match=r"has 7 values.*needs 8"):
        fit_portfolio(losses[:7])
    with pytest.raises(CalibError, match="is constant"):
        fit_portfolio(0 * losses + 0.01)
    with pytest.raises(CalibError, match="is constant over 1800Q2"):
        fit_portfolio(pd.Series([0.02] + [0.01] * 9, losses.index[:10]), newcomer_share=1)


def test_losses_that_outrun_the_newcomers_are_refused_and_the_remedy_works(data):
    crisis = 4 * us_delinquency(data)
    with pytest.raises(CalibError, match=r"loses mass.*Raise newcomer_share"):
        fit_portfolio(crisis)
    assert 0 < fit_portfolio(crisis, newcomer_share=0.5).params["asset_correlation"] < 1
