"""``calib price ecl`` on a million loans, beside pandas reading and writing the same table."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import calib
from benchmarks.borrowers import random_loans
from benchmarks.harness import CALIB, PYTHON, Measure, process_cost

MILLION = 1_000_000
_PANDAS = """
import sys, numpy, pandas
loans = pandas.read_csv(sys.argv[1])
for column in range(int(sys.argv[2])):
    loans[f"result {column}"] = numpy.random.default_rng(column).random(len(loans))
loans.to_csv("pandas.csv", index=False)
"""


def made_up_tape(count: int) -> pd.DataFrame:
    """Loans as a bank exports them: with IDs and regions, and amounts to the cent."""
    loans = random_loans(count).round({"interest_rate": 4, "pd": 5})
    loans = loans.round(dict.fromkeys(["balance", "collateral", "insurance"], 2))
    loans.insert(0, "loan_id", [f"L{number:07d}" for number in range(count)])
    regions = np.random.default_rng(0).choice(["North", "South", "East", "West"], count)
    return loans.assign(region=regions)


def measure() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as name:
        yield from against_pandas(calib.run_study("hong-kong", out=name).folder, Path(name))


def against_pandas(run: Path, folder: Path) -> Iterator[Measure]:
    loans = made_up_tape(MILLION)
    loans.to_csv(folder / "large.csv", index=False)
    loans.head(MILLION // 10).to_csv(folder / "small.csv", index=False)
    small, large = (
        process_cost([*CALIB, "price", "ecl", run, file], cwd=folder)
        for file in ("small.csv", "large.csv")
    )
    added = pd.read_csv(folder / "large_ecl.csv", nrows=0).shape[1] - loans.shape[1]
    rival = process_cost([PYTHON, "-c", _PANDAS, "large.csv", str(added)], cwd=folder)
    command = "`calib price ecl` on a million loans"
    what = f"{command}, over pandas reading them and writing as many columns"
    yield Measure(what, large.seconds / rival.seconds, at_most=0.8)
    yield Measure(f"{command}, peak memory", large.megabytes, "MB", at_most=700)
    yield Measure(f"{command}, over 100,000", large.seconds / small.seconds, at_most=12)
