"""Pricing a million loans, in memory and from a file."""

import json
import math
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib
from scipy.special import ndtr

from benchmarks.harness import CALIB, PYTHON, Measure, best_time, process_cost
from calib.parameters import CollateralProcess, Parameters
from calib.pricing.provisions import provision

MILLION = 1_000_000
PARAMETERS = Parameters(kappa_d=0.5, theta_d=0.08, sigma_d=0.11, mu_v=0.02, sigma_v=0.3, rho=-0.5)
PROCESS = CollateralProcess(kappa=0.2, sigma=0.15, level=0.05, slope=0.02)

_SCRIPT = """
import sys, calib
calib.provision(calib.load_parameters("."), default_rate=0.05, collateral=1, loan=1, horizon=3,
                rate=0.025, collateral_yield=0.025)
calib.expected_lgd(calib.load_collateral_process("."), collateral=1, exposure=1, default_time=1,
                   liquidation_time=2)
print(len({"statsmodels", "arch", "matplotlib"} & set(sys.modules)))
"""


def measure() -> Iterator[Measure]:
    loans = _loans(MILLION)
    yield from _in_memory(loans)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_run(folder)
        heavy = int(subprocess.check_output([PYTHON, "-c", _SCRIPT], cwd=folder))
        what = "statsmodels, arch and matplotlib loaded by a pricing script"
        yield Measure(what, heavy, "of 3", at_most=0)
        yield from _from_files(loans, folder)


def _loans(count: int) -> dict[str, np.ndarray]:
    """Every argument differs from loan to loan."""
    uniform = np.random.default_rng(0).uniform
    return {
        "default_rate": uniform(0.001, 0.1, count).round(4),
        "collateral": uniform(4e5, 1e6, count).round(),
        "loan": uniform(3e5, 8e5, count).round(),
        "horizon": uniform(0.25, 10, count).round(2),
        "rate": uniform(0, 0.06, count).round(4),
        "collateral_yield": uniform(0, 0.04, count).round(4),
        "insurance": uniform(0, 1e5, count).round(),
    }


def _in_memory(loans: dict[str, np.ndarray]) -> Iterator[Measure]:
    first, second = np.random.default_rng(1).standard_normal((2, MILLION))
    floor = best_time(lambda: (ndtr(first), ndtr(second)), 15)
    ours = best_time(lambda: provision(PARAMETERS, **loans), 15)
    yield Measure("`provision` on a million loans, over two `ndtr` calls", ours / floor, at_most=5)

    rows = list(zip(*(column.tolist() for column in loans.values()), strict=True))
    theirs: list[float] = []
    loop = best_time(lambda: theirs.extend(_with_quantlib(*row) for row in rows), 1)
    yield Measure("a QuantLib `blackFormula` loop on them, over two `ndtr` calls", loop / floor)
    gap = np.max(np.abs(provision(PARAMETERS, **loans) - theirs) / loans["loan"])
    yield Measure("largest gap between the two", gap, "of the loan", at_most=1e-12)


def _with_quantlib(
    default_rate: float,
    collateral: float,
    loan: float,
    horizon: float,
    rate: float,
    collateral_yield: float,
    insurance: float,
) -> float:
    p = PARAMETERS
    eta = math.exp(-p.kappa_d * horizon)
    decayed = (1 - eta) / p.kappa_d
    convexity = p.sigma_d**2 / 4 * decayed * (eta - 1)
    mean_rate = default_rate**eta * p.theta_d ** (1 - eta) * math.exp(convexity)
    growth = (rate - collateral_yield) * horizon + p.rho * p.sigma_d * p.sigma_v * decayed
    return mean_rate * QuantLib.blackFormula(
        QuantLib.Option.Put,
        loan - insurance,
        collateral * math.exp(growth),
        p.sigma_v * math.sqrt(horizon),
        math.exp(-rate * horizon),
    )


def _write_run(folder: Path) -> None:
    labels = {"schema": 1, "study": "benchmark", "as_of": "2020-12", "periods_per_year": 12}
    empty = {"state": {}, "tests": {}, "findings": [], "provenance": {}}
    model = {
        "mapping": "euler",
        "parameters": vars(PARAMETERS),
        "collateral_process": vars(PROCESS),
    }
    (folder / "parameters.json").write_text(json.dumps(labels | empty | model))


def _from_files(loans: dict[str, np.ndarray], folder: Path) -> Iterator[Measure]:
    table = pd.DataFrame({"id": [f"L{number:07d}" for number in range(MILLION)], **loans})
    table.to_csv(folder / "large.csv", index=False)
    table.head(MILLION // 10).to_csv(folder / "small.csv", index=False)
    options = {
        "provision": [],
        "lgd": ["--column", "exposure=loan", "--default-time", "1", "--liquidation-time", "2"],
    }
    for model, more in options.items():
        small, large = (
            process_cost([*CALIB, "price", model, ".", file, *more], cwd=folder)
            for file in ("small.csv", "large.csv")
        )
        command = f"`calib price {model}` on a million rows"
        yield Measure(f"{command}, peak memory", large.megabytes, "MB", at_most=1000)
        yield Measure(f"{command}, over 100,000", large.seconds / small.seconds, at_most=12)
