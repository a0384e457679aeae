import io
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import calib
from benchmarks.simulated import euler_paths, world
from calib.cli import main
from calib.periods import parse_period
from calib.runs.pipeline import compute
from calib.stored.inputs import Inputs
from calib.study.file import parse_study
from tests.sharing import shared_steps  # noqa: F401

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def data():
    """The folder of bundled tables and studies."""
    return ROOT / "data"


@pytest.fixture(scope="session")
def small_study(data):
    """The text of a study that is quick to run. Keys can be added at its end."""
    series = f"path = '{data / 'us_mortgages.csv'}', start = 2014"
    return f"""
name = "s"
default_rate = {{ {series}, column = "delinquency_rate", unit = "percent" }}
house_price = {{ {series}, column = "house_price_index" }}
estimation.draws = 99
"""


@pytest.fixture(scope="session")
def samples():
    """The publishers' own files, which are third parties' and so not in the repository."""
    folder = ROOT.parent / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the publishers' sample files are not in ../shared/samples")
    return folder


@pytest.fixture(scope="session")
def hong_kong(data):
    """The two whole series, read without calib's loader."""
    loans, prices = (
        pd.read_csv(data / f"hk_{name}.csv", index_col=0)
        for name in ("problem_loans", "house_prices")
    )
    pair = loans.sum(axis=1) / 100, prices["price_index"]
    return tuple(series.set_axis(pd.PeriodIndex(series.index, freq="M")) for series in pair)


@pytest.fixture(scope="session")
def paper(hong_kong):
    """The calibration of the paper's sample."""
    return calib.calibrate(*hong_kong, as_of="2004-02")


@pytest.fixture(scope="session")
def paper_run(tmp_path_factory):
    """The run of the paper's sample. Copy it before changing it."""
    return calib.run_study("hong-kong", as_of="2004-02", out=tmp_path_factory.mktemp("paper"))


@pytest.fixture(scope="module")
def undrawn(paper_run):
    """For a module that looks at no chart: each is built, but not rendered, which is slow.

    The shared run comes first, so that it keeps its charts.
    """

    def save_nothing(figure, target, **options):
        if isinstance(target, io.StringIO):
            target.write("<svg></svg>")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("calib.report.charts._set_margins", lambda figure: None)
        patch.setattr("calib.report.charts._NotebookFigure.savefig", save_nothing)
        yield


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs the command in an empty folder, and gives its status, out and err."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["calib", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ended.value.code or 0, out=out, err=err)

    return invoke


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


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name that says nothing of the format."""

    def save(content):
        path = tmp_path / "figures.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
