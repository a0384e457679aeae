"""Each command follows [pricing], and says so at the top when it leaves the report's set."""

import json
from pathlib import Path

import pandas as pd
import pytest

import calib
from calib.common.formats import amount
from calib.sections.lgd.keys import LgdSpec
from calib.sections.outlook.recommended import loan_lgd
from calib.stored.run_folder import run_name
from tests.loans.desk import codes, invoke, price

ROWS = (
    "balance,loan,exposure,collateral,interest_rate,pd,remaining_months,horizon,rate,"
    "collateral_yield,default_time,liquidation_time\n9e4,9e4,9e4,1e5,0.04,0.02,60,2,0.02,0.02,1,2\n"
)
TOTAL = {"ecl": "ecl", "provision": "provision", "lgd": "lgd_amount"}
FLAGS = {"recommended": "--outlook", "published": "--published"}
NOTICES = {"provision-published-set", "loan-other-set"}


def with_keys(run, **keys):
    Path("parameters.json").write_text(json.dumps(run.record | keys))


@pytest.mark.parametrize("measure", TOTAL)
def test_the_key_decides_unless_a_flag_does(paper_run, measure):
    totals = {}
    for name in FLAGS:
        with_keys(paper_run, pricing={"parameters": name})
        report, _ = price(ROWS, model=measure)
        assert (report["parameters"], report["notice"]) == (name, None)
        assert not codes(report) & NOTICES
        totals[name] = report["totals"][TOTAL[measure]]
    assert totals["recommended"] != pytest.approx(totals["published"], rel=0.01)

    report, _ = price(ROWS, "--outlook", model=measure)
    assert report["totals"][TOTAL[measure]] == totals["recommended"]
    assert all(amount(total, 4) in report["notice"] for total in totals.values())

    with_keys(paper_run, pricing=None)
    found = calib.price_loans(".", "loans.csv", measure)
    usual = "recommended" if measure == "ecl" else "published"
    assert (found.attrs["parameters"], found[TOTAL[measure]].sum()) == (usual, totals[usual])
    top = invoke(measure, ".", "loans.csv", "--published").partition("\n\n")[0]
    assert all(amount(total, 4) in top for total in totals.values())
    assert "--outlook" in top


def test_no_reversion_asks_for_the_published_set(paper_run):
    with_keys(paper_run, pricing={"parameters": "recommended"})
    for measure in ("provision", "lgd"):
        report, _ = price(ROWS, "--no-reversion", model=measure)
        assert (report["parameters"], bool(report["notice"])) == ("published", True)


def test_the_recommended_lgd_is_the_reports_with_its_slopes(paper_run):
    outlook = calib.load_outlook(paper_run.folder)
    loan = {"collateral": 100, "exposure": 95, "default_time": 1, "liquidation_time": 2.3}
    loan |= {"senior": 5, "cost": 0.1, "rate": 0.05}
    found = calib.price_loans(paper_run.folder, pd.DataFrame([loan]), "lgd", outlook=True).iloc[0]

    def slope(name):
        up, down = (LgdSpec(**loan | {name: loan[name] + step}) for step in (1e-4, -1e-4))
        return (loan_lgd(outlook, up) - loan_lgd(outlook, down)) / 2e-4

    assert found["expected_lgd"] == pytest.approx(loan_lgd(outlook, LgdSpec(**loan)))
    assert found["delta"] == pytest.approx(slope("collateral"), rel=1e-4)
    assert found["tau"] == pytest.approx(slope("liquidation_time"), rel=1e-3)


def test_the_run_has_one_name_and_signed_off_breaches_do_not_warn(paper_run):
    report, _ = price(ROWS, run=paper_run.folder)
    name = run_name(paper_run.folder)
    assert (report["run_folder"], report["run_id"]) == (name.folder, name.id)
    assert str(name) in invoke("provision", paper_run.folder, "loans.csv")

    limits = {"breaches": ["sigma_v moved by 1."]}
    with_keys(paper_run, limits=limits)
    assert "run-limits-breached" in codes(price(ROWS)[0])
    with_keys(paper_run, limits=limits, accepted={"limit": {"reason": "Agreed."}})
    assert "run-limits-breached" not in codes(price(ROWS)[0])


@pytest.mark.parametrize(
    ("code", "doubted"),
    [("scenario-worse-loses-less", False), ("outlook-loses", False), ("smoothed-index", True)],
)
def test_only_doubts_about_the_set_in_use_are_repeated(paper_run, code, doubted):
    with_keys(paper_run, findings=[{"code": code, "severity": "serious", "message": "A doubt."}])
    assert ("loan-parameters-doubted" in codes(price(ROWS)[0])) == doubted


def test_pools_that_cannot_default_are_serious():
    assert "loan-zero-pds" in codes(price(ROWS, "--default-rate", "0")[0])
