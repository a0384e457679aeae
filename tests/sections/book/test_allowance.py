"""The allowance on one book: its measure, overlays, sensitivities and regions."""

import numpy as np
import pandas as pd
import pytest

import calib
from calib.sections.book import exhibits, headlines

PATHS = {
    "base": {"changes": [0.03, 0.03], "weight": 0.8},
    "severe": {"changes": [-0.15, -0.15], "weight": 0.2},
}
DECIDED = {"reason": "For the test.", "approved_by": "Impairment committee"}


def test_every_grouping_adds_up_to_the_allowance(opening, loans):
    book, totals = opening.record["book"], opening.tables["book_totals"]
    sums = totals.groupby("by")[["loans", "balance", "allowance"]].sum()
    assert set(sums.index) == {"whole book", "stage", "indexed loan-to-value", "region"}
    whole = [len(loans), loans["balance"].sum(), book["allowance"]]
    assert sums.to_numpy() == pytest.approx(np.tile(whole, (4, 1)))
    assert book["coverage"] == pytest.approx(whole[2] / whole[1])


def test_the_weighted_paths_can_be_the_allowance(outcome, opening):
    found = outcome(allowance="weighted", paths=PATHS)
    book, whole = found.record["book"], found.tables["book_totals"].iloc[0]
    assert book["allowance"] == pytest.approx(0.8 * whole["ecl_base"] + 0.2 * whole["ecl_severe"])
    assert book["expected"] == opening.record["book"]["allowance"]
    assert book["gap"]["paths_mean"] == pytest.approx(0.8 * 1.03**2 + 0.2 * 0.85**2 - 1)
    assert f"{book['expected']:,.0f}" in headlines.basis(book)
    bare = outcome(allowance="weighted", paths=PATHS, lgd_floor=0.0).record["book"]
    assert book["from_floor"] == pytest.approx(book["allowance"] - bare["allowance"])


def test_overlays_have_their_own_lines_and_a_lapsed_one_is_serious(outcome, opening):
    overlays = {
        "flood": {"amount": 5000, "expires": "2025Q1", **DECIDED},
        "old": {"amount": -1200, "expires": "2024Q4", **DECIDED},
    }
    found = outcome(tables={"overlays": overlays})
    book = found.record["book"]
    assert book["allowance"] == pytest.approx(opening.record["book"]["allowance"] + 3800)
    lines = {row[0]: row[3] for row in exhibits.by_stage(book).rows}
    assert (lines["Overlay: flood"], lines["Overlay: old (lapsed)"]) == (5000, -1200)
    (lapsed,) = (one for one in found.findings if one.code == "overlay-expired")
    assert lapsed.severity == "serious"
    assert "[overlays.old]" in lapsed.message
    released = outcome(tables={"overlays": {"all": {"amount": -1e9, **DECIDED}}})
    assert "allowance-negative" in [one.code for one in released.findings]


def test_every_total_shows_the_floors_part(outcome, opening):
    book, bare = opening.record["book"], outcome(lgd_floor=0.0)
    without = bare.tables["book_totals"]["allowance"]
    totals = opening.tables["book_totals"]
    assert totals["from_floor"].tolist() == pytest.approx(totals["allowance"] - without, abs=1e-6)
    assert f"{book['from_floor']:,.0f}" in headlines.allowance(book)
    assert exhibits.by_stage(book).rows[-1][-1] == book["from_floor"] > 0
    assert len(exhibits.by_stage(bare.record["book"]).columns) == 5


def test_an_overlay_needs_a_tape(outcome):
    with pytest.raises(calib.CalibError, match="tape"):
        outcome(None, tables={"overlays": {"flood": {"amount": 1, **DECIDED}}})


@pytest.mark.parametrize(
    ("case", "change"),
    [
        ("prices", lambda loans: {"tape": loans.assign(collateral=0.9 * loans["collateral"])}),
        ("stage_2", lambda loans: {"tape": loans.assign(stage=loans["stage"].clip(2))}),
        ("cure", lambda loans: {"cure": 0.4}),
    ],
)
def test_a_sensitivity_is_the_run_with_that_change(outcome, opening, loans, case, change):
    found = opening.tables["book_sensitivity"].set_index("case").loc[case]
    assert found["change"] > 0
    assert found["allowance"] == pytest.approx(outcome(**change(loans)).record["book"]["allowance"])


def test_each_loan_is_indexed_and_forecast_in_its_own_region(outcome, opening, loans, market):
    rising = market[1]
    regions = pd.DataFrame({"Rising": rising, "Flat": rising / np.linspace(1, 2, len(rising))})
    both = pd.concat(
        [loans.assign(region=name, loan_id=name + loans["loan_id"]) for name in regions]
    )
    found = outcome(both, prices=regions, segment_column="region")
    totals = found.tables["book_totals"].set_index("group")["allowance"]
    assert totals["Rising"] == pytest.approx(opening.record["book"]["allowance"])
    alone = outcome(prices=regions["Flat"]).record["book"]["allowance"]
    assert totals["Flat"] == pytest.approx(alone)
    assert alone != pytest.approx(totals["Rising"])
    assert set(found.tables["book_markets"]["segment"]) == set(regions)
