import numpy as np
import pandas as pd
import pytest

from calib.common.series_checks import (
    consumer_price_findings,
    price_findings,
    rate_findings,
    unemployment_findings,
)
from calib.errors import CalibError
from calib.loaders.series.reading import read_series


def monthly(values):
    return pd.Series(values, index=pd.period_range("2000-01", periods=len(values), freq="M"))


def walk(count, seed=0, level=0.02, step=0.03):
    return level * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, step, count)))


def codes(findings):
    return [finding.code for finding in findings]


def test_the_bundled_data_raise_nothing(data):
    for file, column in [
        ("hk_problem_loans.csv", "delinquency_ratio"),
        ("us_mortgages.csv", "delinquency_rate"),
        ("us_mortgages.csv", "charge_off_rate"),
    ]:
        assert not rate_findings(read_series(data / file, column=column, unit="percent"))
    quiet = {"column": "delinquency", "unit": "percent", "start": "2010", "end": "2019"}
    assert not rate_findings(read_series(data / "hk_problem_loans.csv", **quiet))
    assert not price_findings(read_series(data / "hk_house_prices.csv"))
    assert not price_findings(read_series(data / "us_mortgages.csv", column="house"))


@pytest.mark.parametrize(("factor", "word"), [(100, "too high"), (0.01, "too low")])
def test_a_wrong_unit(data, factor, word):
    rates = read_series(data / "us_mortgages.csv", column="delinquency", unit="percent")
    (finding,) = rate_findings(rates * factor)
    assert finding.code == "likely-wrong-unit"
    assert word in finding.message


def test_a_unit_that_changes():
    values = walk(60)
    values[40:] /= 100
    (finding,) = rate_findings(monthly(values))
    assert "hundredfold at 2003-05" in finding.headline


def test_a_rebasing_is_named_but_a_crash_is_not_one():
    prices = walk(120, level=180, step=0.01)
    rebased = np.concatenate([prices[:60], prices[60:] * 100 / prices[59]])
    (finding,) = price_findings(monthly(rebased))
    assert "2005-01" in finding.headline
    crash = prices * np.cumprod([1] * 60 + [0.92, 0.85, 0.9] + [1] * 57)
    assert not price_findings(monthly(crash))


@pytest.mark.parametrize(("times", "truly"), [(3, "quarterly,"), (12, "annual,")])
def test_repeats(times, truly):
    (finding,) = rate_findings(monthly(np.repeat(walk(12), times)[1:]))
    assert truly in finding.headline


def test_repeats_in_only_the_early_years():
    (finding,) = price_findings(monthly([*np.repeat(walk(20), 3), *walk(80)[20:]]))
    assert "quarterly from 2000-04 to 2004-12" in finding.headline


def test_rounded_rates_that_stay_flat_are_not_repeats():
    flat = (monthly(walk(200, seed, 0.003, 0.08).round(3)) for seed in range(300))
    assert not any("repeated-values" in codes(rate_findings(series)) for series in flat)


def economy():
    """Thirty years of consumer prices, of their rate of inflation, and of unemployment."""
    quarters = pd.period_range("1990Q1", periods=120, freq="Q")
    cycle = np.sin(np.arange(120) / 5) + 0.1 * np.random.default_rng(0).normal(size=120)
    inflation = pd.Series(3 + 2 * cycle, quarters)
    return 50 * (1 + inflation / 400).cumprod(), inflation, 0.06 - 0.02 * (inflation - 3) / 2


def test_consumer_prices_must_be_an_index():
    index, inflation, _ = economy()
    assert consumer_price_findings(index) == []
    for rate in (inflation, inflation - 2):
        with pytest.raises(CalibError, match="Give the index itself"):
            consumer_price_findings(rate)
    assert [f.code for f in consumer_price_findings(100 + inflation)] == ["likely-inflation-rate"]


def test_unemployment_must_be_a_rate():
    *_, rate = economy()
    assert unemployment_findings(rate) == []
    with pytest.raises(CalibError, match="at or above 100%"):
        unemployment_findings(100 * rate)
    for wrong in (rate / 100, 1 - rate):
        assert [f.code for f in unemployment_findings(wrong)] == ["likely-wrong-unit"]
