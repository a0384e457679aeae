"""Columns and values that mean something other than the input for which they could be taken."""

import numpy as np
import pandas as pd
import pytest

from calib import CalibError
from calib.pricing.credit_loss.inputs import INPUTS
from calib.tapes.layout import TapeLayout
from calib.tapes.reading import read_tape
from calib.tapes.records import open_tape
from calib.tapes.suggestions import suggest_columns
from tests.tapes.test_reading import codes, read

CELLS = {
    "pd": 0.02,
    "interest_rate": 0.045,
    "balance": 90_000,
    "collateral": 150_000,
    "remaining_months": 240,
    "maturity_date": "2040-06-30",
    "ltv": 0.6,
}


def with_header(name, header):
    return f"id,{header},x\nA1,{CELLS[name]},3\n"


def suggested(text, name):
    return suggest_columns(open_tape(text.encode()), [name]).get(name, [])


@pytest.mark.parametrize(
    ("name", "header"),
    [
        *(("pd", h) for h in ("PD (lifetime)", "LT_PD", "cumPD", "PD 5y", "pd_36m", "Monthly PD")),
        *(("pd", h) for h in ("PD at origination", "PD grade")),
        *(("interest_rate", h) for h in ("Margin rate", "Default rate", "FX rate", "Monthly rate")),
        *(("balance", h) for h in ("Arrears balance", "Original balance", "Exposure limit")),
        ("collateral", "Rental value"),
        *(("remaining_months", h) for h in ("Original term", "Months on book", "Age (months)")),
        ("maturity_date", "Fixed rate end date"),
    ],
)
def test_what_a_header_calls_something_else_is_not_suggested_and_is_doubted(name, header):
    text = with_header(name, header)
    assert suggested(text, name) == []
    assert "loan-column-meaning" in codes(read(text, columns={name: header}))


@pytest.mark.parametrize(
    ("name", "header"),
    [
        *(("pd", h) for h in ("PD 12m", "12-month PD", "PD (1 year)", "PD 365 days")),
        *(("interest_rate", h) for h in ("Rate p.a. (paid monthly)", "Fixed rate", "Current rate")),
        *(
            ("balance", h)
            for h in ("Current balance", "Balance incl. arrears", "Month-end balance")
        ),
        ("collateral", "Original valuation"),
        *(("remaining_months", h) for h in ("Remaining term", "Months to maturity")),
    ],
)
def test_a_header_that_only_describes_the_input_is_believed(name, header):
    text = with_header(name, header)
    assert suggested(text, name) == [header]
    assert read(text, columns={name: header}).findings == ()


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("balance", "Income"),
        ("balance", "Valuation"),
        ("ltv", "LGD"),
        ("maturity_date", "Birth date"),
    ],
)
def test_values_alone_do_not_overrule_a_header(name, header):
    assert suggested(with_header(name, header), name) == []
    assert suggested(with_header(name, "Feld7"), name) == ["Feld7"]


def test_in_a_table_of_new_loans_the_original_figures_are_today_s():
    text = "id,orig_upb,orig_loan_term\nA1,90000,360\n"
    assert suggested(text, "balance") == ["orig_upb"]
    assert not read(text, columns={"balance": 2, "remaining_months": 3}).findings


@pytest.mark.parametrize(
    ("header", "cell", "layout", "doubts"),
    [
        (
            "Rate (% per month)",
            0.5,
            {"percent": "interest_rate"},
            {"loan-unit-converted": "warning"},
        ),
        ("monthly_rate", 0.005, {}, {"loan-unit-converted": "warning"}),
        ("Rate/quarter", "1.5%", {}, {"loan-unit-converted": "warning"}),
        ("Rate (% per month)", 0.5, {"scale": {"interest_rate": 0.12}}, {}),
        ("Rate (monthly)", 0.06, {}, {"loan-column-meaning": "serious"}),
    ],
)
def test_an_interest_rate_for_a_shorter_period_is_made_yearly(header, cell, layout, doubts):
    tape = read(f"id,{header}\nA1,{cell}\n", columns={"interest_rate": header}, **layout)
    assert (tape.loans["interest_rate"][0], codes(tape)) == (pytest.approx(0.06), doubts)


def test_a_row_of_units_can_state_the_period():
    tape = read("id,balance,interest_rate\n,£,% per month\nA1,5,0.5\n", percent="interest_rate")
    assert tape.loans["interest_rate"][0] == pytest.approx(0.06)


@pytest.mark.parametrize("twin", ["Balance", "balance.1", "Balance (GBP)"])
def test_two_columns_of_one_name_must_agree(twin):
    text = f"id,{twin},balance\nA1,5,5\nA2,8,4\n"
    (finding,) = read(text).findings
    chosen = [read(text, **remedy.settings) for remedy in finding.remedies]
    assert [(tape.loans["balance"][1], tape.findings) for tape in chosen] == [(4, ()), (8, ())]
    assert not read(text.replace("8", "4")).findings


def column(name, values):
    return f"id,{name}\n" + "".join(f"A{n},{value}\n" for n, value in enumerate(values))


@pytest.mark.parametrize(
    ("name", "values", "code"),
    [
        ("ltv", ["80%", "950%", "999%", "1100%"], "999%"),
        ("remaining_months", [240, 998, 999], "999"),
        ("collateral", [150_000, 2e7, 9999, 180_000], "9999"),
        ("collateral", [*range(90_000, 110_000, 1000), 99_999, 99_999], "99999"),
        ("interest_rate", ["4.5%", "99.999%"], "99.999%"),
        ("balance", [150_000, -999, 180_000], "-999"),
        ("balance", [150_000, "9999999.99", 180_000], "9999999.99"),
    ],
)
def test_a_code_is_found_whatever_else_the_column_holds(name, values, code):
    (finding,) = read(column(name, values)).findings
    missing = finding.remedies[0].settings["missing"]
    assert (finding.code, missing) == ("loan-missing-code", [f"{name}={code}"])
    filled = read(column(name, values), missing=missing, blanks={name: 1})
    assert (filled.loans[name] == 1).sum() == list(map(str, values)).count(code)


def test_a_true_amount_of_nines_among_its_like_is_no_code():
    amounts = np.random.default_rng(0).integers(500, 200_000, 3000).tolist()
    assert not read(column("balance", [*amounts, 9999, 99_999, 99_999])).findings


@pytest.mark.parametrize("code", ["0", "99999", "Unknown"])
def test_a_code_does_not_put_loans_on_one_property_in_silence(code):
    text = f"id,balance,property_id\nA1,5,{code}\nA2,7,{code}\nA3,9,17\n"
    (finding,) = read(text).findings
    assert read(text, **finding.remedies[0].settings).loans["property_id"].count() == 1


@pytest.mark.parametrize("code", [9999, 999, "ND5"])
def test_a_code_in_a_column_that_is_only_banded(code):
    text, by = f"id,balance,Score\nA1,5,650\nA2,7,{code}\nA3,9,950\n", ["score:700"]
    try:
        (doubt,) = read(text, by).findings
    except CalibError as error:
        doubt = error
    tape = read(text, by, **doubt.remedies[0].settings)
    assert (tape.groups["Score"].tolist(), tape.findings) == (
        ["up to 700", "(blank)", "over 700"],
        (),
    )


@pytest.mark.parametrize(
    "setting",
    [
        {"sheet": "Loans"},
        {"header": False},
        {"encoding": "cp1250"},
        {"decimal": ","},
        {"date_format": "%d/%m/%Y"},
        {"codes": {"A": "annuity"}},
        {"missing": "fico=9999"},
    ],
    ids=min,
)
def test_a_setting_with_nothing_to_act_on_is_reported(setting):
    layout = TapeLayout(**setting)
    tape = read_tape(open_tape(pd.DataFrame({"balance": [5.0]}), layout), layout, optional=INPUTS)
    assert codes(tape) == {"loan-setting-unused": "warning"}


def test_a_stated_value_that_displaces_a_column_is_reported():
    tape = read_tape(open_tape(b"id,pd\nA1,0.5\n"), values={"pd": 0.1}, optional=INPUTS)
    assert (tape.loans["pd"][0], codes(tape)) == (0.1, {"loan-column-overridden": "warning"})


def test_a_value_for_blanks_in_the_column_s_own_unit_is_doubted():
    tape = read("id,pd\nA1,2\nA2,\n", percent="pd", blanks={"pd": 1})
    assert codes(tape) == {"loan-blank-unit": "serious", "loan-blanks-filled": "info"}
