import numpy as np
import pandas as pd
import pytest

import calib
from benchmarks.outlook.simulated import scored_forecasts


def codes(result):
    """Apart from the note that every outlook without consumer prices has."""
    return [one.code for one in result.findings if one.code != "outlook-no-consumer-prices"]


def five(outlook, horizon=3):
    return np.array(list(vars(outlook.moments(horizon)).values()))


def series(values, frequency="Q"):
    return pd.Series(values, pd.period_range("2000", periods=len(values), freq=frequency))


def walk(count, seed, sd=0.01):
    return np.exp(np.random.default_rng(seed).normal(0, sd, count).cumsum())


def test_bands_cover_as_stated_on_paths_from_the_priors():
    forecasts = scored_forecasts(200, years=10, per_year=1, method=1)
    # Four shares, each of 200 and so good to ±0.021.
    held = forecasts.groupby("horizon")[["rate_held", "price_held"]].mean()
    assert held.to_numpy() == pytest.approx(0.9, abs=0.06)


def test_units_do_not_matter_and_rounding_errors_do_not_grow(outlook, us):
    scaled = calib.fit_outlook(us[0], 1234.5 * us[1], as_of="2019Q4")
    assert five(scaled) == pytest.approx(five(outlook), rel=1e-10)


def test_momentum_carries_on_and_falling_prices_raise_defaults():
    rates, calm = series(0.02 * walk(48, 1, 0.03)), 100 * np.exp(0.01 * np.arange(48)) * walk(48, 2)
    fall = np.exp(-0.04 * np.maximum(np.arange(48) - 44, 0))
    before, after = (calib.fit_outlook(rates, series(p)).moments(1) for p in (calm, calm * fall))
    assert after.price_mean < min(before.price_mean, 0)
    assert after.rate_mean > before.rate_mean
    assert after.correlation < 0


def test_seasons_are_forecast_and_not_taken_for_risk():
    plain, season = 0.02 * walk(120, 3, 0.02), 0.08 * np.cos(np.arange(120) * np.pi / 6 + 0.5)
    without, seasonal = (
        calib.fit_outlook(series(plain * np.exp(s), "M"), None) for s in (0, season)
    )
    months = np.arange(1, 25) / 12
    added = seasonal.moments(months).rate_mean - without.moments(months).rate_mean
    assert added == pytest.approx(season[:24], abs=0.02)
    assert seasonal.moments(3).rate_sd == pytest.approx(without.moments(3).rate_sd, rel=0.1)


def test_an_outlier_and_an_early_noisy_stretch_are_soon_forgotten(outlook, us):
    noisy, spiked = us[1].copy(), us[1].copy()
    noisy.iloc[:12] *= np.exp(np.random.default_rng(0).normal(0, 0.1, 12))
    spiked["2015Q1"] *= 1.3
    for prices in (noisy, spiked):
        found = calib.fit_outlook(None, prices, as_of="2019Q4")
        assert found.parameters(3).sigma_v == pytest.approx(outlook.parameters(3).sigma_v, rel=0.2)


def test_a_declared_break_is_no_move(us):
    rates, prices = (s[:"2019Q4"] for s in us)
    options = {"breaks": {"default_rate": ["2019-08"], "house_price": "2018Q1"}, "rounding": None}
    plain = calib.fit_outlook(rates, prices, **options)
    rates = rates.mask(rates.index >= "2019Q3", 2 * rates)
    found = calib.fit_outlook(rates, prices.mask(prices.index >= "2018Q1", prices / 2), **options)
    assert five(found) == pytest.approx(five(plain) + np.array([np.log(2), 0, 0, 0, 0]))
    made = found.backtest(1, years=26).forecasts.query("method == 'outlook'")
    assert made.rate_outcome.isna().tolist() == [False, False, True]


def test_rounding_is_not_taken_for_risk():
    true = series(0.00015 * np.exp(np.random.default_rng(4).normal(0, 0.02, 120)), "M")
    allowed, ignored = (
        calib.fit_outlook(true.round(4), None, rounding=r).moments(1).rate_sd
        for r in ("auto", None)
    )
    assert allowed < 0.8 * ignored


def test_a_last_zero_starts_from_an_estimate():
    rates = series(np.array([0, 0, 2, 3, 2, 1, 1, 2, 1, 0, 1, 0, 0]) / 1000)
    found = calib.fit_outlook(rates, None)
    assert 0 < found.default_rate < 0.001
    assert "outlook-starts-from-estimate" in codes(found)
    with pytest.raises(calib.CalibError, match="is 0"):
        calib.fit_outlook(rates, None, rounding=None)


def test_unequal_ends_start_from_the_later(outlook, us):
    stale_price = calib.fit_outlook(us[0][:"2019Q4"], us[1][:"2018Q4"])
    stale_rate = calib.fit_outlook(us[0][:"2017Q4"], us[1][:"2019Q4"])
    for found in (stale_price, stale_rate):
        assert (found.today, codes(found)) == ("2019-12", ["outlook-unequal-ends"])
    # The filter's forecast from 2019Q4 is the later part of that from 2018Q4.
    stale_price = calib.fit_outlook(us[0][:"2019Q4"], us[1][:"2018Q4"], method=1)
    mean, covariance = calib.fit_outlook(None, us[1][:"2018Q4"], method=1).joint([1, 4])
    assert stale_price.moments(3).price_mean == pytest.approx(mean[3] - mean[2])
    between = covariance[2, 2] + covariance[3, 3] - 2 * covariance[2, 3]
    assert stale_price.moments(3).price_sd == pytest.approx(between**0.5, rel=0.01)
    assert stale_rate.moments(3).rate_sd > outlook.moments(3).rate_sd


def test_a_shared_index_is_fitted_once(outlook, us):
    shared = calib.fit_outlook(None, us[1], as_of="2019Q4")
    assert five(calib.fit_outlook(us[0], shared, as_of="2019Q4")).tolist() == five(outlook).tolist()
    for options in ({"as_of": "2010"}, {"seed": 1}, {"priors": {"price_growth": 0}}):
        with pytest.raises(calib.CalibError, match="same as_of, seed and priors"):
            calib.fit_outlook(us[0], shared, **options)


def test_any_awkward_sample_gives_usable_parameters():
    rng = np.random.default_rng(5)
    for seed in range(24):
        frequencies = rng.choice(["M", "Q", "Y", "Q-NOV", "Y-MAR"], 2)
        counts = rng.integers(10, 40, 2)
        rates = np.minimum(10 ** rng.uniform(-3, -0.5) * walk(counts[0], seed, 0.4), 0.95).round(4)
        rates[rng.integers(2, 6) :][: rng.integers(30)][:-2] = rates[1] * (seed % 2)
        prices = walk(counts[1], seed + 50, 10 ** rng.uniform(-5, -0.5))
        found = calib.fit_outlook(*map(series, (rates, prices), frequencies))
        for horizon in (0.1, 3, 40):
            assert 0 < found.parameters(horizon).theta_d < 1
            assert np.isfinite(five(found, horizon)).all()
        assert np.isfinite(found.backtest(years=2).forecasts.price_sd).all()
        assert len(found.forecast(3)) == 3
        steps = found.schedule_table()
        assert np.isfinite(steps.to_numpy()).all()
        assert (steps.theta_d.between(0, 1, "neither") & steps.rho.between(-1, 1)).all()


def test_short_samples_say_that_the_priors_decide(outlook, us):
    short = calib.fit_outlook(us[0][:10], us[1][:10])
    assert codes(short) == ["outlook-priors-decide"] * 2 + ["outlook-short-prices"]
    assert codes(outlook) == []


@pytest.mark.parametrize("prior", ["elasticity", "rate_momentum", "price_momentum"])
def test_reweighting_for_a_prior_agrees_with_refitting(us, prior):
    short = us[0][:16], us[1][:16]
    table = calib.fit_outlook(*short).prior_sensitivity().set_index(["prior", "shift"])
    moved, fitted = table.loc[prior, 1], table.loc["as fitted", 0]
    refit = five(calib.fit_outlook(*short, priors={prior: moved.value}))
    names = list(table.columns[1:6])
    assert abs(moved[names] - refit).max() < 0.15 * abs(fitted[names] - refit).max()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"priors": {"price_grwoth": 0}}, "price_growth"),
        ({"priors": {"price_growth": 4.5}}, "price_growth"),
        ({"breaks": ["2001"]}, "name their series"),
        ({"breaks": {"rate": ["2001"]}}, "default_rate"),
        ({"seed": -1}, "seed"),
        ({"as_of": "1991Q3"}, "too few"),
        ({"rounding": "yes"}, "rounding"),
    ],
)
def test_bad_options_are_refused(us, options, words):
    with pytest.raises(calib.CalibError, match=words):
        calib.fit_outlook(*us, **options)
