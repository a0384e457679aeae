import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from calib import CalibError
from calib.pricing.lgd import lgd_sensitivities
from calib.pricing.provisions import provision
from calib.pricing.schedules import Schedule
from tests.loans.desk import MARKET, PANEL, PROCESS, STORMY, codes, invoke, price, write_run
from tests.pricing.cases import HUI, POOL


def provisions(rows):
    return pytest.approx([float(row["provision"]) for row in rows])


def test_the_example_file_s_provisions_and_totals(data):
    printed = invoke("provision", "parameters.json", data / "example_loans.csv")
    loans = pd.read_csv(data / "example_loans.csv")
    expected = provision(HUI, **loans[[*POOL, "insurance"]])
    priced = pd.read_csv("example_loans_provision.csv")
    pd.testing.assert_frame_equal(priced[loans.columns], loans)
    assert priced["provision"].tolist() == pytest.approx(expected)
    totals = pd.read_csv("example_loans_provision_totals.csv").iloc[0]
    assert totals["coverage"] == pytest.approx(expected.sum() / loans["loan"].sum())
    assert "Priced 8 rows" in printed
    assert "of made-up, as of 2020-12" in printed
    assert f"{expected.sum():,.0f}" in printed
    assert "unverified" in printed
    assert loans["description"].str.startswith("Made up").all()


def test_the_example_file_s_lgd_is_weighted_by_exposure(data):
    report, rows = price((data / "example_loans.csv").read_text(), model="lgd")
    loans = pd.read_csv("loans.csv")
    loans = loans[["collateral", "rate", *loans.loc[:, "exposure":]]]
    expected = lgd_sensitivities(PROCESS, **loans).tidy()
    pd.testing.assert_frame_equal(pd.DataFrame(rows)[expected.columns].astype(float), expected)
    mean = expected["expected_lgd"] @ loans["exposure"] / loans["exposure"].sum()
    assert report["totals"]["expected_lgd"] == pytest.approx(mean)


def test_the_user_s_cells_are_kept_and_formulas_stay_text():
    text = 'id,=note,provision,Loan,collateral\n007,=1+1,-5,1.00,1\n1E5,"沙田, ""A""",@x,1,1\n'
    _, (first, second) = price(text, *MARKET)
    assert list(first.values())[:4] == ["007", "'=1+1", "-5", "1.00"]
    assert [second["id"], second["'=note"], second["provision"]] == ["1E5", '沙田, "A"', "'@x"]
    assert float(first["calib_provision"]) == pytest.approx(provision(HUI, **POOL))


def test_own_headers_percentages_and_blanks():
    text = "Balance,Market value,PD,insurance\n1,1,5,\n1,1,5%,0\n"
    names = ["loan=Balance", "collateral=market value", "default-rate=PD"]
    options = [word for name in names for word in ("--column", name)]
    report, rows = price(
        text, *MARKET, *options, "--percent", "default_rate", "--blank", "insurance=0"
    )
    assert provisions(rows) == [provision(HUI, **POOL)] * 2
    assert codes(report) == {"loan-blanks-filled"}


def test_a_workbook_s_sheet_with_percent_formats():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Loans")
    sheet.append(["id", *POOL])
    sheet.append([1001, *POOL.values()])
    sheet["B2"].number_format = "0.0%"
    book.save("book.xlsx")
    invoke("provision", ".", "book.xlsx", "--sheet", "Loans", "--out", "out/priced.csv")
    row = pd.read_csv("out/priced.csv", dtype={"id": str}).iloc[0]
    assert (row["id"], row["provision"]) == ("1001", pytest.approx(provision(HUI, **POOL)))


def test_a_regional_export_with_its_mark_and_encoding():
    Path("book.csv").write_bytes("地區;loan;collateral\n沙田;1.000;1.000\n".encode("big5"))
    invoke("provision", ".", "book.csv", *MARKET, "--decimal", ",", "--encoding", "big5")
    row = pd.read_csv("book_provision.csv", sep=";", decimal=",").iloc[0]
    assert (row["地區"], row["provision"]) == ("沙田", pytest.approx(1000 * provision(HUI, **POOL)))


def test_each_model_repeats_only_the_doubts_that_touch_it(data):
    doubt = {"code": "collateral-no-reversion", "severity": "warning", "message": "A doubt."}
    write_run(findings=[doubt, doubt | {"code": "factor-loses-backtest"}])
    text = (data / "example_loans.csv").read_text()
    assert not codes(price(text, "--scale-theta")[0])
    assert codes(price(text, model="lgd")[0]) == {"collateral-no-reversion"}


def test_whatever_is_set_aside_or_assumed_is_said():
    doubt = {"code": "some-doubt", "severity": "serious", "message": "A doubt."}
    write_run(findings=[doubt])
    report, rows = price("loan,collateral,horizon,insurence\n1,1,9,0.5\n", *MARKET)
    assert provisions(rows) == [provision(HUI, **POOL)]
    assert codes(report) == {
        "loan-column-overridden",
        "loan-column-unused",
        "loan-default-rate-proxy",
        "loan-parameters-doubted",
    }


@pytest.mark.parametrize(
    ("run", "code"),
    [
        ({"state": {"default_rate": 0}}, "provision-zero-rate"),
        ({"parameters": vars(replace(HUI, theta_d=9))}, "provision-rate-above-one"),
    ],
)
def test_a_provision_that_misleads_is_a_finding(run, code):
    write_run(**run)
    assert code in codes(price("loan,collateral\n1,1\n", *MARKET)[0])


def test_the_study_s_schedules_apply_when_asked():
    steps = {"until": [1], "values": [0.6], "then": None}
    write_run(provision={"schedules": {"sigma_v": steps}})
    assert "loan-schedules-unused" in codes(price("loan,collateral\n1,1\n", *MARKET)[0])
    _, rows = price("loan,collateral\n1,1\n", *MARKET, "--schedules")
    assert provisions(rows) == [provision(HUI, **POOL, schedules={"sigma_v": Schedule(**steps)})]


def test_each_row_of_a_panel_has_its_segment_s_parameters_and_rate():
    write_run(parameters=None, segments=PANEL)
    north, south = provision(HUI, **POOL), provision(STORMY, **POOL | {"default_rate": 0.02})
    text = "region,loan,collateral\nsouth,1,1\nnorth,1,1\nsouth,1,1\nsouth,1,1\n"
    _, rows = price(text, *MARKET, "--segment-column", "region")
    assert provisions(rows) == [south, north, south, south]
    totals = pd.read_csv("loans_provision_totals.csv", keep_default_na=False)
    assert totals["segment"].tolist() == ["south", "north", ""]
    assert totals["provision"].tolist() == pytest.approx([3 * south, north, 3 * south + north])
    assert provisions(price(text, *MARKET, "--segment", "north")[1]) == [north] * 4
    with pytest.raises(CalibError, match="--segment-column HEADER"):
        price(text, *MARKET)


def test_a_segment_without_parameters_is_a_bad_row():
    write_run(parameters=None, segments=PANEL)
    faults = r"(?s)row 2: .*Did you mean 'north'.*row 3: .*Too few values.*row 4: segment is blank"
    with pytest.raises(CalibError, match=faults):
        price("segment,loan,collateral\nnorht,1,1\nwest,1,1\n,1,1\n", *MARKET)


def test_bad_rows_are_named_and_the_old_results_stay():
    price("loan,collateral\n1,1\n", *MARKET)
    before = {path: path.read_bytes() for path in Path().glob("*provision*")}
    rows = ["1,1,0.05"] * 3 + ["abc,1,0.05", "1,,5", "1,80%,0.05"] + ["-1,1,0.05"] * 9
    with pytest.raises(CalibError) as caught:
        price("\n".join(["loan,collateral,default_rate", *rows]), *MARKET)
    lines = str(caught.value).splitlines()
    assert "12 rows cannot be priced" in lines[0]
    assert "row 5: loan cannot be read: 'abc'" in lines[1]
    assert "row 6: collateral is blank" in lines[2]
    assert "--percent default_rate" in lines[-1]
    assert "row 7: collateral is a percentage" in lines[3]
    assert "row 8: loan is -1, but must be an amount of 0 or more" in lines[4]
    assert lines[4].endswith("(9 rows in all)")
    assert {path: path.read_bytes() for path in Path().glob("*provision*")} == before
    assert not list(Path().glob(".*"))


def test_a_delay_given_as_the_time_of_sale_is_a_bad_row():
    text = "exposure,collateral,default_time,liquidation_time\n1,1,1,0.5\n1,1,1,2027\n"
    with pytest.raises(CalibError, match=r"row 3: .*0 to 100"):
        price(text, model="lgd")
    with pytest.raises(CalibError, match=r"row 2: liquidation_time \(0.5\) is before"):
        price(text.replace("2027", "2"), model="lgd")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("loan\n1\n", [], "--column collateral=HEADER"),
        ("loan,collateral\n", [], "no rows"),
        ("Loan,LOAN,collateral\n1,1,1\n", [], "2 columns called 'loan'"),
        (None, ["--column", "loan=laon"], "Did you mean 'loan'"),
        (None, ["--column", "lone=loan"], "no input 'lone'"),
        (None, ["--column", "loan"], "Write --column as in"),
        (None, ["--column", "rate=loan"], "Keep one"),
        (None, ["--blank", "loan=none"], "needs a number"),
        (None, ["--blank", "insurance=0"], "--column insurance=HEADER"),
        (None, ["--percent", "loan"], "not a fraction"),
        (None, ["--default-rate", "5"], "5% is 0.05"),
        (None, ["--horizon", "360"], "from 0 to 100"),
        (None, ["--segment", "north"], "not a panel"),
        (None, ["--decimal", "comma"], "--decimal cannot be"),
        (None, ["--encoding", "klingon"], "klingon"),
        (None, ["--schedules"], "has no schedules"),
        (None, ["--out", "sub/../loans.csv"], "overwrite the loans"),
        (None, ["--out", "parameters.json"], "must name a .csv file"),
    ],
)
def test_bad_requests_change_nothing(text, options, message):
    text = text or "loan,collateral\n1,1\n"
    with pytest.raises(CalibError, match=message):
        price(text, *MARKET, *options)
    assert sorted(path.name for path in Path().iterdir()) == ["loans.csv", "parameters.json"]
    assert Path("loans.csv").read_text() == text


def test_the_totals_never_overwrite_the_loans():
    Path("book_totals.csv").write_text("loan,collateral\n1,1\n")
    with pytest.raises(CalibError, match="overwrite the loans"):
        invoke("provision", ".", "book_totals.csv", *MARKET, "--out", "book.csv")


def test_the_command_loads_no_estimation_or_chart_library(data):
    script = (
        "import sys; from calib.cli.price import app; "
        "app(['provision', '.', sys.argv[1]], standalone_mode=False); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, data / "example_loans.csv"]
    words = set(subprocess.check_output(command, text=True).split())
    assert "calib.pricing.provisions" in words
    assert not {"statsmodels", "arch", "matplotlib"} & words


def test_no_reversion_sets_kappa_to_zero_and_says_so():
    text = "loan,exposure,collateral,default_time,liquidation_time\n90,90,100,1,2\n"
    report, rows = price(text, *MARKET, "--no-reversion")
    pool = {"loan": 90, "collateral": 100, "horizon": 3, "rate": 0.025, "collateral_yield": 0.025}
    assert provisions(rows) == [provision(replace(HUI, kappa_d=0), default_rate=0.05, **pool)]
    assert report["inputs"]["kappa"].startswith("0,")
    _, (row,) = price(text, "--no-reversion", model="lgd")
    loan = {"exposure": 90, "collateral": 100, "default_time": 1, "liquidation_time": 2}
    expected = lgd_sensitivities(replace(PROCESS, kappa=0), **loan).expected_lgd
    assert float(row["expected_lgd"]) == pytest.approx(expected)
