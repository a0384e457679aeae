import json
import re

import numpy as np
import pandas as pd
import pytest

import calib
from calib.outlook.backtest import TrackRecord
from calib.review.comparison import compare_snapshots
from calib.review.moves import PARTS
from calib.sections.outlook.opening import evidence
from calib.sections.outlook.pages import _expectation

RATE = """
name = "mine"
default_rate = {path = "us.csv", column = "delinquency_rate", unit = "percent", start = 2017}
"""
STUDY = f"""{RATE}
house_price = {{path = "us.csv", column = "house_price_index", start = 2017}}
estimation = {{draws = 99}}
"""
POOL = "[provision]\nloan = 90\ncollateral = 100\nhorizon = 2.5\nrate = 0\ncollateral_yield = 0\n"


@pytest.fixture(autouse=True)
def table(data, tmp_path):
    (tmp_path / "us.csv").write_bytes((data / "us_mortgages.csv").read_bytes())


def test_the_recommended_figures_are_those_that_pricing_code_gets(paper_run, hong_kong):
    record, loaded = paper_run.record["outlook"], calib.load_outlook(paper_run.folder)
    breaks = {"default_rate": ["2000-12", "2001-10"]}
    direct = calib.fit_outlook(*hong_kong, as_of="2004-02", breaks=breaks).parameters(3)
    assert record["recommended"] == pytest.approx(vars(direct)) == record["parameters"]["3"]
    price = calib.provision(direct, **paper_run.record["provision"]["pool"])
    assert record["provision"]["value"] == pytest.approx(price)

    moments, loan = loaded.moments(2), paper_run.record["lgd"]["loan"]
    logs = np.random.default_rng(0).normal(moments.price_mean, moments.price_sd, 400_000)
    sale = (1 - loan["cost"]) * np.exp(logs - loan["rate"]) * loan["collateral"]
    simulated = np.maximum(1 - sale / loan["exposure"], 0).mean()
    assert record["expected_lgd"] == pytest.approx(simulated, rel=0.02)


def test_what_the_outlook_deals_with_is_not_the_readers_problem(paper_run):
    published = {finding.code for finding in paper_run.triage.published_only}
    assert {"first-year-dependence", "smoothed-index"} <= published
    assert not published & {finding.code for finding in paper_run.triage.open}
    assert "outlook-record-too-short" in {finding.code for finding in paper_run.triage.notes}


def test_a_pool_with_its_own_rate_moves_in_step_with_the_market(computed):
    market, own = (computed(STUDY + POOL + x).record["outlook"] for x in ("", "default_rate = 0.1"))
    assert market["horizon"] == 2.5
    ratio = own["provision"]["value"] / market["provision"]["value"]
    assert ratio == pytest.approx(0.1 / market["default_rate"])


def test_priors_are_a_setting_and_limits_cover_the_recommended_set(computed):
    limit = "[limits]\nchange = {recommended_mu_v = 0, recommended_provision = 0}\n"
    old = computed(STUDY + POOL + limit)
    new = computed(f"{STUDY}{POOL}{limit}[outlook]\nprice_growth = -0.05", previous=old)
    parts = compare_snapshots(old.snapshot, new.snapshot).changes.set_index("quantity")[list(PARTS)]
    assert list(np.sign(parts.loc["recommended_mu_v"])) == [0, 0, -1, 0]
    assert not parts.loc["mu_v"].any()
    breached = [text.split()[0] for text in new.record["limits"]["breaches"]]
    assert breached == ["recommended_mu_v", "recommended_provision"]
    assert "provision on the example pool has risen" in new.checks[0].conclusion["movement"]


def test_a_study_without_prices_gets_a_forecast_but_no_parameters(computed):
    run = computed(RATE + "portfolio = {steps = 1, paths = 100, warm_up = 1, grid_resolution = 3}")
    record = json.loads(json.dumps(run.record["outlook"], allow_nan=False))
    assert (record["parameters"], record["recommended"]) == (None, None)
    assert 0.005 < record["expected_default_rate"] < 0.1


def scores(rate, price):
    """The outlook's errors, beside rivals whose errors are 1."""
    rows = pd.DataFrame({"method": ["outlook", "published", "random walk"], "horizon": 3.0})
    rows = rows.assign(rate_crps=[rate, 1, 1], price_crps=[price, 1, 1], loss_ratio=np.nan)
    rows[["rate_forecasts", "price_forecasts", "rate_coverage", "price_coverage"]] = (
        20,
        20,
        0.9,
        0.8,
    )
    return TrackRecord(pd.DataFrame(), rows, ())


def test_a_loss_on_the_users_own_history_is_said():
    assert "The model came closer than the published" in evidence(scores(0.8, 0.8), "recommended")
    mixed = scores(0.8, 1.2)
    assert "published method came closer on house prices" in evidence(mixed, "recommended")
    assert "recommended forecast came closer on default rates" in evidence(mixed, "published")


def test_results_draw_themselves(hong_kong, paper_run):
    outlook = calib.fit_outlook(*hong_kong, as_of="2013")
    results = outlook, outlook.backtest(), calib.load_outlook(paper_run.folder)
    assert [len(one.plot().axes) for one in results] == [2, 2, 2]
    assert calib.run_history(paper_run.folder.parent).plot()._repr_png_().startswith(b"\x89PNG")


def test_an_estimate_of_todays_rate_is_not_passed_off_as_a_reading(hong_kong):
    rates, prices = (series["2020":"2025"] for series in hong_kong)

    def opening(end):
        outlook = calib.fit_outlook(rates[:end], prices)
        return _expectation(outlook, outlook.history.rates, 3)

    assert "estimated" not in opening("2025")
    assert re.search(r"now estimated at .*% \(it read .*% in 2023-12\)", opening("2023"))
