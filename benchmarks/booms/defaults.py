"""Forecasts of the default rate on every table of ../shared/histories, busts included."""

from collections.abc import Generator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks.harness import Measure
from benchmarks.outlook import histories, records
from benchmarks.outlook.histories import History

HORIZONS = (1, 3, 5)
_COUNTRIES = {
    "us_divisions": "United States",
    "us_states_annual": "United States",
    "us_states_quarterly": "United States",
    "uk": "United Kingdom",
    "mexico": "Mexico",
}
# The least and the most, on the US divisions at three years.
_TARGETS = {
    "CRPS": (None, 0.66),
    "band holds, %": (82, None),
    "above 99% point, %": (None, 7),
    "correlation forecast": (None, -0.5),
    "loss ratio, 2004–06": (0.12, None),
}


def measure() -> Generator[Measure, None, pd.DataFrame]:
    rows = {}
    for table, country in _COUNTRIES.items():
        plain = histories.table_of(table)
        real = histories.with_consumer_prices(plain, country)
        made = {
            "method 2": records.forecasts(real, HORIZONS),
            "method 2, no consumer prices": records.forecasts(plain, HORIZONS),
            "method 1": records.forecasts(plain, HORIZONS, method=1),
        }
        if country != "Mexico":
            jobs = [replace(one, unemployment=histories.unemployment(country)) for one in real]
            made["method 2, with unemployment"] = records.forecasts(jobs, HORIZONS)
        else:
            made["method 2, rates from 2006"] = records.forecasts(_from(real, "2006"), HORIZONS)
        for horizon in HORIZONS:
            for name, some in made.items():
                rows[f"{table}, {horizon} years", name] = _scores(some[some.horizon == horizon])
    for name in ("method 2", "method 2, no consumer prices"):
        for column, bounds in _TARGETS.items():
            value = rows["us_divisions, 3 years", name][column]
            yield Measure(f"US divisions, 3 years, {name}: {column}", value, "", *bounds)
    return pd.DataFrame(rows).T


def _from(some: Sequence[History], start: str) -> list[History]:
    return [replace(one, rates=one.rates[start:]) for one in some if one.rates is not None]


def _scores(made: pd.DataFrame) -> pd.Series:
    """CRPS is pooled, and over a random walk's. A loss ratio is predicted over realised."""
    made = made.dropna(subset="log_rate")
    own, walk = (made[made.method == name] for name in ("outlook", "random walk"))
    rate_error = (own.log_rate - own.rate_mean) / own.rate_sd
    price_error = (own.log_price - own.price_mean) / own.price_sd
    errors = pd.DataFrame({"rate": rate_error, "price": price_error})

    def loss_ratio(some: pd.DataFrame) -> float:
        realised = some.realised_loss.mean()
        return float(some.predicted_loss.mean() / realised) if realised > 0 else np.nan

    return pd.Series(
        {
            "forecasts": len(own),
            "CRPS": own.rate_crps.mean() / walk.rate_crps.mean(),
            "band holds, %": 100 * own.rate_held.mean(),
            "above 99% point, %": 100 * (rate_error > ndtri(0.99)).mean(),
            "correlation forecast": own.correlation.mean(),
            "correlation realised": errors.corr().rate.price,
            "loss ratio": loss_ratio(own),
            "loss ratio, 2004–06": loss_ratio(own[own.origin.dt.year.between(2004, 2006)]),
        }
    )
