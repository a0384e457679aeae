"""Advice about a tape, when it is followed, gives the right values."""

import tomllib
from dataclasses import replace

import pandas as pd
import pytest

from calib import CalibError
from calib.remedies import as_written
from tests.loaders.writers import xlsx
from tests.tapes.test_reading import read

JUNE_2040 = pd.Period("2040-06", "M").ordinal


def remedies(text, **layout):
    """Give the remedies of the error, or else of the gravest finding."""
    try:
        doubt = read(text, **layout).findings[0]
    except CalibError as error:
        doubt = error
    assert " --" not in str(doubt)
    return doubt.remedies


def filled(settings, value):
    if isinstance(settings, dict):
        return {key: filled(one, value) for key, one in settings.items()}
    return value if settings is None else settings


def as_a_study_reads(remedy, value):
    order = as_written(replace(remedy, table="loans", settings=filled(remedy.settings, value)))
    lines = order.removeprefix("set ").removesuffix(" under [loans]")
    return tomllib.loads(lines.replace(" and ", "\n"))


def case(text, expected, choice=0, supply=None, **layout):
    # A workbook's bytes hold the time, and every worker must give a test the same name.
    name = "workbook" if isinstance(text, bytes) else f"{text!s:.40}-{choice}"
    return pytest.param(text, layout, choice, supply, expected, id=name)


@pytest.mark.parametrize(
    ("text", "layout", "choice", "supply", "expected"),
    [
        case("id,PD (%)\nA1,0.25\nA2,0.9\n", {"pd": [0.0025, 0.009]}),
        case("id,PD (%)\nA1,0.25\nA2,0.9\n", {"pd": [0.25, 0.9]}, 1),
        case("id,PD (%)\nA1,0.02\n", {"pd": [0.0002]}),
        case("id,pd\nA1,250\nA2,90\n", {"pd": [0.025, 0.009]}, 1),
        case("id,ltv\nA1,80\n", {"ltv": [0.8]}),
        case("id,balance\nA1,-5\nA2,-9\n", {"balance": [5, 9]}),
        case("id,Balance (£000)\nA1,5\n", {"balance": [5]}),
        case("id,ltv\nA1,80\nA2,9999\n", {"ltv": [0.8, 0.7]}, supply="70%", percent="ltv"),
        case("id,ltv\nA1,80\nA2,999\n", {"ltv": [0.8, 0.7]}, supply="70%", percent="ltv"),
        case("id,balance,insurance\nA1,5,\n", {"insurance": [0]}, supply=0),
        case("id,pd\nA1,2\nA2,\n", {"pd": [0.02, 0.01]}, 0, percent="pd", blanks={"pd": 1}),
        case("id,insurance\nA1,30%\n", {"insurance_share": [0.3]}),
        case("id,MI %\nA1,30\n", {"insurance_share": [0.3]}, columns={"insurance": "MI %"}),
        case("id;balance\nA1;250.000\n", {"balance": [250]}),
        case("id;balance\nA1;250.000\n", {"balance": [250_000]}, 1),
        case("id,pd\nA1,0.1\nA2,tbc\n", {"pd": [0.1, 0.1]}, blanks={"pd": 0.1}),
        case("id,pd,repayment\nA1,0.1,Int'l only\n", {"repayment": [2]}),
        case('id,pd,repayment\nA1,0.1,"C&I ""a.b"""\n', {"repayment": [0]}),
        case("id,pd,maturity_date\nA1,0.1,01/06/2040\n", {"maturity_date": [JUNE_2040]}),
        case("id,pd,maturity_date\nA1,0.1,06.01.40\n", {"maturity_date": [JUNE_2040]}, 1),
        case("id,pd,IFRS 9 stage\nA1,0.1,2\n", {"stage": [2]}),
        case("id,Ccy,balance\nA1,GBP,5\nA2,EUR,9\n", {"balance": [5]}),
        case(
            "Acct. No,date,balance\nA1,31/05/2026,7\nA1,30/06/2026,6\nA2,31/05/2026,2\n",
            {"balance": [6]},
        ),
        case(
            xlsx({"May": [["pd", "x"], [0.1, 1]], "June": [["pd", "x"], [0.2, 1]]}), {"pd": [0.1]}
        ),
    ],
)
def test_advice_works_when_it_is_followed(text, layout, choice, supply, expected):
    remedy = remedies(text, **layout)[choice]
    for settings in (filled(remedy.settings, supply), as_a_study_reads(remedy, supply)):
        tape = read(text, **layout | settings)
        for name, values in expected.items():
            assert tape.loans[name].tolist() == pytest.approx(values)
        assert {one.severity for one in tape.findings} <= {"info"}


def test_one_remedy_names_every_missing_column():
    text = "Ref,Owed,Valuation,Rate,Prob. default,Term\nA1,90000,150000,4.5,0.01,240\n"
    settings = remedies(text, optional=())[0].settings
    loan = read(text, optional=(), **settings).loans.iloc[0]
    assert loan.tolist() == [90_000, 150_000, 0.045, 0.01, 240]


def test_a_blank_date_can_be_filled_with_a_date_of_toml():
    text = "id,pd,maturity_date\nA1,0.1,\n"
    assert remedies(text)[0].settings == {"blanks": {"maturity_date": None}}
    tape = read(text, **tomllib.loads("blanks.maturity_date = 2040-06-30"))
    assert tape.loans["maturity_date"].tolist() == [JUNE_2040]


def test_a_full_stop_in_a_column_s_name_does_not_end_the_headline():
    (finding,) = read("Acct. No,balance\nA1,7\nA1,6\nA2,5\n").findings
    assert finding.headline.endswith("Acct. No, and each was priced as a loan of its own.")


@pytest.mark.parametrize(
    ("text", "layout", "cause"),
    [
        ("id,PD (bps)\nA1,25\n", {"percent": "pd"}, "basis points"),
        ("id,balance\nA1,£5\nA2,€9\n", {}, "several currencies"),
    ],
)
def test_a_unit_that_contradicts_itself_is_refused(text, layout, cause):
    with pytest.raises(CalibError, match=cause):
        read(text, **layout)
