"""Rolling-origin forecasts against a random walk, which predicts no change.

At each origin everything is done again on the data known then: σ by its rule, the choice of lags,
the coefficients and the drivers' autoregressions. The drivers are forecast too, never looked up.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.errors import CalibError
from calib.factors.checks import ShortSampleError, require_between, require_count
from calib.factors.estimate import Options, estimate
from calib.factors.forecast import VARIABLES, forecast_frame
from calib.factors.sample import Sample
from calib.findings import Finding
from calib.periods import PeriodLike, parse_period, span

_PATHS = 1000
_SHORTFALL = 0.1
"""Bands are called too narrow when their coverage is this far below their level."""
VARIABLE_WORDS = {"default_rate": "the default rate", "lgd": "LGD", "loss": "the loss"}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FactorBacktest(Result):
    """``forecasts`` has every forecast beside its outcome; ``scores`` sums them up by step.

    ``ratio`` is the model's root mean squared error over the random walk's: above 1, the model
    loses. ``coverage`` is the share of outcomes within the band at ``level``. ``skipped`` lists
    the origins at which the model could not be fitted.
    """

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    origins: pd.PeriodIndex
    skipped: tuple[pd.Period, ...]
    level: float
    findings: tuple[Finding, ...]

    def tidy(self) -> pd.DataFrame:
        return self.scores.copy()

    def summary(self) -> str:
        heading = (
            f"Backtest from {len(self.origins)} origins, {self.origins[0]} to {self.origins[-1]}"
        )
        table = self.scores.to_string(index=False, float_format="{:.3g}".format)
        return "\n".join([heading, table, *map(str, self.findings)])


def backtest(
    sample: Sample, options: Options, steps: int, first_origin: PeriodLike | None, level: float
) -> FactorBacktest:
    """Forecast from every period since ``first_origin``, by default the middle of the sample."""
    require_count("steps", steps, 1)
    require_between("level", level, 0, 1, "Write a 90% band as 0.9.")
    actual = sample.with_loss()
    origins = actual.index[len(actual) // 2 : -1]
    if first_origin is not None:
        first = parse_period(first_origin, "first_origin").asfreq(actual.index.freq, "start")
        origins = actual.loc[first:].index[:-1]
    rows, skipped = [], []
    fault = "No origin is left before the sample's last period."
    for origin in origins:
        try:
            process = estimate(sample.until(origin), options).process
        except CalibError as error:
            skipped.append(origin)
            fault = str(error)
            continue
        ahead = min(steps, actual.index[-1].ordinal - origin.ordinal)
        rows += _compared(forecast_frame(process, ahead, None, level, _PATHS), actual, origin)
    if not rows:
        raise ShortSampleError(f"The sample, {span(actual)}, allows no backtest. {fault}")
    forecasts = pd.DataFrame(rows)
    scores = _scores(forecasts)
    return FactorBacktest(
        forecasts=forecasts,
        scores=scores,
        origins=pd.PeriodIndex(forecasts["origin"].unique()),
        skipped=tuple(skipped),
        level=float(level),
        findings=(*_losing(scores), *_narrow(scores, level)),
    )


def _compared(forecast: pd.DataFrame, actual: pd.DataFrame, origin: pd.Period) -> list[dict]:
    values, columns = actual.to_numpy(), forecast.to_dict("list")
    now, periods = actual.index.get_loc(origin), list(forecast.index)
    return [
        {
            "origin": origin,
            "period": period,
            "step": i + 1,
            "variable": name,
            "actual": values[now + i + 1, column],
            "forecast": columns[name][i],
            "lower": columns[f"{name}_lower"][i],
            "upper": columns[f"{name}_upper"][i],
            "random_walk": values[now, column],
        }
        for column, name in enumerate(VARIABLES)
        for i, period in enumerate(periods)
    ]


def _scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    actual = forecasts["actual"]
    groups = forecasts.assign(
        model=(forecasts["forecast"] - actual) ** 2,
        walk=(forecasts["random_walk"] - actual) ** 2,
        covered=actual.between(forecasts["lower"], forecasts["upper"]),
    ).groupby(["variable", "step"])
    rmse, walk = np.sqrt(groups["model"].mean()), np.sqrt(groups["walk"].mean())
    columns = {
        "forecasts": groups.size(),
        "rmse": rmse,
        "rmse_random_walk": walk,
        "ratio": rmse / walk.where(walk > 0),
        "coverage": groups["covered"].mean(),
    }
    return pd.DataFrame(columns).reset_index()


def _losing(scores: pd.DataFrame) -> list[Finding]:
    lost = scores[scores["rmse"] > scores["rmse_random_walk"]]
    if lost.empty:
        return []
    steps = scores["step"].max()
    cases = [
        f"{VARIABLE_WORDS[name]} at {len(rows)} of {steps} horizons"
        + (f" (by up to {rows['ratio'].max():.2f} times)" if rows["ratio"].notna().any() else "")
        for name, rows in lost.groupby("variable")
    ]
    message = (
        "The factor model loses to a random walk in the backtest. Its error is the larger for "
        f"{'; '.join(cases)}. There its means are no better a guide than the latest value. Try "
        "another form or fewer terms."
    )
    return [Finding("factor-loses-backtest", "warning", message)]


def _narrow(scores: pd.DataFrame, level: float) -> list[Finding]:
    cases = []
    for name, rows in scores.groupby("variable"):
        coverage = np.average(rows["coverage"], weights=rows["forecasts"])
        if coverage < level - _SHORTFALL:
            cases.append(f"{coverage:.0%} of outcomes for {VARIABLE_WORDS[name]}")
    if not cases:
        return []
    message = (
        f"The factor model's bands were too narrow in the backtest. The {100 * level:g}% bands "
        f"held {', '.join(cases)}. Value at risk may be too low as well. Include parameter "
        "uncertainty if it is left out, and rely on scenarios for the tail."
    )
    return [Finding("factor-bands-too-narrow", "warning", message)]
