import pandas as pd
import pytest

from calib import (
    CalibError,
    CollateralProcess,
    load_collateral_process,
    load_parameter_file,
    read_series,
)
from calib.pricing.lgd import expected_lgd
from calib.report.blocks import Page
from calib.report.html import render
from calib.sections.calibration.keys import Estimation
from calib.sections.context import Context
from calib.sections.lgd.keys import LgdSpec
from calib.sections.lgd.run import run
from calib.study.file import load_study

pytestmark = pytest.mark.usefixtures("undrawn")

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
    assert ("Weight of its sine" in html) == (trend == "seasonal")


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


def test_the_walk_is_refitted_and_stored(paper_run):
    record = load_parameter_file(paper_run.folder).lgd
    walk = load_collateral_process(paper_run.folder, reversion=False)
    assert record["value_without_reversion"] == pytest.approx(0.0956, abs=1e-4)
    assert record["value_at_kappa"]["lower"] == record["value_without_reversion"]
    assert expected_lgd(walk, **record["loan"]) == record["value_without_reversion"]


def test_a_horizon_for_sigma_v_alone_is_a_finding_with_the_other_lgd(hong_kong):
    tables = {"estimation": Estimation(sigma_v_horizon=1.0)}
    context = Context(house_price=hong_kong[1][:"2004-02"], tables=tables)
    plain, followed = (run(LgdSpec(**LOAN, sigma_horizon=h), context) for h in (None, 1.0))
    sigmas = [part.record["collateral_process"]["sigma"] for part in (plain, followed)]
    assert sigmas[1] > 1.8 * sigmas[0]
    assert plain.findings[-1].code == "lgd-sigma-horizon"
    assert f"is {followed.cards[0].value} and not {plain.cards[0].value}" in str(plain.findings)
    assert "lgd-sigma-horizon" not in str(followed.findings)
