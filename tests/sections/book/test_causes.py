"""Change one cause at a time, and the whole movement is on that cause's line."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.made_up_book import a_quarter_later
from calib import CalibError

WEIGHTED = {"allowance": "weighted", "paths": {"fall": {"changes": [-0.2], "weight": 1}}}
DECIDED = {"reason": "For the test.", "approved_by": "Impairment committee"}


def some(loans, rng):
    return rng.random(len(loans)) < rng.uniform(0.2, 0.6)


def lent(loans, rng):
    more = loans[some(loans, rng)]
    return {"tape": pd.concat([more.assign(loan_id="N" + more["loan_id"]), loans])}


def restaged(loans, rng):
    stages = np.where(some(loans, rng), rng.integers(1, 4, len(loans)), loans["stage"])
    return {"tape": loans.assign(stage=stages)}


def rescored_and_repaid(loans, rng):
    pds, balances = rng.uniform(0.5, 1, (2, len(loans)))
    return {"tape": loans.assign(pd=loans["pd"] * pds, balance=loans["balance"] * balances)}


def table(name, **keys):
    return {"tables": {name: keys}}


CHANGES = [
    ("new", lent),
    ("exited", lambda loans, rng: {"tape": loans[~some(loans.index, rng) | (loans.index < 70)]}),
    ("stage", restaged),
    ("loans", rescored_and_repaid),
    ("market", lambda loans, rng: {"as_of": "2025Q2"}),
    ("assumptions", lambda loans, rng: {"cure": rng.uniform(0.6, 0.9)}),
    ("assumptions", lambda loans, rng: {"tape": loans.assign(lgd_floor=rng.random(len(loans)))}),
    ("assumptions", lambda loans, rng: table("outlook", price_growth=rng.uniform(-0.05, 0))),
    ("overrides", lambda loans, rng: table("overrides", sigma_v={"floor": 0.2, **DECIDED})),
    ("pricing", lambda loans, rng: table("pricing", parameters="published")),
    ("method", lambda loans, rng: dict(WEIGHTED)),
    ("method", lambda loans, rng: table("outlook", method=1)),
    ("overlays", lambda loans, rng: table("overlays", a={"amount": rng.uniform(9, 99), **DECIDED})),
]


@pytest.mark.parametrize("number", range(len(CHANGES)), ids=[cause for cause, _ in CHANGES])
def test_one_cause_takes_the_whole_movement(outcome, opening, loans, number):
    (cause, change), rng = CHANGES[number], np.random.default_rng(number)
    changed = change(loans, rng)
    shuffled = changed.pop("tape", loans).sample(frac=1, random_state=number)
    closing = outcome(shuffled, previous=opening, **changed)

    before, after = (one.record["book"]["allowance"] for one in (opening, closing))
    assert abs(after - before) > 1
    expected = {"opening": before, cause: after - before, "closing": after}
    for name, lines in closing.tables["book_movement"].groupby("cause")["amount"]:
        assert lines.sum() == pytest.approx(expected.get(name, 0), abs=1e-6), name
        assert name in expected or lines.abs().max() < 1e-6, name


@pytest.mark.parametrize("ids", [True, False])
def test_many_causes_add_up_in_every_stage(outcome, opening, loans, market, ids):
    later = a_quarter_later(loans, market[1])
    tables = {
        "overrides": {"sigma_v": {"floor": 0.15, **DECIDED}},
        "overlays": {"flood": {"amount": 900, **DECIDED}},
    }
    closing = outcome(
        later if ids else later.drop(columns="loan_id"),
        as_of="2025Q2",
        previous=opening,
        tables=tables,
        cure=0.4,
        **WEIGHTED,
    )
    for name in ("book_movement", "book_balances"):
        lines = closing.tables[name].fillna({"stage": 0})
        signed = lines["amount"].where(lines["cause"] != "closing", -lines["amount"])
        assert signed.groupby(lines["stage"]).sum().abs().max() < 1e-6
    moved = closing.record["book_movement"]
    assert moved["allowance"]["closing"] == pytest.approx(closing.record["book"]["allowance"])
    assert moved["balance"]["closing"] == pytest.approx(later["balance"].sum())
    assert all(moved["allowance"][c] for c in ("loans", "market", "assumptions", "method"))
    assert ("book-no-ids" in [one.code for one in closing.findings]) != ids
    assert (moved["defaults"] is not None) == ids


def test_a_new_loan_may_be_older_than_the_earlier_runs_prices(outcome, loans, market):
    short = outcome(loans[loans["valuation_date"] > "2016"], prices=market[1]["2015":])
    moved = outcome(previous=short).record["book_movement"]["allowance"]
    assert moved["new"] > 0
    assert moved["loans"] == pytest.approx(0, abs=1e-6)


def test_defaults_are_counted_among_the_loans_that_were_performing(outcome, opening, loans):
    performing = loans.index[loans["stage"] != 3]
    later = loans.drop(performing[:4])
    later.loc[performing[4:13], "stage"] = 3
    closing = outcome(later, as_of="2025Q2", previous=opening)

    found = closing.record["book_movement"]["defaults"]
    assert (found["loans"], found["actual"], found["exited"]) == (len(performing), 9, 4)
    in_a_flat_market = (1 - (1 - loans["pd"][performing]) ** 0.25).sum()
    assert found["expected"] == pytest.approx(in_a_flat_market, rel=0.05)
    assert "book-defaults-unexpected" in [one.code for one in closing.findings]


def lines(run):
    moved = run.record["book_movement"]["allowance"]
    return {cause for cause, one in moved.items() if abs(one) > 1e-6} - {"opening", "closing"}


def severities(run):
    return {one.code: one.severity for one in run.findings}


def test_a_change_between_a_national_index_and_regional_ones_is_an_assumption(
    outcome, opening, loans, market
):
    national = market[1]
    regions = pd.DataFrame({"A": national**0.8, "B": national**1.1})
    tape = loans.assign(market=["A", "B"] * 60)
    regional = outcome(tape, prices=regions, segment_column="market", previous=opening)
    assert lines(regional) == {"assumptions"}
    assert lines(outcome(previous=regional)) == {"assumptions"}


def test_loans_are_followed_through_respelt_and_blank_ids(outcome, opening, loans):
    ids = loans["loan_id"].str.replace("M00", "m-").mask(loans.index == 0)
    later = outcome(loans.assign(loan_id=ids), previous=opening)
    moved = later.record["book_movement"]["balance"]
    assert moved["new"] == -moved["exited"] == loans["balance"][0]
    assert {"book-ids-respelt", "book-ids-unclear"} <= severities(later).keys()
    assert all(part.sections() for part in later.checks if "book_movement" in part.record)


def test_a_tape_in_thousands_is_serious_and_its_remedy_works(outcome, opening, loans):
    small = loans.assign(balance=loans["balance"] / 1000, collateral=loans["collateral"] / 1000)
    (doubt,) = (f for f in outcome(small, previous=opening).findings if f.severity == "serious")
    assert doubt.code == "book-unit-changed"
    mended = outcome(small, previous=opening, **doubt.remedies[0].settings)
    assert not lines(mended)
    assert "serious" not in severities(mended).values()


def test_what_cannot_be_reconciled_is_said(outcome, opening):
    other = outcome(currency="GBP", previous=opening)
    assert "book-currencies-differ" in severities(other)
    assert "book_movement" not in other.record

    def refuse(*_, **__):
        raise CalibError("Too few values.")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("calib.sections.book.run.brief", refuse)
        later = outcome(as_of="2025Q2", previous=opening, tables={"outlook": {"method": 1}})
    assert {"book-market-not-separated", "book-tape-unchanged"} <= severities(later).keys()
