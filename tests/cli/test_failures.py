"""Status 1 means that a check failed. Every other failure is one message and status 2."""

import os
import signal
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (MemoryError(), "Memory ran out"),
        (PermissionError(13, "Permission denied", "a.csv"), "a.csv: Permission denied"),
        (ZeroDivisionError("oops"), "ZeroDivisionError: oops"),
    ],
)
def test_any_failure_is_a_message(cli, monkeypatch, error, words):
    def fail(*_):
        raise error

    monkeypatch.setattr("calib.study.file.load_study", fail)
    done = cli("run")
    assert done.status == 2
    assert words in done.err
    assert "Traceback" not in done.err
    monkeypatch.setenv("CALIB_TRACEBACK", "1")
    assert "Traceback" in cli("run").err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")  # noqa: PTH110
@pytest.mark.parametrize(("target", "words"), [(">/dev/full", "No space"), (">&-", "is closed")])
def test_output_that_cannot_be_printed(target, words):
    command = ["sh", "-c", f'"$0" -m calib --version {target}', sys.executable]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert words in done.stderr


def test_a_reader_that_stops_early_is_no_failure():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "calib", "--help"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_stopped_command_removes_what_it_was_writing(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGTERM))
    assert cli("init", "new").status == 128 + signal.SIGTERM
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_missing_argument(cli):
    done = cli("verify")
    assert done.status == 2
    assert "Missing argument" in done.err


@pytest.mark.parametrize("depth", [60, 100_000])
@pytest.mark.parametrize(
    "nested",
    [
        lambda n: "name = " + "[" * n + "]" * n,
        lambda n: "name = " + "{a=" * n + "1" + "}" * n,
        lambda n: "name" + ".a" * n + " = 1",
        lambda n: "[name" + ' . "a b"' * n + "]",
    ],
)
def test_a_deeply_nested_study(cli, tmp_path, nested, depth):
    (tmp_path / "study.toml").write_text(nested(depth))
    done = cli("run", "study.toml")
    assert done.status == 2
    assert "study.toml is nested" in done.err


@pytest.mark.parametrize("depth", [600, 100_000])
def test_a_deeply_nested_parameter_file(cli, run_copy, depth):
    file = run_copy / "parameters.json"
    file.write_text(file.read_text().replace("{", '{"x":' + "[" * depth + "]" * depth + ",", 1))
    for command in (["verify", run_copy], ["compare", run_copy, run_copy]):
        assert "parameters.json is nested" in cli(*command).err
