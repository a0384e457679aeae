import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import calib
from calib import CalibError
from tests.loans.desk import MARKET, PANEL, codes, invoke, price, write_run
from tests.pricing.cases import HUI, POOL

OWN = "id,loan,collateral,default_rate\na,1,1,0.001\nb,1,1,0.05\nc,1,1,0.2\n"
RATES = ["--rate", "0.025", "--collateral-yield", "0.025"]


def column(rows, name="provision"):
    return [float(row[name]) for row in rows]


def test_an_own_rate_that_reversion_erases_is_serious_unless_theta_is_scaled():
    report, _ = price(OWN, *MARKET)
    (erased,) = report["findings"]
    assert (erased["code"], erased["severity"]) == ("loan-own-rate-erased", "serious")
    assert "in 2 of the rows" in erased["message"]
    assert not codes(price(OWN, *RATES, "--horizon", "0.5")[0])
    report, rows = price(OWN, *MARKET, "--scale-theta")
    scaled = [
        calib.provision(replace(HUI, theta_d=HUI.theta_d * d / 0.05), **POOL | {"default_rate": d})
        for d in (0.001, 0.05, 0.2)
    ]
    assert column(rows) == pytest.approx(scaled)
    assert not codes(report)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Remaining term (months)", 36), ("term_mths", 36), ("TermDays", 1095.75), ("Years", 3)],
)
def test_a_horizon_is_read_in_the_unit_that_its_header_states(header, cell):
    report, rows = price(
        f"loan,collateral,{header}\n1,1,{cell}\n", *RATES, "--column", f"horizon={header}"
    )
    assert column(rows) == pytest.approx([calib.provision(HUI, **POOL)])
    assert ("turned from" in report["inputs"]["horizon"]) == (header != "Years")


def test_units_that_look_wrong_are_findings():
    text = "loan,collateral,horizon,PD %\n1,1,36,0.05\n"
    report, _ = price(text, *RATES, "--column", "default_rate=PD %")
    assert codes(report) == {"loan-horizon-long", "loan-percent-header"}


def test_postal_codes_name_states_only_in_a_panel_of_states():
    north, south = PANEL["north"], PANEL["south"]
    write_run(parameters=None, segments={"Nevada": north, "Georgia": south})
    report, _ = price("segment,loan,collateral\nNV,1,1\nga,1,1\nNEVADA,1,1\n", *MARKET)
    assert {k: v["rows"] for k, v in report["by_segment"].items()} == {"Nevada": 2, "Georgia": 1}
    write_run(parameters=None, segments={"Gabon": north, "Georgia": south})
    with pytest.raises(CalibError, match="no segment 'GA'"):
        price("segment,loan,collateral\nGA,1,1\n", *MARKET)


@pytest.mark.parametrize(
    ("place", "codec"), [("Łódź Śródmieście", "cp1250"), ("Нижний Новгород", "cp1251")]
)
def test_a_guessed_encoding_is_shown(place, codec):
    Path("book.csv").write_bytes(f"place,loan,collateral\n{place},1,1\n".encode(codec))
    assert "--encoding" in invoke("provision", ".", "book.csv", *MARKET)
    assert pd.read_csv("book_provision.csv")["place"][0] == place


def test_the_outlook_prices_each_row_at_its_own_horizon(paper_run):
    text = "loan,collateral,horizon\n1,1,0.5\n1,1,3\n1,1,12\n2,1,0\n"
    report, rows = price(text, *RATES, "--outlook", "--dispersion", "0.1", run=paper_run.folder)
    outlook = calib.load_outlook(paper_run.folder)
    pool = {"loan": 1, "collateral": 1, "rate": 0.025, "dispersion": 0.1}
    pool["default_rate"] = outlook.default_rate
    for row, years in zip(rows, (0.5, 3, 12), strict=False):
        own = outlook.parameters(years)
        expected = calib.provision(own, **pool, horizon=years, collateral_yield=0.025)
        assert float(row["provision"]) == pytest.approx(expected)
        expected = calib.real_world_provision(own, **pool, horizon=years)
        assert float(row["real_world_provision"]) == pytest.approx(expected)
    assert column(rows)[3] == pytest.approx(outlook.default_rate)
    assert "1 of the rows look beyond" in json.dumps(report["findings"])
    with pytest.raises(CalibError, match="row 2: horizon is over 40"):
        price("loan,collateral,horizon\n1,1,45\n", *RATES, "--outlook", run=paper_run.folder)
    with pytest.raises(CalibError, match="has no outlook"):
        price(text, *RATES, "--outlook")


def test_no_reversion_is_the_refitted_random_walk(paper_run):
    loan = json.loads((paper_run.folder / "parameters.json").read_text())["lgd"]["loan"]
    text = pd.DataFrame([loan]).to_csv(index=False)
    _, rows = price(text, "--no-reversion", model="lgd", run=paper_run.folder)
    assert column(rows, "expected_lgd") == pytest.approx([0.096], abs=5e-4)


def test_every_output_says_whether_the_run_is_as_approved(run_copy):
    manifest = json.loads((run_copy / "manifest.json").read_text())
    report, rows = price(OWN, *MARKET, run=run_copy / "parameters.json")
    assert report["run_status"].startswith("verified")
    assert report["run_hash"] == manifest["files"]["parameters.json"]
    assert "run_status" not in rows[0]

    record = json.loads((run_copy / "parameters.json").read_text())
    record["parameters"]["sigma_v"] = 0.01
    record["limits"] = {"breaches": ["sigma_v moved by 1."]}
    (run_copy / "parameters.json").write_text(json.dumps(record))
    report, rows = price(OWN, *MARKET, run=run_copy)
    assert (report["findings"][0]["code"], report["findings"][0]["severity"]) == (
        "run-edited",
        "serious",
    )
    assert "run-limits-breached" in codes(report)
    outputs = [rows[0]["run_status"], Path(report["totals_file"]).read_text()]
    outputs.append(invoke("provision", run_copy, "loans.csv", *MARKET, "--out", "out.xlsx"))
    sheets = pd.read_excel("out.xlsx", engine="openpyxl", sheet_name=None)
    outputs += [sheets[name].to_csv() for name in ("Totals", "Findings", "Run")]
    assert all("not the approved run" in output for output in outputs)

    (run_copy / "manifest.json").unlink()
    assert price(OWN, *MARKET, run=run_copy)[0]["run_status"].startswith("unverified")


def test_a_tiny_total_has_no_exponent():
    Path("loans.csv").write_text("loan,collateral\n1,50\n")
    assert (
        "e-"
        not in invoke("provision", ".", "loans.csv", *MARKET)
        .partition("Totals")[2]
        .partition("Wrote")[0]
    )
