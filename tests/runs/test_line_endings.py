"""Runs that pass through Git with core.autocrlf."""

import shutil
import subprocess

import pytest

from calib.stored.run_folder import LINE_ENDINGS, altered_files, publish

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs Git")


def check_out_again(folder, autocrlf="true"):
    def git(*arguments):
        command = ["git", "-c", f"core.autocrlf={autocrlf}", "-c", "core.safecrlf=false"]
        subprocess.run([*command, *arguments], cwd=folder.parent, check=True, capture_output=True)

    git("init")
    git("add", folder.name)
    shutil.rmtree(folder)
    git("checkout", "--", folder.name)


@pytest.mark.parametrize(("autocrlf", "converted"), [("true", "parameters.json"), ("input", "a")])
def test_only_an_unprotected_run_is_converted(tmp_path, autocrlf, converted):
    files = {"parameters.json": b"1\n", "a": b"1\r\n2\r\n"}
    new, old = (publish(tmp_path / name, "run", files)[0] for name in ("new", "old"))
    (old / ".gitattributes").unlink()
    for folder in (new, old):
        check_out_again(folder, autocrlf)
    assert altered_files(new) == {}
    assert altered_files(old) == {converted: LINE_ENDINGS}


def test_line_endings_are_named_as_the_cause(run_copy, cli):
    (run_copy / ".gitattributes").unlink()
    check_out_again(run_copy)
    commands = {("verify", run_copy): 1, ("run", "--previous", run_copy): 2}
    for command, status in commands.items():
        done = cli(*command)
        assert (done.status, len(done.err.splitlines())) == (status, 1)
        assert "line endings" in done.err
        assert "core.autocrlf" in done.err
    (run_copy / "report.html").write_text("edited\r\n")
    assert "report.html was changed" in cli("verify", run_copy).err
