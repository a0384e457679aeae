import shutil

import pytest

from benchmarks.simulated import euler_paths, world
from calib.periods import parse_period
from calib.runs.inputs import Inputs
from calib.runs.pipeline import compute
from calib.runs.study import parse_study


@pytest.fixture
def run_copy(paper_run, tmp_path):
    """The paper's run, moved elsewhere, for a test to change."""
    return shutil.copytree(paper_run.folder, tmp_path / "moved" / "elsewhere")


@pytest.fixture
def computed(tmp_path):
    """Computes a study's text, without drawing its report. Its files are in ``tmp_path``."""

    def run(text, as_of=None, previous=None, **options):
        return compute(
            parse_study(text, "study.toml"),
            text,
            Inputs(lambda path: tmp_path / path),
            as_of=as_of and parse_period(as_of),
            previous=previous and previous.snapshot,
            **options,
        )

    return run


@pytest.fixture(scope="session")
def simulated():
    """Five segments' rates, in percent, and prices, monthly from 1990-01 to 1994-12."""
    rates, prices = euler_paths(world(4), 60, 5, seed=0)
    names = ["North", "South", "=SUM(A1)", "<b>East</b>", "西"]
    return (100 * rates).set_axis(names, axis=1).round(4), prices.set_axis(names, axis=1).round(3)
