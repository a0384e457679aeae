"""``fit_lgd_curve`` out of sample, on Fannie Mae's liquidations in North Carolina."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import calib
from benchmarks.harness import Measure

FILE = Path(__file__).parents[2] / "shared" / "histories" / "workouts_north_carolina.csv"
BANDS = {"ltv": [0, 0.5, 0.6, 0.7, 0.8, np.inf], "balance": [0, 50e3, 100e3, 200e3, np.inf]}
_LABELS = {"ltv": "loan-to-value", "balance": "size"}


def measure() -> Iterator[Measure]:
    if not FILE.exists():
        print("Skipped: the workouts are in ../shared/histories.", file=sys.stderr)
        return
    workouts = pd.read_csv(FILE).eval("ltv = balance / collateral")
    seen, unseen = workouts[::2], workouts[1::2]
    predicted = _predicted(seen, unseen)
    yield Measure("Alternate rows: variance explained", _explained(predicted, unseen), "%", 12)
    for label, rival in _rivals(seen, unseen).items():
        yield Measure(f"The same, by {label}", _explained(rival, unseen), "%")
    for name, edges in BANDS.items():
        miss = _largest_miss(predicted, unseen, pd.cut(unseen[name], edges))
        yield Measure(f"Largest miss in a band of {_LABELS[name]}", miss, "%", at_most=30)
        miss = _largest_miss(predicted, unseen, pd.qcut(unseen[name], 5))
        yield Measure("The same, in fifths of the workouts", miss, "%")

    earlier = workouts["last_paid"] < "2008"
    later = workouts[~earlier]
    predicted = _predicted(workouts[earlier], later)
    what = "Fitted to 2007, on 2008 and 2009:"
    yield Measure(f"{what} predicted over real mean LGD", predicted.mean() / later["lgd"].mean())
    yield Measure(f"{what} variance explained", _explained(predicted, later), "%")
    levelled = predicted + later["lgd"].mean() - predicted.mean()
    yield Measure("The same, apart from the mean", _explained(levelled, later), "%")


def _predicted(seen: pd.DataFrame, unseen: pd.DataFrame) -> np.ndarray:
    curve = calib.fit_lgd_curve(seen["ltv"], seen["lgd"], balance=seen["balance"])
    return np.asarray(curve.predict(unseen["ltv"], unseen["balance"]))


def _rivals(seen: pd.DataFrame, unseen: pd.DataFrame) -> dict[str, np.ndarray]:
    def regressors(table: pd.DataFrame) -> np.ndarray:
        return np.column_stack([np.ones(len(table)), table["ltv"], np.log(table["balance"])])

    slopes = np.linalg.lstsq(regressors(seen), seen["lgd"])[0]
    plain = calib.fit_lgd_curve(seen["ltv"], seen["lgd"])
    return {
        "the curve with no fixed cost": plain.predict(unseen["ltv"]),
        "a regression on loan-to-value and log size": regressors(unseen) @ slopes,
    }


def _explained(predicted: np.ndarray, real: pd.DataFrame) -> float:
    return float(100 * (1 - np.mean((predicted - real["lgd"]) ** 2) / real["lgd"].var(ddof=0)))


def _largest_miss(predicted: np.ndarray, real: pd.DataFrame, bands: pd.Series) -> float:
    means = real.assign(predicted=predicted).groupby(bands, observed=True)[["predicted", "lgd"]]
    return float(100 * means.mean().eval("abs(predicted / lgd - 1)").max())
