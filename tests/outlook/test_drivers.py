"""Consumer prices and unemployment in the outlook."""

import numpy as np
import pandas as pd
import pytest

import calib
from calib.stored.outlook import outlook_from_record, outlook_record


@pytest.fixture(scope="module")
def full(us, drivers):
    return calib.fit_outlook(*us, as_of="2019Q4", **drivers)


def annual(series):
    return series.groupby(series.index.asfreq("Y")).last()


def monthly(series):
    months = pd.period_range(series.index[0].asfreq("M"), series.index[-1].asfreq("M"))
    return series.set_axis(series.index.asfreq("M")).reindex(months).interpolate()


def effect_of_jobs(outlook):
    """The change in ln D with ln U, three years ahead, given prices."""
    covariance = outlook.joint([3], unemployment=True)[1]
    return np.linalg.solve(covariance[1:, 1:], covariance[0, 1:])[1]


def codes(outlook):
    return [(one.code, one.severity) for one in outlook.findings]


def test_drivers_never_set_the_date_and_nothing_later_is_used(us, drivers, full):
    cut = calib.fit_outlook(us[0][:"2019Q4"], us[1][:"2019Q4"], **drivers)
    assert (cut.today, cut.unemployment, codes(cut)) == ("2019-12", pytest.approx(0.036), [])
    assert cut.joint([1, 3])[1] == pytest.approx(full.joint([1, 3])[1], rel=1e-9)
    assert cut.joint([1, 3])[0] == pytest.approx(full.joint([1, 3])[0], rel=1e-9)


def test_the_track_record_does_not_look_ahead(us, drivers):
    given = {"consumer_prices": annual(drivers["consumer_prices"])}
    given["unemployment"] = monthly(drivers["unemployment"])["2000-09":]
    made = calib.fit_outlook(*us, as_of="2010", **given).backtest(3).forecasts
    own = made[made.method == "outlook"].set_index("origin")
    then = calib.fit_outlook(*us, as_of="2005", **given).moments(3)
    assert own.loc["2005-12", list(vars(then))].tolist() == pytest.approx(list(vars(then).values()))
    assert own.rate_sd[:"2000-12"].notna().all()


@pytest.mark.parametrize("change", [annual, monthly, lambda series: series[:"2019Q2"]])
def test_another_frequency_or_an_earlier_end_changes_little(us, drivers, full, change):
    found = calib.fit_outlook(*us, as_of="2019Q4", **{k: change(v) for k, v in drivers.items()})
    assert found.price_gap == pytest.approx(full.price_gap, abs=0.005)
    for name, value in vars(found.moments(3)).items():
        assert value == pytest.approx(getattr(full.moments(3), name), abs=0.04)
    assert codes(found) == []


def test_a_driver_that_ends_years_early_is_doubted(us, drivers):
    found = calib.fit_outlook(*us, as_of="2019", **{k: v[:"2016"] for k, v in drivers.items()})
    assert codes(found) == [("outlook-driver-falls-short", "warning")] * 2


def test_without_consumer_prices_it_says_what_they_would_add(outlook):
    assert codes(outlook) == [("outlook-no-consumer-prices", "info")]


def test_unemployment_raises_defaults_even_if_the_sample_says_otherwise(us, full):
    assert 0.2 < effect_of_jobs(full) < 0.5
    contrary = 0.001 / us[0]
    assert effect_of_jobs(calib.fit_outlook(*us, unemployment=contrary)) > 0


def test_unemployment_leaves_prices_alone(us, drivers, full):
    found = calib.fit_outlook(*us, as_of="2019Q4", consumer_prices=drivers["consumer_prices"])
    assert found.parameters(3).sigma_v == pytest.approx(full.parameters(3).sigma_v, rel=1e-12)
    with pytest.raises(calib.CalibError, match="no unemployment"):
        found.joint([1], unemployment=True)


def test_three_series_have_a_valid_covariance_at_any_times(full):
    rng = np.random.default_rng(0)
    for _ in range(20):
        covariance = full.joint(rng.uniform(0, rng.choice([1, 8, 40]), 30), unemployment=True)[1]
        assert np.linalg.eigvalsh(covariance)[0] > -1e-10


def test_the_stored_outlook_keeps_all_three(full):
    stored = outlook_from_record(outlook_record(full), "the record")
    assert (stored.method, stored.price_gap) == (2, full.price_gap)
    for ours, theirs in zip(
        *(o.joint([0.7, 3], unemployment=True) for o in (stored, full)), strict=True
    ):
        assert ours == pytest.approx(theirs, abs=1e-15)


def test_a_shared_index_brings_its_consumer_prices(us, drivers, full):
    real = drivers["consumer_prices"]
    shared = calib.fit_outlook(None, us[1], as_of="2019Q4", consumer_prices=real)
    for given in (drivers, {"unemployment": drivers["unemployment"]}):
        assert calib.fit_outlook(us[0], shared, as_of="2019Q4", **given).tidy().equals(full.tidy())
    with pytest.raises(calib.CalibError, match="brings its own consumer prices"):
        calib.fit_outlook(us[0], shared, as_of="2019Q4", consumer_prices=real["1990":])


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("unemployment", lambda u: 100 * u, "at or above 100%"),
        ("unemployment", lambda u: u["2019Q1":], "4 values by the outlook's date"),
        ("consumer_prices", lambda p: 100 * p.pct_change(4), "not its rate of change"),
        ("consumer_prices", lambda p: p.drop(p.index[50]), "has a gap"),
        ("consumer_prices", list, "must be a pandas Series"),
    ],
)
def test_a_wrong_driver_is_refused(us, drivers, name, change, words):
    with pytest.raises(calib.CalibError, match=words):
        calib.fit_outlook(*us, as_of="2019Q4", **{name: change(drivers[name])})


def test_method_1_takes_no_drivers(us, drivers):
    with pytest.raises(calib.CalibError, match="Method 1"):
        calib.fit_outlook(*us, method=1, **drivers)


def test_a_rebased_index_is_doubted_until_its_break_is_declared(us, drivers):
    def rebased(index):
        return index.where(index.index.year < 2016, index / 2)

    def doubts(outlook):
        return [one.severity for one in outlook.findings if one.code == "likely-rebasing"]

    prices, faulty = us[1], {"consumer_prices": rebased(drivers["consumer_prices"])}
    doubted = calib.fit_outlook(None, prices, **faulty)
    assert doubts(doubted) == doubts(calib.fit_outlook(us[0], doubted)) == ["serious"]
    assert doubts(calib.fit_outlook(None, prices, **faulty, as_is=True)) == []
    mended = calib.fit_outlook(None, prices, **faulty, **doubted.findings[0].remedies[0].settings)
    right = calib.fit_outlook(None, prices, consumer_prices=drivers["consumer_prices"])
    assert doubts(mended) == []
    assert mended.price_gap == pytest.approx(right.price_gap, abs=0.01)

    assert doubts(calib.fit_outlook(None, rebased(prices))) == ["warning"]
    assert doubts(calib.fit_outlook(None, rebased(prices), breaks={"house_price": "2016Q1"})) == []
