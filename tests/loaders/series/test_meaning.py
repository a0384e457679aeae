"""A series that means something else is refused or doubted, and every guess has a way round."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import calib
from calib.common.series_checks import missing_codes, price_findings, says_otherwise
from calib.errors import CalibError
from calib.loaders.options import Source
from calib.loaders.series.source import load_source
from tests.loaders.writers import delimited, known, lines

FAULTS = Path(__file__).parents[1] / "faults"
RELATIVE = (FAULTS / "hpi_yoy100.csv").read_text().partition("\n")[2]
INFLATION = pd.Series(
    3 + 2 * np.sin(np.arange(80) / 5), pd.period_range("1990Q1", periods=80, freq="Q")
)


def load(content, role, **keys):
    return load_source(Source(path="a.csv", **keys), lambda _: content.encode(), role=role)


def doubts(findings):
    return {finding.code: finding.severity for finding in findings if finding.severity != "info"}


@pytest.mark.parametrize(
    ("role", "heading"),
    [
        ("price", "House price index (same quarter of previous year = 100)"),
        ("price", "HPI, a year earlier=100"),
        ("price", "Corresponding period of the previous year = 100"),
        ("price", "Index (preceding month=100)"),
        ("price", "上年同月=100"),
        ("price", "hpi_yoy"),
        ("price", "House prices, % change y/y"),
        ("price", "HPI forecast"),
        ("consumer-prices", "CPI inflation rate"),
        ("consumer-prices", "CPI ANNUAL RATE 00: ALL ITEMS 2015=100"),
        ("rate", "Default rate (% per month)"),
        ("rate", "Cumulative default rate"),
        ("rate", "Change in arrears"),
        ("unemployment", "Employment rate"),
    ],
)
def test_a_heading_that_says_otherwise(role, heading):
    assert says_otherwise(heading, role)


@pytest.mark.parametrize(
    ("role", "heading"),
    [
        ("price", "House price index (2015 = 100)"),
        ("price", "HPI, inflation-adjusted"),
        ("price", "Exchange Square, 1999=100"),
        ("consumer-prices", "Inflation index"),
        ("rate", "Monthly delinquency rate, over 3 months"),
        ("unemployment", "Employment and unemployment: unemployment rate"),
    ],
)
def test_a_heading_that_does_not(role, heading):
    assert not says_otherwise(heading, role)


@pytest.mark.parametrize("role", ["price", "consumer-prices"])
@pytest.mark.parametrize(
    "content",
    [
        (FAULTS / "hpi_yoy100.csv").read_text(),
        "quarter,value,unit\n" + RELATIVE.replace("\n", ",Previous year=100\n"),
        "House prices\nSame period a year earlier = 100\n\nquarter,Northland\n" + RELATIVE,
    ],
    ids=["heading", "label", "title"],
)
def test_an_index_on_the_year_before_is_refused_with_a_way_round(role, content):
    with pytest.raises(CalibError, match="comparison with an earlier period") as error:
        load(content, role)
    assert len(load(content, role, **error.value.remedies[0].settings).series) == 134


def test_an_index_on_the_year_before_is_serious_by_its_name_or_by_its_values():
    prices = calib.read_series(FAULTS / "hpi_yoy100.csv")
    for series in (prices[:30], prices.rename(None)):
        assert doubts(price_findings(series)) == {"likely-inflation-rate": "serious"}


def test_a_rate_per_month_is_doubted():
    content = lines(header="date,Default rate (% per month)")
    assert doubts(load(content, "rate", unit="percent").findings) == {
        "heading-says-otherwise": "warning"
    }
    assert not load(content, "rate", unit="percent", as_is=True).findings


@pytest.mark.parametrize("sample", [{}, {"start": "1919", "end": "1935"}])
def test_consumer_prices_may_fall(sample):
    loaded = load((FAULTS / "cpi_with_deflation.csv").read_text(), "consumer-prices", **sample)
    assert (loaded.series["1921"], loaded.findings) == (17.59, ())


def test_a_rate_of_inflation_is_refused_with_a_way_round():
    content = lines(header="date,cpi", series=INFLATION)
    with pytest.raises(CalibError, match="looks like a rate of inflation") as error:
        load(content, "consumer-prices")
    assert len(load(content, "consumer-prices", **error.value.remedies[0].settings).series) == 80


@pytest.mark.parametrize(
    "dates",
    [
        [f"FY{year}" for year in range(2001, 2013)],
        [f"{year}-{year % 100 + 1:02}" for year in range(2001, 2013)],
        [
            (pd.Timestamp(f"{year}-01-01") - pd.Timestamp("1899-12-30")).days
            for year in range(1951, 1963)
        ],
        [f"{2001 + n // 4}Q{(n + 1) % 4 + 1}" for n in range(12)],
    ],
)
def test_every_guess_about_dates_has_a_way_round(read, dates):
    content = delimited([["date", "rate"], *zip(dates, known(12), strict=True)])
    with pytest.raises(CalibError) as error:
        read(content)
    assert sorted(read(content, **error.value.remedies[0].settings)) == known(12).tolist()


@pytest.mark.parametrize("seed", range(40))
def test_a_code_is_found_whatever_else_the_column_holds(seed):
    rng = np.random.default_rng(seed)
    values = rng.choice([2, 60, 300]) * np.exp(np.cumsum(rng.normal(0, 0.02, 60)))
    wild, *places = rng.choice(60, rng.integers(2, 20), replace=False)
    values[wild] = rng.choice([0, 950, 12_000, -500])
    values[places] = rng.choice([999, 9999, -999], len(places))
    assert np.flatnonzero(missing_codes(values)).tolist() == sorted(places)


def test_an_index_that_passes_through_999_has_no_code():
    assert not missing_codes(np.arange(900.0, 1100, 3)).any()


@pytest.mark.parametrize("code", ["999", "999.0", "999%"])
def test_a_code_in_a_rate_is_refused_with_its_remedy(code):
    content = lines() + f"2003-01,{code}\n"
    with pytest.raises(CalibError) as error:
        load(content, "rate", unit="percent")
    assert (
        len(load(content, "rate", unit="percent", **error.value.remedies[0].settings).series) == 24
    )


def test_a_code_in_prices_is_serious_in_python():
    assert doubts(price_findings((100 + known()).replace(102, 999))) == {
        "likely-missing-code": "serious"
    }


@pytest.mark.parametrize("factor", [1, 1.3])
def test_rebased_consumer_prices_are_serious(factor):
    prices = calib.read_series(FAULTS / "cpi_rebased.csv")
    prices["2024Q1":] *= factor
    loaded = load(lines(series=prices), "consumer-prices")
    assert doubts(loaded.findings) == {"likely-rebasing": "serious"}
    assert loaded.findings[0].remedies[0].settings == {"breaks": ["2024Q1"]}


def test_a_break_takes_a_rebasing_out_of_the_price_gap(data):
    prices = calib.read_series(data / "us_mortgages.csv", column="house")
    rebased = {"consumer_prices": calib.read_series(FAULTS / "cpi_rebased.csv")}
    wrong = calib.fit_outlook(None, prices, **rebased)
    (finding,) = [one for one in wrong.findings if one.severity == "serious"]
    mended = calib.fit_outlook(None, prices, **rebased, **finding.remedies[0].settings)
    true = calib.read_series(data / "us_economy.csv", column="consumer_prices", start="1990")
    right = calib.fit_outlook(None, prices, consumer_prices=true)
    assert "likely-rebasing" not in doubts(mended.findings)
    assert wrong.price_gap > right.price_gap + 0.2
    assert mended.price_gap == pytest.approx(right.price_gap, abs=0.02)
