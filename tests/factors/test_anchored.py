import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import calib
from calib.errors import CalibError
from calib.factors.anchored.kalman import Dynamics, Readings, _initial_state, run_filter
from calib.factors.anchored.process import Shapes
from calib.factors.fitting.sample import without_spikes
from calib.factors.scenarios import Scenario
from tests.factors.cases import ANCHORED, anchored, codes, fit, price_path, simulate, us

DYNAMICS = Dynamics(np.array([0.9]), np.array([0.5]), np.array([0.7]))
PRIOR = np.array([[0.5, 1.0]])


def from_today(model, growth):
    last = model.process.drivers[0].last_value
    prices = pd.Series(last * np.exp(np.cumsum(growth)), model.process.periods(len(growth)))
    return Scenario("", {"prices": prices}, allow_jump=True)


def test_the_filter_is_statsmodels_given_its_variances():
    x = np.cos(np.arange(40) / 3)
    y = 2 + 0.4 * x + np.random.default_rng(0).uniform(-0.1, 0.1, 40)
    y[[7, 38, 39]] = np.nan
    readings = Readings(y, np.zeros(40), 4)
    ours = run_filter(readings, DYNAMICS, x[:, None, None], PRIOR)
    assert np.nanmax(np.abs(ours.standardised_innovations)) < 3

    mean, covariance, first = _initial_state(readings, DYNAMICS, PRIOR)
    other = KalmanFilter(1, 4, 1, tolerance=0)
    other.bind(y.copy())
    other["design"] = np.array([[np.ones(40), np.zeros(40), np.ones(40), x]])
    other["transition"] = [[0.9, 0.5, 0, 0], [0, 0.5, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    other["selection"] = np.array([[1.0], [1], [0], [0]])
    other["state_cov"] = ours.shock_variance.T[None].copy()
    other["obs_cov"] = 0.49 * np.r_[first, ours.shock_variance[:-1, 0]][None, None]
    other.initialize_known(mean[:, 0], covariance[..., 0])
    theirs = other.filter()
    assert ours.state[..., 0] == pytest.approx(theirs.filtered_state.T, abs=1e-9)
    assert ours.state_cov[-1, ..., 0] == pytest.approx(theirs.filtered_state_cov[..., -1])


def test_a_censored_value_cuts_the_forecast_at_its_limit():
    quiet, y = Dynamics(DYNAMICS.persistence, DYNAMICS.momentum, np.zeros(1)), np.sin(range(20))
    terms, level = np.empty((20, 0, 1)), np.array([1, 0, 1])
    after = run_filter(Readings(y, np.r_[np.zeros(19), 1], 4), quiet, terms, PRIOR[:0])
    exact = run_filter(Readings(y, np.zeros(20), 4), quiet, terms, PRIOR[:0])
    error, sd = exact.standardised_innovations[-1, 0], exact.innovation_sd[-1, 0]
    cut = stats.truncnorm(error, np.inf, y[-1] - error * sd, sd)
    assert level @ after.state[-1, :, 0] == pytest.approx(cut.mean())
    assert level @ after.state_cov[-1, ..., 0] @ level == pytest.approx(cut.var())


def test_the_terms_are_the_gap_and_the_fall_from_the_peak():
    shapes = Shapes(True, np.array([[0.95]]), np.array([0.005]), np.array([1e9]), np.zeros(1))
    prices = np.log(us()["prices"].dropna())
    start = shapes.at_rest(np.zeros(1))
    states = [start, *shapes.follow(*start, np.diff(prices)[:, None, None])]
    gap, fall = np.array([delayed[:, 0] for _, delayed in states]).T
    assert gap == pytest.approx(prices - prices.ewm(alpha=0.05, adjust=False).mean())
    equity = prices + 0.005 * np.arange(len(prices))
    assert fall == pytest.approx(equity - equity.cummax(), abs=1e-8)


def test_it_runs_to_the_last_default_rate_and_carries_the_doubt_about_lgd():
    model = anchored()
    assert str(model.forecast(1, paths=100).index[0]) == "2026Q3"
    assert {"factor-values-censored", "factor-values-inferred"} <= codes(model)
    assert {finding.severity for finding in model.findings} == {"info"}
    table = us()[:"2016Q4"]
    options = {"sigma": 0.12, "lgd_from": "loss_rate", "exog": table[["prices"]], **ANCHORED}
    known, stale = (
        calib.fit_factor_model(table["default_rate"], table["loss_rate"][:end], **options)
        for end in ("2016Q4", "2013Q4")
    )
    assert stale.factor_moments(1)["w"].item() > 1.5 * known.factor_moments(1)["w"].item()


@pytest.mark.parametrize("options", [{}, {"end": "2006Q4", "parameter_uncertainty": True}])
def test_a_lower_price_path_never_loses_less(options):
    model, rng = anchored(**options), np.random.default_rng(0)
    for _ in range(25):
        growth = rng.normal(rng.normal(0, 0.02), 0.03, 16)
        lower = growth - rng.exponential(0.02, 16) * (rng.random(16) < rng.random())
        high, low = (
            model.simulate_losses(16, exog=from_today(model, x), paths=100, confidence=0.9)
            for x in (growth, lower)
        )
        assert (low.total >= high.total).all()
        assert (low.per_period["mean"] >= high.per_period["mean"]).all()


def test_a_path_that_is_lower_at_every_date_loses_more():
    model, rng = anchored(), np.random.default_rng(1)
    for _ in range(15):
        middle = np.cumsum(rng.normal(rng.normal(0, 0.01), 0.02, 12))
        paths = (middle + rng.uniform(0, 0.1, 12), middle, middle - rng.uniform(0, 0.1, 12))
        losses = [
            model.forecast(12, exog=from_today(model, np.diff(x, prepend=0)), paths=200)[
                "loss"
            ].sum()
            for x in paths
        ]
        assert losses == sorted(losses)


def test_a_boom_that_busts_is_a_crisis_only_once_the_book_has_turned_over():
    model, ratios = anchored(), []
    for quarters in (4, 16):
        hump = np.repeat([0.3, -0.3, 0], quarters) / quarters
        paths = {"flat": 0 * hump, "boom": hump}
        scenarios = [Scenario(name, from_today(model, x).exog) for name, x in paths.items()]
        stress = calib.FactorModel(process=model.process).stress(scenarios, len(hump), paths=1000)
        ratios.append(stress.losses["boom"].expected_loss / stress.losses["flat"].expected_loss)
    assert ratios[0] < 1.25 < 2 < ratios[1]
    assert "scenario-worse-loses-less" in codes(stress)


def test_a_sample_with_no_crisis_still_gives_a_serious_stress():
    model = anchored(end="2006Q4")
    fall, rise = (
        model.simulate_losses(12, exog=from_today(model, [x] * 12), paths=1000).expected_loss
        for x in (-0.03, 0.02)
    )
    assert fall > max(5 * rise, 0.02)
    assert "factor-no-crisis-seen" in codes(model)


def test_a_floor_hardly_matters():
    stress = anchored().stress([Scenario("crisis", repeat=(2007, 2010))], 16, paths=4000)
    table = stress.sensitivity.set_index("lgd_floor")["expected_loss"]
    assert table[0.01] / table[0.0001] == pytest.approx(1, abs=0.2)
    assert "factor-stress-fragile" not in codes(stress)


@pytest.mark.parametrize(("periods", "frequency"), [(24, "Y"), (400, "M")])
def test_it_fits_short_and_long_samples(periods, frequency):
    table = simulate(periods, frequency, effect=(1.5, 2))
    model = fit(table, exog=table[["prices"]], **ANCHORED)
    band = model.forecast(3, paths=1000).iloc[-1]
    assert band["loss_lower"] < (table["default_rate"] * table["lgd"]).median() < band["loss_upper"]
    assert (model.params >= 0).all(axis=None)
    assert ("factor-short-sample" in codes(model)) == (periods == 24)


def test_a_known_effect_is_found_and_a_wrong_sign_is_not():
    rng, dates = np.random.default_rng(2), pd.period_range("1990", periods=120, freq="Q")
    jobless = pd.Series(6 + 2 * np.sin(np.arange(120) / 5), dates)
    y = 2 - 0.1 * (jobless - jobless.ewm(alpha=0.05).mean()) + rng.normal(0, 0.01, 120)
    table = {"default_rate": calib.default_rate_from_factor(y)}
    table["lgd"] = pd.Series(rng.uniform(0.3, 0.35, 120), dates)
    right, wrong = (
        fit(table, exog={"jobless": jobless}, form="anchored", **{role: ["jobless"]})
        for role in ("adverse", "favourable")
    )
    assert right.params.at["jobless", "Y"] == pytest.approx(-0.1, rel=0.25)
    assert 0 <= wrong.params.at["jobless", "Y"] < 0.02
    idle = "factor-drivers-explain-nothing"
    assert (idle in codes(right), idle in codes(wrong)) == (False, True)


def test_what_the_form_leaves_out_is_reported():
    table = simulate(40, "Q")
    table.iloc[20, 0] = 0.5
    model = fit(table, exog=table[["prices"]], lags=2, **ANCHORED)
    assert {"factor-spikes-set-aside", "factor-options-unused"} <= codes(model)
    assert model.resid["Y"].isna().tolist() == [at == 20 for at in range(40)]


def test_a_spike_is_set_aside_but_not_a_lasting_or_a_latest_jump():
    calm = pd.Series(5 + np.sin(np.arange(80) / 4), pd.period_range("2000", periods=80, freq="Q"))
    for start, end, changed in ((40, 42, 2), (40, 80, 0), (79, 80, 0)):
        series = calm + 8 * ((np.arange(80) >= start) & (np.arange(80) < end))
        assert (without_spikes(series) != series).sum() == changed


def test_without_a_scenario_prices_follow_the_outlook():
    process = anchored(end="2020Q4").process
    normals = np.random.default_rng(0).standard_normal((12, 1, 20_000))
    change = process.driver_paths(normals).sum(axis=0)
    moments = calib.fit_outlook(None, us()["prices"][:"2020Q4"]).moments(3)
    assert change.mean() == pytest.approx(moments.price_mean, abs=0.004)
    assert change.std() == pytest.approx(moments.price_sd, rel=0.02)


def test_a_saved_model_forecasts_repeats_and_plots(tmp_path):
    model, crisis = anchored(), Scenario("crisis", repeat=(2007, 2010))
    calib.save_factor_model(model, tmp_path)
    loaded = calib.load_factor_model(tmp_path)
    for choices in ({}, {"exog": crisis, "parameter_uncertainty": True}):
        assert loaded.forecast(9, paths=200, **choices).equals(
            model.forecast(9, paths=200, **choices)
        )
    assert [len(x.plot(2).axes) for x in (loaded, model)] == [3, 3]
    with pytest.raises(CalibError, match="path must"):
        calib.save_factor_model(model, None)
    file = tmp_path / "parameters.json"
    file.write_text(file.read_text().replace('"sign": 1', '"sign": 0'))
    with pytest.raises(CalibError, match="do not fit its drivers"):
        calib.load_factor_model(tmp_path)


def test_a_backtest_uses_nothing_after_its_origin():
    first = anchored().backtest(2, first_origin="2012Q4", every=100).forecasts
    own = anchored(end="2012Q4").forecast(2, paths=1000)
    assert list(first.query("variable == 'loss'")["forecast"]) == pytest.approx(list(own["loss"]))


def test_dates_decide_and_not_order():
    table = us()[:"2006Q4"].set_axis(us()[:"2006Q4"].index.to_timestamp())
    options = {"sigma": 0.12, "lgd_from": "loss_rate", "annualised": True, **ANCHORED}

    def fitted(rates=table, losses=table, prices=table):
        series = (rates["default_rate"], losses["loss_rate"])
        return calib.fit_factor_model(*series, exog=prices[["prices"]], **options)

    shuffled = table.sample(frac=1, random_state=0)
    assert fitted(table[::-1], shuffled, shuffled).process == anchored(end="2006Q4").process
    gap, twice = table.drop(table.index[9]), pd.concat([table, table[9:10]])
    assert "1993Q2" in fitted(losses=gap).findings[1].message
    for name, bad in (("rates", gap), ("prices", gap), ("losses", twice), ("prices", twice)):
        with pytest.raises(CalibError, match="1993Q2"):
            fitted(**{name: bad})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"collateral": None}, "needs the sign of 'prices'"),
        ({"collateral": "price"}, "Did you mean 'prices'"),
        ({"adverse": "prices"}, "declared twice"),
        ({"adverse": 3}, "must list"),
        ({"end": "1993Q2"}, "needs 12"),
        ({"end": "1980"}, "no value up to 1980"),
    ],
)
def test_a_bad_choice_is_explained(options, message):
    with pytest.raises(CalibError, match=message):
        anchored(**options)


def test_a_scenario_must_initial_state_after_the_default_rate():
    with pytest.raises(CalibError, match="must start in 2026Q3"):
        anchored().forecast(8, exog=price_path(0))
