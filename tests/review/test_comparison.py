from dataclasses import replace
from functools import partial
from itertools import pairwise

import pytest

import calib
from calib.review.comparison import compare_snapshots
from calib.review.moves import PARTS
from calib.runs.pipeline import compute
from calib.stored.inputs import Inputs
from calib.study.file import parse_study

pytestmark = pytest.mark.usefixtures("undrawn")

STUDY = """
name = "mine"
[default_rate]
path = "rates.csv"
column = "North"
unit = "percent"
[house_price]
path = "prices.csv"
column = "North"
[provision]
loan = 90
collateral = 100
horizon = 3
rate = 0.02
collateral_yield = 0.02
[estimation]
draws = 99
"""
EXACT = 'mapping = "exact"\n'


def write(folder, simulated, end, revised=False):
    """Write the files as far as ``end``, with a value of 1992-06 revised if asked."""
    rates, prices = (frame[:end].copy() for frame in simulated)
    rates.loc["1992-06", "North"] *= 1.1 if revised else 1
    rates.to_csv(folder / "rates.csv", index_label="month")
    prices.to_csv(folder / "prices.csv", index_label="month")
    return rates["North"] / 100, prices["North"]


@pytest.fixture
def release(tmp_path, simulated):
    return partial(write, tmp_path, simulated)


@pytest.fixture(scope="module")
def old(tmp_path_factory, simulated):
    """The study's run on the files of 1994-09."""
    folder = tmp_path_factory.mktemp("old")
    write(folder, simulated, "1994-09")
    return compute(parse_study(STUDY, "study.toml"), STUDY, Inputs(folder.joinpath))


def changes(old, new):
    found = compare_snapshots(old.snapshot, new.snapshot)
    table = found.changes.set_index("quantity")
    assert list(table[list(PARTS)].sum(axis=1)) == pytest.approx(list(table["change"]), abs=1e-15)
    return found, table


def test_each_step_is_a_refit(release, computed, old):
    first = calib.calibrate(*release("1994-09")).parameters
    pair = release("1994-12", revised=True)
    found, table = changes(old, computed(STUDY + EXACT))
    revised = calib.calibrate(*pair, as_of="1994-09").parameters
    longer, last = (calib.calibrate(*pair, mapping=m).parameters for m in ("euler", "exact"))
    chain = [one.kappa_d for one in (first, revised, longer, last, last)]
    assert list(table.loc["kappa_d", list(PARTS)]) == pytest.approx(
        [b - a for a, b in pairwise(chain)]
    )
    assert (table.loc["provision", list(PARTS)] != 0).tolist() == [True, True, True, False]
    assert list(found.revisions["period"]) == ["1992-06"]
    assert list(found.observations["start"]) == ["1994-10", "1994-10"]
    assert found.settings.to_numpy().tolist() == [["estimation.mapping", "euler", "exact"]]


@pytest.mark.parametrize(
    ("text", "end", "revised", "cause"),
    [
        (STUDY, "1994-09", True, "revised_history"),
        (STUDY.replace('"North"', '"South"', 1), "1994-09", False, "changed_settings"),
        (
            STUDY.replace('"percent"', '"percent"\nstart = 1991'),
            "1994-09",
            False,
            "changed_settings",
        ),
        (STUDY.replace('"percent"', '"percent"\nend = 1993'), "1994-09", False, "changed_settings"),
    ],
    ids=["revision", "column", "start", "end"],
)
def test_one_cause_leaves_the_others_exactly_zero(
    release, computed, old, text, end, revised, cause
):
    release(end, revised)
    found, table = changes(old, computed(text))
    assert table.loc["kappa_d", cause] != 0
    assert (table[[step for step in PARTS if step != cause]] == 0).all(axis=None)
    assert len(found.revisions) == revised


def test_an_earlier_date_is_no_revision(release, computed, old):
    release("1994-09")
    found, table = changes(old, computed(STUDY, as_of="1993-12"))
    assert (table[["revised_history", "changed_settings"]] == 0).all(axis=None)
    assert set(found.observations["status"]) == {"dropped"}


def test_a_move_is_measured_by_the_wider_uncertainty(old):
    moved = old.record | {"parameters": old.record["parameters"] | {"sigma_d": 0.5}}
    new = replace(old.snapshot, record=moved)
    interval = old.record["uncertainty"]["intervals"]["sigma_d"]
    implied = (interval["upper"] - interval["lower"]) / (2 * 1.959964)
    for delta in (implied / 2, implied * 2):
        record = old.record | {"standard_errors": {"sigma_d": delta}}
        found = compare_snapshots(replace(old.snapshot, record=record), new)
        row = found.changes.set_index("quantity").loc["sigma_d"]
        assert row["change"] / row["standard_errors"] == pytest.approx(max(implied, delta))
    # With the same data and study, only the software can have moved it.
    assert found.bridge.set_index("figure").at["sigma_d", "method"] == row["change"]


def test_a_file_in_another_unit_and_layout_is_no_revision(release, computed, old, tmp_path):
    rates, _ = release("1994-09")
    rates.rename("ratio").to_csv(tmp_path / "other.csv", index_label="month")
    text = STUDY.replace("rates.csv", "other.csv").replace("North", "ratio", 1)
    found, table = changes(old, computed(text.replace("percent", "fraction")))
    assert found.revisions.empty
    assert table["change"].abs().max() < 1e-9
    assert (len(found.notes), found.redefined) == (1, ())


@pytest.mark.parametrize(
    ("source", "column", "step"),
    [
        ("South", "index", "changed_settings"),
        ("South", "North", "changed_settings"),
        ("North", "North", "revised_history"),
    ],
    ids=["another-index", "under-the-same-name", "rebased"],
)
def test_another_index_in_another_file_is_a_setting(
    release, computed, old, simulated, tmp_path, source, column, step
):
    release("1994-09")
    index = (simulated[1][source][:"1994-09"] / 1.7).round(2)
    index.rename(column).to_csv(tmp_path / "other.csv", index_label="month")
    text = STUDY.replace('"prices.csv"\ncolumn = "North"', f'"other.csv"\ncolumn = "{column}"')
    found, table = changes(old, computed(text))
    assert [name for name in PARTS if table[name].any()] == [step]
    assert found.revisions.empty == bool(found.redefined) == (step == "changed_settings")


def test_rates_revised_throughout_in_a_file_of_another_name_are_revised(
    release, computed, old, tmp_path
):
    rates, _ = release("1994-09")
    (110 * rates).to_csv(tmp_path / "later.csv", index_label="month")
    found, _ = changes(old, computed(STUDY.replace("rates.csv", "later.csv")))
    assert (len(found.revisions), found.redefined) == (len(rates), ())


def test_limits_are_checked(release, computed, old):
    release("1994-12")
    limits = """
    [limits]
    change = {kappa_d = 1e-6, rho = 2.0}
    relative_change = {provision = 1e-6, recommended_expected_loss = 1e-6}
    """
    breaches = computed(STUDY + limits, previous=old).triage.breaches
    assert [one.figure for one in breaches] == ["kappa_d", "provision", "recommended_expected_loss"]


def test_the_quarterly_round_on_the_command_line(release, cli, tmp_path):
    release("1994-09")
    (tmp_path / "study.toml").write_text(STUDY + "[limits]\nstandard_errors = 0.01\n")
    first = calib.run_study("study.toml").record["limits"]
    assert first == {"breaches": [], "changes_checked": False}
    release("1994-12", revised=True)
    old, new = (tmp_path / "reports" / f"mine-1994-{month}" for month in ("09", "12"))
    done = cli("run", "study.toml", "--previous", old)
    assert done.status == 1
    assert "standard errors; the limit is 0.01" in done.err
    report = (new / "report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("What moved", "1992-06", "Limit breached"))

    done = cli("compare", old, new, "--out", "moved")
    assert (done.status, "One value was revised" in done.out) == (1, True)
    assert "1992-06" in (tmp_path / "moved" / "comparison_revisions.csv").read_text()
    bridges = (folder / "parameter_bridge.csv" for folder in (new, tmp_path / "moved"))
    (bridge,) = {file.read_text() for file in bridges}
    losses = calib.run_history().table["recommended_expected_loss"]
    assert "recommended_expected_loss,{!r},{!r},".format(*losses) in bridge

    old.rename(tmp_path / "gone")
    assert cli("verify", new).status == 0


def test_two_rvd_releases(samples, computed, data):
    def study(release):
        return f"""
        name = "rvd"
        default_rate = {{path = '{data}/hk_problem_loans.csv', column = "delinquency", unit = "percent", start = 2015, end = "2023-03"}}
        house_price = {{path = '{samples}/rvd_his_data_4_to_2023-{release}.xls', column = "All Classes", start = 2015}}
        estimation = {{draws = 99}}
        """  # noqa: E501

    found, table = changes(computed(study("03")), computed(study("04")))
    revisions = found.revisions.set_index("period")
    assert list(revisions.loc["2023-03", ["old", "new"]]) == [351.4, 352.3]
    assert "2023-04" not in revisions.index
    assert found.observations[["series", "start", "count"]].to_numpy().tolist() == [
        ["house_price", "2023-04", 1]
    ]
    assert (table.loc["sigma_v", list(PARTS)] != 0).tolist() == [True, True, False, False]
