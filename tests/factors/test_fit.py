import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.vector_ar.var_model import VAR
from statsmodels.tsa.vector_ar.vecm import VECM

from calib.errors import CalibError
from calib.factors.drivers import Driver
from calib.factors.sigma_rule import SigmaRule
from tests.factors.cases import (
    CONST,
    COVARIANCE,
    EFFECT,
    GROWTH,
    A,
    codes,
    fit,
    price_path,
    simulate,
    us,
    us_fit,
)


def test_reference_coefficients():
    expected = [
        [0.0432391, 1.57807408, 0.12277379, -0.59904512, -0.0362126],
        [0.01021452, 0.47488567, 0.68016274, -0.48317378, 0.19803156],
    ]
    assert list(us_fit().params.index) == ["const", "Y(-1)", "I(-1)", "Y(-2)", "I(-2)"]
    assert_allclose(us_fit().params.T, expected, rtol=0, atol=1e-8)
    assert us_fit().nobs == 107
    assert "factor-near-unit-root" in codes(us_fit())


def test_a_simulated_var_comes_back_through_the_transforms():
    table = simulate(3000, effect=EFFECT)
    result = fit(table, exog=table["prices"], drivers={"prices": Driver("log_change", [1])})
    assert result.lags == 1
    tidy = result.tidy()
    truth = np.column_stack([CONST, EFFECT, A]).ravel()
    assert (np.abs(tidy["estimate"] - truth) < 3 * tidy["std_error"]).all()
    assert_allclose(result.params.loc[["Y(-1)", "I(-1)"]].T, A, atol=0.03)
    assert_allclose(result.covariance, COVARIANCE, rtol=0.1)
    assert not result.findings


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_levels_agree_with_statsmodels(trend):
    ours = us_fit(trend=trend)
    values = ours.factors.to_numpy()
    theirs = VAR(values).fit(2, trend=trend)
    assert_allclose(ours.tidy()["std_error"], theirs.stderr.T.ravel(), rtol=1e-8)
    law, mse = ours.factor_moments(9), theirs.mse(9)
    assert_allclose(law[["mu", "nu"]], theirs.forecast(values[-2:], 9), rtol=1e-9)
    assert_allclose(law[["v", "w"]] ** 2, mse[:, [0, 1], [0, 1]], rtol=1e-9)
    assert_allclose(law["correlation"] * law["v"] * law["w"], mse[:, 0, 1], rtol=1e-8)
    assert_allclose(ours.diagnostics.roots, np.sort(1 / np.abs(theirs.roots))[::-1])
    responses = ours.impulse_responses(9).set_index("shock")[["Y", "I"]]
    for column, shock in enumerate("YI"):
        assert_allclose(responses.loc[shock], theirs.orth_ma_rep(9)[..., column], atol=1e-12)
    tests = ours.diagnostics
    assert tests.granger[0].statistic == pytest.approx(theirs.test_causality(1, 0).test_statistic)
    assert tests.whiteness.p_value == pytest.approx(theirs.test_whiteness(12, adjusted=True).pvalue)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_differences_agree_with_statsmodels(trend):
    ours = us_fit(form="differences", trend=trend)
    changes = ours.factors.diff().to_numpy()[1:]
    theirs = VAR(changes).fit(2, trend=trend)
    path = ours.factors.to_numpy()[-1] + theirs.forecast(changes[-2:], 9).cumsum(axis=0)
    assert_allclose(ours.factor_moments(9)[["mu", "nu"]], path, rtol=1e-9)
    summed = theirs.orth_ma_rep(8).cumsum(axis=0)
    assert ours.factor_moments(9)["v"].iloc[-1] ** 2 == pytest.approx((summed[:, 0] ** 2).sum())
    assert_allclose(ours.diagnostics.roots, np.sort(1 / np.abs(theirs.roots))[::-1])


@pytest.mark.parametrize(("trend", "terms"), [("n", "n"), ("c", "co"), ("ct", "colo")])
@pytest.mark.parametrize("lags", [0, 2])
def test_a_vecm_agrees_with_statsmodels(trend, terms, lags):
    ours = us_fit(form="vecm", trend=trend, lags=lags)
    theirs = VECM(ours.factors.to_numpy(), k_ar_diff=lags, deterministic=terms).fit()
    assert_allclose(ours.beta, theirs.beta[:, 0], rtol=1e-6)
    assert_allclose(ours.params.loc["error correction"], theirs.alpha[:, 0], rtol=1e-6)
    assert_allclose(ours.factor_moments(9)[["mu", "nu"]], theirs.predict(9), rtol=1e-6)
    assert len(ours.diagnostics.roots) == 2 * (lags + 1) - 1


def test_a_vecm_with_a_driver_agrees_with_statsmodels():
    ours = us_fit(driven=True, form="vecm", lags=1)
    growth = np.log(us()["prices"].loc[:"2018Q1"]).diff()
    exog = np.column_stack([growth.fillna(0), growth.shift().fillna(0)])
    theirs = VECM(ours.factors.to_numpy(), exog=exog, k_ar_diff=1, deterministic="co").fit()
    future = np.array([[-0.01, growth.iloc[-1]]] + [[-0.01, -0.01]] * 7)
    law = ours.factor_moments(8, exog=price_path(-0.01))
    assert_allclose(law[["mu", "nu"]], theirs.predict(8, exog_fc=future), rtol=1e-6)


@pytest.mark.parametrize("history_from", ["1991Q1", "1994Q1"])
def test_drivers_line_up_by_date_and_use_earlier_history(history_from):
    table = us().loc[:"2018Q1"].assign(lgd=lambda x: x["loss_rate"] / x["default_rate"])
    prices = us()["prices"].loc[history_from:]
    drivers = {"prices": Driver("difference", [4, 1])}
    ours = fit(table.loc["1994Q1":], lags=1, exog=prices, drivers=drivers)
    change = prices.diff()
    design = pd.concat([change.shift(1), change.shift(4), ours.factors.shift()], axis=1).dropna()
    theirs = OLS(
        ours.factors["Y"].loc[design.index].to_numpy(), np.c_[np.ones(len(design)), design]
    )
    assert ours.nobs == len(design)
    assert_allclose(ours.params["Y"], theirs.fit().params, rtol=1e-7)
    test = next(t for t in ours.diagnostics.granger if t.null.startswith("prices"))
    assert test.p_value == pytest.approx(theirs.fit().f_test(np.eye(5)[1:3]).pvalue)


@pytest.mark.parametrize("form", ["levels", "vecm"])
def test_a_drivers_unit_changes_nothing(form):
    table = simulate(80, "Q")
    plain, huge = (fit(table, form=form, exog=table["prices"] * unit) for unit in (1, 1e13))
    assert_allclose(huge.factor_moments(4), plain.factor_moments(4), rtol=1e-7)
    assert_allclose(huge.tidy()["t"], plain.tidy()["t"], rtol=1e-6)


@pytest.mark.parametrize("criterion", ["aic", "bic", "hqic", "fpe"])
def test_lags_are_chosen_as_statsmodels_chooses(criterion):
    ours = us_fit(lags=None, criterion=criterion, max_lags=6)
    theirs = VAR(ours.factors.to_numpy()).select_order(6)
    assert ours.lags == theirs.selected_orders[criterion]
    assert_allclose(ours.criteria[criterion], theirs.ics[criterion][1:])


@pytest.mark.parametrize("form", ["levels", "differences", "vecm"])
@pytest.mark.parametrize(("n", "freq"), [(24, "Y"), (400, "M")])
def test_short_and_long_samples(form, n, freq):
    table = simulate(n, freq)
    result = fit(table, form=form, max_lags=12, exog=table[["prices"]], drivers=GROWTH)
    forecast = result.forecast(3, paths=500)
    assert forecast.index[0] == table.index[-1] + 1
    assert forecast.notna().all().all()
    assert (result.criteria.index.max() < 3) == ("factor-short-sample" in codes(result)) == (n < 30)
    assert result.summary().startswith("Factor model: V")


def test_too_many_lags_or_too_few_periods_are_refused():
    with pytest.raises(CalibError, match="too few") as refusal:
        fit(simulate(24, "Y"), lags=8)
    assert fit(simulate(24, "Y"), **refusal.value.remedies[0].settings).lags == 4
    for n in (1, 2, 9):
        with pytest.raises(CalibError, match="longer sample"):
            fit(simulate(n, "Y"))


@pytest.mark.parametrize(
    ("a", "const", "form"),
    [
        (A, CONST, "levels"),
        (np.array([[1, 0], [0.2, 0.6]]), [-0.01, -0.45], "vecm"),
        (np.eye(2), [-0.01, -0.01], "differences"),
    ],
)
def test_johansen_points_to_the_true_form(a, const, form):
    result = fit(simulate(300, a=a, const=np.array(const)), lags=2)
    assert result.diagnostics.johansen.suggested_form == form


def test_johansen_statistics_come_from_canonical_correlations():
    levels = us_fit().factors.to_numpy()
    changes = np.diff(levels, axis=0)
    given = np.c_[np.ones(107), changes[:-1]]
    r0, r1 = (x - given @ np.linalg.lstsq(given, x)[0] for x in (changes[1:], levels[1:-1]))
    logs = -107 * np.log(np.sin(linalg.subspace_angles(r0, r1)) ** 2)
    assert_allclose(us_fit().diagnostics.johansen.trace, [logs.sum(), logs.min()])


def test_a_factor_that_only_moves_at_the_start_has_no_johansen_test():
    table = simulate(30)
    table["lgd"] = np.r_[0.3, np.full(29, 0.1)]
    assert fit(table, lags=1, trend="n").diagnostics.johansen is None


def test_an_explosive_fit_is_serious():
    result = fit(simulate(60, a=np.diag([1.05, 0.5]), const=np.array([-0.085, -0.05])), lags=1)
    assert ("factor-unstable", "serious") in {(x.code, x.severity) for x in result.findings}
    assert result.forecast(300, paths=200).notna().all().all()


def test_the_form_that_johansen_points_to_is_offered():
    table = simulate(200)
    findings = fit(table, form="differences").findings
    (doubt,) = (x for x in findings if x.code == "factor-form-in-doubt")
    assert "factor-form-in-doubt" not in codes(fit(table, **doubt.remedies[0].settings))


def test_residual_findings():
    assert {"factor-residuals-correlated", "factor-residuals-not-normal"} <= codes(us_fit())


def test_the_sigma_rule_uses_the_default_rate_of_one_period():
    rule, q = SigmaRule(volatility=0.05, term=30), us()["default_rate"].loc[:"2018Q1"].mean()
    assert us_fit(sigma=rule).sigma == pytest.approx(rule.sigma(q, 4))
    assert us_fit(sigma=rule, annualised=True).sigma == pytest.approx(rule.sigma(q / 4, 4))


def test_sigma_sensitivity_refits():
    table = us_fit().sigma_sensitivity(4).set_index("sigma")
    assert table.index.nunique() == 5
    refit = us_fit(sigma=0.24).forecast(4, paths=100)
    assert_allclose(table.loc[0.24, "loss"], refit["loss"])
    assert table.loc[0.24, "cumulative_loss"].iloc[-1] == pytest.approx(refit["loss"].sum())


def test_a_drivers_own_dynamics_come_back():
    table, rng = simulate(2000), np.random.default_rng(3)
    x = np.zeros(2000)
    for t in range(2, 2000):
        x[t] = 0.5 * x[t - 1] + 0.3 * x[t - 2] + rng.normal()
    process = fit(table, lags=1, exog=pd.Series(5 + x, table.index)).process
    assert_allclose(process.drivers[0].ar, [0.5, 0.3], atol=0.05)
    assert process.driver_covariance[0][0] == pytest.approx(1, rel=0.1)
    (a1, a2), mean = process.drivers[0].ar, 5 + x.mean()
    expected = mean + a1 * (5 + x[-1] - mean) + a2 * (5 + x[-2] - mean)
    assert process.driver_paths(np.zeros((1, 1, 1))).item() == pytest.approx(expected)


@pytest.mark.parametrize(
    "option",
    [
        {"sigma": 12},
        {"sigma": None},
        {"lags": 0},
        {"lags": 1.5},
        {"max_lags": -1},
        {"trend": "linear"},
        {"form": "level"},
        {"criterion": "AIC"},
        {"lgd_from": "losses"},
        {"lgd_floor": 5},
        {"seed": -1},
        {"annualised": "false"},
        {"parameter_uncertainty": "no"},
    ],
    ids=str,
)
def test_a_bad_option_is_named(option):
    with pytest.raises(CalibError, match=next(iter(option))):
        fit(simulate(40), **option)
