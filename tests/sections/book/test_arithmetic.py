import numpy as np
import pandas as pd
import pytest

from calib.sections.book import backtest, movement
from calib.sections.book.matching import match, matching_findings


def ids(*texts):
    return pd.Series(texts, dtype="string")


def test_ids_match_in_any_order_and_repeats_in_theirs():
    found = match(ids("a", "b", "b", "", "007"), ids("b", "7", None, "a", "b", "b"))
    assert dict(zip(found.after, found.before, strict=True)) == {0: 1, 1: 4, 3: 0, 4: 2}
    assert (found.exited.tolist(), found.new.tolist(), found.unclear) == ([3], [2, 5], 5)


def test_a_renumbered_book_is_doubted():
    codes = [one.code for one in matching_findings(match(ids("7", "8", "3"), ids("1", "2", "3")))]
    assert codes == ["book-ids-unmatched"]


def test_a_small_reconciliation_worked_by_hand():
    old = pd.DataFrame({"stage": [1, 1, 3], "balance": [100, 200, 50], "allowance": [1, 2, 20]})
    new = pd.DataFrame({"stage": [2, 1, 1], "balance": [190, 95, 80], "allowance": [12, 1.5, 0.7]})
    old["loan_id"], new["loan_id"] = ids("a", "b", "c"), ids("b", "a", "d")
    matches = match(old["loan_id"], new["loan_id"])
    repriced = dict.fromkeys(movement.REPRICINGS, new["allowance"].to_numpy())
    repriced["loans"] = np.array([9, 0.9, 0.5])
    lines = movement.allowance_lines(old, new, repriced, matches)
    expected = {
        "opening": [3, 0, 20],
        "new": [0.7, 0, 0],
        "exited": [0, 0, -20],
        "stage": [-2, 9, 0],
        "loans": [-0.1, 0, 0],
        "market": [0.6, 3, 0],
        "closing": [2.2, 12, 0],
    }
    for cause, amounts in lines.items():
        assert amounts == pytest.approx(expected.get(cause, [0, 0, 0])), cause
    balances = movement.balance_lines(old, new, matches)
    assert (balances["stage"].tolist(), balances["loans"].tolist()) == (
        [-200, 200, 0],
        [-5, -10, 0],
    )
    movers = movement.movers(old, new, repriced, matches)
    assert movers["loan_id"].tolist() == ["c", "b", "d", "a"]
    assert movers["cause"].tolist() == ["exited", "stage", "new", "market"]
    moves = movement.transfers(old, new, matches, repriced["loans"])
    assert moves.to_numpy().tolist() == [[1, 2, 1, 200, 2, 7]]


@pytest.mark.parametrize(("loans", "deviation"), [(3_000, 0.05), (50_000, 0.1), (1_000_000, 0.2)])
def test_the_interval_holds_95_percent_of_simulated_counts(loans, deviation):
    rng, chances = np.random.default_rng(0), np.array([0.0005, 0.002, 0.01])
    spread = np.sqrt(np.log1p(deviation**2))
    market = rng.lognormal(-(spread**2) / 2, spread, (40_000, 1))
    counts = rng.binomial(loans // 3, chances * market).sum(axis=1)
    lower, upper = backtest.interval(loans // 3 * chances.sum(), deviation)
    assert 0.945 < np.mean((lower <= counts) & (counts <= upper)) < 0.98


@pytest.mark.parametrize(
    ("was", "now", "code"),
    [
        ("061", "61", "book-ids-respelt"),
        ("61", "61.0", "book-ids-respelt"),
        ("AB-007", " ab 7", "book-ids-respelt"),
        ("061", "'061", "book-ids-respelt"),
        ("061", "UK61", "book-ids-changed"),
        ("610", "61", None),
    ],
)
def test_an_id_in_another_spelling(was, now, code):
    matches = match(pd.Series(["x", "y", was]), pd.Series([now, "x", "y"]))
    assert [one.code for one in matching_findings(matches)] == ([code] if code else [])
    assert len(matches.exited) == (code != "book-ids-respelt")


def test_ids_that_differ_only_in_zeros_are_not_confused():
    matches = match(pd.Series(["1", "01", "001"]), pd.Series(["01", "0001"]))
    assert (matches.before.tolist(), matches.new.tolist()) == ([1], [1])
