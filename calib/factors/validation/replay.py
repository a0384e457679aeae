"""Replaying history: a forecast from the past, given the drivers that really came."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from calib.common.checks import require_flag
from calib.common.dates import last_over
from calib.common.display import Result
from calib.common.formats import percent
from calib.errors import CalibError, ShortSampleError
from calib.factors.drivers import transformed
from calib.factors.fitting.sample import Sample
from calib.factors.forecasting.forecast import forecast_frame, simulated
from calib.factors.forecasting.losses import beyond_balances
from calib.factors.forms import Estimate, estimate
from calib.findings import Finding
from calib.periods import PeriodLike, parse_period, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MISS = 0.5
"""A share of the actual loss."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Replay(Result):
    """The model's cumulated loss over some past periods, against the actual one.

    ``actual_loss`` has no floor or cap, and is NaN if any of it is unknown. ``lower`` and
    ``upper`` bound the cumulated loss at ``level``. ``seen`` says whether the fit had seen any of
    these periods. ``forecast`` is by period, with ``actual_default_rate`` and ``actual_loss``.
    """

    origin: pd.Period
    expected_loss: float
    actual_loss: float
    lower: float
    upper: float
    level: float
    seen: bool
    forecast: pd.DataFrame
    _name: str

    @property
    def ratio(self) -> float:
        """The expected loss over the actual one, if that is above 0."""
        return self.expected_loss / self.actual_loss if self.actual_loss > 0 else math.nan

    @property
    def findings(self) -> tuple[Finding, ...]:
        """A warning if the replay misses by over half."""
        if not abs(self.expected_loss - self.actual_loss) > _MISS * abs(self.actual_loss):
            return ()
        side = "low" if self.expected_loss < self.actual_loss else "high"
        the, doubt = "The", "Its stress losses"
        if not self.seen:
            the = f"Fitted only to {self.origin}, the"
            doubt = "In a crisis unlike any it has seen, its losses"
        headline = f"{the} {self._name} misses the loss of {span(self.forecast)} by over half."
        detail = (
            f"Replayed on the drivers that came, it loses {percent(self.expected_loss)} against an "
            f"actual {percent(self.actual_loss)}. {doubt} may be as far too {side}."
        )
        return (Finding.of("factor-replay-misses", "warning", headline, detail),)

    def plot(self) -> "Figure":
        """The replayed default rate and loss, beside the actual ones."""
        from calib.factors.charts import replay_chart

        return replay_chart({self.seen: self.forecast}, self.level).figure

    def tidy(self) -> pd.DataFrame:
        """The forecast and the outcome of each period."""
        return self.forecast.reset_index()

    def summary(self) -> str:
        lines = [
            f"Replay of {span(self.forecast)}, which the fit had {'' if self.seen else 'not '}seen",
            f"  Expected loss: {percent(self.expected_loss)} ({100 * self.level:g}% band "
            f"{percent(self.lower)} to {percent(self.upper)})",
            f"  Actual loss: {percent(self.actual_loss)}",
        ]
        if meaning := beyond_balances(self.expected_loss, self.upper):
            lines.append(meaning)
        return "\n".join([*lines, *map(str, self.findings)])


def replay(
    fit: Estimate, origin: PeriodLike | None, steps: int, refit: bool, level: float, paths: int
) -> Replay:
    """Forecast from ``fit`` in the state of ``origin``, or from a new fit up to then."""
    require_flag("refit", refit)
    sample = fit.sample
    start = _worst_origin(sample, fit, steps) if origin is None else _origin(sample, origin)
    seen = not refit and start < fit.process.last
    if refit and start < fit.process.last:
        fit = estimate(sample.until(start), fit.options)
    process = fit.process_at(start)
    periods = process.periods(steps)
    drivers = _actual_drivers(sample, periods)
    forecast = forecast_frame(process, steps, drivers, level, paths)
    totals = process.accrual * simulated(process, steps, drivers, paths, "loss").sum(axis=0)
    lower, upper = np.quantile(totals, [(1 - level) / 2, (1 + level) / 2]).tolist()
    actual = sample.inputs.losses().reindex(periods)
    return Replay(
        origin=start,
        expected_loss=float(process.accrual * forecast["loss"].sum()),
        actual_loss=float(process.accrual * actual.sum(skipna=False)),
        lower=lower,
        upper=upper,
        level=float(level),
        seen=seen,
        _name=sample.model_name,
        forecast=forecast.assign(
            actual_default_rate=sample.inputs.default_rate.reindex(periods), actual_loss=actual
        ),
    )


def _origin(sample: Sample, origin: PeriodLike) -> pd.Period:
    period = last_over(parse_period(origin, "origin"), sample.rates.index.freqstr)
    if period not in sample.rates.index:
        raise CalibError(
            f"The origin {period} is outside the sample, {span(sample.rates)}. Name the last "
            "period before the replay."
        )
    return period


def _worst_origin(sample: Sample, fit: Estimate, steps: int) -> pd.Period:
    """Where the next periods' loss most exceeded that of the origin itself."""
    last = min(x.index[-1] for x in (sample.rates, *sample.inputs.series.values()))
    loss = sample.inputs.losses().reindex(pd.period_range(fit.resid.index[0], last))
    excess = (loss.rolling(steps).mean().shift(-steps) - loss).dropna()
    if excess.empty:
        raise ShortSampleError(
            f"The sample, {span(sample.rates)}, has no {steps} periods in a row to replay. Ask for "
            "fewer steps."
        )
    return excess.idxmax()


def _actual_drivers(sample: Sample, periods: pd.PeriodIndex) -> np.ndarray | None:
    columns = []
    for name, driver in sample.drivers.items():
        label, last = f"The driver {name!r}", sample.inputs.series[name].index[-1]
        if last < periods[-1]:
            raise CalibError(
                f"{label} ends in {last}, but the replay runs to {periods[-1]}. Extend it, or "
                "choose an earlier origin or fewer steps."
            )
        written = sample.history(name, last).loc[periods[0] - 1 : periods[-1]]
        columns.append(transformed(written, driver.transform, label).loc[periods])
    return np.column_stack(columns) if columns else None
