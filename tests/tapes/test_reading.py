"""Tapes as people save them: their units, their odd rows and their codes."""

import numpy as np
import pandas as pd
import pytest

from calib import CalibError
from calib.pricing.credit_loss.inputs import INPUTS
from calib.tapes.layout import TapeLayout
from calib.tapes.reading import read_tape
from calib.tapes.records import open_tape
from calib.tapes.storage import tape_bytes, tape_from
from calib.tapes.suggestions import suggest_columns

HEADER = "id,kind,balance,collateral,pd\n"
LOANS = "A1,flat,100,200,0.01\nA2,house,300,500,0.02\nA3,flat,50,90,0.03\n"


def read(text, by=(), optional=INPUTS, **layout):
    stated = TapeLayout(**layout)
    content = text.encode() if isinstance(text, str) else text
    return read_tape(open_tape(content, stated), stated, by=by, optional=optional)


def one_column(name, header, cells, **layout):
    text = f"id\t{header}\n" + "".join(f"A{n}\t{cell}\n" for n, cell in enumerate(cells))
    return read(text, columns={name: header}, **layout).loans[name].tolist()


def codes(tape):
    return {finding.code: finding.severity for finding in tape.findings}


@pytest.mark.parametrize(
    ("cell", "amount"),
    [
        ("£1,234,567.50", 1234567.5),
        ("1.234.567,50 €", 1234567.5),
        ("EUR 1 234,50", 1234.5),
        ("CHF 1'234.50", 1234.5),
        ("CHF 1’234.50", 1234.5),
        ("HK$1,234", 1234),
        ("R$ 250.000", 250000),
        ("₹12,34,567", 1234567),
        ("1\u00a0234 zł", 1234),
        ("kr. 250.000,-", 250000),
        ("1234.5USD", 1234.5),
        ("￥1,200,000", 1200000),
        ("1,200円", 1200),
        (" $ -   ", 0),
        ("£-", 0),
        ("- €", 0),
        ("$0.00", 0),
    ],
)
def test_an_amount_is_read_as_people_save_it(cell, amount):
    assert one_column("balance", "Owed", [cell, "7", "9"])[0] == amount


@pytest.mark.parametrize(
    "cell",
    ["(12.50)", "-£12.50", "£-12.50", "($12.50)", "$(12.50)", "12.50-", "12.50 CR", "−12.50"],
)
def test_a_credit_balance_keeps_its_sign(cell):
    assert one_column("balance", "Owed", [cell, "7", "9"]) == [-12.5, 7, 9]


@pytest.mark.parametrize(
    ("name", "header", "cell", "value"),
    [
        ("balance", "Balance (£000)", 250, 250_000),
        ("balance", "Balance £'000s", 250, 250_000),
        ("balance", "balance_k", 250, 250_000),
        ("balance", "UPB ($ thousands)", 250, 250_000),
        ("balance", "Saldo TEUR", 250, 250_000),
        ("balance", "Exposure (€m)", 2, 2_000_000),
        ("balance", "Balance £m", 2, 2_000_000),
        ("balance", "Balance 2000", 250, 250),
        ("balance", "Balance at 30/06/2026", 250, 250),
        ("balance", "Bank balance", 250, 250),
        ("pd", "PD (bps)", 25, 0.0025),
        ("pd", "pd_bp", 25, 0.0025),
        ("pd", "PD %", 2.5, 0.025),
        ("interest_rate", "Rate (% p.a.)", 4.5, 0.045),
        ("ltv", "LTV pct", 80, 0.8),
        ("remaining_months", "Term (years)", 20, 240),
    ],
)
def test_the_unit_that_a_header_states_is_converted(name, header, cell, value):
    assert one_column(name, header, [cell, cell]) == pytest.approx([value, value])


def test_a_header_that_adds_a_unit_to_an_input_s_name_needs_no_mapping():
    tape = read("id,Balance (£000),PD (%),Interest rate [bps]\nA1,250,2,450\n")
    assert tape.loans.iloc[0].to_dict() == pytest.approx(
        {"balance": 250_000, "interest_rate": 0.045, "pd": 0.02}
    )


@pytest.mark.parametrize(
    "units", [",,£000,£000,%", "-,-,(thousands),(thousands),(%)", "Units,,GBP k,GBP k,pct"]
)
def test_a_row_of_units_is_used_and_named(units):
    tape = read(f"{HEADER}{units}\nA1,flat,100,200,2\n")
    assert tape.loans.iloc[0].tolist() == [100_000, 200_000, 0.02]
    assert "loan-units-row" in codes(tape)


@pytest.mark.parametrize(
    "rows",
    [
        "Total,,450,790,\n",
        "Total,,450,790,0.06\nAverage,,150,263.33,0.02\n",
        "TOTAL (3 loans),,450,790,0.02\n",
        "Weighted average,,,,0.019\n",
        "Portfolio average,,150,263.33,0.02\n",
        "Average:,,150,263.33,0.02\nMax,,300,500,0.03\nCount,,3,3,3\n",
        "3 loans,,450,790,\n",
        "3,,450,790,\n",
        ",,450,790,0.02\n",
        "\nSource: core banking,,,,\n",
        "Report run on 2026-07-01\n",
        "(3 rows affected)\n",
        "* Values are indexed, see note 2\n",
        "-----,-----,-----,-----,-----\n",
        "TRAILER,3\n",
        HEADER,
    ],
)
def test_rows_that_are_not_loans_are_left_out_and_named(rows):
    tape = read(HEADER + LOANS + rows)
    assert tape.loans["balance"].tolist() == [100, 300, 50]
    assert set(codes(tape)) <= {"loan-total-row", "loan-note-row"} and tape.findings


@pytest.mark.parametrize(
    "row",
    [
        "A4,Lump sum,450,790,0.02",
        "A4,Total Care Ltd,450,600,0.02",
        "A4,Average,150,263,0.02",
        "TOTAL-4,flat,70,80,0.02",
        ",flat,450,600,0.02",
        "Max,flat,300,400,0.02",
        "A4,flat,0,0,0",
    ],
)
def test_a_real_loan_is_never_left_out(row):
    assert len(read(f"{HEADER}{LOANS}{row}\n")) == 4


def test_a_loan_without_figures_is_a_bad_row_and_no_note():
    with pytest.raises(CalibError, match="row 5: balance is blank"):
        read(f"{HEADER}{LOANS}A4,flat,,,\n")


def test_a_total_that_the_loans_do_not_reach_is_serious():
    assert codes(read(f"{HEADER}{LOANS}Total,,900,1500,\n"))["loan-total-differs"] == "serious"


@pytest.mark.parametrize(
    ("cells", "months"),
    [
        (["30/06/55", "31/01/31"], ["2055-06", "2031-01"]),
        (["30-Jun-75", "15-Jan-24"], ["2075-06", "2024-01"]),
        (["6/30/55", "1/2/31"], ["2055-06", "2031-01"]),
        (["Jun-55", "Jan-31"], ["2055-06", "2031-01"]),
        (["203505", "205002"], ["2035-05", "2050-02"]),
        (["20350531", "20500228"], ["2035-05", "2050-02"]),
        (["08/2037", "12/2050"], ["2037-08", "2050-12"]),
        (["30JUN2055", "01JAN2031"], ["2055-06", "2031-01"]),
        (["2040.99999999", "2041.5", "2042"], ["2041-01", "2041-07", "2042-01"]),
        (["2027", "2031"], ["2027-06", "2031-06"]),
    ],
)
def test_maturities(cells, months):
    assert one_column("maturity_date", "Ends", cells) == [pd.Period(m, "M").ordinal for m in months]


def test_a_valuation_s_two_digit_year_is_in_the_past():
    found = one_column("valuation_date", "Valued", ["30/06/98", "31/01/21"])
    assert found == [pd.Period(month, "M").ordinal for month in ("1998-06", "2021-01")]


def test_each_distinct_bad_value_is_listed_once_with_its_count():
    with pytest.raises(CalibError) as caught:
        one_column("balance", "Owed", ["ND5", "1", "ND5", "tbc", "ND5"])
    _, first, second, _ = str(caught.value).splitlines()
    assert "'ND5'" in first and "3 rows in all" in first and "'tbc'" in second


def test_a_run_of_nines_is_doubted():
    tape = read("id,ltv\nA1,80\nA2,999\n", percent="ltv")
    assert codes(tape) == {"loan-missing-code": "serious"}


def test_a_code_for_a_missing_value_may_belong_to_one_input():
    tape = read(
        "id,balance,ltv\nA1,999,999\n", missing="ltv=999", blanks={"ltv": "80%"}, percent="ltv"
    )
    assert tape.loans.iloc[0].tolist() == [999, 0.8]


RECORDS = "loan_id,date,book,balance\n1,31/05/2026,a,10\n1,30/06/2026,a,9\n2,30/06/2026,B,5\n"


@pytest.mark.parametrize(
    ("where", "balances"),
    [
        ({"date": "2026-06-30"}, [9, 5]),
        ({"date": "2026-05"}, [10]),
        ({"Book": ["b", "c"]}, [5]),
        ({"2": "30/06/2026", "book": "a"}, [9]),
    ],
)
def test_where_keeps_one_date_or_one_book(where, balances):
    tape = read(RECORDS, where=where)
    assert (tape.loans["balance"].tolist(), tape.findings) == (balances, ())


def test_where_lists_the_values_that_it_could_have_kept():
    with pytest.raises(CalibError, match="Its values are 'a', 'B'"):
        read(RECORDS, where={"book": "c"})


def test_a_column_of_currencies_is_not_added_up_in_silence():
    text = "id,Ccy,balance\nA1,GBP,5\nA2,EUR,9\n"
    assert codes(read(text)) == {"loan-currencies-mixed": "serious"}
    assert not read(text, where={"ccy": "GBP"}).findings


def test_a_flag_in_words_is_not_an_input():
    tape = read("id,balance,balloon\nA1,5,N\nA2,9,Y\n")
    assert list(tape.loans) == ["balance"] and "loan-flag-column" in codes(tape)


def test_columns_are_suggested_by_their_values():
    rows = (f"{n}0000001234|{4 + n / 8}|{n}50000|{200 + n}|{70 + n}|IO" for n in range(1, 8))
    found = suggest_columns(open_tape("\n".join(rows).encode()))
    wanted = ("loan_id", "interest_rate", "balance", "remaining_months", "ltv", "repayment")
    assert [found[name] for name in wanted] == [[number] for number in "123456"]


def test_numbers_are_banded_with_the_upper_edge_included():
    groups = read(HEADER + LOANS, by=["ltv", "balance:100,200", "kind"]).groups
    assert groups["ltv"].tolist() == ["up to 50%", "50% to 60%", "50% to 60%"]
    assert groups["balance"].tolist() == ["up to 100", "over 200", "up to 100"]


def test_a_stored_tape_is_the_same_and_keeps_no_other_column():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"loan_id": [f"{n:04}" for n in range(50)], "balance": rng.random(50)})
    frame = frame.assign(name="Borrower", region=rng.choice(["=a", "", "9"], 50))
    tape = read(frame.to_csv(index=False) + "0001,1,Borrower,9\n", by=["region"])
    back = tape_from(tape_bytes(tape), "tape")
    pd.testing.assert_frame_equal(back.loans, tape.loans)
    pd.testing.assert_frame_equal(back.groups, tape.groups)
    assert [vars(one) for one in back.findings] == [vars(one) for one in tape.findings] != []
    assert list(back.loans) == ["balance", "loan_id"]
    with pytest.raises(CalibError, match="not a tape as calib stores one"):
        tape_from(tape_bytes(tape)[:-9], "tape")
