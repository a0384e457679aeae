from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from calib.errors import CalibError
from calib.factors.fit import fit_factor_model
from calib.factors.scenarios import Scenario
from tests.factors.cases import GROWTH, codes, price_path, us, us_fit


@pytest.fixture
def model():
    return us_fit(driven=True, annualised=True)


def test_the_transform_is_applied_across_the_join(model):
    factors, growth = model.factors.to_numpy().tolist(), [np.log(408.35 / 402.71)] + [-0.02] * 3
    for t in range(3):
        terms = np.r_[1, growth[t + 1], growth[t], factors[-1], factors[-2]]
        factors.append(terms @ model.params.to_numpy())
    law = model.factor_moments(3, exog=price_path(-0.02))
    assert_allclose(law[["mu", "nu"]], factors[-3:])
    assert (law["v"] < model.factor_moments(3)["v"]).all()


def test_a_series_or_timestamps_serve_too(model):
    path = price_path(0.01)
    expected = model.factor_moments(4, exog=path)
    for exog in (path["prices"].rename(None), path.to_timestamp().assign(other=1)):
        pd.testing.assert_frame_equal(model.factor_moments(4, exog=exog), expected)


def test_the_weighted_expected_loss(model):
    scenarios = [Scenario("up", price_path(0.01), 0.75), Scenario("down", price_path(-0.04), 0.25)]
    result = model.stress(scenarios, 8, paths=2000)
    up, down = (result.forecasts[name]["loss"].sum() / 4 for name in ("up", "down"))
    assert down > 3 * up
    assert result.tidy()["expected_loss"].tolist() == pytest.approx([up, down])
    assert result.weighted_loss == pytest.approx(0.75 * up + 0.25 * down)
    assert (result.losses["down"].total > result.losses["up"].total).all()
    assert codes(result) == {"scenario-beyond-sample", "factor-stress-fragile"}
    assert "Weighted" in result.summary()


def test_scenarios_need_no_weights(model):
    result = model.stress([Scenario("up", price_path(0.01))], 2, paths=1000)
    assert result.weighted_loss is None
    assert not result.findings


@pytest.mark.parametrize(
    ("path", "message"),
    [
        (price_path(0, start="2018Q3"), "starts in 2018Q3.*must start in 2018Q2"),
        (price_path(0, start="2018Q1"), "starts in 2018Q1.*must start in 2018Q2"),
        (price_path(0, steps=5), "too short.*set steps to 5"),
        (price_path(0, steps=9).drop(pd.Period("2019Q1")), "gap"),
        (price_path(0, base=200), "from 408.35.*to 200.*different base"),
        (price_path(0, base=-1), "not positive"),
        (price_path(0).set_axis(["hpi"], axis=1), "no path for the driver 'prices'"),
        (price_path(0).reset_index(drop=True), "no dates"),
        (price_path(0).set_axis(pd.period_range("2018", periods=8, freq="Y")), "annual"),
    ],
)
def test_a_scenario_that_does_not_fit_is_refused(model, path, message):
    with pytest.raises(CalibError, match=f"'mine'.*{message}"):
        model.stress([Scenario("mine", path)], 8)


def test_a_sudden_fall_can_be_meant(model):
    crash = Scenario("crash", price_path(0, base=300), allow_jump=True)
    assert model.factor_moments(2, exog=crash)["mu"].iloc[1] < model.factor_moments(2)["mu"].iloc[1]


@pytest.mark.parametrize("weights", [(0.5, 0.4), (60, 40), (1, None), (1.5, -0.5), (np.nan, 1)])
def test_weights_must_be_probabilities(model, weights):
    scenarios = [Scenario(name, price_path(0), w) for name, w in zip("ab", weights, strict=True)]
    with pytest.raises(CalibError, match="weight"):
        model.stress(scenarios, 4)


def test_other_misuses(model):
    flat = Scenario("flat", price_path(0))
    with pytest.raises(CalibError, match="share a name"):
        model.stress([flat, flat], 4)
    with pytest.raises(CalibError, match="list of one or more"):
        model.stress([], 4)
    with pytest.raises(CalibError, match="no drivers"):
        us_fit().forecast(4, exog=flat)


def test_one_timestamp_is_a_path_of_one_period(model):
    path = price_path(0.01, steps=1)
    assert model.forecast(1, exog=path.to_timestamp()).equals(model.forecast(1, exog=path))


def test_a_path_that_includes_history_is_offered_a_base(model):
    with pytest.raises(CalibError, match="replay the whole path from today, give base"):
        model.forecast(2, exog=price_path(0.01, start="2017Q4"))


def test_swapped_arguments_are_refused(model):
    with pytest.raises(CalibError, match="name must be text"):
        Scenario(price_path(0.01), "rise")
    with pytest.raises(CalibError, match="variable cannot be"):
        model.cdf(np.array([0.1, 0.2]), "lgd", 2)


def test_a_path_with_a_base_is_replayed_whole_whatever_its_dates_and_level(model):
    today = price_path(-0.04)
    old = price_path(-0.04, start="2015Q1", base=100)
    for base in (100, {"prices": 100}):
        result = model.stress([Scenario("old", old, base=base)], 8, paths=1000)
        assert_allclose(result.drivers["old"], today)
        assert result.drivers["old"].index.equals(today.index)


@pytest.mark.parametrize(
    ("base", "words"),
    [(0, "above 0"), (500, "jumps from"), ({"price": 100}, "Did you mean"), ("100", "a finite")],
)
def test_a_wrong_base_is_refused(model, base, words):
    with pytest.raises(CalibError, match=words):
        model.forecast(2, exog=Scenario("old", price_path(-0.04, base=100), base=base))


def test_a_floor_that_lowers_the_stress_loss_is_a_finding():
    def stressed(floor):
        table = us().loc[:"2018Q1"]
        losses = table["loss_rate"].where(table.index.year != 2005, 1e-7)
        options = {"sigma": 0.12, "lags": 2, "lgd_from": "loss_rate", "lgd_floor": floor}
        fit = fit_factor_model(
            table["default_rate"], losses, exog=table[["prices"]], drivers=GROWTH, **options
        )
        return fit.stress([Scenario("down", price_path(-0.04))], 8, paths=1000)

    results = [stressed(floor) for floor in (1e-4, 1e-3, 1e-2)]
    for low, high in pairwise(results):
        assert high.losses["down"].expected_loss < 0.95 * low.losses["down"].expected_loss
        assert "factor-floor-lowers-loss" in codes(high)
