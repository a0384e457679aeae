"""Outside drivers: how each enters the equations, and how it moves when no scenario says."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from calib.common.checks import require_choice, require_count
from calib.common.dates import lone_date_as
from calib.errors import CalibError, listing
from calib.periods import FREQUENCY_NAMES, periods_per_year, refuse_where, regular

Transform = Literal["level", "difference", "log_change"]
Aggregate = Literal["last", "mean"]
Exog: TypeAlias = pd.DataFrame | pd.Series | Mapping[str, pd.Series]

TRANSFORM_WORDS = {"level": "level", "difference": "change", "log_change": "log change"}


@dataclass(frozen=True)
class Driver:
    """How an outside series enters both equations of a factor model.

    The anchored form estimates its own lags, and always takes the collateral's log change.

    Args:
        transform: "level", "difference" or "log_change".
        lags: The periods by which it leads the factors. 0 is the same period.
        aggregate: Turns a finer frequency into the model's, by the "last" or the "mean" value of
            each whole period.
    """

    transform: Transform = "level"
    lags: Sequence[int] = (0,)
    aggregate: Aggregate | None = None

    def __post_init__(self) -> None:
        require_choice("transform", self.transform, get_args(Transform))
        if self.aggregate is not None:
            require_choice("aggregate", self.aggregate, get_args(Aggregate))
        lags = list(self.lags) if isinstance(self.lags, Iterable) else []
        for lag in lags:
            require_count("A driver's lag", lag, 0, 120)
        if not lags or len(set(lags)) < len(lags):
            raise CalibError(
                f"A driver's lags must list each lag once, such as [0, 1], not {self.lags!r}."
            )
        object.__setattr__(self, "lags", tuple(sorted(map(int, lags))))

    @property
    def reach(self) -> int:
        """How many periods before an equation's own it needs."""
        return max(self.lags) + (self.transform != "level")


def named_series(exog: Exog | None) -> dict[str, pd.Series]:
    """Each driver's series by name."""
    if exog is None:
        return {}
    if isinstance(exog, pd.Series):
        return {"driver" if exog.name is None else str(exog.name): exog}
    if not isinstance(exog, pd.DataFrame | Mapping):
        raise CalibError(
            f"The drivers must be a dated DataFrame or Series, not {type(exog).__name__}."
        )
    names = [str(name) for name in exog]
    if len(set(names)) < len(names):
        raise CalibError(f"Two drivers share a name among {listing(names)}. Rename one.")
    return {str(name): series for name, series in exog.items()}


def at_frequency(
    series: pd.Series, like: pd.Period, aggregate: Aggregate | None, label: str
) -> pd.Series:
    """A driver without gaps, at the frequency of the period ``like``."""
    series = regular(series if aggregate else lone_date_as(series, like.freqstr), label)
    if series.index.freqstr == like.freqstr:
        return series
    own, wanted = periods_per_year(series.index), periods_per_year(like)
    if own <= wanted or aggregate is None:
        remedy = 'Set its aggregate to "last" or "mean"' if own > wanted else "Supply it so"
        raise CalibError(
            f"{label} is {frequency_words(series.index)}, but the default rate is "
            f"{frequency_words(like)}. {remedy}."
        )
    groups = series.groupby(series.index.asfreq(like.freq))
    return regular(groups.agg(aggregate)[groups.size() == own // wanted], label)


def frequency_words(dated: pd.PeriodIndex | pd.Period) -> str:
    """The frequency, with the month that ends its year unless that is December."""
    name, month = FREQUENCY_NAMES[periods_per_year(dated)], dated.freqstr.partition("-")[2]
    return name if month in ("", "DEC") else f"{name} (years to {month.title()})"


def transformed(series: pd.Series, transform: Transform, label: str) -> pd.Series:
    """The series as it enters the equations. A change loses the first period."""
    if transform == "level":
        return series
    values = series.to_numpy()
    if transform == "log_change":
        remedy = 'A log change needs levels above 0: give levels, or use the transform "level".'
        refuse_where(series, values <= 0, f"{label} is not positive", remedy)
        values = np.log(values)
    return pd.Series(np.diff(values), index=series.index[1:])


def moved(start: float, entering: np.ndarray, transform: Transform) -> np.ndarray:
    """The path, as it would be written, that enters the equations in this way after ``start``."""
    if transform == "level":
        return entering
    total = np.cumsum(entering)
    return start * np.exp(total) if transform == "log_change" else start + total


def changes(series: pd.Series, transform: Transform, label: str) -> pd.Series:
    """Give each move from one period to the next, in logs if the model takes logs."""
    return transformed(series, "log_change" if transform == "log_change" else "difference", label)


def lagged(name: str, lag: int) -> str:
    """The label of a term."""
    return f"{name}(-{lag})" if lag else name
