import numpy as np
import pandas as pd
import pytest

import calib
from benchmarks.outlook import histories, records
from calib.common.scores import crps_normal
from calib.outlook.backtest import METHODS
from calib.outlook.matching import Moments, implied_moments
from calib.outlook.scores import expected_loss
from calib.outlook.verdicts import track_record_findings

MOMENTS = list(Moments.__dataclass_fields__)


@pytest.fixture(scope="module")
def mixed(hong_kong):
    """Monthly rounded rates and quarterly prices."""
    rates, prices = (s[:"2012-12"] for s in hong_kong)
    return rates, prices.groupby(prices.index.asfreq("Q")).last()


@pytest.fixture(scope="module")
def record(mixed):
    return calib.fit_outlook(*mixed).backtest()


def test_later_data_leave_earlier_forecasts_unchanged(mixed, record):
    rates, prices = (s.copy() for s in mixed)
    rates["2010-01":] *= np.random.default_rng(0).uniform(1, 30, 36)  # no longer rounded, either
    prices["2010Q1":] *= np.tile([0.5, 1, 2, 1], 3)
    changed = calib.fit_outlook(rates, prices).backtest().forecasts
    early = record.forecasts.origin <= "2009-12"
    assert changed[early][MOMENTS].equals(record.forecasts[early][MOMENTS])
    assert not changed[~early][MOMENTS].equals(record.forecasts[~early][MOMENTS])


def test_each_past_forecast_is_what_a_user_would_have_got(mixed, record):
    rows = (
        record.forecasts.set_index(["origin", "horizon", "method"]).sort_index().loc["2008-12", 3]
    )
    outlook, paper = (fit(*mixed, as_of="2008-12") for fit in (calib.fit_outlook, calib.calibrate))
    for method, parameters in (("outlook", outlook.parameters(3)), ("published", paper.parameters)):
        expected = vars(implied_moments(parameters, mixed[0]["2008-12"], 3))
        assert dict(rows.loc[method, MOMENTS]) == pytest.approx(expected, abs=1e-10)
    assert rows.rate_outcome.iloc[0] == pytest.approx(mixed[0]["2011-12"])
    assert rows.price_outcome.iloc[0] == pytest.approx(mixed[1]["2011Q4"] / mixed[1]["2008Q4"])


def test_scores_agree_with_their_definitions():
    first, second = np.random.default_rng(0).standard_normal((2, 400_000))
    draws = 1 + 2 * first
    direct = abs(draws - 2.5).mean() - abs(draws - 1 - 2 * second).mean() / 2
    assert crps_normal(1, 2, 2.5) == pytest.approx(direct, rel=0.01)
    rates, prices = np.exp(-4 + 0.5 * first), np.exp(0.1 + 0.2 * (-0.6 * first + 0.8 * second))
    direct = np.mean(rates * np.maximum(1 - prices, 0))
    assert expected_loss(Moments(-4, 0.5, 0.1, 0.2, -0.6)) == pytest.approx(direct, rel=0.02)


def test_the_bundled_histories_meet_the_targets():
    table = records.summed_up(records.forecasts(histories.bundled(), [3]), pooled=False)
    ours, paper = table.loc[3, "outlook"], table.loc[3, "published"]
    assert (paper.rate_crps_ratio, paper.price_coverage) == pytest.approx((1.1, 0.37), abs=0.03)
    assert ours.rate_crps_ratio <= 0.8
    assert ours.price_crps_ratio <= 0.75
    assert [ours.rate_coverage, ours.price_coverage] == pytest.approx([0.89, 0.89], abs=0.07)
    assert 1 / 1.5 < ours.loss_ratio < 1.5


def test_a_short_record_says_so(record, us):
    short = [f.message for f in record.findings if f.code == "outlook-record-too-short"]
    assert len(short) == 1
    assert "3 years ahead" in short[0]
    empty = calib.fit_outlook(us[0][:20], None).backtest(2.6)
    assert empty.forecasts.empty
    assert empty.scores.empty
    assert "2.5 years ahead" in empty.summary()


@pytest.mark.parametrize(
    ("count", "own", "held", "expected"),
    [
        (20, 0.8, 0.9, []),
        (20, 1.05, 0.9, [("outlook-loses", "info")]),
        (20, 1.3, 0.9, [("outlook-loses", "warning")]),
        (20, 0.8, 0.6, [("outlook-band-too-narrow", "warning")]),
        (3, 1.3, 0.0, [("outlook-record-too-short", "info"), ("outlook-loses", "info")]),
    ],
)
def test_losing_is_a_finding(count, own, held, expected):
    rates = {"rate_crps": [own, 2, 1], "rate_forecasts": count, "rate_coverage": held}
    prices = {"price_crps": np.nan, "price_forecasts": 0}
    scores = pd.DataFrame({"horizon": 1, "method": METHODS} | rates | prices)
    found = track_record_findings(scores, np.array([1]), 8)
    assert [(f.code, f.severity) for f in found] == expected
