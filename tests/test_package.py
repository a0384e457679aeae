import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import calib

HEAVY = {"arch", "matplotlib", "statsmodels"}


def python(code, cwd=None):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=cwd, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def loaded_by(code):
    return set(python(f"import sys\n{code}\nprint(*sys.modules)").splitlines()[-1].split())


def test_every_public_name_resolves():
    assert all(callable(getattr(calib, name)) for name in calib.__all__)
    with pytest.raises(AttributeError):
        calib.nothing  # noqa: B018


def test_importing_and_help_load_no_numerical_library():
    code = "from calib.cli.app import app\napp(['--help'], standalone_mode=False)"
    assert not loaded_by(code) & {*HEAVY, "numpy", "pandas", "pydantic"}


def test_pricing_loads_no_estimation_library(paper_run):
    code = f"""import calib
run = {str(paper_run.folder)!r}
calib.provision(calib.load_parameters(run), default_rate=0.05, collateral=1, loan=1, horizon=3,
    rate=0, collateral_yield=0)
calib.expected_lgd(calib.load_collateral_process(run), collateral=1, exposure=1, default_time=1,
    liquidation_time=2)"""
    assert not loaded_by(code) & {*HEAVY, "pandas"}


def test_the_wheel_runs_in_an_empty_folder(tmp_path):
    (wheel,) = WheelBuilder(str(Path(__file__).parent.parent)).build(
        directory=str(tmp_path), versions=["standard"]
    )
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    (tmp_path / "empty").mkdir()
    code = f"""import sys
sys.path.insert(0, {str(tmp_path / "site")!r})
from calib.cli import main
from calib.study.bundled import data_folder
print(data_folder())
sys.argv = ["calib", "run"]
main()"""
    assert python(code, tmp_path / "empty").startswith(str(tmp_path / "site" / "calib" / "data"))
    assert calib.load_parameters(tmp_path / "empty/reports/hong-kong-2026-09").kappa_d > 0


def test_parameters_are_checked():
    good = {"kappa_d": 1, "theta_d": 0.01, "sigma_d": 0.1, "mu_v": 0, "sigma_v": 0.1, "rho": 0}
    for name, value in [("rho", 1.5), ("sigma_d", -1), ("theta_d", None), ("mu_v", float("nan"))]:
        with pytest.raises(calib.CalibError, match=name):
            calib.Parameters(**good | {name: value})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:100], "not valid JSON"),
        (lambda text: "[]", "no 'schema'"),
        (lambda text: text.replace('"rho": -0.26', '"rho": -2.6', 1), "rho must be"),
        (lambda text: text.replace('"mu_v"', '"mu"', 1), "parameters.mu_v' is missing"),
        (lambda text: text.replace(": null", ": NaN", 1), "NaN is not allowed"),
    ],
)
def test_a_damaged_parameter_file_is_refused(paper_run, tmp_path, change, message):
    text = (paper_run.folder / "parameters.json").read_text()
    (tmp_path / "parameters.json").write_text(change(text))
    with pytest.raises(calib.CalibError, match=message):
        calib.load_parameters(tmp_path)
