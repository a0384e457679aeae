import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import calib
from benchmarks.borrowers import ASSUMED, random_loans
from calib import CalibError
from calib.cli import price as command
from tests.loans.desk import PANEL, STORMY, codes, invoke, price, write_run
from tests.pricing.cases import HUI

pytestmark = pytest.mark.usefixtures("undrawn")

HEADER = "balance,collateral,interest_rate,pd"
LOAN = {"balance": 90, "collateral": 100, "interest_rate": 0.04, "pd": 0.02}


def ecl(text, *options, run="."):
    report, rows = price(text, *options, model="ecl", run=run)
    return report, pd.read_csv(io.StringIO(pd.DataFrame(rows).to_csv(index=False)))


def lifetime(**inputs):
    loans = LOAN | inputs
    return calib.expected_credit_loss(HUI, loans, default_rate=0.05)["ecl_lifetime"].tolist()


def test_the_command_gives_the_function_s_losses_and_totals_that_equal_their_rows():
    loans = random_loans(8).assign(branch=list("abab abb"))
    options = [word for k, v in ASSUMED.items() for word in (f"--{k.replace('_', '-')}", v)]
    report, rows = ecl(loans.to_csv(index=False), *options, "--by", "stage,Branch", "--published")
    expected = calib.expected_credit_loss(HUI, loans, default_rate=0.05, **ASSUMED)
    pd.testing.assert_frame_equal(rows[expected.columns], expected)
    assert codes(report) <= {"ecl-no-lgd-floor", "ecl-insurance-simplified"}
    assert report["totals"]["ecl_from_floor"] == 0
    totals = pd.read_csv("loans_ecl_totals.csv", dtype={"stage": str})
    groups = (
        rows.fillna("(blank)").replace(" ", "(blank)").groupby(["stage", "branch"])["ecl"].sum()
    )
    assert totals["ecl"].tolist() == pytest.approx([*groups, rows["ecl"].sum()])
    assert set(totals["run"]) == {"made-up as of 2020-12"}


def test_defaults_are_printed_with_their_sources_and_doubted():
    report, _ = ecl(f"{HEADER},remaining_months,cure\n90,100,0.04,0.02,240,0.5\n", "--cost", "0.1")
    assert "Campbell" in report["inputs"]["sale_discount"]
    assert codes(report) == {"ecl-default-assumptions", "ecl-no-stages", "ecl-no-outlook"}
    named = report["findings"][0]["message"].partition(". ")[0]
    assert "dispersion" in named and "cure" not in named and "cost" not in named


def test_the_market_s_ratio_stands_in_for_a_pd_only_when_asked():
    text = "balance,collateral,interest_rate,remaining_years\n90,100,0.04,20\n"
    with pytest.raises(CalibError, match=r"no column for pd(?s:.*)--market-pd"):
        ecl(text)
    report, rows = ecl(text, "--market-pd")
    assert "ecl-market-pd" in codes(report)
    assert rows["ecl_lifetime"].tolist() == pytest.approx(lifetime(pd=0.05, remaining_months=240))


def test_dates_are_read_by_the_convention_of_the_whole_column():
    dates = ["01/12/2040", "01/12/2030", "01/06/2021", "31/12/2019"]
    text = f"{HEADER},maturity_date\n" + "".join(f"90,100,0.04,0.02,{date}\n" for date in dates)
    report, rows = ecl(text)
    assert rows["ecl_lifetime"].tolist() == pytest.approx(
        lifetime(remaining_months=[240, 120, 6, 1])
    )
    assert "ecl-matured" in codes(report)
    unclear = text.replace("31/12", "01/01")
    with pytest.raises(CalibError, match=r"(?s)'01/12/2040' is ambiguous.*--date-format"):
        ecl(unclear)
    _, rows = ecl(unclear, "--date-format", "%m/%d/%Y", "--as-of", "2021-01")
    assert rows["ecl_lifetime"][0] == pytest.approx(lifetime(remaining_months=228)[0])


def test_a_tape_s_own_words_and_the_blanks_of_a_defaulted_loan():
    text = f"{HEADER},remaining_months,repayment,stage\n"
    text += "90,100,0.04,0.02,240,Interest only,Stage 2\n90,100,0.04,,,L,NPL\n"
    with pytest.raises(CalibError, match=r"(?s)row 3: .*--code L=annuity"):
        ecl(text)
    _, rows = ecl(text, "--code", "L=linear", "--code", "NPL=3")
    inputs = {"remaining_months": 240, "repayment": "interest-only", "stage": [2, 3]}
    assert rows["ecl"].tolist() == pytest.approx(lifetime(**inputs))


def test_old_valuations_are_indexed_by_the_run_s_prices(paper_run, hong_kong):
    text = f"{HEADER},remaining_months,valuation_date\n"
    text += "".join(f"90,100,0.04,0.02,240,{date}\n" for date in ("1997-10-15", "", "2009-01-01"))
    report, rows = ecl(text, run=paper_run.folder)
    value = 100 * hong_kong[1]["2004-02"] / hong_kong[1]["1997-10"]
    assert rows["indexed_collateral"].tolist() == pytest.approx([value, 100, 100])
    loan = LOAN | {"collateral": value, "remaining_months": 240}
    expected = calib.expected_credit_loss(calib.load_outlook(paper_run.folder), loan)
    assert rows["ecl"][0] == pytest.approx(expected["ecl"][0])
    assert {"ecl-valuations-unindexed", "outlook-horizon-untested"} <= codes(report)
    with pytest.raises(CalibError, match=r"row 2: valuation_date is before .* 1993-01"):
        ecl(text.replace("1997", "1987"), run=paper_run.folder)
    with pytest.raises(CalibError, match="Name the whole run folder"):
        ecl(text)


def test_paths_and_their_weights():
    text = f"{HEADER},remaining_months\n90,100,0.04,0.02,24\n"
    paths = ["--path", "fall=-10%,-0.1", "--path", "rise=5%"]
    report, rows = ecl(text, *paths, "--weight", "fall=25%", "--weight", "rise=0.75")
    assert rows["ecl_weighted"][0] == pytest.approx(
        0.25 * rows["ecl_fall"][0] + 0.75 * rows["ecl_rise"][0]
    )
    assert "-19.0%" in report["inputs"]["path fall"]
    for wrong, message in (("fall=0.5", "needs a weight"), ("up=1", "no --path does")):
        with pytest.raises(CalibError, match=message):
            ecl(text, *paths, "--weight", wrong)


def test_the_example_serves_any_run_and_any_command(monkeypatch, capsys):
    assert "Priced 8 rows" in invoke("lgd", ".", "example")
    write_run(parameters=None, segments=PANEL, loans={"columns": {"pd": "The bank's PD"}})
    monkeypatch.setattr("calib.tapes.segments._BATCH", 100)
    assert "Priced 60 rows in 2 segments" in invoke("ecl", ".", "example", "--out", "ecl.xlsx")
    assert (
        pd.read_excel("ecl.xlsx", engine="openpyxl", sheet_name="Loans")["id"]
        .str.startswith("MADE-UP")
        .all()
    )


def test_a_long_job_shows_progress(monkeypatch, cli):
    monkeypatch.setattr(command, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(command, "_LOG_SECONDS", 0)
    done = cli("price", "provision", ".", "example", "--json")
    assert done.err.startswith("Read 8 rows\nPriced 3 of 8 rows")
    assert done.err.endswith("Wrote 8 of 8 rows\n")
    assert json.loads(done.out)["totals"]["rows"] == 8


def test_a_frame_is_priced_by_segment_in_one_call():
    write_run(parameters=None, segments=PANEL)
    loans = random_loans(5).assign(state=["south", "north"] * 2 + ["south"]).set_axis(list("edcba"))
    found = calib.price_loans(".", loans, segment_column="state", cure=0.5)
    south = calib.expected_credit_loss(STORMY, loans.iloc[::2], default_rate=0.02, cure=0.5)
    pd.testing.assert_frame_equal(found.iloc[::2], south)
    assert found.attrs["run_status"].startswith("unverified")

    market = {"horizon": 3, "rate": 0.02, "collateral_yield": 0.02}
    pools = loans[["balance", "collateral", "state"]]
    options = {"segment_column": "state", "columns": {"loan": "balance"}, **market}
    found = calib.price_loans(".", pools, "provision", **options)
    pool = {"loan": pools["balance"]["d"], "collateral": pools["collateral"]["d"], **market}
    assert found["provision"]["d"] == pytest.approx(calib.provision(HUI, default_rate=0.05, **pool))
    with pytest.raises(CalibError, match="row c: collateral is blank"):
        calib.price_loans(
            ".", pools.assign(collateral=[1, 1, np.nan, 1, 1]), "provision", **options
        )


STUDY = """
name = "tape"
default_rate = { path = "hk_problem_loans.csv", column = "delinquency_ratio", unit = "percent" }
house_price = { path = "hk_house_prices.csv" }
estimation = { draws = 99 }
[overrides.sigma_v]
floor = 0.5
reason = "Flats are risky."
approved_by = "Model committee"
[loans]
cure = 0.5
cost = 0.02
stage = 2
by = ["Type"]
columns = { balance = "Owed", pd = "PD %", remaining_months = "Term (years)", repayment = "Type" }
percent = ["pd"]
codes = { A = "annuity" }
paths.fall = { changes = [-0.2], weight = 0.5 }
paths.filed = { path = "path.csv", base = 200, weight = 0.5 }
"""


def test_a_study_keeps_the_mapping_the_assumptions_and_the_paths(data, computed):
    Path("path.csv").write_text("quarter,index\n2004Q2,190\n2004Q3,171\n2004Q4,171\n")
    for name in ("hk_problem_loans.csv", "hk_house_prices.csv"):
        shutil.copy(data / name, ".")
    record = computed(STUDY, as_of="2004-02").snapshot.record
    run = Path("parameters.json")
    run.write_text(json.dumps(record))
    text = "Owed,collateral,interest_rate,PD %,Term (years),Type,cost\n90,100,0.04,2,20,A,0.07\n"
    report, rows = ecl(text, "--dispersion", "0.2", run=run)
    paths = {
        "fall": calib.PricePath([-0.2], 0.5),
        "filed": calib.PricePath([-0.05, -0.1, 0], 0.5, 4),
    }
    loan = LOAN | {"remaining_months": 240, "stage": 2}
    stated = {"cure": 0.5, "cost": 0.07, "dispersion": 0.2, "paths": paths}
    expected = calib.expected_credit_loss(calib.load_outlook(run), loan, **stated)
    pd.testing.assert_frame_equal(rows[expected.columns], expected)
    assert report["inputs"]["cure"] == "0.5, from the study"
    assert "Model committee" in report["inputs"]["override sigma_v"]
    assert report["by"] == ["Type"]


def test_an_unread_stage_and_implausible_inputs_are_findings():
    text = f"{HEADER},remaining_months,State,IFRS 9 stage\n90000,100,0.9,0.5,24,NV,2\n"
    messages = " ".join(finding["message"] for finding in ecl(text)[0]["findings"])
    assert "--column 'stage=IFRS 9 stage'" in messages
    assert messages.count("Check the units") == 3
