import pandas as pd
import pytest

from calib import CalibError, CollateralProcess, read_series
from calib.pricing.lgd import expected_lgd
from calib.report.blocks import Page
from calib.report.html import render
from calib.sections.context import Context
from calib.sections.lgd.keys import LgdSpec
from calib.sections.lgd.run import run
from calib.study.file import load_study

LOAN = {"collateral": 100, "exposure": 90, "default_time": 1, "liquidation_time": 2, "cost": 0.1}


@pytest.mark.parametrize("trend", ["constant", "seasonal"])
def test_prices_the_loan_with_the_fitted_process(data, trend):
    table = pd.read_csv(data / "hk_house_prices.csv").head(134)
    prices = pd.Series(table["price_index"].to_numpy(), pd.PeriodIndex(table["month"], freq="M"))
    part = run(LgdSpec(trend=trend, **LOAN), Context(house_price=prices))
    process, record = CollateralProcess(**part.record["collateral_process"]), part.record["lgd"]
    assert process.current == 0
    assert record["value"] == expected_lgd(process, **LOAN)
    assert record["delta"] < 0
    html = render(Page("", "", [], part.sections()))
    assert part.cards[0].value in html
    assert ("cos 2πt" in html) == (trend == "seasonal")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"liquidation_time": 0.5}, "before default_time"),
        ({"trend": "cubic"}, "'constant', 'linear' or 'seasonal'"),
        ({"cost": 10}, "5% is 0.05"),
    ],
)
def test_a_bad_section_is_refused_when_the_study_is_read(changes, message):
    with pytest.raises(CalibError, match=message):
        LgdSpec.parse(LOAN | changes, "study.toml")


def test_a_process_that_does_not_exist_is_left_out_with_a_finding(data):
    study = load_study("us-mortgages").study
    prices = read_series(data / "us_mortgages.csv", column="house_price_index", end="1993Q2")
    part = run(study.lgd, Context(house_price=prices))
    assert (part.record, part.findings[0].code) == ({}, "collateral-left-out")
