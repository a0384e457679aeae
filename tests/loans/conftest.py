import pytest

from calib.tapes import segments
from tests.loans.desk import write_run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty folder with a run in it. Batches are tiny, so that every file spans several."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(segments, "_BATCH", 3)
    write_run()
