"""Runs that were edited, and whose hashes were then rewritten to match."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import calib
from calib.common.naming import sha256
from calib.loans.stored_run import EDITED, VERIFIED, StoredRun
from calib.runs.releases import earlier_releases

TESTS = Path(__file__).parents[1]


@pytest.fixture
def run_020(tmp_path):
    return shutil.copytree(TESTS / "fixtures/release-0.2.0/run", tmp_path / "released")


def reseal(run):
    rehash(run)
    return calib.verify_run(run)


def rehash(run):
    """Give every file that is left its new hash, in parameters.json and in the manifest."""
    record, manifest = (
        json.loads((run / f"{n}.json").read_text()) for n in ("parameters", "manifest")
    )
    for entry in record["provenance"]["inputs"]:
        entry["sha256"] = sha256((run / entry["file"]).read_bytes())
    (run / "parameters.json").write_text(json.dumps(record))
    left = [name for name in manifest["files"] if (run / name).exists()]
    manifest["files"] = {name: sha256((run / name).read_bytes()) for name in left}
    (run / "manifest.json").write_text(json.dumps(manifest))


def edit_record(run, place, *value):
    """Set the value at a dotted place. Without one, delete the key."""
    record = json.loads((run / "parameters.json").read_text())
    *outer, key = place.split(".")
    holder = record
    for name in outer:
        holder = holder[name]
    if value:
        holder[key] = value[0]
    else:
        del holder[key]
    (run / "parameters.json").write_text(json.dumps(record))


def said(found):
    return "\n".join(found.differences)


def test_a_missing_key_column_or_table_fails_in_an_earlier_release(run_020):
    places = ["overrides.sigma_v", "outlook", "loans.paths.fall", "provenance.versions.arch"]
    for place in places:
        edit_record(run_020, place)
    table = pd.read_csv(run_020 / "parameters.csv", dtype=str, keep_default_na=False)
    table.drop(columns="upper").to_csv(run_020 / "parameters.csv", index=False)
    (run_020 / "overrides.csv").unlink()
    faults = said(reseal(run_020))
    for place in [*places, "parameters.csv: row 2.upper", "overrides.csv"]:
        assert f"{place} is missing" in faults


def test_a_missing_key_or_table_fails_in_this_release(copied):
    edit_record(copied, "outlook")
    (copied / "outlook_scores.csv").unlink()
    faults = said(reseal(copied))
    assert "outlook is missing" in faults
    assert "outlook_scores.csv is missing" in faults


@pytest.mark.parametrize("place", ["overrides", "overrides.sigma_v", "outlook", "loans"])
def test_a_run_that_lost_a_key_does_not_price_as_verified(run_020, place):
    assert StoredRun(run_020).label.run_status == VERIFIED
    edit_record(run_020, place)
    rehash(run_020)
    run = StoredRun(run_020)
    assert run.label.run_status == EDITED
    assert f"has lost {place}" in next(run.findings()).message


def test_a_run_of_the_first_release_answers_to_its_inputs(tmp_path):
    run = shutil.copytree(TESTS / "fixtures/schema-1-run", tmp_path / "first")
    assert StoredRun(run).label.run_status == VERIFIED
    table = pd.read_csv(run / "series.csv", dtype=str, keep_default_na=False)
    table.loc[20, "value"] = "0.05"
    table.to_csv(run / "series.csv", index=False)
    edit_record(run, "provision.upper", 1.0)
    found = reseal(run)
    assert "series.csv: row 22.value is 0.05" in said(found)
    assert any("provision.upper" in one for one in found.unchecked)


def test_a_run_is_held_to_the_release_that_it_names(run_020):
    edit_record(run_020, "provenance.versions.calib", "0.1.0")
    for place in ("outlook", "overrides"):
        edit_record(run_020, place)
    edit_record(run_020, "provision.upper", 1.0)
    found = reseal(run_020)
    assert "calib 0.1.0, which cannot have made it" in found.differences[0]
    assert "overrides in study.toml" in found.differences[0]


@pytest.mark.parametrize("version", ["0.0.1", "0.1.1"])
def test_a_release_that_never_was_excuses_nothing(copied, version):
    edit_record(copied, "provenance.versions.calib", version)
    edit_record(copied, "uncertainty.intervals.mu_v.upper", 1.0)
    assert "mu_v.upper is 1.0" in said(reseal(copied))


def test_an_earlier_run_answers_to_its_inputs_and_to_the_committees_words(run_020):
    market = run_020 / "inputs/1-market.csv"
    table = pd.read_csv(market)
    table.iloc[20, 1] *= 1.1
    table.to_csv(market, index=False)
    edit_record(run_020, "overrides.sigma_v.reason", "It was the board that asked for it.")
    faults = said(reseal(run_020))
    assert "series.csv: row" in faults, "no misread explains it"
    assert "overrides.sigma_v.reason" in faults, "it is no mere wording"


def test_a_finding_that_is_gone_leaves_an_earlier_run_unchecked(run_020):
    gone = calib.load_parameter_file(run_020).findings[0].code
    edit_record(run_020, "findings", [])
    found = reseal(run_020)
    assert (found.exact, "reproduces in part" in found.summary()) == (False, True)
    assert gone in found.unchecked[0]


def test_every_earlier_release_has_its_layout():
    frozen = {file.stem for file in (TESTS / "released").glob("*.json")}
    assert frozen - {calib.__version__} == earlier_releases().keys()


def test_a_rare_key_or_table_does_not_disown_a_run():
    """The bundled us-mortgages of 0.3.0 has the portfolio's backtest, which few other runs have."""
    tables = ["portfolio_backtest.csv", "portfolio_backtest_forecasts.csv", "parameter_bridge.csv"]
    record = {"portfolio": {"backtest": [], "rare": 1}, "pricing": {}}
    found = earlier_releases()["0.3.0"].anachronisms(record, "", tables)
    assert found == ["pricing in parameters.json", "parameter_bridge.csv"]
