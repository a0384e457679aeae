import pytest

from calib.loans import pricing_job
from tests.loans.desk import write_run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty folder with a run in it. Chunks are tiny, so that every file spans several."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pricing_job, "_CHUNK_ROWS", 3)
    write_run()
