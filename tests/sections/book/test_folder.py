"""The run folder of a book: what it keeps, its workbook, and that it verifies."""

import io
import shutil
import zipfile
from hashlib import sha256

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import calib
from calib.sections.book import workbook
from calib.stored.run_folder import RunName, run_name

pytestmark = pytest.mark.usefixtures("undrawn")

STUDY = """
name = "book"
[default_rate]
path = "market.csv"
column = "delinquency_rate"
unit = "fraction"
[house_price]
path = "market.csv"
column = "house_price_index"
[estimation]
draws = 99
[overrides.sigma_v]
floor = 0.12
reason = "For the test."
approved_by = "Model committee"
[overlays.flood]
amount = 1000
reason = "=1+1 <b>"
approved_by = "Impairment committee"
[loans]
tape = "tape.csv"
currency = "USD"
by = ["region"]
cure = 0.4
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory, market, loans):
    """A run whose tape has names and addresses, and that tape."""
    folder = tmp_path_factory.mktemp("book")
    pd.concat(market, axis=1).to_csv(folder / "market.csv")
    tape = loans.assign(borrower="Zebedee Quux", address="1 Xylophone Row")
    tape.loc[0, ["loan_id", "region"]] = "007", "=SUM(A1)"
    tape.to_csv(folder / "tape.csv", index=False)
    (folder / "study.toml").write_text(STUDY)
    return calib.run_study(folder, as_of="2025Q1", out=folder / "runs"), folder / "tape.csv"


def test_the_allowance_opens_the_conclusion(made):
    run, _ = made
    assert run.conclusion.startswith(f"The allowance is USD {run.record['book']['allowance']:,.0f}")


def test_the_folder_verifies_alone_and_keeps_no_names(made, tmp_path):
    run, tape = made
    assert run.record["book"]["tape"]["sha256"] == sha256(tape.read_bytes()).hexdigest()
    (kept,) = run.folder.glob("inputs/*.parquet")
    texts = [pd.read_parquet(kept).to_csv().encode()]
    texts += [file.read_bytes() for file in run.folder.rglob("*.*")]
    with zipfile.ZipFile(run.folder / "allowance.xlsx") as book:
        texts += map(book.read, book.namelist())
    assert not any(b"Zebedee" in text or b"Xylophone" in text for text in texts)
    assert calib.verify_run(shutil.copytree(run.folder, tmp_path / "elsewhere")).exact


def test_the_workbook_adds_up_and_keeps_text_as_text(made, loans):
    run, _ = made
    book, sheets = run.record["book"], CalamineWorkbook.from_path(run.folder / "allowance.xlsx")
    header, *rows = sheets.get_sheet_by_name("Loans").to_python()
    listed = pd.DataFrame(rows, columns=header)
    assert listed.loc[0, ["Loan", "Region"]].tolist() == ["007", "=SUM(A1)"]
    assert listed["Allowance"].sum() == pytest.approx(book["modelled"])
    assert listed["Indexed collateral"].sum() > loans["collateral"].sum()
    totals = {row[0]: row for row in sheets.get_sheet_by_name("Totals").to_python()}
    assert totals["Allowance"][3] == pytest.approx(book["allowance"])
    assert dict(sheets.get_sheet_by_name("Run").to_python())["ID"] == run_name(run.folder).id


def test_its_own_study_cannot_select_from_the_extract(made, tmp_path):
    study = shutil.copytree(made[0].folder, tmp_path / "copy") / "study.toml"
    study.write_text(f'{study.read_text()}where = {{ region = "South" }}\n')
    with pytest.raises(calib.CalibError, match="where under"):
        calib.run_study(study, out=tmp_path)


def test_a_very_long_book_is_listed_beside_the_workbook(opening, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_LOANS", 100)
    monkeypatch.setattr(workbook, "_BATCH", 50)
    record = opening.record | {"run": RunName("book", "0")}
    files = {k: v for part in opening.parts for k, v in part.files(record, opening.tables).items()}
    listed = pd.read_csv(io.BytesIO(files["allowance_loans.zip"]), compression="zip")
    assert listed["Allowance"].sum() == pytest.approx(opening.record["book"]["allowance"])
    assert (
        "Loans"
        not in CalamineWorkbook.from_filelike(io.BytesIO(files["allowance.xlsx"])).sheet_names
    )
