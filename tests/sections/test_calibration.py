from dataclasses import replace

import pytest

from calib import read_series
from calib.estimation.inference.uncertainty import Interval
from calib.report.blocks import Table
from calib.sections.calibration import verdicts
from calib.sections.calibration.figures import FIGURES
from calib.sections.calibration.keys import Estimation
from calib.sections.calibration.run import run, simulated
from calib.sections.context import Context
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
    table = next(block for block in part.sections()[1].blocks if isinstance(block, Table))
    assert part.record["parameters"]["theta_d"] > 0
    assert table.rows[1][:3] == ["θ_D", "long-run default rate", "not identified"]


def test_an_interval_that_reaches_100_percent_identifies_nothing(us):
    found = replace(us[0].shared(simulated), kappa_with_momentum=None)
    for upper, unknown in ((0.5, []), (3.0, ["theta_d"])):
        theta = {"theta_d": Interval(0.01, upper, "")}
        assert list(replace(found, intervals=theta).not_identified) == unknown
