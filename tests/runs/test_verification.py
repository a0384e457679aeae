import io
import json
import shutil
import zipfile
from pathlib import Path

import pytest

import calib
from calib.common.naming import sha256
from calib.runs.documents import same_document
from calib.study.file import load_study

pytestmark = pytest.mark.usefixtures("undrawn")

INPUT = "inputs/1-us_mortgages.csv"
FIXTURES = Path(__file__).parents[1] / "fixtures"


def rewrite(run, name, change, reseal=False):
    """With ``reseal``, as if the run itself had written the changed file."""
    (run / name).write_bytes(change((run / name).read_bytes()))
    if reseal:
        manifest = json.loads((run / "manifest.json").read_text())
        manifest["files"][name] = sha256((run / name).read_bytes())
        (run / "manifest.json").write_text(json.dumps(manifest))


def scaled_sigma(factor, **versions):
    def change(content):
        record = json.loads(content)
        record["parameters"]["sigma_d"] *= factor
        record["tests"]["adf"]["p_value"] += 0.003 if "arch" in versions else 0
        record["provenance"]["versions"] |= {name: one for name, one in versions.items() if one}
        return json.dumps(record).encode()

    return change


def test_a_moved_run_reproduces_exactly_under_the_same_identifier(small_run, copied, cli):
    (copied / "approval.txt").write_text("Approved.")
    done = cli("verify", copied)
    lines = [f"{copied} reproduces exactly.", f"It is the run elsewhere (ID {small_run.name.id})."]
    assert (done.status, done.out.splitlines()) == (0, lines)


def test_each_change_is_named_with_its_effect(copied, cli):
    """An input is hashed in parameters.json too, so rewriting the manifest does not hide it."""
    rewrite(copied, INPUT, lambda b: b.replace(b"2019Q1,2.", b"2019Q1,3."), reseal=True)
    rewrite(copied, "report.html", lambda b: b.replace(b"warning", b"info"))
    (copied / "tests.csv").unlink()
    said = "\n".join(calib.verify_run(copied).differences)
    for fault in (f"{INPUT} was changed", "report.html was changed", "tests.csv was removed"):
        assert fault in said
    assert "parameters.sigma_d is" in said


@pytest.mark.parametrize(("factor", "reseal"), [(1 + 1e-9, False), (1.001, True)])
def test_a_changed_result_is_named(copied, factor, reseal):
    """With the same release of arch, a p-value has no leeway either."""
    rewrite(copied, "parameters.json", scaled_sigma(factor, arch=None), reseal)
    rewrite(copied, "fits.csv", lambda b: b.replace(b",0.", b",1."), reseal)
    said = "\n".join(calib.verify_run(copied).differences)
    for place in ("parameters.sigma_d is", "tests.adf.p_value is", "fits.csv: row"):
        assert place in said


def test_noise_and_tables_from_other_versions_are_told_apart(copied):
    rewrite(copied, "parameters.json", scaled_sigma(1 + 1e-9, numpy="1.0", arch="1.0"), True)
    found = calib.verify_run(copied)
    assert (found.passed, found.exact, found.noise) == (True, False, pytest.approx(1e-9, rel=1e-3))
    assert all(words in found.summary() for words in ("used numpy 1.0", "1 p-values"))


@pytest.mark.parametrize("name", ["parameters.json", "study.toml", INPUT])
def test_a_ruined_file_fails_without_a_traceback(copied, cli, name):
    (copied / name).write_bytes(b"\x00\xff")
    done = cli("verify", copied)
    assert (done.status, f"{name} was changed" in done.err) == (1, True)


def test_a_report_and_a_workbook_are_checked_whole(small_study, data, cli):
    """The hashes are rewritten to match, and no cell's value changes."""
    tape = f"loans.tape = '{data / 'example_mortgage_loans.csv'}'"
    Path("study.toml").write_text(small_study + tape)
    run = calib.run_study("study.toml", as_of="2025Q2")
    with zipfile.ZipFile(run.folder / "allowance.xlsx") as workbook:
        parts = {name: workbook.read(name) for name in workbook.namelist()}
    assert str(run.name).encode() in b"".join(parts.values())

    def packed(styles):
        with zipfile.ZipFile(content := io.BytesIO(), "w") as workbook:
            for name, part in (parts | {"xl/styles.xml": styles}).items():
                workbook.writestr(name, part)
        return content.getvalue()

    original = (run.folder / "allowance.xlsx").read_bytes()
    assert same_document("allowance.xlsx", original, packed(parts["xl/styles.xml"]))
    thousands = packed(parts["xl/styles.xml"].replace(b'formatCode="', b'formatCode="#,##0,;'))
    rewrite(run.folder, "allowance.xlsx", lambda _: thousands, reseal=True)
    added = b"Computed with no doubts at all, and "
    rewrite(run.folder, "report.html", lambda b: b.replace(b"Computed with ", added), reseal=True)
    faulty = [fault.split()[0] for fault in calib.verify_run(run.folder).differences]
    assert faulty == ["report.html", "allowance.xlsx"]


def test_a_runs_own_study_runs_at_the_runs_own_date(small_run, copied, cli):
    done = cli("run", copied / "study.toml", "--json")
    assert (done.status, json.loads(done.out)) == (0, small_run.record)
    rewrite(copied, "study.toml", lambda b: b + b"seed = 1\n")
    assert load_study(copied).as_of == "2019Q1"
    rewrite(copied, "study.toml", lambda b: b + b"as_of = 2018\n")
    assert cli("run", copied).status == 2


def test_no_command_writes_inside_a_run(copied, cli, data):
    loans = data / "example_loans.csv"
    for command in (
        ["price", "provision", copied, loans, "--out", copied / "series.csv"],
        ["compare", copied, copied, "--out", copied / "inputs"],
    ):
        assert "finished run" in cli(*command).err


def test_a_key_in_a_url_never_reaches_the_run(cli, small_study):
    fetched = 'fetch = "http://127.0.0.1/prices?api_key=hush1234", unit ='
    Path("study.toml").write_text(small_study.replace("unit =", fetched))
    run = calib.run_study("study.toml").folder
    assert not [file for file in run.rglob("*.*") if b"hush1234" in file.read_bytes()]
    assert calib.verify_run(run).exact


def test_a_newer_schema_is_refused(copied, cli):
    rewrite(copied, "parameters.json", lambda b: b.replace(b'"schema": 1', b'"schema": 2'))
    for command in (["verify", copied], ["compare", copied, copied]):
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
