"""The indexes that a series may have."""

import pandas as pd
import pytest

import calib
from calib.errors import CalibError
from calib.periods import parse_period, period_index

QUARTERS = pd.period_range("2001Q1", periods=12, freq="Q")
STARTS, ENDS = QUARTERS.start_time, QUARTERS.end_time


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(STARTS.date),
        pd.Index(ENDS.date, dtype="date32[pyarrow]"),
        STARTS.tz_localize("UTC"),
        ENDS.tz_localize("UTC"),
        STARTS.tz_localize("Asia/Hong_Kong"),
        STARTS.tz_localize("America/New_York").tz_convert("UTC"),
        ENDS.normalize().tz_localize("Asia/Hong_Kong").tz_convert("Asia/Tokyo"),
    ],
    ids=range(7),
)
def test_dates_that_leave_no_doubt(index):
    assert period_index(index, "The rate").equals(QUARTERS)


@pytest.mark.parametrize(
    "index",
    [
        STARTS.tz_localize("Asia/Hong_Kong").tz_convert("UTC"),
        STARTS.tz_localize("Europe/London").tz_convert("UTC"),
        STARTS.tz_localize("UTC").tz_convert("America/New_York"),
        ENDS.tz_localize("America/New_York").tz_convert("UTC"),
    ],
    ids=range(4),
)
def test_dates_that_a_change_of_zone_may_have_moved_are_refused(index):
    with pytest.raises(CalibError, match=r"The rate is dated .*time zone.*tz_convert"):
        period_index(index, "The rate")


def test_a_calibration_takes_dates_and_refuses_moved_times(paper):
    rates, prices = paper.default_rate, paper.house_price
    starts = rates.index.start_time
    assert calib.calibrate(rates.set_axis(starts.date), prices).parameters == paper.parameters
    with pytest.raises(CalibError, match="UTC"):
        calib.calibrate(rates.set_axis(starts.tz_localize("Asia/Tokyo").tz_convert("UTC")), prices)


@pytest.mark.parametrize("year_end", ["MAR", "JUN", "SEP"])
def test_fiscal_quarters_become_the_calendar_quarters_that_they_are(year_end, caplog):
    fiscal = QUARTERS.asfreq(f"Q-{year_end}")
    assert str(fiscal[0]) != "2001Q1"
    assert period_index(fiscal, "It").equals(QUARTERS)
    assert parse_period(fiscal[0]) == QUARTERS[0]
    assert not caplog.text


@pytest.mark.parametrize(
    ("period", "frequency", "calendar"),
    [("2005", "Y-MAR", "2004"), ("2005", "Y-JUN", "2005"), ("2005Q4", "Q-JAN", "2004Q4")],
)
def test_periods_that_straddle_the_calendar_s_go_where_they_mostly_lie(
    period, frequency, calendar, caplog
):
    assert str(period_index(pd.PeriodIndex([period], freq=frequency), "It")[0]) == calendar
    assert frequency in caplog.text


def dated_results(rate, prices, economy, as_of):
    """What the functions that take dated series make of them."""
    outlook = calib.fit_outlook(
        rate,
        prices,
        as_of=as_of,
        consumer_prices=economy["consumer_prices"],
        unemployment=economy["unemployment_rate"],
    )
    model = calib.fit_factor_model(
        rate,
        0.2 + 3 * rate.cummax() - rate.diff().fillna(0),
        sigma=0.2,
        lags=1,
        exog=prices.rename("prices"),
    )
    panel = calib.calibrate_panel(rate.to_frame("a"), prices, draws=99)
    return [
        calib.calibrate(rate, prices).summary(),
        calib.fit_ou(rate).summary(),
        calib.fit_collateral_process(prices, draws=99).summary(),
        (outlook.today, outlook.parameters(3)),
        model.summary(),
        panel.to_csv(),
    ]


def test_fiscal_quarters_give_the_results_of_calendar_ones(data):
    loans = calib.read_panel(data / "us_mortgages.csv", by="columns", start="2005", end="2019")
    economy = calib.read_panel(data / "us_economy.csv", by="columns", start="2000") / [100, 1, 1]
    rate, prices = loans["delinquency_rate"] / 100, loans["house_price_index"]
    as_of = pd.Period("2018Q2")
    fiscal = (
        rate.asfreq("Q-MAR"),
        prices.asfreq("Q-JUN"),
        economy.asfreq("Q-SEP"),
        as_of.asfreq("Q-MAR"),
    )
    assert dated_results(*fiscal) == dated_results(rate, prices, economy, as_of)
