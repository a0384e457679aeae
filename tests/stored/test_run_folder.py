import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from calib import CalibError
from calib.stored import run_folder as folders
from calib.stored.run_folder import altered_files, publish

FIRST = {"parameters.json": b"1", "inputs/a.csv": b"a", "report.html": b"r"}
SECOND = FIRST | {"parameters.json": b"2"}


def names(parent):
    return sorted(path.name for path in parent.iterdir())


def test_an_identical_run_is_kept_and_a_different_one_gets_its_own_folder(tmp_path):
    assert publish(tmp_path, "run", FIRST) == (tmp_path / "run", True)
    assert publish(tmp_path, "run", SECOND) == (tmp_path / "run-2", True)
    assert publish(tmp_path, "run", SECOND) == (tmp_path / "run-2", False)
    assert (tmp_path / "run" / "parameters.json").read_bytes() == b"1"
    assert names(tmp_path) == ["run", "run-2"]


def test_a_users_folder_and_an_edited_run_are_left_alone(tmp_path):
    (tmp_path / "run").mkdir()
    edited = publish(tmp_path, "run", FIRST)[0] / "report.html"
    edited.write_text("signed")
    assert publish(tmp_path, "run", FIRST)[0].name == "run-3"
    assert edited.read_text() == "signed"
    with pytest.raises(CalibError, match="finished run"):
        publish(edited.parent, "run", FIRST)


@pytest.mark.parametrize("survivors", range(4))
def test_a_full_disk_leaves_nothing_behind(tmp_path, monkeypatch, survivors):
    earlier, _ = publish(tmp_path, "run", FIRST)
    writes = iter(range(survivors))

    def fsync(descriptor):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(CalibError, match="No space left"):
        publish(tmp_path, "run", SECOND)
    assert names(tmp_path) == ["run"]
    assert altered_files(earlier) == {}


KILLED = """
import os, signal, sys
from pathlib import Path
from calib.stored.run_folder import publish
writes = iter(range(2))
os.fsync = lambda _: next(writes, None) is None and os.kill(os.getpid(), signal.SIGKILL)
publish(Path(sys.argv[1]), "run", {"parameters.json": b"2", "a": b"", "b": b"", "c": b""})
"""


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_run_leaves_no_run_and_is_swept_later(tmp_path, monkeypatch):
    earlier, _ = publish(tmp_path, "run", FIRST)
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path]).returncode == -signal.SIGKILL
    assert list(tmp_path.rglob("parameters.json")) == [earlier / "parameters.json"]
    assert altered_files(earlier) == {}
    publish(tmp_path, "run", SECOND)
    assert len(names(tmp_path)) == 3, "a young stage may belong to a live run"
    monkeypatch.setattr(folders, "_ABANDONED_SECONDS", -1)
    publish(tmp_path, "other", FIRST)
    assert names(tmp_path) == ["other", "run", "run-2"]


def test_runs_at_once_each_get_a_whole_folder(tmp_path, monkeypatch):
    together = Barrier(6)
    monkeypatch.setattr(os.path, "lexists", lambda path: False)  # each finds every name free

    def run(number):
        together.wait()
        return publish(tmp_path, "run", FIRST | {"parameters.json": b"%d" % (number % 3)})[0]

    with ThreadPoolExecutor(6) as pool:
        written = list(pool.map(run, range(6)))
    assert names(tmp_path) == ["run", "run-2", "run-3"]
    assert [(path / "parameters.json").read_text() for path in written] == list("012012")
    assert not any(map(altered_files, written))
