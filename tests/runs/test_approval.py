"""A run from its breach to the register, and the next quarter's run from there."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import calib
from calib.common.naming import sha256
from calib.report.blocks import Chart, Section
from calib.runs.approval import file_run
from calib.runs.report_page import run_page
from calib.stored.register import REGISTER, latest_approved, read_register
from calib.stored.run_folder import altered_files, run_name, runs_in

pytestmark = pytest.mark.usefixtures("first_page_only")

APPROVED = Path("approved")
RELEASED = Path(__file__).parents[1] / "fixtures/release-0.2.0/run"
ACCEPT = '[accept.limit]\nreason = "Arrears <rose>."\napproved_by = "Model committee"\n'


@pytest.fixture(scope="module")
def first_page_only(undrawn):
    """Put an empty chart in place of the sections of each report, which take half of a run."""
    one_chart = Section("Chart", [Chart("<svg></svg>", "Empty", None)])

    def page(outcome):
        parts, checks = (
            [replace(part, sections=lambda: [one_chart]) for part in some]
            for some in (outcome.parts, outcome.checks)
        )
        return run_page(replace(outcome, parts=parts, checks=checks))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("calib.runs.documents.run_page", page)
        yield


def test_three_quarters_by_the_runbook(cli, small_study, data):
    study, labelled = Path("study.toml"), small_study.replace("unit =", "label = 'Late', unit =")
    study.write_text(f"{labelled}description = 'Flats.'\nlimits.change.rho = 1e-9\n")

    def run(date, previous="approved"):
        return cli("run", study, "--as-of", date, "--previous", previous)

    assert run("2019Q1").status == 2
    assert cli("run", study, "--as-of", "2019Q1").status == 0
    first = cli("approve", "reports/s-2019Q1", "--by", "=Head, of\nrisk")
    assert (first.status, "limits on changes were not checked" in first.out) == (0, True)

    assert run("2019Q2").status == 1
    refused = cli("approve", "reports/s-2019Q2", "--by", "Model committee")
    assert (refused.status, "[accept.limit]" in refused.err) == (1, True)
    assert runs_in(APPROVED) == [APPROVED / "s-2019Q1"]

    study.write_text(study.read_text() + ACCEPT)
    signed = run("2019Q2")
    made, filed = Path("reports/s-2019Q2-2"), APPROVED / "s-2019Q2-2"
    (made / "minutes.txt").write_text("Agreed.")
    name = f"s-2019Q2-2 (ID {sha256((made / 'parameters.json').read_bytes())[:12]})"
    commands = [
        signed,
        cli("approve", made, "--by", "Model committee"),
        cli("verify", filed),
        cli("compare", APPROVED / "s-2019Q1", filed),
        cli("price", "provision", filed, data / "example_loans.csv", "--out", "priced.csv"),
    ]
    for done in commands:
        assert (done.status, name in done.out, "not checked" in done.out) == (0, True, False), done
    assert "run-limits-breached" not in commands[-1].out + commands[-1].err
    assert "run-limits-breached" in "".join(
        vars(cli("price", "provision", "reports/s-2019Q2", data / "example_loans.csv"))[stream]
        for stream in ("out", "err")
    )
    report = (filed / "report.html").read_text(encoding="utf-8")
    assert all(
        words in report for words in (name, "Arrears &lt;rose&gt;.", "moved by", "Flats.", "Late")
    )
    assert (filed / "minutes.txt").read_text() == "Agreed."
    register = pd.read_csv(APPROVED / REGISTER)
    assert list(register["approved_by"]) == ["'=Head, of risk", "Model committee"]
    assert register["manifest_sha256"][1] == sha256((filed / "manifest.json").read_bytes())

    # The acceptance is still in the study. The draft of 2019Q2 lacked it, but lies beside its use.
    assert run("2019Q3").status == run("2019Q3", "reports/s-2019Q2").status == 1
    record = calib.load_parameter_file("reports/s-2019Q3-2")
    assert record.limits["acceptance_spent_at"] == "2019Q2"
    assert calib.verify_run("reports/s-2019Q3-2").exact

    shutil.rmtree("reports/s-2019Q1")
    history = calib.run_history().table
    assert dict(zip(history["run"], history["status"], strict=True)) == {
        "s-2019Q1": "approved",
        "s-2019Q2": "superseded",
        "s-2019Q2-2": "approved",
        "s-2019Q3": "superseded",
        "s-2019Q3-2": "not approved",
    }
    assert history["id"].is_unique


def test_a_serious_finding_must_be_decided(cli, small_study):
    lapsed = (
        "overrides.rho = { cap = 0.0, reason = 'r', approved_by = 'c', expires = 2019-03-01 }\n"
    )
    for text, status in [(lapsed, 1), (f"{lapsed}accept.override-expired.reason = 'r'", 0)]:
        Path("study.toml").write_text(small_study + text)
        run = calib.run_study("study.toml", as_of="2019Q1")
        assert cli("approve", run.folder, "--by", "c").status == status


def test_an_edited_run_or_a_blank_name_is_refused(cli, copied):
    assert cli("approve", copied, "--by", " ").status == 2
    (copied / "fits.csv").write_bytes((copied / "fits.csv").read_bytes() + b"x")
    assert cli("approve", copied, "--by", "c").status == 1
    assert not APPROVED.exists()


@pytest.fixture
def other(copied, tmp_path):
    """Another run with the folder name and the date of ``copied``, as far as filing can tell."""
    run = shutil.copytree(copied, tmp_path / "other" / copied.name)
    old = (run / "parameters.json").read_bytes()
    new = old.replace(b'"seed": 0', b'"seed": 1')
    (run / "parameters.json").write_bytes(new)
    manifest = (run / "manifest.json").read_text()
    (run / "manifest.json").write_text(manifest.replace(sha256(old), sha256(new)))
    return run


def test_no_run_is_replaced_and_the_last_approval_is_in_force(cli, copied, other):
    after = pd.Period("2030Q1")
    first, _ = file_run(copied, "a", APPROVED)
    assert file_run(copied, "b", APPROVED) == (first, first)
    second, superseded = file_run(other, "b", APPROVED)
    assert (superseded, second.folder) == (first, f"{copied.name}-{run_name(other).id}")
    assert latest_approved(APPROVED, "s", after) == APPROVED / second.folder
    assert second.id in cli("verify", APPROVED / first.folder).out
    assert list(calib.run_history(APPROVED).table["status"]) == ["superseded", "approved"]

    file_run(copied, "c", APPROVED)
    assert latest_approved(APPROVED, "s", after) == APPROVED / first.folder
    assert [one.approved_by for one in read_register(APPROVED)] == ["a", "b", "c"]
    assert len(runs_in(APPROVED)) == 2
    for study, date in [("s", first.as_of), ("another", after)]:
        with pytest.raises(calib.CalibError, match="no approved run"):
            latest_approved(APPROVED, study, date)


def test_the_register_catches_what_the_folder_alone_cannot(cli, copied):
    filed = APPROVED / file_run(copied, "a", APPROVED)[0].folder
    old = (filed / "report.html").read_bytes()
    new = old.replace(b"base64,", b"base64,AAAA", 1)
    (filed / "report.html").write_bytes(new)
    manifest = (filed / "manifest.json").read_text()
    (filed / "manifest.json").write_text(manifest.replace(sha256(old), sha256(new)))
    (fault,) = calib.verify_run(filed).differences
    assert REGISTER in fault
    with pytest.raises(calib.CalibError, match="no longer the run"):
        latest_approved(APPROVED, "s", pd.Period("2030Q1"))
    shutil.rmtree(filed)
    with pytest.raises(calib.CalibError, match="is missing"):
        latest_approved(APPROVED, "s", pd.Period("2030Q1"))
    (APPROVED / REGISTER).write_text("s,Mar-19\n")
    with pytest.raises(calib.CalibError, match="not as calib wrote it"):
        read_register(APPROVED)


def test_a_run_of_an_earlier_release_that_was_filed_by_hand_still_serves(cli, copied):
    old = shutil.copytree(RELEASED, APPROVED / "old")
    file_run(copied, "a", APPROVED)
    study = calib.load_parameter_file(old).study
    assert latest_approved(APPROVED, study, pd.Period("2100Q1")) == old
    assert calib.verify_run(old).passed


def test_a_full_disk_files_nothing(cli, copied, other, monkeypatch):
    file_run(copied, "a", APPROVED)
    before = (APPROVED / REGISTER).read_bytes()

    def fsync(descriptor):
        if os.path.samestat(os.fstat(descriptor), (APPROVED / REGISTER).stat()):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(calib.CalibError, match="No space left"):
        file_run(other, "b", APPROVED)
    assert (APPROVED / REGISTER).read_bytes() == before
    assert {path.name for path in APPROVED.iterdir()} == {copied.name, REGISTER}


@pytest.mark.skipif(os.name != "posix", reason="needs flock")
def test_approvals_at_once_lose_no_line(cli, copied, other):
    with ThreadPoolExecutor(2) as pool:
        made = pool.map(lambda run: file_run(run, "a", APPROVED)[0], [copied, other])
    assert set(made) == set(read_register(APPROVED))
    assert len(runs_in(APPROVED)) == 2


# A process for each step that touches the disk, which is killed just after that step.
KILLED = """
import itertools, os, signal, sys
from pathlib import Path
from calib.runs.approval import file_run

def fatal(function, steps):
    def step(*arguments):
        function(*arguments)
        if next(steps, None) is None:
            os.kill(os.getpid(), signal.SIGKILL)
    return step

for count in itertools.count():
    if os.fork() == 0:
        steps = iter(range(count))
        os.fsync, os.rename = fatal(int, steps), fatal(os.rename, steps)
        file_run(Path(sys.argv[1]), "a", Path(f"{count:02}"))
        os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_kill_at_any_step_leaves_nothing_half_filed(cli, copied):
    subprocess.run([sys.executable, "-c", KILLED, copied], check=True)
    parents = sorted(Path().glob("[0-9][0-9]"))
    states = [(len(runs_in(parent)), len(read_register(parent))) for parent in parents]
    assert set(states[:-3]) == {(0, 0)}
    assert states[-3:] == [(1, 0), (1, 1), (1, 1)]

    # Between the rename and the line, the copy is whole, and nothing takes it for approved.
    assert not calib.verify_run(parents[-3] / copied.name).passed
    with pytest.raises(calib.CalibError, match="is not in"):
        latest_approved(parents[-3], "s", pd.Period("2030Q1"))
    assert cli("approve", parents[-3] / copied.name, "--by", "a", "--out", parents[-3]).status == 0
    for parent in (parents[0], *parents[-4:]):
        file_run(copied, "a", parent)
        (filed,), (approval,) = runs_in(parent), read_register(parent)
        assert approval.describes(filed)
        assert altered_files(filed) == {}
