"""Rolling-origin forecasts against a random walk, which predicts no change.

At each origin everything is done again on the data known then: σ by its rule, the choice of lags,
the coefficients and the drivers' forecasts. The drivers are never looked up. The random walk's
distribution is that of the factors' past changes over the same horizon, each taken with both signs.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.common.checks import require_count, require_number
from calib.common.display import Result
from calib.common.formats import number
from calib.common.scores import crps_sample, held, score_ratio
from calib.common.text_tables import frame_table
from calib.errors import CalibError, ShortSampleError
from calib.factors.choices import model_name
from calib.factors.fitting.sample import Sample
from calib.factors.forecasting.forecast import VARIABLES, factor_batches, forecast_frame, rates
from calib.factors.forms import Estimate, estimate
from calib.findings import Finding
from calib.periods import PeriodLike, parse_period, span

_PATHS = 1000
_SHORTFALL = 0.1
"""Bands are called too narrow when their coverage is this far below their level."""
VARIABLE_WORDS = {"default_rate": "the default rate", "lgd": "LGD", "loss": "the loss"}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FactorBacktest(Result):
    """``forecasts`` has every forecast beside its outcome; ``scores`` sums them up by step.

    ``ratio`` is the model's root mean squared error over the random walk's, and ``crps_ratio`` the
    same for the continuous ranked probability score, which judges the whole distribution. Above 1,
    the model loses. ``coverage`` is the share of outcomes within the band at ``level``.
    ``skipped`` lists the origins at which the model could not be fitted.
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
        origins = self.origins
        heading = f"Backtest from {len(origins)} origins, {origins[0]} to {origins[-1]}"
        table = frame_table(self.scores, lambda value: number(value, 3))
        return "\n".join([heading, table, *map(str, self.findings)])


def backtest(
    whole: Estimate, steps: int, first_origin: PeriodLike | None, level: float, every: int
) -> FactorBacktest:
    """Forecast from ``every`` so many periods since ``first_origin``, by default mid-sample."""
    require_count("steps", steps, 1)
    require_count("every", every, 1)
    require_number("level", level, 0, 1, strict=True, hint="Write a 90% band as 0.9.")
    sample, dates = whole.sample, whole.factors.index
    origins = dates[len(dates) // 2 : -1]
    if first_origin is not None:
        first = parse_period(first_origin, "first_origin").asfreq(dates.freq, "start")
        origins = dates[dates >= first][:-1]
    rows, skipped = [], []
    fault = "No origin is left before the sample's last period."
    for origin in origins[::every]:
        try:
            fit = estimate(sample.until(origin), whole.options)
        except CalibError as error:
            skipped.append(origin)
            fault = str(error)
            continue
        ahead = min(steps, dates[-1].ordinal - origin.ordinal)
        rows += _compared(fit, sample, ahead, level)
    if not rows:
        raise ShortSampleError(f"The sample, {span(sample.rates)}, allows no backtest. {fault}")
    forecasts = pd.DataFrame(rows)
    scores = _scores(forecasts)
    return FactorBacktest(
        forecasts=forecasts,
        scores=scores,
        origins=pd.PeriodIndex(forecasts["origin"].unique()),
        skipped=tuple(skipped),
        level=float(level),
        findings=(*_losing(scores, sample.anchored), *_narrow(scores, level, sample.model_name)),
    )


def _compared(fit: Estimate, sample: Sample, steps: int, level: float) -> list[dict]:
    """Give a row for each step and variable whose outcome is in the whole ``sample``."""
    process, actual, periods = fit.process, sample.with_loss(), fit.process.periods(steps)
    outcomes = actual.loc[periods].to_numpy().T
    latest = actual.loc[: process.last].ffill().iloc[-1].tolist()
    draws = rates(next(factor_batches(process, steps, None, _PATHS)), process.sigma)
    means, walks = draws.mean(axis=2), _walks(fit.factors, process.sigma, steps)
    bands = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=2)
    if process.normal:
        exact = forecast_frame(process, steps, None, level, _PATHS)
        means, *ends = (exact[[x + end for x in VARIABLES]].T for end in ("", "_lower", "_upper"))
        means, bands = means.to_numpy(), np.array(ends)
    # A censored outcome is known only to be at most the limit, so all is scored from there up.
    least = np.zeros_like(outcomes)
    if sample.anchored:
        least[1], least[2] = sample.lgd_floor, outcomes[0] * sample.lgd_floor

    def crps(values: np.ndarray, j: int, i: int) -> float:
        return float(crps_sample(np.maximum(values, least[j, i]), outcomes[j, i]))

    return [
        {
            "origin": process.last,
            "period": period,
            "step": i + 1,
            "variable": name,
            "actual": outcomes[j, i],
            "forecast": means[j, i],
            "lower": max(bands[0, j, i], least[j, i]),
            "upper": max(bands[1, j, i], least[j, i]),
            "random_walk": latest[j],
            "crps": crps(draws[j, i], j, i),
            "crps_random_walk": crps(walks[i][j], j, i),
        }
        for j, name in enumerate(VARIABLES)
        for i, period in enumerate(periods)
        if not np.isnan(outcomes[j, i])
    ]


def _walks(factors: pd.DataFrame, sigma: float, steps: int) -> list[np.ndarray]:
    """For each step, the random walk's draws of Q, G and Q G."""
    values, latest, walks = factors.to_numpy(), factors.ffill().to_numpy()[-1], []
    for step in range(1, steps + 1):
        reach = min(step, len(values) // 2)
        changes = (values[reach:] - values[:-reach]) * np.sqrt(step / reach)
        changes = changes[~np.isnan(changes).any(axis=1)]
        draws = latest + np.vstack([changes, -changes, [0, 0]])
        walks.append(rates(draws.T[None], sigma)[:, 0])
    return walks


def _scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    actual = forecasts["actual"]
    groups = forecasts.assign(
        model=(forecasts["forecast"] - actual) ** 2,
        walk=(forecasts["random_walk"] - actual) ** 2,
        held=held(forecasts["lower"], forecasts["upper"], actual),
    ).groupby(["variable", "step"])
    rmse, walk_rmse = np.sqrt(groups["model"].mean()), np.sqrt(groups["walk"].mean())
    crps, walk_crps = groups["crps"].mean(), groups["crps_random_walk"].mean()
    columns = {
        "forecasts": groups.size(),
        "rmse": rmse,
        "rmse_random_walk": walk_rmse,
        "ratio": score_ratio(rmse, walk_rmse),
        "coverage": groups["held"].mean(),
        "crps": crps,
        "crps_random_walk": walk_crps,
        "crps_ratio": score_ratio(crps, walk_crps),
    }
    return pd.DataFrame(columns).reset_index()


def _losing(scores: pd.DataFrame, anchored: bool) -> list[Finding]:
    """The anchored form's skewed forecasts are judged whole, without LGD, and most far ahead."""
    score, words = ("crps", "CRPS") if anchored else ("rmse", "error")
    judged = scores[scores["variable"] != "lgd"] if anchored else scores
    lost, steps = judged[judged[score] > judged[f"{score}_random_walk"]], scores["step"].max()
    if lost.empty:
        return []
    cases = []
    for name, rows in lost.groupby("variable"):
        ratio = rows["crps_ratio" if anchored else "ratio"].max()
        size = "" if np.isnan(ratio) else f" (by up to {ratio:.2f} times)"
        cases.append(f"{VARIABLE_WORDS[name]} at {len(rows)} of {steps} horizons{size}")
    minor = anchored and lost["step"].max() < steps
    where = "at short horizons" if minor else "in the backtest"
    headline = f"The {model_name(anchored)} loses to a random walk {where}."
    detail = (
        f"Its {words} is the larger for {'; '.join(cases)}. There it is no better a guide than the "
        "latest value. Compare another form, or fewer terms."
    )
    return [Finding.of("factor-loses-backtest", "info" if minor else "warning", headline, detail)]


def _narrow(scores: pd.DataFrame, level: float, model: str) -> list[Finding]:
    cases = []
    for name, rows in scores.groupby("variable"):
        coverage = np.average(rows["coverage"], weights=rows["forecasts"])
        if coverage < level - _SHORTFALL:
            cases.append(f"{coverage:.0%} of outcomes for {VARIABLE_WORDS[name]}")
    if not cases:
        return []
    headline = f"The {model}'s bands were too narrow in the backtest."
    detail = (
        f"The {100 * level:g}% bands held {', '.join(cases)}. Value at risk may be too low as "
        "well. Include parameter uncertainty if it is left out, and rely on scenarios for the tail."
    )
    return [Finding.of("factor-bands-too-narrow", "warning", headline, detail)]
