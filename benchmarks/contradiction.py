"""Whether a history that contradicts the recommended set is flagged, and a real one is not.

The loss is E[D max(1 − V/V today, 0)] at three years, as the track record scores it.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

import calib
from benchmarks.harness import Measure, print_table
from benchmarks.outlook import histories
from calib.estimation.rules import published_parameters
from calib.outlook.fit import FittedOutlook
from calib.outlook.matching import implied_moments
from calib.outlook.scores import expected_loss

KAPPAS, RHOS = (0.5, 1, 1.8, 2.5), (-0.7, -0.26, 0.26, 0.7)
VOLATILITIES = ((0.13, 0.11), (0.25, 0.08), (0.4, 0.15))
"""σ_D and σ_V. The first pair is the paper's."""
SAMPLES = ((40, 4), (40, 12), (20, 4))
"""Years, and periods in each."""
REPEATS = 3


def measure() -> Iterator[Measure]:
    generator = np.random.default_rng(2024)
    cases = product(SAMPLES, KAPPAS, RHOS, VOLATILITIES, range(REPEATS))
    table = pd.DataFrame([_simulated(*case[:-1], generator) for case in cases])
    shares = ["within a third", "flagged", "either", "the set advised is within a third"]
    print_table(100 * table.groupby("sample")[shares].mean())
    long = table[table["sample"].str.startswith("40")]
    for by in ("κ_D", "ρ"):
        print_table(100 * long.groupby(by)[shares].mean())
    what = f"Hui's model, {len(long)} samples of 40 years: the loss is within a third, or flagged"
    yield Measure(what, 100 * long.either.mean(), "%")

    every_year = [str(year) for year in range(2000, 2026)]
    yield _false_alarms("Hong Kong and US, each year", histories.bundled(), [*every_year, None], 0)
    if histories.TABLES.is_dir():
        for name in histories.TABLE_NAMES:
            yield _false_alarms(name, histories.table_of(name), ["2015", "2019", None], 10)
        yield _false_alarms("CFPB's states", histories.states(), [None], 10)


def hui_sample(
    truth: calib.Parameters, years: int, per_year: int, seed: int | np.random.Generator
) -> list[pd.Series]:
    """Simulate a default rate and house prices from the published model."""
    times = np.arange(1, years * per_year + 1) / per_year
    path = calib.simulate_paths(
        truth, default_rate=truth.theta_d, collateral=100, times=times, paths=1, seed=seed
    )
    periods = pd.period_range("1985", periods=len(times), freq={4: "Q", 12: "M"}[per_year])
    return [pd.Series(values[0], periods) for values in (path.default_rate, path.collateral)]


def _simulated(
    sample: tuple[int, int],
    kappa: float,
    rho: float,
    sigmas: tuple[float, float],
    generator: np.random.Generator,
) -> dict[str, object]:
    truth = calib.Parameters(
        kappa_d=kappa, theta_d=0.015, sigma_d=sigmas[0], mu_v=0.02, sigma_v=sigmas[1], rho=rho
    )
    (years, per_year), series = sample, hui_sample(truth, *sample, generator)
    outlook, (x, y) = calib.fit_outlook(*series), np.log(series)
    true, recommended, published = (
        expected_loss(implied_moments(one, outlook.default_rate, 3))
        for one in (truth, outlook.parameters(3), published_parameters(x, per_year, y, per_year))
    )
    flagged, near = _flagged(outlook), abs(recommended / true - 1) <= 1 / 3
    return {
        "sample": f"{years} years, {per_year} a year",
        "κ_D": kappa,
        "ρ": rho,
        "within a third": near,
        "flagged": flagged,
        "either": near or flagged,
        "the set advised is within a third": abs(published / true - 1) <= 1 / 3
        if flagged
        else near,
    }


def _flagged(outlook: FittedOutlook) -> bool:
    return any(one.code == "outlook-contradicted" for one in outlook.backtest().findings)


def _false_alarms(
    name: str, some: list[histories.History], dates: list[str | None], most: float
) -> Measure:
    """A history counts only at a date when it is long enough to be judged."""
    records = [
        one.fit(as_of=date).backtest()
        for one, date in product(some, dates)
        if min(len(one.rates[:date]), len(one.prices[:date])) >= 12
    ]
    evidence = np.array([one.evidence for one in records if not np.isnan(one.evidence)])
    alarms = sum(
        one.code == "outlook-contradicted" for record in records for one in record.findings
    )
    what = f"{name}: false alarms in {len(evidence)} that are long enough to judge"
    return Measure(what, 100 * alarms / max(len(evidence), 1), "%", at_most=most)
