import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import calib
from calib.outlook.matching import implied_moments
from calib.outlook.scores import expected_loss
from calib.stored.outlook import outlook_from_record, outlook_record

HORIZONS = [1e-4, 0.05, 0.4, 1, 2.5, 3, 11, 40]


def five(moments):
    return np.array(list(vars(moments).values()))


@pytest.mark.parametrize("horizon", HORIZONS)
def test_the_parameters_give_back_the_moments(outlook, horizon):
    met = implied_moments(outlook.parameters(horizon), outlook.default_rate, horizon)
    assert five(met) == pytest.approx(five(outlook.moments(horizon)), abs=1e-11)
    codes = [finding.code for finding in outlook.findings_at(horizon)]
    assert codes == ["outlook-horizon-untested"] * (horizon > 5)


def test_released_pricing_gets_the_outlooks_loss(outlook):
    loan = {"default_rate": outlook.default_rate, "collateral": 1, "loan": 1, "horizon": 3}
    found = calib.real_world_provision(outlook.parameters(3), rate=0, **loan)
    assert found == pytest.approx(expected_loss(outlook.moments(3)), rel=1e-10)


def test_a_moment_that_cannot_be_met_is_a_finding(outlook):
    high = replace(outlook, default_rate=0.9)
    assert "outlook-mean-not-met" in [finding.code for finding in high.findings_at(5)]
    assert high.parameters(5).theta_d < 1
    quick = replace(outlook, kappa=50)
    assert [finding.code for finding in quick.findings_at(3)] == ["outlook-correlation-not-met"]
    assert quick.parameters(3).rho == -1


def test_a_fit_says_when_one_of_its_plain_sets_misses(data, outlook):
    rates = calib.read_series(data / "us_mortgages.csv", column="delinquency_rate", unit="percent")
    high = calib.fit_outlook(8 * rates[:"2009"], None)
    (miss,) = (finding for finding in high.findings if finding.code == "outlook-mean-not-met")
    assert miss == next(f for h in (1, 2, 3, 5, 10) for f in high.findings_at(h))
    assert not any(finding.code.endswith("not-met") for finding in outlook.findings)


def test_the_joint_law_is_valid_and_agrees_with_the_moments(outlook):
    times = np.random.default_rng(0).permutation([0, *HORIZONS, *np.arange(1, 100) / 12])
    mean, covariance = outlook.joint(times)
    assert np.linalg.eigvalsh(covariance)[0] > -1e-12
    later, sd = np.flatnonzero(times), np.sqrt(covariance.diagonal())
    price = later + len(times)
    correlation = covariance[later, price] / (sd[later] * sd[price])
    found = np.array([mean[later], sd[later], mean[price], sd[price], correlation])
    assert found == pytest.approx(five(outlook.moments(times[later])), abs=1e-12)
    assert (mean[times.argmin()], sd[times.argmin()]) == (np.log(outlook.default_rate), 0)


def test_the_moments_move_steadily_between_knots(outlook):
    moments = outlook.moments(np.arange(12, 240) / 12)
    for sd in (moments.rate_sd, moments.price_sd):
        assert np.diff(sd).min() > 0
    assert np.abs(np.diff(moments.correlation[24:])).max() < 0.005


def test_forecast_is_dated_and_in_the_series_units(outlook, us):
    table, m = outlook.forecast(12, level=0.8), outlook.moments(3)
    assert table.index.equals(pd.period_range("2020Q1", "2022Q4", freq="Q"))
    last = table.iloc[-1]
    assert last.rate_upper == pytest.approx(np.exp(m.rate_mean + 1.2815516 * m.rate_sd))
    assert last.price_median == pytest.approx(us[1]["2019Q4"] * np.exp(m.price_mean))


@pytest.mark.parametrize(
    "call",
    [
        lambda o: o.moments(0),
        lambda o: o.moments([1, np.nan]),
        lambda o: o.parameters(41),
        lambda o: o.parameters([1, 3]),
        lambda o: o.parameters("three"),
        lambda o: o.joint([-1]),
        lambda o: o.forecast(0),
        lambda o: o.forecast(4, level=90),
        lambda o: o.backtest([]),
        lambda o: o.backtest(years=0),
    ],
)
def test_bad_arguments_are_refused(outlook, call):
    with pytest.raises(calib.CalibError):
        call(outlook)


@pytest.mark.parametrize("given", [(0, 1), (0,), (1,)])
def test_a_stored_outlook_equals_the_fitted_one(us, given):
    fitted = calib.fit_outlook(*(s[:30] if i in given else None for i, s in enumerate(us)))
    text = json.dumps(outlook_record(fitted), allow_nan=False)
    loaded = outlook_from_record(json.loads(text) | {"added later": 1}, "the record")
    np.testing.assert_array_equal(five(loaded.moments(HORIZONS)), five(fitted.moments(HORIZONS)))
    assert loaded.summary() == fitted.summary()
    assert json.loads(text)["parameters"]["3"] == vars(loaded.parameters(3))
    assert len(json.dumps(json.loads(text) | {"findings": []})) < 11_000


@pytest.mark.parametrize(
    ("key", "value"), [("mean", [0.0]), ("months", []), ("covariance", [-1] * 351), ("kappa", "x")]
)
def test_a_damaged_record_is_refused(outlook, key, value):
    record = outlook_record(outlook)
    record["process"][key] = value
    with pytest.raises(calib.CalibError, match="the record"):
        outlook_from_record(record, "the record")


def test_a_released_run_has_no_outlook(data):
    run = next((data.parent / "tests" / "fixtures" / "schema-1-run").rglob("parameters.json"))
    with pytest.raises(calib.CalibError, match="has no outlook"):
        calib.load_parameters(run, horizon=3)
