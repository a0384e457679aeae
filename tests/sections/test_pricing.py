"""One set is in force, and everything that a run hands over follows it."""

import shutil

import numpy as np
import pandas as pd
import pytest

import calib
from benchmarks.contradiction import hui_sample
from calib.common.formats import amount
from calib.parameters import NAMES
from calib.runs.conclusion import conclusion
from calib.runs.report_page import run_page
from calib.study.file import parse_study
from calib.study.toml_text import toml_text

pytestmark = pytest.mark.usefixtures("undrawn")

STUDY = """
name = "mine"
default_rate = {path = "us.csv", column = "delinquency_rate", unit = "percent", start = 2017}
house_price = {path = "us.csv", column = "house_price_index", start = 2017}
estimation = {draws = 99}
provision = {loan = 90, collateral = 100, horizon = 3, rate = 0.02, collateral_yield = 0.02}
overrides.sigma_v = {floor = 0.1, reason = "Flats.", approved_by = "Model committee"}
"""


@pytest.fixture
def run(computed, data, tmp_path, monkeypatch):
    monkeypatch.setattr("calib.sections.overrides.run.floor_findings", lambda *_: ())  # slow
    shutil.copy(data / "us_mortgages.csv", tmp_path / "us.csv")
    return lambda name: computed(f'{STUDY}pricing.parameters = "{name}"')


def price_from(schedule, pool):
    """The provision from a table of steps alone."""
    paths = {
        name: calib.Schedule(until=schedule["until"].tolist(), values=schedule[name].tolist())
        for name in NAMES
    }
    last = calib.Parameters(**schedule.iloc[-1][list(NAMES)])
    return calib.provision(last, **pool, schedules=paths)


@pytest.mark.parametrize("name", ["recommended", "published"])
def test_the_headline_and_the_schedule_follow_the_set_in_force(run, name):
    outcome = run(name)
    record, schedule = outcome.record, outcome.tables["parameter_schedule"]
    values = {"published": record["provision"], "recommended": record["outlook"]["provision"]}
    value = values.pop(name)["value"]
    assert value != pytest.approx(values.popitem()[1]["value"], rel=0.1)
    assert price_from(schedule, record["provision"]["pool"]) == pytest.approx(value)
    assert record["parameter_schedule"] == {"set": name, "steps": schedule.to_dict("records")}
    assert list(schedule) == ["until", *NAMES]
    assert schedule["until"].iloc[-1] >= 30
    assert schedule["sigma_v"].iloc[0] == pytest.approx(0.1)
    explained = "override-steps-beyond" in {one.code for one in outcome.findings}
    assert explained == (schedule["sigma_v"].min() < 0.1)

    table = run_page(outcome).lead[1]
    assert (table.header[1], table.rows[6][1]) == (name, amount(value))
    assert outcome.lines[1].split()[0] == name
    assert bool(outcome.triage.published_only) == (name == "recommended")
    grave = {one.bears_on for one in outcome.triage.open}
    assert name == "recommended" or ("recommended",) not in grave
    assert ("ten-year average" in conclusion(outcome)) == (name == "recommended")


def test_a_set_must_be_one_of_the_two():
    with pytest.raises(calib.CalibError, match="'recommended' or 'published'"):
        parse_study(STUDY + 'pricing.parameters = "outlook"', "study.toml")


def test_a_run_without_the_key_hands_over_the_outlook_s_schedule(paper_run):
    written = pd.read_csv(paper_run.folder / "parameter_schedule.csv")
    pd.testing.assert_frame_equal(written, calib.load_outlook(paper_run.folder).schedule_table())
    assert calib.load_parameter_file(paper_run.folder).pricing is None


def test_verify_covers_the_schedule(run_copy):
    file = run_copy / "parameter_schedule.csv"
    table = pd.read_csv(file)
    table.assign(rho=np.abs(table["rho"])).to_csv(file, index=False)
    assert any(
        "parameter_schedule.csv: row " in x and ".rho" in x
        for x in calib.verify_run(run_copy).differences
    )


def test_each_range_over_the_priors_spans_the_moved_sets(paper_run):
    moved = pd.read_csv(paper_run.folder / "outlook_priors.csv")
    for name in (*NAMES, "provision"):
        ends = paper_run.record["outlook"]["prior_ranges"][name]
        assert [ends["lower"], ends["upper"]] == pytest.approx(
            list(moved[name].agg(["min", "max"]))
        )


def test_a_history_that_contradicts_the_recommendation_offers_a_remedy_that_works(
    computed, tmp_path
):
    truth = calib.Parameters(
        kappa_d=1.8, theta_d=0.02, sigma_d=0.13, mu_v=0.03, sigma_v=0.11, rho=0.7
    )
    rates, prices = hui_sample(truth, 30, 4, seed=0)
    pd.DataFrame({"rate": rates, "price": prices}).to_csv(tmp_path / "hui.csv", index_label="date")
    study = """name = "hui"
    default_rate = {path = "hui.csv", column = "rate", unit = "fraction"}
    house_price = {path = "hui.csv", column = "price"}
    estimation = {draws = 99}
    """
    (finding,) = computed(study).triage.undecided
    (remedy,) = finding.remedies
    assert finding.code == "outlook-contradicted"
    followed = computed(study + toml_text({remedy.table: remedy.settings}))
    assert followed.triage.undecided == []
    assert followed.record["parameter_schedule"]["steps"][0]["rho"] == pytest.approx(0.7, abs=0.1)
