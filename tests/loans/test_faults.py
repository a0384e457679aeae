"""Small tapes, each with one kind of fault that was met in a real file."""

import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import calib
from calib import CalibError
from tests.loans.desk import invoke

FAULTS = Path(__file__).parents[1] / "tapes" / "faults"
CASES = json.loads((FAULTS / "tapes.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_a_tape_is_priced_as_its_plain_twin_or_its_fault_is_named(case):
    try:
        report = json.loads(
            invoke("ecl", ".", FAULTS / case["file"], "--json", *case.get("args", []))
        )
    except CalibError as error:
        assert "names" in case, error
        assert all(name in str(error) for name in case["names"])
        return
    if "names" in case:
        doubts = [one["message"] for one in report["findings"] if one["severity"] != "info"]
        assert any(all(name in text for name in case["names"]) for text in doubts)
    else:
        plain = calib.price_loans(".", pd.DataFrame(case["same_as"]))
        assert report["totals"]["ecl"] == pytest.approx(plain["ecl"].sum(), rel=1e-6)


def loans_sheet(name):
    invoke("ecl", ".", FAULTS / name, "--out", "o.xlsx")
    return list(openpyxl.load_workbook("o.xlsx")["Loans"].columns)


def test_ids_and_dates_come_back_as_they_were_shown():
    given = list(openpyxl.load_workbook(FAULTS / "padded_ids_and_dates.xlsx").active.columns)
    written = loans_sheet("padded_ids_and_dates.xlsx")
    assert written[0][1].value == "0004512"
    dates = [
        pair for pair in zip(given, written, strict=False) if isinstance(pair[0][1].value, datetime)
    ]
    assert dates
    for old, new in dates:
        assert (new[1].value, new[1].number_format) == (old[1].value, old[1].number_format)
    invoke("ecl", ".", FAULTS / "padded_ids_and_dates.xlsx", "--out", "o.csv")
    assert Path("o.csv").read_text().splitlines()[1].startswith("0004512,")


def test_an_infinity_and_a_long_id_are_written_as_text():
    given = pd.read_parquet(FAULTS / "infinity_unused.parquet")
    written = loans_sheet("infinity_unused.parquet")
    assert [cell.value for cell in written[0][1:]] == given.iloc[:, 0].astype(str).tolist()
    assert "inf" in [cell.value for column in written for cell in column]


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("decimal_ids.parquet", ["202400000000000001", "202400000000000002"]),
        ("binary_text.parquet", ["a1", "a2"]),
    ],
)
def test_ids_of_any_type_are_written_back_as_they_are(name, ids):
    assert [cell.value for cell in loans_sheet(name)[0][1:]] == ids
    invoke("ecl", ".", FAULTS / name, "--out", "o.csv")
    assert pd.read_csv("o.csv", dtype=str)["loan_id"].tolist() == ids


def test_loans_without_a_score_have_a_band_of_their_own():
    priced = calib.price_loans(".", FAULTS / "score_9999.csv", missing=9999, by="fico:680,740")
    counts = {
        band: totals["balance"] / 200_000 for (band,), totals in priced.attrs["groups"].items()
    }
    assert counts == {"up to 680": 1, "680 to 740": 2, "over 740": 3, "(blank)": 2}


def test_a_lifetime_pd_is_not_suggested_and_is_doubted_if_it_is_chosen():
    with pytest.raises(CalibError) as caught:
        calib.price_loans(".", FAULTS / "pd_life.csv")
    assert caught.value.remedies[0].settings == {"columns": {"pd": None}}
    priced = calib.price_loans(".", FAULTS / "pd_life.csv", columns={"pd": "PD (lifetime)"})
    assert ("loan-column-meaning", "serious") in {
        (f.code, f.severity) for f in priced.attrs["findings"]
    }
