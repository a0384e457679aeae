"""A study with a loan tape: its date, its limits, its regions and its history."""

import shutil

import pandas as pd
import pytest

import calib
from benchmarks.made_up_book import a_quarter_later, made_up_book
from calib.periods import parse_period
from calib.runs.pipeline import compute
from calib.study.from_series import study_with_series

pytestmark = pytest.mark.usefixtures("undrawn")

LIMITS = {"relative_change": {"allowance": 0.1, "coverage": 0.1}}


@pytest.fixture(scope="module")
def market(hong_kong):
    """A quarterly default rate and a monthly index, both to the end of 2024."""
    rates, prices = hong_kong[0]["2018":"2024"], hong_kong[1]["2009":"2024"]
    return rates[2::3].set_axis(rates.index[2::3].asfreq("Q")), prices


@pytest.fixture(scope="module")
def tape(market):
    return made_up_book(60, market[1][:"2024-09"], seed=1)


def outcome(rates, prices, loans, as_of=None, previous=None, **tables):
    loans = {"lgd_floor": 0.0, **loans}  # so that the loss is in proportion to 1 − cure
    series = {
        "default_rate": {"series": rates, "unit": "fraction"},
        "house_price": {"series": prices},
    }
    file = study_with_series({"name": "book", **series, "loans": loans, "draws": 99, **tables})
    when, earlier = as_of and parse_period(as_of), previous and previous.snapshot
    return compute(file.study, file.text, file.inputs(), as_of=when, previous=earlier)


def codes(run):
    return {one.code for one in run.findings}


@pytest.fixture(scope="module")
def opening(market, tape):
    """House prices have run two months beyond the quarter-end, and no date is given."""
    return outcome(market[0][:"2024Q3"], market[1][:"2024-11"], {"tape": tape, "cure": 0.55})


def test_an_index_that_runs_ahead_does_not_date_the_book(opening, market, tape):
    dated = outcome(market[0][:"2024Q3"], market[1], {"tape": tape, "cure": 0.55}, "2024Q3")
    assert (opening.record["as_of"], opening.record["book"]) == ("2024Q3", dated.record["book"])
    assert "run-date-assumed" in codes(opening)
    assert not {"run-date-assumed", "todays-vintage"} & codes(dated)


def test_a_changed_assumption_breaches_the_limits(opening, market, tape):
    run = outcome(*market, {"tape": tape, "cure": 0.9}, "2024Q3", opening, limits=LIMITS)
    breaches = run.record["limits"]["breaches"]
    assert [text.partition("%")[0] for text in breaches] == [
        f"{name} moved by {100 * (0.1 / 0.45 - 1):.1f}" for name in ("allowance", "coverage")
    ]
    assert "todays-vintage" in codes(run)


def test_a_limit_that_cannot_be_checked_is_named(market, tape):
    without = outcome(*market, {"cure": 0.55}, "2024Q2")
    run = outcome(*market, {"tape": tape}, "2024Q3", without, limits=LIMITS)
    assert run.record["limits"]["not_checked"] == ["allowance", "coverage"]
    assert "Only the new run has a tape" in " ".join(run.record["comparison"]["notes"])


def test_two_quarters_of_a_book_in_two_regions(market, tape, cli, tmp_path):
    rates, prices = market
    regions = pd.DataFrame({"North": prices, "South": prices.iloc[0] ** 2 / prices})
    tape = tape.assign(region=["North", "South"] * 30)
    later = a_quarter_later(tape, prices).query("region in ['North', 'South']")

    def run(loans, as_of, previous=None):
        book = {"tape": loans, "segment_column": "region"}
        return calib.run_series(
            rates, regions, name="b", loans=book, as_of=as_of, draws=99, previous=previous
        )

    old = run(tape, "2024Q3")
    new = run(later, "2024Q4", old.folder)
    markets = pd.read_csv(new.folder / "segments.csv", index_col="segment")
    assert dict(markets["prices_last_year"]) == pytest.approx(dict(regions.pct_change(12).iloc[-1]))
    assert (markets["prices_bad_case"] < markets["prices_expected"]).all()
    assert markets["default_rate"].nunique() == 1

    assert cli("compare", old.folder, new.folder, "--out", "moved").out.startswith("The allowance")
    moved = (folder / "book_movement.csv" for folder in (new.folder, tmp_path / "moved"))
    assert len({file.read_text() for file in moved}) == 1

    history = calib.run_history().table
    assert list(history["allowance"]) == [one.record["book"]["allowance"] for one in (old, new)]
    assert list(history["defaults_expected"].notna()) == [False, True]
    assert "likely range" in cli("history").out

    done = cli("run", new.folder / "study.toml", "--as-of", "2024Q3:2024Q4")
    assert (done.status, "stands at one date" in done.err) == (2, True)
    shutil.rmtree(old.folder)
    assert calib.verify_run(new.folder).exact
