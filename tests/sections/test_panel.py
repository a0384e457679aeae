import io
import json
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import calib
from benchmarks.simulated import euler_paths, world
from calib.common.formats import amount
from calib.common.workers import progress_bar
from calib.findings import Finding
from calib.parameters import NAMES
from calib.review.comparison import compare_snapshots
from calib.review.moves import PARTS
from calib.sections.panel.parts import _overview

pytestmark = pytest.mark.usefixtures("undrawn")

STUDY = """
name = "regions"
[default_rate]
path = "rates.csv"
by = "region"
unit = "percent"
[house_price]
path = "prices.csv"
by = "region"
names = { North = "N" }
[provision]
loan = 90
collateral = 100
horizon = 3
rate = 0.02
collateral_yield = 0.02
"""


@pytest.fixture(scope="module")
def frames(simulated):
    rates, prices = simulated[0] / 100, simulated[1]
    rates.iloc[:7, 1] = np.nan
    rates.iloc[30, 4] = np.nan
    return rates, prices


@pytest.fixture(scope="module")
def table(frames):
    return calib.calibrate_panel(*frames)


def test_each_row_is_that_segments_own_calibration(frames, table):
    for name in table.index[:4]:
        rates, row = frames[0][name], table.loc[name]
        alone = calib.calibrate(rates, frames[1][name])
        assert dict(row[list(NAMES)]) == vars(alone.parameters)
        assert row["adf_statistic"] == pytest.approx(alone.adf.statistic, rel=1e-9)
        assert row["kappa_upper"] == pytest.approx(calib.kappa_interval(rates).upper, rel=1e-9)
        assert row["lr_p_value"] == calib.mean_reversion_test(rates).p_value


def test_a_failing_segment_has_its_reason_and_stops_nothing(frames, table):
    assert list(table["error"].notna()) == [False] * 4 + [True]
    assert "no value for 1992-07" in table.loc["西", "error"]
    unmatched = calib.calibrate_panel(frames[0], frames[1].rename(columns={"South": "Sooth"}))
    assert "Did you mean 'Sooth'" in unmatched.loc["South", "error"]


@pytest.mark.parametrize("options", [{"mapping": "x"}, {"maping": "exact"}, {"jobs": 0}])
def test_a_bad_option_is_one_error_and_not_a_failure_of_each_segment(frames, options):
    with pytest.raises(calib.CalibError, match=next(iter(options))):
        calib.calibrate_panel(*frames, **options)


def test_the_numbers_do_not_depend_on_the_workers(frames, table, monkeypatch):
    monkeypatch.setattr("calib.sections.panel.segments._CHUNK", 2)
    pd.testing.assert_frame_equal(calib.calibrate_panel(*frames, jobs=2), table, check_exact=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_dask_cluster_gives_the_same_numbers(frames, table, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("calib.sections.panel.segments._CHUNK", 2)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, **local
    ) as cluster:
        found = calib.calibrate_panel(*frames, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(found, table, check_exact=True)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("Segments", 2, shown=True) as advance:
        advance(2)
    assert ("Segments" in stream.getvalue()) == terminal


def test_a_panel_from_run_to_price(frames, table, cli, tmp_path):
    rates, prices = 100 * frames[0], frames[1].rename(columns={"North": "N"})
    for name, frame in (("rates", rates), ("prices", prices)):
        long = frame.rename_axis("month").reset_index().melt("month", var_name="region")
        long.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "study.toml").write_text(STUDY)
    done = cli("run", "study.toml", "--json")
    assert (done.status, "Failed: segment 西" in done.err) == (1, True)
    record = json.loads(done.out)
    assert record["segments"]["西"]["parameters"] is None
    assert record["findings"][0]["code"] == "segments-failed"

    run = tmp_path / "reports" / "regions-1994-12"
    parameters = calib.load_parameters(run, segment="=SUM(A1)")
    assert parameters.rho == pytest.approx(table.loc["=SUM(A1)", "rho"])
    for segment, message in ((None, "name a segment"), ("西", "failed.*1992-07")):
        with pytest.raises(calib.CalibError, match=message):
            calib.load_parameters(run, segment)
    assert "\n'=SUM(A1)," in (run / "segments.csv").read_text(encoding="utf-8")
    report = (run / "report.html").read_text(encoding="utf-8")
    assert ("&lt;b&gt;East" in report, "<b>East" in report) == (True, False)

    assert cli("verify", run).status == 0
    assert set(calib.compare_runs(run, run).changes["segment"]) == set(table.index[:4])
    assert len(calib.run_history(run.parent, segment="North").table) == 1
    (tmp_path / "loans.csv").write_text("area,loan,collateral\nNorth,90,100\n")
    options = ["--horizon", 3, "--rate", 0.02, "--collateral-yield", 0.02, "--out", "priced.csv"]
    assert (
        cli("price", "provision", run, "loans.csv", "--segment-column", "area", *options).status
        == 0
    )
    stored = pd.read_csv(run / "segments.csv")["provision"][0]
    assert pd.read_csv(tmp_path / "priced.csv")["provision"][0] == pytest.approx(stored)


def test_a_large_panel_shows_the_set_in_force_on_one_screen(cli, tmp_path):
    rates, prices = euler_paths(world(1), 20, 7, seed=0, per_year=1)
    (100 * rates).add_prefix("s").to_csv(tmp_path / "rates.csv", index_label="year")
    prices[0].to_csv(tmp_path / "prices.csv", index_label="year")
    text = STUDY.replace('by = "region"\nnames = { North = "N" }', "")
    text += '[overrides.sigma_v]\nfloor = 0.3\nreason = "Smoothed."\napproved_by = "Committee"\n'
    text += '[pricing]\nparameters = "published"\n'
    (tmp_path / "study.toml").write_text(text.replace('"region"', '"columns"'))
    lines = cli("run", "study.toml").out.splitlines()
    assert len(lines) <= 40
    assert max(map(len, lines[:16])) <= 100

    table = pd.read_csv(tmp_path / "reports" / "regions-2009" / "segments.csv", index_col=0)
    assert (set(table["sigma_v"]), table["estimated_sigma_v"].max() < 0.2) == ({0.3}, True)
    riskiest = table["provision"].nlargest(5)
    assert [line.split()[:2] for line in lines[3:8]] == [
        [name, amount(value)] for name, value in riskiest.items()
    ]


def test_a_stale_segment_and_an_empty_one_are_named(simulated, computed, tmp_path):
    rates, prices = (frame.iloc[:, :2].copy() for frame in simulated)
    rates.loc["1993-01":, "South"] = np.nan
    rates.assign(West=np.nan).to_csv(tmp_path / "rates.csv", index_label="month")
    prices["North"].to_csv(tmp_path / "prices.csv", index_label="month")
    text = STUDY.replace('by = "region"\nnames = { North = "N" }', "").replace(
        '"region"', '"columns"'
    )
    segments = computed(text).record["segments"]
    stale = [name for name, one in segments.items() if "stale-series" in str(one["findings"])]
    assert stale == ["South"]
    assert "no values" in segments["West"]["error"]


def cfpb(samples, kind, release, prices, more=""):
    return f"""
    name = "cfpb"
    [default_rate]
    path = '{samples}/cfpb_{kind}MortgagesPercent-90-plusDaysLate-thru-{release}.csv'
    unit = "percent"
    by = {'"Name"' if kind == "State" else '["State", "Name"]'}
    where = {{ RegionType = "{kind}"{more} }}
    [house_price]
    {prices}
    """


def test_two_releases_of_cfpbs_states_against_fhfa(samples, computed):
    prices = f"""path = '{samples}/fhfa_hpi_po_state.xlsx'
    column = "index_sa"
    by = "state"
    names = "us-states"
    [estimation]
    draws = 99
    """
    states = ["District of Columbia", "Nevada", "New York", "Vermont", "West Virginia"]
    old, new = (
        computed(cfpb(samples, "State", end, prices, f", Name = {states}"), end)
        for end in ("2018-06", "2024-06")
    )
    assert [one["error"] for one in new.record["segments"].values()] == [None] * 5
    found = compare_snapshots(old.snapshot, new.snapshot)
    files = (
        samples / f"cfpb_StateMortgagesPercent-90-plusDaysLate-thru-{e}.csv"
        for e in ("2018-06", "2024-06")
    )
    before, after = (
        pd.read_csv(file, index_col="Name").loc[states, "2008-01":"2018-06"] for file in files
    )
    assert len(found.revisions) == (before != after).to_numpy().sum() > 100
    assert set(found.observations.query("series == 'default_rate'")["count"]) == {72}
    rows = found.changes.dropna(subset=list(PARTS))
    assert list(rows[list(PARTS)].sum(axis=1)) == pytest.approx(list(rows["change"]))
    assert (rows["changed_settings"] == 0).all()


def test_cfpbs_counties_with_zeros_all_calibrate(samples):
    file = samples / "cfpb_CountyMortgagesPercent-90-plusDaysLate-thru-2018-06.csv"
    rates = calib.read_panel(file, by=["State", "Name"], unit="percent")
    prices = calib.read_series(samples / "fhfa_hpi_po_monthly_hist.xlsx", column="USA (SA)")
    with_zeros = rates.loc[:, (rates == 0).any()]
    found = calib.calibrate_panel(with_zeros, prices, rounding=0.001, draws=99)
    assert found["error"].isna().all()
    assert found["findings"].str.contains("rounded-zeros").all()


def test_one_segments_figure_is_not_said_of_them_all():
    def headline(*shares):
        found = [Finding.of("narrow", "warning", f"It held {share}%.", "Look.") for share in shares]
        results = {f"s{n}": SimpleNamespace(findings=[one]) for n, one in enumerate(found)}
        return _overview(results, [])[0].headline

    assert headline(60, 60) == "2 of 2 segments: It held 60%."
    assert headline(60, 70) == "2 of 2 segments, for example: It held 60%."
