import json
import shutil
from pathlib import Path

import pytest

import calib
from calib.common.naming import sha256

FIXTURES = Path(__file__).parents[1] / "fixtures"


def rewrite(run, name, change, reseal=False):
    """With ``reseal``, as if the run itself had written the changed file."""
    (run / name).write_bytes(change((run / name).read_bytes()))
    if reseal:
        manifest = json.loads((run / "manifest.json").read_text())
        manifest["files"][name] = sha256((run / name).read_bytes())
        (run / "manifest.json").write_text(json.dumps(manifest))


def scaled_kappa(factor, numpy=None):
    def change(content):
        record = json.loads(content)
        record["parameters"]["kappa_d"] *= factor
        record["provenance"]["versions"] |= {"numpy": numpy} if numpy else {}
        return json.dumps(record).encode()

    return change


def test_a_moved_run_reproduces_exactly(run_copy, cli):
    (run_copy / "approval.txt").write_text("Approved.")
    done = cli("verify", run_copy)
    assert (done.status, done.out.strip()) == (0, f"{run_copy} reproduces exactly.")


def test_a_changed_input_is_named_with_its_effect(run_copy, cli):
    rewrite(run_copy, "inputs/1-hk_problem_loans.csv", lambda b: b.replace(b"0.29", b"0.39"))
    done = cli("verify", run_copy)
    assert done.status == 1
    assert "inputs/1-hk_problem_loans.csv was changed" in done.err
    assert "parameters.kappa_d is 1.797" in done.err


def test_an_input_is_hashed_apart_from_the_manifest(run_copy):
    rewrite(run_copy, "inputs/2-hk_house_prices.csv", lambda b: b.replace(b"320.8", b"1"), True)
    assert calib.verify_run(run_copy).differences[0].endswith("prices.csv was changed.")


@pytest.mark.parametrize(("factor", "reseal"), [(1 + 1e-9, False), (1.001, True)])
def test_a_changed_result_is_named(run_copy, factor, reseal):
    rewrite(run_copy, "parameters.json", scaled_kappa(factor), reseal)
    assert "parameters.kappa_d" in calib.verify_run(run_copy).differences[-1]


def test_rounding_noise_from_other_versions_is_told_apart(run_copy):
    rewrite(run_copy, "parameters.json", scaled_kappa(1 + 1e-9, numpy="1.0.0"), reseal=True)
    found = calib.verify_run(run_copy)
    assert found.passed
    assert "rounding noise (at most 1.0e-09" in found.summary()
    assert "used numpy 1.0.0" in found.summary()


@pytest.mark.parametrize(("arch", "passes"), [("1.0", True), (None, False)])
def test_another_archs_tables_are_told_apart(run_copy, arch, passes):
    def change(content):
        record = json.loads(content)
        record["tests"]["adf"]["p_value"] += 0.003
        record["provenance"]["versions"] |= {"arch": arch} if arch else {}
        return json.dumps(record).encode()

    rewrite(run_copy, "parameters.json", change, reseal=True)
    assert calib.verify_run(run_copy).passed == passes


def test_changed_tables_and_reports_are_named(run_copy):
    rewrite(run_copy, "fits.csv", lambda b: b.replace(b"-0.636", b"-0.536"))
    rewrite(run_copy, "report.html", lambda b: b.replace(b"serious", b"info"))
    (run_copy / "tests.csv").unlink()
    said = "\n".join(calib.verify_run(run_copy).differences)
    for fault in ("fits.csv: row 2.estimate", "report.html was changed", "tests.csv was removed"):
        assert fault in said


@pytest.mark.parametrize("name", ["parameters.json", "study.toml", "inputs/1-hk_problem_loans.csv"])
def test_a_ruined_file_fails_without_a_traceback(run_copy, cli, name):
    (run_copy / name).write_bytes(b"\x00\xff")
    done = cli("verify", run_copy)
    assert (done.status, f"{name} was changed" in done.err) == (1, True)


def test_no_command_writes_inside_a_run(run_copy, cli, data):
    loans = data / "example_loans.csv"
    for command in (
        ["price", "provision", run_copy, loans, "--out", run_copy / "series.csv"],
        ["compare", run_copy, run_copy, "--out", run_copy / "inputs"],
    ):
        assert "finished run" in cli(*command).err


def test_a_key_in_a_url_never_reaches_the_run(cli, data, tmp_path):
    (tmp_path / "study.toml").write_text(f"""
        name = "keyed"
        as_of = 1999
        [default_rate]
        path = '{data / "hk_problem_loans.csv"}'
        column = "delinquency"
        unit = "percent"
        [house_price]
        path = '{data / "hk_house_prices.csv"}'
        fetch = "http://127.0.0.1/prices?api_key=hush1234"
    """)
    run = calib.run_study("study.toml").folder
    assert not [file for file in run.rglob("*.*") if b"hush1234" in file.read_bytes()]
    assert calib.verify_run(run).exact


def test_a_newer_schema_is_refused(run_copy, cli):
    rewrite(run_copy, "parameters.json", lambda b: b.replace(b'"schema": 1', b'"schema": 2'))
    for command in (["verify", run_copy], ["compare", run_copy, run_copy]):
        done = cli(*command)
        assert (done.status, "Upgrade calib-credit" in done.err) == (2, True)


def test_the_kept_schema_1_run_opens_whole(tmp_path):
    """Never regenerate this folder: later releases must open it as it is."""
    run = shutil.copytree(FIXTURES / "schema-1-run", tmp_path / "old")
    found = calib.verify_run(run)
    assert found.differences == ()
    assert all(words in found.summary() for words in ("Corrected in calib 0.2.0", "Johansen"))
    assert ("reproduces in part" in found.summary(), found.exact) == (True, False)
    assert any("provision.lower" in one for one in found.unchecked)
    assert calib.load_parameters(run).sigma_d > 0
    assert calib.load_collateral_process(run).sigma > 0
    assert len(calib.load_factor_model(run).forecast(2)) == 2
    assert calib.load_portfolio(run) is not None
    assert (calib.compare_runs(run, run).changes["change"].dropna() == 0).all()
    assert len(calib.run_history(tmp_path).table) == 1
