from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from calib import CalibError
from calib.loans import workbook
from tests.loans.desk import MARKET, invoke

NOTES = ["=1+1", "007", "<r><t>x</t></r>", "http://a.example", "{=A1}", "1E5", "沙田"]


@pytest.fixture(autouse=True)
def loans(folder):
    table = pd.DataFrame({"=note": NOTES, "loan": "1,000.50", "collateral": 1000})
    table.assign(default_rate="5%").to_csv("loans.csv", index=False)


def test_text_stays_text_and_numbers_are_formatted_numbers():
    invoke("provision", ".", "loans.csv", *MARKET, "--out", "out.xlsx", "--by", "=note")
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["Totals", "Loans", "Assumptions", "Findings", "Run"]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    header, first, *_ = book["Loans"].rows
    assert [cell.value for cell in book["Loans"]["A"]] == ["=note", *NOTES]
    assert [cell.value for cell in first[1:4]] == [1000.5, 1000, 0.05]
    assert (header[4].value, first[4].number_format) == ("provision", "#,##0.00")
    totals = pd.read_excel("out.xlsx", engine="openpyxl", dtype={"=note": str}).set_index("=note")
    assert set(totals.index) == {*NOTES, "Total"}
    assert totals["provision"]["Total"] == pytest.approx(len(NOTES) * first[4].value)
    assert dict(book["Run"].values)["SHA-256 of parameters.json"] == totals["run_hash"].iloc[0]
    assert dict(book["Assumptions"].values)["horizon"].startswith("3,")
    assert sorted(p.name for p in Path().iterdir()) == ["loans.csv", "out.xlsx", "parameters.json"]


def test_too_many_rows_are_refused_before_any_is_priced(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 7)
    monkeypatch.setattr("calib.loans.models.provision.ProvisionModel.price", None)
    with pytest.raises(CalibError, match=r"has 7 rows.*Nothing was priced"):
        invoke("provision", ".", "loans.csv", *MARKET, "--out", "out.xlsx")


@pytest.mark.parametrize(
    ("row", "message"),
    [("x,-1,1,0", "row 9"), ("x" * 40_000 + ",1,1,0", "longer than Excel")],
    ids=["bad", "long"],
)
def test_a_late_fault_leaves_no_workbook(row, message):
    with Path("loans.csv").open("a") as file:
        file.write(row + "\n")
    with pytest.raises(CalibError, match=message):
        invoke("provision", ".", "loans.csv", *MARKET, "--out", "out.xlsx")
    assert sorted(path.name for path in Path().iterdir()) == ["loans.csv", "parameters.json"]


def test_long_findings_get_room_and_headers_line_up_with_their_columns():
    Path("loans.csv").write_text("id,loan,collateral\na,90,100\n")
    invoke("provision", ".", "loans.csv", *MARKET, "--out", "out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    findings = book["Findings"]
    longest = max(findings["C"], key=lambda cell: len(cell.value))
    lines = len(longest.value) / findings.column_dimensions["C"].width
    assert findings.row_dimensions[longest.row].height >= 15 * lines > 15
    assert [cell.alignment.horizontal for cell in book["Loans"][1][:2]] == ["left", "right"]
