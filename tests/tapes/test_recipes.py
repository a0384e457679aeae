"""The manual's commands for Fannie Mae's and Freddie Mac's files, on files in their layouts."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import calib
from tests.loans.desk import codes, invoke, write_run

ROOT = Path(__file__).parents[2]
PLAIN = ["balance", "ltv", "interest_rate", "remaining_months", "insurance_share"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_run()


def follow(recipe, file):
    page = (ROOT / "docs" / "loan-files.md").read_text(encoding="utf-8").replace("\\\n", "")
    options = shlex.split(re.search(rf"mortgages/{recipe}\S* (.*)", page)[1])
    return json.loads(invoke("ecl", ".", file, *options, "--json"))


def written(width, *records):
    """Write a file with no header, from each record's cells by their columns' numbers."""
    lines = ("|".join(str(one.get(n, "")) for n in range(1, width + 1)) + "\n" for one in records)
    Path("agency.txt").write_text("".join(lines))
    return "agency.txt"


def loss(*loans):
    return calib.price_loans(".", pd.DataFrame(loans, columns=PLAIN), pd=0.01)["ecl"].sum()


@pytest.mark.parametrize("masked", [False, True])
def test_fannie_mae(masked):
    loan = {2: 900000000001, 3: "062026", 4: "R", 8: 5.5, 9: 5.375, 10: "200000.00", 13: 360}
    loan |= {12: "180000.00", 14: "012020", 17: 283, 19: "022050", 20: 95, 24: 714, 34: "30.00"}
    other = loan | {2: 900000000002, 12: "0.00" if masked else "90000.00", 20: 70, 34: ""}
    repaid = loan | {2: 900000000003, 9: "", 12: "0.00", 17: "", 44: "01"}
    report = follow("2020Q1", written(110, loan | {3: "052026"}, loan, other, repaid))
    loans = [(180_000, 0.95, 0.05375, 283, 0.3), (90_000, 0.7, 0.05375, 283, 0)]
    assert report["totals"]["ecl"] == pytest.approx(loss(*loans[: 2 - masked]))
    doubts = [one for one in report["findings"] if one["severity"] != "info"]
    assert any("balance" in one["headline"] for one in doubts) == masked


def test_freddie_mac():
    loan = {1: 661, 2: 202006, 4: 205005, 6: "030", 9: 95, 10: 19, 11: 66000, 12: 95, 13: 2.875}
    loan |= {20: "F20Q10000001", 22: 360}
    unknown = loan | {1: 9999, 6: 999, 9: 999, 10: 999, 12: 999, 20: "F20Q10000002"}
    report = follow("historical", written(32, loan, unknown))
    expected = loss((66_000, 0.95, 0.02875, 360, 0.3), (66_000, 1, 0.02875, 360, 0))
    assert report["totals"]["ecl"] == pytest.approx(expected)
    assert "loan-missing-code" not in codes(report)
    assert pd.read_csv(report["totals_file"]).iloc[:2, 0].tolist() == ["up to 680", "(blank)"]


def test_freddie_mac_s_own_file():
    path = ROOT.parent / "shared" / "samples" / "freddie_originations_2020Q1.csv"
    if not path.exists():
        pytest.skip("Freddie Mac's own file, in ../shared/samples, is not here.")
    Path("part.csv").write_text("".join(path.read_text().splitlines(True)[:31]))
    own, totals = pd.read_csv("part.csv"), follow("historical", "part.csv")["totals"]
    assert totals["balance"] == own["orig_upb"].sum()
    assert totals["collateral"] == pytest.approx((100 * own["orig_upb"] / own["ltv"]).sum())
