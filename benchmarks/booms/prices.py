"""Forecasts of prices, in booms and otherwise, on the 54 BIS countries and the 51 US states.

A boom is a price gap over 0.2 at the date of the forecast, measured with consumer prices.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

import calib
from benchmarks.harness import Measure
from benchmarks.outlook import histories, records
from benchmarks.outlook.histories import History
from calib.common.scores import crps_normal, quantile_loss
from calib.outlook.constants import BOOM, KNOT_MONTHS
from calib.outlook.joining import correction

HORIZONS = (1, 3, 5)
_WAIT = 10.25
"""Years of values before the first forecast, which make ten years of changes."""
_Z = float(ndtri(0.95))
_KEYS = ["history", "origin", "horizon"]
_COLUMNS = ["CRPS", "tail", "band holds, %", "in a boom, below 5% point, %"]
_COLUMNS += ["fall in a boom", "fall otherwise"]
# The most CRPS and tail loss at three years.
_TARGETS = {"method 2": (0.65, 0.37), "method 2, no consumer prices": (0.66, 0.40)}


def measure() -> Generator[Measure, None, pd.DataFrame]:
    countries = [replace(one, years=_WAIT) for one in histories.countries()]
    states = [History(code, None, v, _WAIT) for code, v in histories.state_prices().items()]
    plain = [*countries, *states]
    real = histories.with_consumer_prices(countries)
    real += histories.with_consumer_prices(states, "United States")
    made = _by_each_method(plain, real)
    for name, (crps, tail) in _TARGETS.items():
        row = _scores(made[name].query("horizon == 3"))
        bounds = [(None, crps), (None, tail), (87, 93), (None, 7), (0.75, 1.33), (0.75, 1.33)]
        for column, (least, most) in zip(_COLUMNS, bounds, strict=True):
            yield Measure(f"105 histories, 3 years, {name}: {column}", row[column], "", least, most)

    early, coefficients = _fitted_by_1996(made["method 2"].query("horizon == 3"))
    for what, value in coefficients.items():
        yield Measure(f"Fitted to forecasts made by 1996: {what}", value, "")
    yield from _old_inflation()

    rows = {(f"all, {h} years", k): v[v.horizon == h] for h in HORIZONS for k, v in made.items()}
    at_three = {name: some.query("horizon == 3") for name, some in made.items()}
    for first in (2000, 2012):
        for name, some in (at_three | {"method 2, fitted by 1996": early}).items():
            rows[f"from {first}, 3 years", name] = some[some.origin.dt.year >= first]
    unseen = [replace(one, years=_WAIT) for one in histories.unseen_countries()]
    for name, some in _by_each_method(unseen, histories.with_consumer_prices(unseen)).items():
        rows["unseen, 3 years", name] = some.query("horizon == 3")
    return pd.DataFrame({key: _scores(some) for key, some in rows.items()}).T


def _by_each_method(plain: Sequence[History], real: Sequence[History]) -> dict[str, pd.DataFrame]:
    """``real`` are the same histories as ``plain``, with consumer prices."""
    gaps = pd.concat({one.name: one.fit().price_gaps().to_timestamp() for one in real})
    return {
        "method 2": _forecasts(real, gaps),
        "method 2, no consumer prices": _forecasts(plain, gaps),
        "method 1": _forecasts(plain, gaps, method=1),
    }


def _forecasts(some: Sequence[History], gaps: pd.Series, **options: int) -> pd.DataFrame:
    """The outlook's forecasts, with the gap at each and the published method's beside them."""
    made = records.forecasts(some, HORIZONS, **options)
    own, rival = (made[made.method == name].set_index(_KEYS) for name in ("outlook", "published"))
    own = own.assign(rival_mean=rival.price_mean, rival_sd=rival.price_sd).reset_index()
    quarters = own.origin.dt.asfreq("Q").dt.to_timestamp()
    return own.assign(gap=gaps[list(zip(own.history, quarters, strict=True))].to_numpy())


def _scores(made: pd.DataFrame) -> pd.Series:
    """CRPS and the 5% quantile's loss are over the published method's. Fall is the mean predicted
    max(1 − V_T/V, 0) over its realised mean."""
    mean, sd, came = made.price_mean, made.price_sd, made.log_price
    rival_mean, rival_sd, booming = made.rival_mean, made.rival_sd, made.gap > BOOM
    predicted = ndtr(-mean / sd) - np.exp(mean + sd**2 / 2) * ndtr(-mean / sd - sd)
    realised = np.maximum(-np.expm1(came), 0)
    with np.errstate(divide="ignore"):  # where prices never fell
        falls = [predicted[some].mean() / realised[some].mean() for some in (booming, ~booming)]
    values = [
        crps_normal(mean, sd, came).mean() / crps_normal(rival_mean, rival_sd, came).mean(),
        quantile_loss(mean - _Z * sd, came, 0.05).mean()
        / quantile_loss(rival_mean - _Z * rival_sd, came, 0.05).mean(),
        100 * (abs(came - mean) <= _Z * sd).mean(),
        100 * (came < mean - _Z * sd)[booming].mean(),
        *falls,
    ]
    return pd.Series([len(made), booming.sum(), *values], ["forecasts", "in a boom", *_COLUMNS])


def _fitted_by_1996(made: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, float]]:
    """Rescale the correction and the calm deviation to the least CRPS on forecasts up to 1996."""
    three = KNOT_MONTHS.index(36)
    parts = [correction(gap) for gap in made.gap]
    shift, variance = np.transpose([(m[three], c[three, three]) for m, c in parts])

    def rescaled(by: np.ndarray) -> pd.DataFrame:
        calm = made.price_sd**2 - variance
        return made.assign(
            price_mean=made.price_mean + (by[0] - 1) * shift,
            price_sd=np.sqrt(by[1] ** 2 * variance + by[2] ** 2 * calm),
        )

    def early_crps(by: np.ndarray) -> float:
        early = rescaled(by)[made.origin.dt.year <= 1996]
        return float(crps_normal(early.price_mean, early.price_sd, early.log_price).mean())

    best = minimize(early_crps, np.ones(3), method="Nelder-Mead").x
    names = ("the correction's mean", "the correction's deviation", "the calm deviation")
    return rescaled(best), {f"{k} over that shipped": v for k, v in zip(names, best, strict=True)}


def _old_inflation() -> Iterator[Measure]:
    prices = histories.table_of("uk")[0].prices
    assert prices is not None
    real = histories.consumer_prices("United Kingdom")
    for name, options, most in (
        ("method 2", {"consumer_prices": real}, 0.08),
        ("method 2, no consumer prices", {}, 0.15),
        ("method 1", {"method": 1}, None),
    ):
        long, short = (
            calib.fit_outlook(None, prices[first:], **options).moments(10).price_mean
            for first in ("1970", "2000")
        )
        what = f"UK prices from 1970 and from 2000, {name}: the ten-year means differ by"
        yield Measure(what, abs(long - short), "", at_most=most)
