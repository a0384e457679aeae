"""The indexes that a series may have."""

import pandas as pd
import pytest

import calib
from calib.errors import CalibError
from calib.periods import period_index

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
