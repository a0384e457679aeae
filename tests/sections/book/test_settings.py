"""Every key of [loans] and [overlays] is applied, or else refused or reported as unused."""

import pytest

import calib
from calib.sections.book.keys import Overlay
from calib.sections.book.run import _require_same_reading
from calib.sections.loans.keys import LoansSpec
from calib.tapes.layout import TapeLayout

PATH = {"fall": {"changes": [-0.2], "weight": 1}}
APPLIED = {
    "dispersion": 0.3,
    "sale_discount": 0.4,
    "cost": 0.2,
    "cure": 0.2,
    "liquidation": 3.0,
    "prepayment": 0.2,
    "lgd_floor": 0.2,
    "fixed_cost": 9000.0,
    "repayment": "linear",
    "stage": 2,
    "columns": {"valuation_date": ""},
    "where": {"region": "South"},
    "scale": {"balance": 1.1},
    "percent": ["pd"],
    "published": True,
}
"""Each of these changes the allowance, on a tape that has no column for it."""
IDLE = {
    "repayment": "linear",
    "stage": 2,
    "sheet": "Loans",
    "encoding": "big5",
    "header": True,
    "segment_column": "region",
}
"""None of these has anything to act on, with a frame that has columns of the first two."""
ELSEWHERE = {"tape", "currency", "by", "allowance", "paths", "missing", "blanks", "codes"}
ELSEWHERE |= {"date_format", "decimal"}


def unused(run):
    return " ".join(one.headline for one in run.findings if one.code == "loan-setting-unused")


def test_every_key_is_tried_here():
    assert {*APPLIED, *IDLE, *ELSEWHERE} == set(LoansSpec.model_fields)
    assert set(Overlay.model_fields) == {"amount", "reason", "approved_by", "expires"}


def test_a_key_changes_the_allowance(outcome, loans):
    tape = loans.drop(columns=["stage", "repayment"]).head(20)
    allowances = [outcome(tape).record["book"]["allowance"]]
    for key, value in APPLIED.items():
        run = outcome(tape, **{key: value})
        assert not unused(run), key
        allowances.append(run.record["book"]["allowance"])
    assert len({round(one, 6) for one in allowances}) == len(allowances)


def test_the_other_keys_are_applied_together(outcome, opening, loans):
    own = loans.assign(
        interest_rate=loans["interest_rate"].astype(str).str.replace(".", ","),
        valuation_date=loans["valuation_date"].str.replace("-", " of "),
        stage=loans["stage"].map({1: "ND", 2: "watch", 3: "3"}),
    )
    reading = {"missing": ["ND"], "blanks": {"stage": 1}, "codes": {"watch": 2}, "decimal": ","}
    overlay = {"amount": 7, "reason": "Why.", "approved_by": "Who", "expires": "2025-03-01"}
    run = outcome(
        own,
        **reading,
        date_format="%Y of %m",
        currency="GBP",
        by=["purpose"],
        paths=PATH,
        allowance="weighted",
        tables={"overlays": {"flood": overlay}},
    )
    book = run.record["book"]
    assert book["expected"] == pytest.approx(opening.record["book"]["allowance"])
    assert book["allowance"] == pytest.approx(book["weighted"] + 7)
    assert book["overlays"]["flood"] == overlay | {"lapsed": True}
    assert book["currency"] == "GBP"
    assert "purpose" in set(run.tables["book_totals"]["by"])
    assert not unused(run)


def test_a_key_with_nothing_to_act_on_is_reported(outcome, opening, loans):
    run = outcome(**IDLE)
    assert run.record["book"]["allowance"] == opening.record["book"]["allowance"]
    assert [key for key in IDLE if key not in unused(run)] == []

    bare = loans.drop(columns=["stage", "repayment", "valuation_date"])
    said = unused(outcome(bare, codes={"A": "annuity"}, date_format="%Y"))
    assert "codes" in said and "date_format" in said
    said = unused(outcome(None, allowance="weighted", paths=PATH))
    assert "currency" in said and "allowance" in said


def test_a_key_that_contradicts_the_set_in_force_is_refused(outcome):
    with pytest.raises(calib.CalibError, match="contradicts"):
        outcome(published=True, tables={"pricing": {"parameters": "recommended"}})


def test_a_runs_own_extract_is_not_read_in_another_way(opening, keys):
    changes = APPLIED | IDLE | {"missing": ["x"], "blanks": {"pd": 0}, "codes": {"A": 1}}
    changes |= {"date_format": "%Y", "decimal": ",", "by": []}
    for key in (*TapeLayout.model_fields, "by", "segment_column"):
        with pytest.raises(calib.CalibError, match=key):
            _require_same_reading("t", LoansSpec(**keys | {key: changes[key]}), opening.record)
    _require_same_reading("t", LoansSpec(**keys | {"cure": 0.1}), opening.record)
