import os
import sys

import pytest

from calib.common.files import replacing, write_file
from calib.errors import CalibError


def test_what_a_killed_writer_left_is_removed_but_not_a_live_writer_s_file(tmp_path):
    (tmp_path / ".0123456789ab.partial").write_text("left")
    (tmp_path / "mine.partial").write_text("the user's")
    with replacing(tmp_path / "slow") as scratch:
        scratch.write_text("slow")
        write_file(tmp_path / "quick", "quick")
    assert {path.name for path in tmp_path.iterdir()} == {"mine.partial", "slow", "quick"}


def test_an_interrupted_write_leaves_only_the_old_file(tmp_path):
    write_file(path := tmp_path / "file", "old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("new")
        raise KeyboardInterrupt
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_only_an_ordinary_file_is_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(CalibError, match="not an ordinary file"):
        write_file(tmp_path / "pipe", "text")
