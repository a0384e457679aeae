import shutil

import pytest

import calib


@pytest.fixture(scope="module")
def small_run(small_study, tmp_path_factory, undrawn):
    folder = tmp_path_factory.mktemp("small")
    (folder / "study.toml").write_text(small_study, encoding="utf-8")
    return calib.run_study(folder, as_of="2019Q1", out=folder)


@pytest.fixture
def copied(small_run, tmp_path):
    """The small run, moved elsewhere, for a test to change."""
    return shutil.copytree(small_run.folder, tmp_path / "moved" / "elsewhere")
