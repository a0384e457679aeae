"""The outlook on real history, through its six parameters; its bands on its priors; its speed.

Set STATSFORECAST_PYTHON to a Python that has statsforecast, to add AutoARIMA and AutoETS.
"""

import time
from collections.abc import Callable, Iterator
from itertools import product

import pandas as pd

import calib
from benchmarks.harness import Measure, print_table
from benchmarks.outlook import histories, records, rivals, simulated
from calib.outlook.scores import BASELINES

HORIZONS = (1, 3, 5)
_SHOWN = ["rate_crps_ratio", "price_crps_ratio", "rate_coverage", "price_coverage", "loss_ratio"]
# The histories; whether their forecasts are pooled; the most CRPS by series; the band's bounds.
TARGETS = {
    "Hong Kong and US": (histories.bundled, False, {"rate": 0.8, "price": 0.75}, (82, 96)),
    "BIS countries": (histories.countries, True, {"price": 0.72}, (86, 94)),
    "US states": (histories.states, False, {"rate": 0.85, "price": 1}, (82, 96)),
}
FURTHER = {
    "World Bank loans": (histories.bank_loans, True),
    "US counties": (histories.counties, False),
    "Business charge-offs": (histories.charge_offs, False),
}


def measure() -> Iterator[Measure]:
    tables = {}
    for group, (read, pooled, *targets) in (TARGETS | FURTHER).items():
        if read is not histories.bundled and not histories.SAMPLES.is_dir():
            continue
        found = read()
        made = records.forecasts(found, HORIZONS)
        if rivals.PYTHON and read is not histories.counties:  # they cannot take zeros
            made = records.with_automatic_models(found, made)
        table = tables[f"{group} ({len(found)})"] = records.summed_up(made, pooled)
        if read is histories.bundled:
            tables |= {
                name: records.summed_up(rows, pooled) for name, rows in made.groupby("history")
            }
        if targets:
            yield from _against_targets(group, table.loc[3, "outlook"], *targets)
            yield from _correlations(group, made.query("method == 'outlook' and horizon == 3"))
    yield from _vermont()
    yield from _coverage_on_priors()
    yield from _speed()
    print_table(pd.concat(tables)[_SHOWN])


def _against_targets(
    group: str, row: pd.Series, most: dict[str, float], band: tuple[int, int]
) -> Iterator[Measure]:
    for name, bound in most.items():
        what = f"{group}, 3 years, {name}"
        yield Measure(f"{what}: CRPS over the baseline's", row[f"{name}_crps_ratio"], at_most=bound)
        yield Measure(f"{what}: the 90% band holds", 100 * row[f"{name}_coverage"], "%", *band)
    if group == "Hong Kong and US":
        yield Measure(
            f"{group}, 3 years: predicted ÷ realised loss", row.loss_ratio, "×", 0.67, 1.5
        )


def _correlations(group: str, made: pd.DataFrame) -> Iterator[Measure]:
    rate, price = ((made[f"log_{n}"] - made[f"{n}_mean"]) / made[f"{n}_sd"] for n in BASELINES)
    if rate.notna().any():
        what = f"{group}, 3 years: the correlation of the errors"
        yield Measure(f"{what}, as forecast", made.correlation.mean(), "")
        yield Measure(f"{what}, as it came", pd.DataFrame({0: rate, 1: price}).corr()[0][1], "")


def _vermont() -> Iterator[Measure]:
    if histories.SAMPLES.is_dir():
        prices = histories.state_prices()["VT"]
        long, short = (
            calib.fit_outlook(None, prices[first:]).parameters(3) for first in ("1975", "1991")
        )
        what = "Vermont's three-year σ_V, from 1975 over from 1991"
        yield Measure(what, long.sigma_v / short.sigma_v, "×", 0.75, 1.33)


def _coverage_on_priors() -> Iterator[Measure]:
    """With 500 paths a true 90% is measured to ±1.3 points, so the bounds are three of those.

    The paths follow method 1's model, in which risk does not gather in booms. So they check the
    filter that both methods share, and show what method 2 loses in a market of that kind.
    """
    for what, years, per_year in (
        ("10 years", 10, 1),
        ("80 quarters", 20, 4),
        ("36 months", 3, 12),
    ):
        for method, bounds in ((1, (86, 94)), (2, (None, None))):
            made = simulated.scored_forecasts(500, years, per_year, method)
            for (horizon, row), name in product(
                made.groupby("horizon").mean().iterrows(), BASELINES
            ):
                title = f"Paths from the priors, method {method}, {what}, {name} {horizon} ahead"
                yield Measure(f"{title}: the band holds", 100 * row[f"{name}_held"], "%", *bounds)


def _speed() -> Iterator[Measure]:
    for history in histories.bundled():
        fit = _processor_time(history.fit)
        yield Measure(f"{history.name}: one fit", 1000 * fit, "ms")
        record = _processor_time(history.fit().backtest)
        yield Measure(f"{history.name}: the track record over one fit", record / fit, at_most=5)
        if rivals.PYTHON:
            warm = rivals.run([history.rates, history.prices] * 2)[2:]
            arima = sum(one["AutoARIMA"]["seconds"] for one in warm)
            yield Measure(f"{history.name}: AutoARIMA over one fit", arima / fit, at_least=5)


def _processor_time(work: Callable[[], object]) -> float:
    timings = []
    for _ in range(7):
        start = time.process_time()
        work()
        timings.append(time.process_time() - start)
    return min(timings)
