"""The anchored factor model on real histories: replays, supervisory scenarios and forecasts."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import calib
from benchmarks.harness import Measure
from benchmarks.panels import SAMPLES
from calib.common.scores import crps_sample
from calib.factors.choices import Trend
from calib.factors.fit import FactorFit
from calib.factors.validation.backtest import VARIABLE_WORDS
from calib.factors.validation.diagnostics import johansen
from calib.study.bundled import data_folder

FED_2024 = 2.3
"""The loss in percent on first-lien mortgages at large banks that the Fed projected."""
_COLUMNS = {"prices": "House Price Index (Level)", "unemployment": "Unemployment rate"}


def _us(column: str, unit: Any = "percent") -> pd.Series:
    return calib.read_series(data_folder() / "us_mortgages.csv", column=column, unit=unit)


def _economy(column: str) -> pd.Series:
    return calib.read_series(data_folder() / "us_economy.csv", column=column)


def _fed(name: str) -> dict[str, pd.Series]:
    file = SAMPLES / f"fed_{name}_domestic.csv"
    return {driver: calib.read_series(file, column=x) for driver, x in _COLUMNS.items()}


def _fit(default_rate: pd.Series, lgd: pd.Series, exog: dict, **options: Any) -> FactorFit:
    roles = {"collateral": "prices", "adverse": [name for name in exog if name != "prices"]}
    outlook = {"consumer_prices": _economy("consumer_prices")}
    choices: dict[str, Any] = {"sigma": 0.12, "form": "anchored", "outlook": outlook}
    choices |= roles | options
    return calib.fit_factor_model(default_rate, lgd, exog=exog, **choices)


def _banks(exog: dict, **options: Any) -> FactorFit:
    late, charged = _us("delinquency_rate"), _us("charge_off_rate")
    return _fit(late, charged, exog, lgd_from="loss_rate", annualised=True, **options)


def _crisis(label: str, model: FactorFit, targets: bool = False) -> Iterator[Measure]:
    for fitted, refit, low, high in (("all data", False, 0.75, 1.33), ("2006Q4", True, 0.333, 3)):
        ratio = model.replay("2006Q4", 16, refit=refit).ratio
        what = f"{label}: 2007 to 2010 replayed over actual, fitted to {fitted}"
        yield Measure(what, ratio, "×", *((low, high) if targets else ()))


def _forecasts(label: str, model: FactorFit, targets: bool = False) -> Iterator[Measure]:
    """A year ahead, from every period since the sample's eighth year, or its middle if earlier."""
    dates = model.factors.index
    test = model.backtest(first_origin=min(dates[0].year + 8, dates[len(dates) // 2].year))
    last = test.scores["step"].max()
    for row in test.scores[test.scores["step"] == last].itertuples():
        what, judged = f"{label}: {VARIABLE_WORDS[row.variable]}", targets and row.variable != "lgd"
        yield Measure(
            f"{what}, CRPS over a random walk's, {row.forecasts} forecasts",
            row.crps_ratio,
            at_most=1 if judged else None,
        )
        if judged:
            rows = test.forecasts.query("step == @last and variable == @row.variable")
            plain = _plain_walk(model.sample.with_loss()[row.variable], rows)
            yield Measure(
                f"{what}, over a random walk in levels", rows["crps"].mean() / plain, at_most=1
            )
        yield Measure(f"{what}, in the 90% band", 100 * row.coverage, "%", 80 if judged else None)


def _plain_walk(series: pd.Series, rows: pd.DataFrame) -> float:
    """The mean CRPS of today's value plus each past change over a year, of either sign."""
    scores = []
    for row in rows.itertuples():
        changes = series[: row.origin].diff(row.step).dropna().to_numpy()
        scores.append(
            crps_sample(np.maximum(row.random_walk + np.r_[changes, -changes], 0), row.actual)
        )
    return float(np.mean(scores))


def _supervisory() -> Iterator[Measure]:
    for year in (2022, 2024, 2026):
        model = _banks(_fed(f"{year}_historic"), end=year - 1)
        stress = model.stress([calib.Scenario("severe", _fed(f"{year}_severely_adverse"))], 9)
        bounds = (round(FED_2024 / 3, 2), round(FED_2024 * 3, 2)) if year == 2024 else ()
        what = f"The Fed's {year} severely adverse scenario"
        yield Measure(
            f"{what}, nine quarters", 100 * stress.losses["severe"].expected_loss, "%", *bounds
        )
        if year == 2024 and stress.sensitivity is not None:
            low, high = stress.sensitivity.query("changed == 'floor'")["expected_loss"]
            yield Measure(f"{what}, LGD floor of 1e-2 over 1e-4", high / low)


def _ordering(model: FactorFit, pairs: int = 200) -> Iterator[Measure]:
    """Random paths of three years, each beside one that is nowhere higher."""
    rng, dates = np.random.default_rng(0), model.process.periods(12)
    today = {x.name: x.last_value for x in model.process.drivers}

    def loss(log_prices: np.ndarray) -> float:
        paths = pd.DataFrame(today, dates).assign(prices=today["prices"] * np.exp(log_prices))
        scenario = calib.Scenario("", paths, allow_jump=True)
        return model.simulate_losses(12, exog=scenario, paths=1000).expected_loss

    bases = np.cumsum(rng.normal(rng.normal(0, 0.01, (pairs, 1)), 0.02, (pairs, 12)), axis=1)
    noise = rng.uniform(0, 0.05, bases.shape)
    for what, high, low, most in (
        ("grows less in every quarter", bases, bases - noise.cumsum(axis=1) / 5, 0),
        ("has random dips", bases, bases - noise, None),
        ("has one dip", bases, bases - 0.05 * np.eye(12)[rng.integers(12, size=pairs)], None),
        ("lacks the other's random peaks", bases + noise, bases, None),
    ):
        ratios = np.array([loss(b) / loss(a) for a, b in zip(high, low, strict=True)])
        share = 100 * (ratios < 1).mean()
        yield Measure(
            f"A lower path that {what}: pairs in which it loses less", share, "%", at_most=most
        )
        if share:
            yield Measure(f"A lower path that {what}: least loss over the other's", ratios.min())


def _true_lgds(history: dict[str, pd.Series]) -> Iterator[Measure]:
    table = pd.read_csv(SAMPLES / "freddie_default_and_lgd_quarterly.csv", index_col=0)
    table = table.set_axis(pd.PeriodIndex(table.index, freq="Q"))["2007Q3":]
    freddie = _fit(table["default_rate"], table["mean_lgd"], history)
    yield Measure(
        "Freddie Mac: 2008Q4 to 2011Q3 replayed over actual", freddie.replay("2008Q3").ratio
    )
    yield from _forecasts("Freddie Mac", freddie)

    def yearly(series: pd.Series) -> pd.Series:
        return series.groupby(series.index.asfreq("Y")).mean()

    file = SAMPLES / "fannie_severity_by_disposition_year.csv"
    severity = pd.read_csv(file, index_col=0).loc["2007":"2022", "severity_pct"] / 100
    severity.index = pd.PeriodIndex(severity.index, freq="Y")
    exog = {name: yearly(x) for name, x in history.items()}
    fannie = _fit(yearly(_us("delinquency_rate"))["2007":"2022"], severity, exog)
    yield from (x for x in _forecasts("Fannie Mae", fannie) if "LGD" in x.what)


def _johansen(samples: int = 2000, quarters: int = 120) -> Iterator[Measure]:
    """One random walk, and a second series that returns to it by some share a quarter."""
    rng = np.random.default_rng(0)
    trends: tuple[Trend, ...] = ("c", "ct")
    for trend, drift, speed in product(trends, (0, 0.3), (0.5, 0.3)):
        walk, gap = rng.standard_normal((2, quarters, samples))
        for t in range(1, quarters):
            gap[t] += (1 - speed) * gap[t - 1]
        walk = np.cumsum(walk + drift, axis=0)
        tests = (johansen(x, 1, trend) for x in np.array([walk, walk + gap]).T)
        wrong = np.mean([test is None or test.rank != 1 for test in tests])
        what = f"Johansen's advice is wrong: trend {trend!r}, drift {drift}, speed {speed}"
        yield Measure(what, 100 * wrong, "%", at_most=10 if speed == 0.5 else None)


def measure() -> Iterator[Measure]:
    yield from _johansen()
    alone = _banks({"prices": _us("house_price_index", None)}, outlook=None)
    yield from _crisis("FHFA's index alone", alone)
    yield from _forecasts("FHFA's index alone", alone)
    history = {
        "prices": _economy("house_price_index"),
        "unemployment": _economy("unemployment_rate"),
    }
    model = _banks(history, end=2025)
    yield from _crisis("The bundled study's drivers", model, targets=True)
    levels = {"form": "levels", "drivers": {"unemployment": calib.Driver("difference")}}
    yield from _crisis("The same, as a VAR to 2018Q1", _banks(history, end="2018Q1", **levels))
    yield from _forecasts("The bundled study's drivers", model, targets=True)
    yield from _ordering(model)
    if not SAMPLES.is_dir():
        print(f"| The Fed's, Freddie Mac's and Fannie Mae's files | skipped: no {SAMPLES} | |")
        return
    yield from _supervisory()
    yield from _true_lgds(history)
