"""The example that prices from parameter_schedule.csv alone, and the manual's test values."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import calib

ROOT = Path(__file__).parents[2]
SCRIPT = ROOT / "examples" / "price_from_schedule.py"
EXAMPLE = runpy.run_path(str(SCRIPT))
POOL = {"collateral": 100, "loan": 90, "rate": 0.025}


def assert_same_prices(steps, model, default_rate, horizon, **more):
    pool = POOL | {"default_rate": default_rate, "horizon": horizon}
    price = calib.provision(model, **pool, collateral_yield=0.025, **more)
    loss = calib.real_world_provision(model, **pool, **more)
    assert EXAMPLE["provision"](steps, **pool, collateral_yield=0.025) == pytest.approx(price, 1e-9)
    assert EXAMPLE["provision"](steps, **pool) == pytest.approx(loss, 1e-9)
    return price, loss


def test_it_prices_a_runs_file_as_calib_prices_the_outlook(paper_run):
    file, outlook = (
        paper_run.folder / "parameter_schedule.csv",
        calib.load_outlook(paper_run.folder),
    )
    for horizon in (0.6, 1, 7.3, 40, 3):
        price, _ = assert_same_prices(EXAMPLE["read_steps"](file), outlook, 0.02, horizon)
    # -I and -S leave only the standard library within reach.
    command = [sys.executable, "-I", "-S", SCRIPT, file, "0.02", "3"]
    assert f"{price:.6g}" in subprocess.check_output(command, text=True)


def test_it_reads_a_segment_that_does_not_revert(tmp_path):
    walk = calib.Parameters(kappa_d=0, theta_d=None, sigma_d=0.3, mu_v=0.02, sigma_v=0.1, rho=-0.4)
    rows = [{"segment": "north", "until": 40, **vars(walk)}, {"segment": "south", "until": 1}]
    pd.DataFrame(rows).to_csv(tmp_path / "steps.csv", index=False)
    assert_same_prices(EXAMPLE["read_steps"](tmp_path / "steps.csv", "north"), walk, 0.02, 5)


def test_the_manuals_test_values_are_right(tmp_path):
    page = (ROOT / "docs" / "pricing-code.md").read_text(encoding="utf-8")
    (tmp_path / "steps.csv").write_text(re.search(r"(?s)```csv\n(.*?)```", page)[1])
    steps, table = (
        EXAMPLE["read_steps"](tmp_path / "steps.csv"),
        pd.read_csv(tmp_path / "steps.csv"),
    )
    until = table.pop("until")
    schedules = {name: calib.Schedule(until=until, values=table[name]) for name in table}
    rows = [line.strip("| ").split("|") for line in re.findall(r"(?m)^\| \d.*", page)]
    assert len(rows) == 3
    for horizon, *shown in (map(float, row) for row in rows):
        first = calib.Parameters(**table.iloc[0])
        prices = assert_same_prices(steps, first, 0.03, horizon, schedules=schedules)
        mean_d, var_d, _, var_v, cov = EXAMPLE["moments"](steps, 0.03, horizon)
        assert shown[:4] == pytest.approx([mean_d, var_d, cov, var_v], abs=5e-9)
        assert shown[4:] == pytest.approx(prices, abs=5e-11)
