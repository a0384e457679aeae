"""The track record: what each method would have forecast in each past December, and what came."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from calib.common.checks import require_number
from calib.common.display import Result
from calib.common.formats import number, percent
from calib.common.text_tables import text_table
from calib.errors import CalibError
from calib.estimation.rules import published_parameters
from calib.findings import Finding
from calib.outlook.constants import FEWEST_VALUES
from calib.outlook.history import History
from calib.outlook.joining import joined
from calib.outlook.matching import Moments, checked_horizon, implied_moments, match
from calib.outlook.observations import Observations
from calib.outlook.scores import BASELINES, score_table, scored
from calib.outlook.verdicts import JUDGED_MONTHS, contradiction, evidence, track_record_findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METHODS = ("outlook", "published", "random walk")
_YEARS_FIRST, _YEARS_FIRST_FOR_PRICES = 8, 10


@dataclass(frozen=True, repr=False, eq=False)
class TrackRecord(Result):
    """Past forecasts by the outlook (through its six parameters) and by two simple rivals."""

    forecasts: pd.DataFrame
    """A row for each ``origin``, ``horizon`` and ``method``, with the month of its ``target``.

    For ``rate`` and for ``price`` (V over V at the origin) there are ``_lower``, ``_median`` and
    ``_upper`` of the 90% band, ``_outcome``, ``_crps`` and ``_held``; then ``predicted_loss`` and
    ``realised_loss``. An outcome that is not yet known, or lies beyond a break, is NaN.
    """
    scores: pd.DataFrame
    """A row for each ``horizon`` and ``method``. For ``rate`` and for ``price``: ``_forecasts``,
    ``_crps``, ``_crps_ratio`` (to the random walk's and to the published method's) and
    ``_coverage``; then ``loss_ratio``, predicted over realised."""
    findings: tuple[Finding, ...]
    evidence: float = field(default=math.nan, kw_only=True)
    """How many times as likely the joint outcomes were under the published method as under the
    outlook. From 20, the history contradicts the outlook. NaN if it is too short to say."""

    def tidy(self) -> pd.DataFrame:
        return self.scores

    def plot(self) -> "Figure":
        """Draw the past forecasts against what came, at the longest horizon."""
        from calib.outlook.charts import track_record_chart

        return track_record_chart(self.forecasts).figure

    def summary(self) -> str:
        origins = self.forecasts.origin
        dates = f"from {origins.min()} to {origins.max()}" if len(origins) else "none yet"
        rows = [
            ["", "", "CRPS ÷ baseline:", "", "90% band holds:", "", "predicted ÷"],
            ["years", "method", "rate", "price", "rate", "price", "realised loss"],
        ]
        for row in self.scores.itertuples():
            errors = [number(row.rate_crps_ratio, 3), number(row.price_crps_ratio, 3)]
            held = [percent(row.rate_coverage, 2), percent(row.price_coverage, 2)]
            rows.append([f"{row.horizon:g}", row.method, *errors, *held, number(row.loss_ratio, 2)])
        table = text_table(rows, text_columns=(0, 1))
        return "\n".join([f"Track record of forecasts: {dates}", table, *map(str, self.findings)])


def track_record(
    history: History, horizon: float | Sequence[float], years: float | None
) -> TrackRecord:
    """Forecast from each past December, and score the forecasts.

    Each horizon is taken to the nearest whole period of the less frequent series.
    """
    if years is None:
        years = _YEARS_FIRST if history.rates else _YEARS_FIRST_FOR_PRICES
    require_number("years", years, 0, strict=True)
    coarse = min(seen.per_year for seen in history.given)
    horizons = np.unique(np.maximum(np.round(checked_horizon(horizon) * coarse), 1)) / coarse
    if not len(horizons):
        raise CalibError("A track record needs a horizon, such as 3.")
    judged = [months / 12 for months in JUDGED_MONTHS if months * coarse % 12 == 0]
    made = np.union1d(horizons, judged) if len(history.given) == 2 else horizons
    rows = list(_forecasts(history, _origins(history, years), made))
    names = ["origin", "target", "horizon", "method", *Moments.__dataclass_fields__]
    names += [f"log_{name}" for name in BASELINES]
    columns = {name: np.array([row[i] for row in rows]) for i, name in enumerate(names)}
    for name in ("origin", "target"):
        columns[name] = pd.PeriodIndex.from_ordinals(columns[name].astype(int), freq="M")
    everything = scored(columns)
    forecasts = everything[everything.horizon.isin(horizons)].reset_index(drop=True)
    scores, ratio = score_table(forecasts), evidence(everything[everything.horizon.isin(judged)])
    findings = (*contradiction(everything, ratio), *track_record_findings(scores, horizons, years))
    return TrackRecord(forecasts, scores, findings, evidence=ratio)


def _origins(history: History, years: float) -> list[int]:
    """List each year's last period of the less frequent series, once both are long enough."""
    coarse = min(history.given, key=lambda seen: seen.per_year)
    start = max(seen.months[0] - 12 // seen.per_year for seen in history.given)
    return [
        month
        for month in coarse.months[coarse.months % 12 >= 12 - 12 // coarse.per_year].tolist()
        if 12 * years <= month - start
        and all(month in seen.months and _has_moved(seen, month) for seen in history.given)
    ]


def _has_moved(seen: Observations, month: int) -> bool:
    """Tell whether the rivals have any volatility to estimate."""
    logs = seen.published_by(month)
    return len(logs) >= FEWEST_VALUES and min(np.ptp(logs[:-1]), np.ptp(np.diff(logs))) > 1e-9


def _forecasts(history: History, origins: list[int], horizons: np.ndarray) -> Iterator[tuple]:
    ahead = np.round(12 * horizons).astype(int)
    origins = [month for month in origins if month + ahead[0] <= history.today]
    if not origins:
        return
    for month, known in zip(origins, history.known_by(origins), strict=True):
        outlook = joined(history, known)
        start = outlook.default_rate
        sets = match(outlook.moments(horizons), start, horizons, outlook.kappa)
        with np.errstate(invalid="ignore", divide="ignore"):  # shocks that never vary
            rivals = (_published(history, month, horizons), _random_walk(history, month, horizons))
        methods = [
            np.array(list(vars(moments).values())).T
            for moments in (implied_moments(sets, start, horizons), *rivals)
        ]
        base = history.prices.published_by(month)[-1] if history.prices else math.nan
        for place, target in enumerate(month + ahead):
            outcomes = [_outcome(history.rates, month, target)]
            outcomes.append(_outcome(history.prices, month, target) - base)
            if not np.isnan(outcomes).all():
                for name, moments in zip(METHODS, methods, strict=True):
                    yield month, target, horizons[place], name, *moments[place], *outcomes


def _outcome(seen: Observations | None, origin: int, target: int) -> float:
    """Give the log at ``target``, unless it is still to come or its definition has changed."""
    if seen is None or target not in seen.months:
        return math.nan
    if seen.restarts[seen.last_by(origin) + 1 : seen.last_by(target) + 1].any():
        return math.nan
    return float(seen.published_by(target)[-1])


def _random_walk(history: History, month: int, years: np.ndarray) -> Moments:
    """Forecast by two independent walks in logs, without drift."""

    def deviation(seen: Observations | None) -> np.ndarray:
        if seen is None:
            return years * math.nan
        return np.sqrt(np.mean(np.diff(seen.published_by(month)) ** 2) * seen.per_year * years)

    start = history.rates.published_by(month)[-1] if history.rates else math.nan
    zero = 0 * years
    return Moments(start + zero, deviation(history.rates), zero, deviation(history.prices), zero)


def _published(history: History, month: int, years: np.ndarray) -> Moments:
    """Forecast as ``calibrate`` would with the paper's choices, ignoring rounding and breaks."""
    rates, prices = history.rates, history.prices
    x, x_per_year = (rates.published_by(month), rates.per_year) if rates else (None, 1)
    y, y_per_year = (prices.published_by(month), prices.per_year) if prices else (None, 1)
    start = None if x is None else math.exp(x[-1])
    return implied_moments(published_parameters(x, x_per_year, y, y_per_year), start, years)
