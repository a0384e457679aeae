from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

import calib
from benchmarks.simulated import euler_paths, world
from calib.estimation.diagnostics.forecasts import backtest, fans
from calib.estimation.diagnostics.windows import by_window
from calib.estimation.unit_roots import joint_verdict
from calib.periods import between


def messages(result):
    return {finding.code: finding.message for finding in result.findings}


def simulated(length, seed, per_year=12, kappa=1.8):
    return tuple(frame[0] for frame in euler_paths(world(kappa), length, 1, seed, per_year))


@pytest.fixture(scope="module")
def found(paper):
    return calib.diagnose(paper, breaks=["2000-12", "2001-10", "2015-01"])


def test_the_papers_sample_names_its_first_year_and_its_step(found):
    said = messages(found)
    assert "1.80 to 0.64, and ADF no longer rejects" in said["first-year-dependence"]
    assert "2001-10" in said["step-at-break"]
    assert [check.step.rejects for check in found.breaks] == [False, True, False]
    assert "outside the sample" in found.breaks[2].step.verdict
    assert found.verdict.startswith("The tests disagree")
    assert [test.lags for test in found.adf_by_lag] == list(range(11))


def test_the_step_test_is_the_t_test_of_a_dummy(found, paper):
    x = np.log(paper.default_rate)
    design = np.column_stack([np.ones(68), x[:-1], x.index[1:] == "2001-10"])
    ols = sm.OLS(np.diff(x), design).fit()
    assert found.breaks[1].step.p_value == pytest.approx(ols.pvalues[2])
    assert found.breaks[1].jump == pytest.approx(np.expm1(ols.params[2]))


def test_outliers_are_externally_studentised(found, paper):
    ols = sm.OLS(np.diff(np.log(paper.house_price)), np.ones(133)).fit()
    largest = np.abs(ols.get_influence().resid_studentized_external).max()
    assert found.residuals["house price"].outlier.statistic == pytest.approx(largest, rel=0.01)


@pytest.mark.parametrize(
    ("rate_per_year", "price_per_year", "mapping"),
    [(12, 12, "euler"), (12, 4, "exact"), (4, 12, "euler"), (4, 1, "exact")],
)
def test_each_window_is_a_calibration_of_that_window(rate_per_year, price_per_year, mapping):
    rates = simulated(12 * rate_per_year, 2, rate_per_year, kappa=0.1)[0].iloc[1:].round(3)
    prices = simulated(13 * price_per_year, 3, price_per_year)[1]
    whole = calib.calibrate(rates, prices, mapping=mapping)
    rows = by_window(whole.estimates, "test").set_index(["side", "period"]).drop(columns="nobs")
    assert len(rows) > 12
    for (side, period), row in rows.iloc[:: len(rows) // 6].iterrows():
        cut = (between(one, **{side: period}) for one in (rates, prices))
        again = calib.calibrate(*cut, mapping=mapping, adf_engine="numpy")
        assert list(row) == pytest.approx(list(again.params), nan_ok=True)


def test_the_whole_sample_sizes_the_rounding(hong_kong):
    said = messages(calib.diagnose(calib.calibrate(*hong_kong)))
    assert "σ_D is 0.24 and not 0.45" in said["rounding"]
    assert (
        "default rate's are autocorrelated, uneven in size, not normal" in said["residual-pattern"]
    )


def test_data_from_the_model_raise_no_warning():
    calibration = calib.calibrate(*simulated(240, seed=1))
    findings = [*calibration.findings, *calib.diagnose(calibration, breaks=["2000-01"]).findings]
    assert [finding.code for finding in findings if finding.severity != "info"] == []


def test_planted_faults_are_found():
    rates, prices = simulated(240, seed=1)
    returns = np.log(prices).diff().fillna(0)
    stormy = returns * np.where(np.arange(240) < 216, 1, 5)
    seasonal = returns + 0.05 * (returns.index.month == 6)
    rates.iloc[100] *= 1.5
    said = messages(calib.diagnose(calib.calibrate(rates, np.exp(stormy.cumsum()))))
    assert "house price is now more volatile" in said["volatility-regime"]
    said = messages(calib.diagnose(calib.calibrate(rates, np.exp(seasonal.cumsum()))))
    assert "seasonal" in said["residual-pattern"]
    assert f"the default rate in {rates.index[100]}" in said["outliers"]


def test_another_model_after_a_break_is_a_finding():
    rates, prices = simulated(60, seed=1, per_year=4)
    prices *= np.exp(0.1 * np.maximum(np.arange(60) - 30, 0))
    found = calib.diagnose(calib.calibrate(rates, prices), price_breaks=[prices.index[30]])
    assert "change-at-break" in messages(found)


@pytest.mark.parametrize("per_year", [1, 4, 12])
@pytest.mark.parametrize("length", [10, 14, 25])
def test_a_short_sample_says_what_could_not_run(per_year, length):
    calibration = calib.calibrate(*simulated(length, length, per_year, kappa=0.4))
    found = calib.diagnose(calibration, breaks=[calibration.default_rate.index[3]])
    verdicts = found.tidy().set_index("name")["verdict"]
    assert verdicts["Zivot-Andrews"].startswith("Not run: it needs 40")
    assert "needs 60" in found.residuals["default rate"].garch.skipped
    assert "short-sample" in messages(calibration)
    assert np.isfinite(calib.parameter_uncertainty(calibration, draws=199).draws.to_numpy()).all()


def test_the_backtest_refits_on_the_past_alone(paper):
    x = np.log(paper.default_rate.to_numpy())
    misses = []
    for origin in range(24, 68):
        alpha, b = sm.OLS(x[1 : origin + 1], sm.add_constant(x[:origin])).fit().params
        misses.append(x[origin + 1] - alpha - b * x[origin])
    row = backtest(paper.estimates, "test").iloc[0]
    assert (row["forecasts"], row["rmse"]) == pytest.approx(
        (44, np.sqrt(np.mean(np.square(misses))))
    )
    assert row["rmse_random_walk"] == pytest.approx(np.sqrt(np.mean(np.diff(x)[24:] ** 2)))


def test_the_fans_hold_simulated_paths(paper):
    fit, generator = paper.fits["x_unrestricted"], np.random.default_rng(0)
    x = np.full(100_000, np.log(paper.default_rate.iloc[-1]))
    for _ in range(12):
        x += fit.alpha + fit.beta * x + fit.sigma * generator.standard_normal(len(x))
    row = fans(paper.estimates).iloc[11]
    assert str(row["period"]) == "2005-02"
    expected = np.exp(np.quantile(x, [0.025, 0.5, 0.75]))
    assert list(row[["lower_95", "median", "upper_50"]]) == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(
    ("rejecting", "verdict"),
    [
        ("", "No test rejects its null"),
        ("KPSS", "No test rejects a random walk, and KPSS rejects mean reversion"),
        ("DF-GLS", "only weak evidence of mean reversion. A random walk is rejected by DF-GLS,"),
        ("ADF KPSS", "The tests disagree"),
        ("ADF DF-GLS Phillips-Perron", "The tests point to mean reversion"),
    ],
)
def test_only_a_rejection_counts_as_evidence(found, rejecting, verdict):
    tests = [replace(t, p_value=0.01 if t.name in rejecting else 0.5) for t in found.unit_roots]
    assert verdict in joint_verdict(tests)
    assert ("KPSS" in joint_verdict(tests)) == ("KPSS" in rejecting)


def test_results_draw_the_reports_charts(paper, found):
    observed = paper.plot().axes[1].lines[0].get_ydata()
    assert list(observed) == list(paper.house_price)
    shocks = found.plot().axes[0].lines[0].get_ydata()
    assert list(shocks) == list(paper.fits["x_unrestricted"].resid)
