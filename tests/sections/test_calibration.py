from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import calib
from calib import read_series
from calib.report.blocks import Table
from calib.sections.calibration import verdicts
from calib.sections.calibration.figures import FIGURES
from calib.sections.calibration.keys import Estimation
from calib.sections.calibration.run import run
from calib.sections.calibration.shared import fitted, simulated
from calib.sections.context import Context
from calib.sections.overrides.keys import Overrides
from calib.sections.pricing.keys import PricingKeys
from calib.study.file import load_study

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture(scope="module")
def us(data):
    file, spec = data / "us_mortgages.csv", Estimation(draws=499)
    context = Context(
        tables={**load_study("us-mortgages").study.tables, "estimation": spec},
        default_rate=read_series(file, column="delinquency_rate", unit="percent"),
        house_price=read_series(file, column="house_price_index"),
    )
    return context, run(spec, context)


def six_parameters(part):
    return next(block for block in part.sections()[1].blocks if isinstance(block, Table))


def test_the_report_and_the_findings_give_one_account_of_reversion(us):
    context, part = us
    uncertainty = context.shared(simulated)
    said = {finding.code: finding.message for finding in part.findings}
    said["page"] = verdicts.reversion(uncertainty)
    limits = f"from 0 to {uncertainty.kappa_with_momentum.upper:.2f}"
    assert all(
        limits in said[where] for where in ("page", "rate-momentum", "mean-reversion-unproven")
    )
    assert "cannot show" in said["page"]
    assert "cannot show" in said["mean-reversion-unproven"]
    assert f"halve in {uncertainty.kappa_with_momentum.half_life_lower:.1f} years" in said["page"]
    assert part.record["tests"]["unit_root_verdict"].startswith("The tests give only weak evidence")


def test_the_report_says_how_each_model_reads_the_ratio(us):
    (said,) = verdicts.readings(us[0])
    for reading in ("3-year probability", "base of annual losses", "defaults in one quarter"):
        assert reading in said
    assert not list(verdicts.readings(replace(us[0], tables=load_study("hong-kong").study.tables)))


def test_a_parameter_that_is_not_identified_is_marked_and_is_no_headline(us):
    part = us[1]
    assert list(part.record["uncertainty"]["not_identified"]) == ["theta_d"]
    assert FIGURES[1].interval(part.record) == {"lower": None, "upper": None}
    assert part.record["not_identified"] == ["theta_d"]
    assert part.record["parameters"]["theta_d"] > 0
    assert six_parameters(part).rows[1][:3] == ["θ_D", "long-run default rate", "not identified"]


def test_kappa_has_one_interval_everywhere(us):
    context, part = us
    found = calib.kappa_interval(context.default_rate, draws=499)
    stored, table = part.record["uncertainty"], part.tables["parameters"].set_index("parameter")
    places = [
        *(stored["intervals"]["kappa_d"], stored["kappa"], stored["kappa_with_momentum"]),
        table.loc["kappa_d"],
        context.shared(fitted).conf_int(draws=499).loc["kappa_d"],
    ]
    assert {(one["lower"], one["upper"]) for one in places} == {(0, found.upper)}
    assert six_parameters(part).rows[0][3] == f"0 to {found.upper:.3f}"
    segment = calib.calibrate_panel(context.default_rate.to_frame(), context.house_price, draws=499)
    assert segment["kappa_upper"].item() == found.upper
    assert not segment["theta_d_identified"].item()
    assert found.upper > 3 * part.before["0.4.0"]().record["uncertainty"]["kappa"]["upper"]


def test_an_interval_that_reaches_100_percent_identifies_nothing():
    noise = 0.002 * np.random.default_rng(0).standard_normal(40)
    months = pd.period_range("2000-01", periods=40, freq="M")
    for level, identified in ((2, False), (-3, True)):
        x = level - (7 + level) * 0.99 ** np.arange(40) + noise / 10
        limits = calib.fit_ou(pd.Series(np.exp(x), months)).conf_int(draws=199)
        assert limits.loc["kappa_d", "lower"] > 0
        assert limits.loc["theta_d"].notna().all() == identified


@pytest.mark.parametrize("chosen", ["published", "recommended"])
def test_the_tables_show_the_value_in_force_beside_the_estimate(paper, chosen):
    floor = {"sigma_v": {"floor": 0.5, "reason": "Smoothed.", "approved_by": "Committee"}}
    spec = Estimation(draws=99)
    tables = {"overrides": Overrides.parse(floor, ""), "pricing": PricingKeys(parameters=chosen)}
    series = {"default_rate": paper.default_rate[-25:], "house_price": paper.house_price[-25:]}
    context = Context(tables={"estimation": spec, **tables}, **series)
    part = run(spec, context)
    table = part.tables["parameters"].set_index("parameter")
    assert table["estimate"].equals(context.shared(fitted).params)
    assert list(table.loc["sigma_v", ["with_overrides", "in_force"]]) == pytest.approx([0.5, 0.5])
    assert set(table["set_in_force"]) == {chosen}
    expected = table.loc["rho", "estimate"]
    if chosen == "recommended":
        expected = calib.fit_outlook(*series.values()).parameters(3).rho
    assert table.loc["rho", "in_force"] == pytest.approx(expected)
    assert six_parameters(part).rows[4][2] == "0.5000"


def test_the_terminal_gives_each_test_its_verdict(us):
    heading, *tests = us[1].summary
    assert heading.endswith("The sample cannot show it, nor rule it out.")
    stored = us[1].record["tests"]
    for line, name in zip(tests, ("adf", "mean_reversion", "lr_y"), strict=True):
        p = stored[name]["p_value"]
        assert line.endswith(f"that {stored[name]['alternative' if p < 0.05 else 'null']}.")
    assert max(map(len, us[1].summary)) <= 100
