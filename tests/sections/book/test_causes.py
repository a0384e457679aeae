"""Change one cause at a time, and the whole movement is on that cause's line."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.made_up_book import a_quarter_later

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
    ("method", lambda loans, rng: dict(WEIGHTED)),
    ("method", lambda loans, rng: table("outlook", method=1)),
    ("overlays", lambda loans, rng: table("overlays", a={"amount": rng.normal(0, 99), **DECIDED})),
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
