"""The command and both functions on one table; dates; and what the results record."""

import hashlib
import io
import json
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import calib
from benchmarks.borrowers import random_loans
from calib import CalibError
from calib.pricing.credit_loss.inputs import INPUTS
from tests.loans.desk import MARKET, PANEL, codes, invoke, price, write_run
from tests.pricing.cases import HUI

TAPE = """\
Loan ID,property_id,Balance,collateral,interest_rate,PD (bps),maturity_date,Repayment,Stage
1,P1,90,200,0.04,120,2027,Interest only,2
1,P1,80,200,0.05,120,2040,annuity,2
3,P2,-1,100,0.04,50,2019,annuity,1
Total,,169,500,,,,,
"""
PLAIN = "balance,collateral,interest_rate,pd,remaining_months"


def severities(report):
    return {finding["code"]: finding["severity"] for finding in report["findings"]}


@pytest.mark.parametrize("kind", ["pandas", "polars", "arrow"])
def test_the_command_and_both_functions_give_the_same_losses_and_findings(kind):
    report, rows = price(TAPE, "--published", model="ecl")
    loans = pd.read_csv(io.StringIO(TAPE))
    if kind != "pandas":
        loans = pa.Table.from_pandas(loans)
    if kind == "polars":
        loans = pytest.importorskip("polars").from_arrow(loans)
    for found in (
        calib.price_loans(".", loans, published=True),
        calib.expected_credit_loss(HUI, loans, default_rate=0.05, as_of="2020-12"),
    ):
        assert found["ecl"][:3].tolist() == [float(row["ecl"]) for row in rows]
        assert found.iloc[3].isna().all()
        said = [one.headline for one in found.attrs["findings"]]
        assert said == [one["headline"].replace("row 5", "row 3") for one in report["findings"]]
    assert {"loan-id-repeated", "ecl-credit-balances", "loan-total-row"} <= codes(report)
    assert (report["totals"]["balance"], report["totals"]["collateral"]) == (170, 300)


@pytest.mark.parametrize("name", [name for name, one in INPUTS.items() if one.unit != "id"])
def test_an_option_prices_as_a_column_of_that_value_does(name, paper_run):
    by_unit = {"amount": 15, "fraction": 0.9, "months": 50, "years": 4, "date": "2000-06"}
    own = {"stage": 2, "repayment": "linear", "maturity_date": "2030-06"}
    value = own.get(name) or by_unit[INPUTS[name].unit]
    loan = {"balance": 95, "collateral": 100, "interest_rate": 0.04, "pd": 0.02}
    loans = pd.DataFrame([loan | {"remaining_months": 99}])
    others = loans.drop(columns=[name, INPUTS[name].instead_of], errors="ignore")
    plain, by_column, by_option = (
        calib.price_loans(paper_run.folder, table, published=True, **options).iloc[0].to_dict()
        for table, options in [
            (loans, {}),
            (others.assign(**{name: value}), {}),
            (others, {name: value}),
        ]
    )
    assert by_option == by_column != plain


def test_price_loans_takes_every_option_of_the_command():
    loans = random_loans(6).assign(book=list("aabbab"))
    own = loans.assign(balance=loans["balance"] / 1000, pd=["ND", *loans["pd"][1:]])
    layout = {"scale": {"balance": 1000}, "missing": "ND", "blanks": {"pd": loans["pd"][0]}}
    found = calib.price_loans(".", own, where={"book": "a"}, by="book", out="o.csv", **layout)
    expected = calib.price_loans(".", loans)["ecl"][loans["book"] == "a"]
    pd.testing.assert_series_equal(found["ecl"].dropna(), expected)
    assert found.attrs["groups"]["a",]["ecl"] == pytest.approx(expected.sum())
    assert pd.read_csv("o.csv")["ecl"].tolist() == pytest.approx(expected.tolist())
    with pytest.raises(CalibError, match=r"pass blanks=\{.pd.: "):
        calib.price_loans(".", own)


def test_the_command_s_layout_is_laid_over_the_study_s():
    study = {"where": {"book": ["a"]}, "scale": {"balance": 1000}, "columns": {"ltv": "LTV0"}}
    write_run(loans=study)
    text = f"book,{PLAIN},LTV0\na,1,4000,0.04,0.02,24,0.5\nb,2,9,0.04,0.02,24,0.5\n"
    totals = price(text, model="ecl")[0]["totals"]
    assert (totals["balance"], totals["collateral"]) == (1000, 2000)
    options = ["--where", "book=b", "--scale", "balance=1", "--column", "collateral=collateral"]
    totals = price(text, *options, model="ecl")[0]["totals"]
    assert (totals["balance"], totals["collateral"]) == (2, 9)


@pytest.mark.parametrize(
    ("rows", "severity"),
    [
        (["250,300000,0"] * 3, "serious"),
        (["250000,300,0"] * 2 + ["250,300,0"], "serious"),
        (["250000,300,0"] + ["250,300,0"] * 2, "warning"),
        (["250000,300000,30"] * 3, "serious"),
        (["250,300000,0"] + ["250000,300000,0"] * 9, None),
    ],
)
def test_a_book_in_the_wrong_units_is_doubted(rows, severity):
    text = "\n".join(["balance,collateral,insurance", *rows, ""])
    stated = ["--interest-rate", "4%", "--pd", "0.01", "--remaining-years", "2"]
    assert severities(price(text, *stated, model="ecl")[0]).get("ecl-implausible-input") == severity


def test_a_property_cannot_be_in_two_segments():
    write_run(parameters=None, segments=PANEL)
    text = f"segment,property_id,{PLAIN}\nnorth,P,9,20,0.04,0.02,24\nsouth,P,9,20,0.04,0.02,24\n"
    with pytest.raises(CalibError, match="in several segments"):
        price(text, model="ecl")


def test_an_earlier_reporting_date_uses_no_later_price(paper_run, hong_kong):
    text = f"{PLAIN},valuation_date\n90,100,0.04,0.02,24,1997-10\n90,100,0.04,0.02,24,2001-01\n"
    report, rows = price(text, "--as-of", "1999-06", model="ecl", run=paper_run.folder)
    value = 100 * hong_kong[1]["1999-06"] / hong_kong[1]["1997-10"]
    assert [float(row["indexed_collateral"]) for row in rows] == pytest.approx([value, 100])
    assert severities(report)["ecl-before-run"] == "serious"
    assert severities(report)["ecl-valued-after-run"] == "warning"


@pytest.mark.parametrize(
    ("as_of", "found"),
    [
        ("2021-03", {}),
        ("2021-09", {"ecl-stale-run": "warning", "override-expired": "serious"}),
        ("2030-12", {"ecl-stale-run": "serious", "override-expired": "serious"}),
    ],
)
def test_a_later_reporting_date_finds_a_stale_run_and_a_lapsed_override(as_of, found):
    write_run(
        overrides={
            "sigma_v": {
                "floor": 0.1,
                "reason": "Thin.",
                "approved_by": "Board",
                "expires": "2021Q2",
            }
        }
    )
    report, _ = price(f"{PLAIN}\n90,100,0.04,0.02,24\n", "--as-of", as_of, model="ecl")
    said = severities(report)
    assert {
        code: said[code] for code in said.keys() & {"ecl-stale-run", "override-expired"}
    } == found


@pytest.mark.parametrize("locked", ["loans_provision.csv", "loans_provision_totals.csv"])
@pytest.mark.parametrize("earlier", [True, False])
def test_rows_and_totals_are_replaced_together_or_not_at_all(monkeypatch, locked, earlier):
    if earlier:
        price("loan,collateral\n1,1\n", *MARKET)
    before = {path: path.read_bytes() for path in Path().glob("*provision*")}
    replace = Path.replace

    def unless_open(self, target):
        if Path(target).name == locked:
            raise PermissionError(13, "Permission denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", unless_open)
    with pytest.raises(CalibError, match=f"Cannot write {locked}.*Nothing was changed"):
        price("loan,collateral\n2,1\n", *MARKET)
    assert {path: path.read_bytes() for path in Path().glob("*provision*")} == before
    assert not list(Path().glob(".*"))


def test_a_workbook_records_its_tape_s_hash_and_a_command_that_repeats_it():
    Path("my tape.csv").write_text(TAPE)
    write_run(loans={"missing": ["ND5"]})
    options = ["--cure", "0.4", "--path", "fall=-10%", "--where", "Stage=2", "--published"]
    first = json.loads(invoke("ecl", ".", "my tape.csv", *options, "--out", "o.xlsx", "--json"))
    facts = dict(openpyxl.load_workbook("o.xlsx")["Run"].values)
    assert (
        facts["SHA-256 of the loans"]
        == hashlib.sha256(Path("my tape.csv").read_bytes()).hexdigest()
    )
    assert facts["layout: missing"] == "ND5"
    assert json.loads(invoke(*shlex.split(facts["command"])[2:])) == first


def test_the_published_set_points_to_the_outlook(paper_run):
    text, run = "loan,collateral\n1,1\n", paper_run.folder
    assert "provision-published-set" in codes(price(text, *MARKET, run=run)[0])
    assert "provision-published-set" not in codes(price(text, *MARKET, "--outlook", run=run)[0])
