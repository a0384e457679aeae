import json
import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from calib import CalibError
from calib.common.formats import amount
from calib.pricing.provisions import provision
from calib.report.blocks import Page
from calib.report.html import render
from calib.sections.provision.keys import ProvisionSpec
from calib.sections.provision.run import run_provision
from tests.pricing.cases import HUI, POOL

pytestmark = pytest.mark.usefixtures("undrawn")

KEYS = {name: value for name, value in POOL.items() if name != "default_rate"}
NO_REVERSION = replace(HUI, kappa_d=0, theta_d=None)


def spec(**changes):
    return ProvisionSpec.parse(KEYS | changes, "study.toml")


def as_draws(parameters):
    draws = pd.DataFrame(map(vars, parameters))
    return draws.assign(kappa_log_theta=draws["kappa_d"] * np.log(draws.pop("theta_d")))


def page(part):
    return render(Page("", "", [], part.sections()))


@pytest.mark.parametrize(
    "schedules",
    [{}, {"sigma_v": {"until": [1], "values": [0.5]}}, {"theta_d": {"then": 0.2}}],
)
def test_the_band_is_the_quantiles_of_the_price(schedules):
    pool = spec(schedules=schedules)
    rows = np.random.default_rng(0).uniform([0, 0.05, 0.2, -1], [1, 0.1, 0.4, 0], (50, 4))
    drawn = [replace(HUI, kappa_d=k, theta_d=t, sigma_v=s, rho=r) for k, t, s, r in rows]
    record = run_provision(pool, HUI, 0.05, as_draws(drawn), level=0.8).record["provision"]
    expected = np.quantile([pool.price(p, 0.05) for p in drawn], [0.1, 0.5, 0.9])
    assert [record[end] for end in ("lower", "median", "upper")] == pytest.approx(expected)
    assert record["value"] == pool.price(HUI, 0.05)


def test_a_draw_without_reversion_keeps_its_drift():
    draws = as_draws([replace(HUI, kappa_d=0)]).assign(kappa_log_theta=-0.1)
    record = run_provision(spec(), NO_REVERSION, 0.05, draws).record["provision"]
    assert record["upper"] == pytest.approx(record["value"] * math.exp(-0.3))


def test_the_study_s_default_rate_wins_over_the_latest():
    assert spec(default_rate=0.05).price(HUI, 0.3) == provision(HUI, **POOL)


def test_the_section_shows_the_price_its_band_and_its_schedules():
    pool = spec(horizon=2.7, schedules={"rho": {"until": [1], "values": [-0.9], "then": 0}})
    part = run_provision(pool, HUI, 0.05, as_draws([HUI, replace(HUI, sigma_v=0.2)]))
    html = page(part)
    value = part.summary[0].split()[1]
    for text in (value, "95% band", "-0.9 until year 1, then 0", "only a proxy"):
        assert text in html
    (note,) = part.findings
    assert note.code == "provision-schedules"
    assert f"alone give {amount(provision(HUI, **POOL | {'horizon': 2.7}))}," in note.message
    assert note.message in part.lead
    assert 2.7 in part.tables["provision_term_structure"]["horizon"].tolist()


def test_a_zero_rate_is_a_finding_and_still_strict_json():
    part = run_provision(spec(), HUI, 0.0, as_draws([HUI]))
    record = json.loads(json.dumps(part.record, allow_nan=False))["provision"]
    assert (record["value"], record["upper"]) == (0, 0)
    assert [finding.code for finding in part.findings] == ["provision-zero-rate"]
    assert "95% band 0 to 0" in page(part)


def test_an_expected_rate_above_one_is_a_finding():
    part = run_provision(spec(horizon=30), replace(HUI, theta_d=3), 0.05, as_draws([HUI]))
    assert [finding.code for finding in part.findings] == ["provision-rate-above-one"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate": 2.5}, "2.5% is 0.025"),
        ({"horizon": 0}, "above 0"),
        ({"loan": True}, "loan is True"),
        ({"insurence": 1}, "Did you mean 'insurance'"),
        ({"schedules": {"loan": {"then": 0}}}, "cannot be 'loan'"),
        ({"schedules": {"rho": {"until": [1]}}}, "in schedules.rho: until and values"),
    ],
)
def test_a_bad_section_is_refused_when_the_study_is_read(changes, message):
    with pytest.raises(CalibError, match=f"study.toml: .*{message}"):
        spec(**changes)


def test_a_remote_loss_is_explained_and_has_no_exponent():
    pool, calm = spec(collateral=1.5), replace(HUI, sigma_v=0.027, mu_v=0.04)
    draws = as_draws([calm])
    text = re.sub(r"(?s)<(img|style).*?>", "", page(run_provision(pool, calm, 0.05, draws)))
    assert "≈ 0% of the loan" in text
    assert not re.search(r"\de-\d", text)
    assert "4.00% a year, to 1.13" in page(run_provision(spec(), calm, 0.05, draws))
