"""How often the default VAR overshoots fivefold in silence, at each end date of two histories."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import calib
from benchmarks.harness import Measure
from benchmarks.panels import SAMPLES
from calib.study.bundled import data_folder

STEPS, FEWEST_PERIODS, ABSURD, SOUND = 12, 16, 5, 2
CODE = "factor-forecast-implausible"


def _quarterly(file: Any) -> pd.DataFrame:
    table = pd.read_csv(file, index_col=0)
    return table.set_axis(pd.PeriodIndex(table.index, freq="Q"))


def sweep(rate: pd.Series, lgd: pd.Series, loss: pd.Series, **options: Any) -> pd.DataFrame:
    """Fit to each end date, and set the three-year loss beside the one that came."""
    rows = {}
    for end in lgd.index[FEWEST_PERIODS - 1 :]:
        outcome = loss.loc[end + 1 : end + STEPS]
        if len(outcome) < STEPS:
            break
        model = calib.fit_factor_model(rate, lgd, sigma=0.2, lags=2, end=end, **options)
        serious = {one.code for one in model.findings if one.severity == "serious"}
        accrual = model.process.accrual
        rows[end] = {
            "forecast": accrual * model.forecast(STEPS, paths=100)["loss"].sum(),
            "outcome": accrual * outcome.sum(),
            "no_change": accrual * STEPS * loss[end],
            "flagged": CODE in serious,
            "silent": not serious,
            "remedied": any(one.remedies for one in model.findings if one.code == CODE),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _scores(label: str, ends: pd.DataFrame) -> Iterator[Measure]:
    absurd = ends["forecast"] > ABSURD * ends["outcome"]
    sound = (ends["forecast"] / ends["outcome"]).between(1 / SOUND, SOUND)
    silent = absurd & ends["silent"]
    counts = {
        "end dates": len(ends),
        "forecasts over five times the outcome": absurd.sum(),
        "of those, with no serious finding": silent.sum(),
        "of the silent, where net losses were 0 or less": (silent & (ends["outcome"] <= 0)).sum(),
        "of the silent, where the latest loss, held, also overshot fivefold": (
            silent & (ends["no_change"] > ABSURD * ends["outcome"])
        ).sum(),
        "forecasts within twice the outcome": sound.sum(),
        "of those, called implausible": (sound & ends["flagged"]).sum(),
        "all that are called implausible": ends["flagged"].sum(),
        "of those, with a remedy": ends["remedied"].sum(),
    }
    yield from (Measure(f"{label}: {what}", count, "") for what, count in counts.items())
    if silent.any():
        largest = 100 * ends.loc[silent, "forecast"].max()
        yield Measure(f"{label}: the largest of the silent, as a share of balances", largest, "%")


def histories() -> Iterator[tuple[str, pd.DataFrame]]:
    us = _quarterly(data_folder() / "us_mortgages.csv") / 100
    late, lost = us["delinquency_rate"], us["charge_off_rate"]
    # Net charge-offs reach 0 in 2018Q2, so a later sample needs a floor.
    options = {"lgd_from": "loss_rate", "annualised": True, "lgd_floor": 0.001}
    yield "US banks", sweep(late, lost, lost, **options)
    if not SAMPLES.is_dir():
        print(f"| Freddie Mac's file | skipped: no {SAMPLES} | |")
        return
    table = _quarterly(SAMPLES / "freddie_default_and_lgd_quarterly.csv")["2008Q4":]
    rate, lgd = table["default_rate"], table["mean_lgd"]
    # After 2020 some quarters have no LGD. Only the outcomes take the last one that is known.
    yield "Freddie Mac", sweep(rate, lgd[:"2020Q4"], rate * lgd.ffill())


def measure() -> Iterator[Measure]:
    for label, ends in histories():
        yield from _scores(label, ends)
