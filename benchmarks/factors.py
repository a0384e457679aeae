"""The factor model: inverting LGD, and the memory of a large simulation."""

import tempfile
from collections.abc import Iterator
from math import erfc, exp, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from benchmarks.harness import PYTHON, Measure, best_time, process_cost
from calib.factors.drivers import Driver
from calib.factors.fit import fit_factor_model
from calib.factors.transforms import factor_from_lgd
from calib.stored.factor_model import save_factor_model

SIGMA = 0.12

# Fitting needs statsmodels, so the process that is measured holds it too.
SIMULATE = """
import sys, calib.factors.fit
from calib.stored.factor_model import load_factor_model
model = load_factor_model(sys.argv[1])
model.simulate_losses(12, paths=1_000_000, parameter_uncertainty=sys.argv[2] == "with")
"""


def _miss(factor: float, lgd: float) -> float:
    """h − lgd in plain floats, which is the fastest function that brentq can be given."""
    z = factor / SIGMA
    proceeds = exp(factor + SIGMA**2 / 2) * erfc((z + SIGMA) / sqrt(2))
    return (erfc(z / sqrt(2)) - proceeds) / 2 - lgd


def _inverse() -> Iterator[Measure]:
    lgd = np.random.default_rng(0).uniform(0.001, 0.999, 100_000)
    values = lgd.tolist()
    loop = best_time(lambda: [brentq(_miss, -10, 2, args=(g,)) for g in values], repeats=2)
    ours = best_time(lambda: factor_from_lgd(lgd, SIGMA), repeats=10)
    yield Measure("Inverse of h on 100,000 values, against a brentq loop", loop / ours, at_least=20)


def _memory() -> Iterator[Measure]:
    table = pd.read_csv(Path(__file__).parent.parent / "data" / "us_mortgages.csv", index_col=0)
    table = table.set_axis(pd.PeriodIndex(table.index, freq="Q")).loc[:"2018Q1"]
    model = fit_factor_model(
        table["delinquency_rate"] / 100,
        table["charge_off_rate"] / table["delinquency_rate"],
        sigma=SIGMA,
        exog=table["house_price_index"],
        drivers={"house_price_index": Driver("log_change", (0, 1))},
    )
    with tempfile.TemporaryDirectory() as folder:
        save_factor_model(model, folder)
        for choice in ("without", "with"):
            cost = process_cost([PYTHON, "-c", SIMULATE, folder, choice])
            what = (
                f"Peak memory of 1,000,000 loss paths of 12 steps, {choice} parameter uncertainty"
            )
            yield Measure(what, cost.megabytes, "MB", at_most=500)


def measure() -> Iterator[Measure]:
    yield from _inverse()
    yield from _memory()
