"""The portfolio model out of sample: a persistent common factor beside independent ones."""

from collections.abc import Iterator

import pandas as pd

import calib
from benchmarks.harness import Measure
from benchmarks.panels import SAMPLES
from calib.common.formats import counted
from calib.study.bundled import data_folder

HISTORIES = SAMPLES.parent / "histories"


def _scored(label: str, histories: list[pd.Series]) -> Iterator[Measure]:
    """Quarterly histories, whose forecasts are pooled."""
    fits = [calib.fit_portfolio(losses, persistent=True) for losses in histories]
    furthest = max((fit.checks.autocorrelations[0] for fit in fits), key=abs)
    yield Measure(f"{label}: first autocorrelation of the innovations", furthest, "", -0.5, 0.5)
    forecasts = pd.concat([fit.backtest().forecasts for fit in fits], ignore_index=True)
    forecasts["held"] = forecasts["actual"].between(forecasts["lower"], forecasts["upper"])
    means = forecasts.groupby(["step", "method"])[["crps", "held"]].mean()
    for step in (1, 4, 12):
        walk = means.loc[(step, "random walk"), "crps"]
        for method in ("persistent", "independent"):
            crps, held = means.loc[(step, method)]
            what = f"{label}, {counted(step, 'quarter')} ahead, {method}"
            yield Measure(f"{what}: CRPS over a random walk's", crps / walk)
            yield Measure(f"{what}: in the 90% band", 100 * held, "%")


def _rates(table: pd.DataFrame) -> pd.Series:
    return table["rate"].set_axis(pd.PeriodIndex(table["period"], freq="Q")).dropna()


def measure() -> Iterator[Measure]:
    file = data_folder() / "us_mortgages.csv"
    yield from _scored(
        "US banks", [calib.read_series(file, column="delinquency_rate", unit="percent")]
    )
    if not HISTORIES.is_dir():
        print(f"| The other histories | skipped: no {HISTORIES} | |")
        return
    divisions = pd.read_csv(HISTORIES / "us_divisions.csv").groupby("segment")
    yield from _scored("US divisions", [_rates(rows) for _, rows in divisions])
    for label, name in (("UK", "uk"), ("Mexico", "mexico")):
        yield from _scored(label, [_rates(pd.read_csv(HISTORIES / f"{name}.csv"))])
