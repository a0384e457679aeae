from dataclasses import replace

import numpy as np
import pytest

import calib
from calib.report.html import render
from calib.review.comparison import compare_snapshots
from calib.runs.report_page import run_page
from calib.study.file import parse_study

pytestmark = pytest.mark.usefixtures("undrawn")

POOL = {"loan": 90, "collateral": 100, "horizon": 3, "rate": 0.02, "collateral_yield": 0.02}
STUDY = """
name = "mine"
default_rate = {path = "us.csv", column = "delinquency_rate", unit = "percent", start = 2018}
house_price = {path = "us.csv", column = "house_price_index", start = 2018}
estimation = {draws = 99}
provision = {loan = 90, collateral = 100, horizon = 3, rate = 0.02, collateral_yield = 0.02}
lgd = {collateral = 100, exposure = 90, default_time = 1, liquidation_time = 2}
"""
FLOOR = """
[overrides.sigma_v]
floor = 0.3
reason = "Flats are <b>riskier</b>."
approved_by = "Model committee"
"""


@pytest.fixture(autouse=True)
def table(data, tmp_path, monkeypatch):
    """Trying a floor on an example loan is slow, and is tested under a run's own paths."""
    monkeypatch.setattr("calib.sections.overrides.run.floor_findings", lambda *_: ())
    (tmp_path / "us.csv").write_bytes((data / "us_mortgages.csv").read_bytes())


def test_an_override_reaches_everything_that_prices(computed, cli, tmp_path):
    plain = computed(STUDY).record
    (tmp_path / "study.toml").write_text(STUDY + FLOOR)
    done, folder = cli("run", "study.toml"), tmp_path / "reports" / "mine-2026Q2"
    record = calib.load_parameter_file(folder)
    published, outlook = calib.load_parameters(folder), calib.load_outlook(folder)
    assert published == replace(calib.Parameters(**plain["parameters"]), sigma_v=0.3)
    assert calib.load_parameters(folder, horizon=7).sigma_v == 0.3
    assert {one["sigma_v"] for one in record.outlook["parameters"].values()} == {0.3}
    assert calib.load_collateral_process(folder).sigma == 0.3
    assert record.lgd["value"] > plain["lgd"]["value"]
    assert record.outlook["expected_lgd"] > plain["outlook"]["expected_lgd"]
    for which, parameters, before, after in (
        ("published", published, plain["provision"], record.provision),
        (
            "recommended",
            outlook.parameters(3),
            plain["outlook"]["provision"],
            record.outlook["provision"],
        ),
    ):
        price = calib.provision(parameters, default_rate=outlook.default_rate, **POOL)
        assert after["value"] == pytest.approx(price)
        assert record.override_effect[which]["change"] == pytest.approx(price - before["value"])
    assert record.provision["lower"] < record.provision["value"] < record.provision["upper"]

    first_screen = (folder / "report.html").read_text("utf-8").partition("</header>")[0]
    estimate = f"{plain['outlook']['recommended']['sigma_v']:.4g}"
    assert all(estimate in text and "Model committee" in text for text in (first_screen, done.out))
    assert "<b>riskier" not in first_screen
    history = calib.run_history().table
    assert (history["sigma_v"][0], history["estimated_sigma_v"][0]) == (
        0.3,
        plain["parameters"]["sigma_v"],
    )


def test_a_new_override_is_a_setting_that_leaves_the_estimate_alone(computed):
    old, new = computed(STUDY, as_of="2024Q4"), computed(STUDY + FLOOR)
    changes = compare_snapshots(old.snapshot, new.snapshot).changes.set_index("quantity")
    assert changes.loc["estimated_sigma_v", "old"] == changes.loc["sigma_v", "old"]
    assert changes.loc["estimated_sigma_v", "changed_settings"] == pytest.approx(0, abs=1e-12)
    assert "estimated_rho" not in changes.index
    for prefix in ("", "recommended_"):
        effect = changes.loc[f"{prefix}override_effect", "new"]
        assert changes.loc[f"{prefix}provision", "changed_settings"] == pytest.approx(effect)


def test_each_segment_of_a_panel_is_overridden(simulated, tmp_path):
    rates, prices = (one.iloc[:, :2] for one in simulated)
    rule = {"rho": {"value": -0.9, "reason": "Prudence.", "approved_by": "Board"}}
    run = calib.run_series(rates, prices, name="p", unit="percent", out=tmp_path, overrides=rule)
    sets = [calib.load_parameters(run.folder, name, horizon=h) for name in rates for h in (None, 2)]
    assert {one.rho for one in sets} == {-0.9}
    assert "binds in 2" in run.report.read_text("utf-8")


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("floor = 0.3", "floor = 30", "30% is 0.3"),
        ("floor = 0.3", "floor = -1", "at least 0"),
        ("floor = 0.3", "", "either a value"),
        ("floor = 0.3", "floor = 0.3\nvalue = 0.4", "either a value"),
        ("floor = 0.3", "floor = 0.3\ncap = 0.2", "above the cap"),
        ("sigma_v", "sigma", "Did you mean"),
        ('"Model committee"', '" "', "approved_by"),
        ('reason = "Flats are <b>riskier</b>."', "", "reason' is missing"),
    ],
)
def test_a_faulty_override_is_refused(before, after, message):
    with pytest.raises(calib.CalibError, match=message):
        parse_study(STUDY + FLOOR.replace(before, after), "study.toml")


@pytest.mark.parametrize(("expires", "breached"), [(2026, False), (2025, True)])
def test_an_accepted_finding_stays_in_the_report_and_breaches_nothing(computed, expires, breached):
    run = computed(f"""{STUDY}{FLOOR}expires = "2026-05"
        [limits]
        severity = "serious"
        [accept.override-expired]
        reason = "Renewal is on the agenda."
        expires = {expires}
        [accept.no-such-code]
        reason = "A slip."
    """)
    codes = {finding.code for finding in run.findings}
    assert any("override-expired" in text for text in run.record["limits"]["breaches"]) == breached
    assert {"override-expired", "acceptance-unused"} <= codes
    assert ("override-expired", "serious") in [(f.code, f.severity) for f in run.findings]
    assert run.record["parameters"]["sigma_v"] == 0.3
    assert ("acceptance-expired" in codes) == breached
    assert breached or "Accepted: Renewal is on the agenda." in render(run_page(run))


def test_a_schedule_is_held_within_an_override(computed):
    def run(low):
        schedule = f"schedules.sigma_v = {{until = [1], values = [0.4], then = {low}}}}}\nlgd"
        return computed(STUDY.replace("}\nlgd", f", {schedule}") + FLOOR)

    beyond, within = run(0.02), run(0.3)
    assert beyond.record["provision"] == within.record["provision"]
    assert beyond.record["outlook"]["provision"] == within.record["outlook"]["provision"]
    effect = beyond.record["override_effect"]["published"]
    assert effect["estimate"] < effect["in_force"] == beyond.record["provision"]["value"]
    raised = [{finding.code for finding in one.findings} for one in (beyond, within)]
    assert raised[0] - raised[1] == {"override-holds-schedule"}


def test_a_run_tries_its_floors_under_its_own_paths_and_on_their_last_day(computed):
    today = 'expires = "2026Q2"'
    run = computed(f"{STUDY}loans.paths.severe.changes = [-0.15, -0.1, -0.05]\n{FLOOR}{today}")
    assert "override-expired" not in {one.code for one in run.findings}
    assert run.record["parameters"]["sigma_v"] == 0.3
    (found,) = [one for one in run.findings if one.code == "override-lowers-loss"]
    assert "σ_V lowers the loss under 'severe'" in found.message


def test_a_step_below_a_floor_is_explained_and_the_floor_holds_at_every_horizon(computed):
    run = computed(STUDY.replace("2018", "1991") + FLOOR.replace("0.3", "0.1"))
    until, sigma = run.tables["parameter_schedule"][["until", "sigma_v"]].to_numpy().T
    assert np.sqrt(np.cumsum(sigma**2 * np.diff(until, prepend=0)) / until).min() > 0.1 - 1e-9
    (found,) = [one for one in run.findings if one.code == "override-steps-beyond"]
    assert sigma.min() < 0.1
    assert f"σ_V is {sigma.min():.4g} in the step" in found.detail
