"""Checks on what a user gives the portfolio model: numbers, lists and dated Series."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calib.common.checks import Bounds
from calib.common.dates import lone_date_as
from calib.errors import CalibError, listing
from calib.periods import (
    FREQUENCY_CODES,
    FREQUENCY_NAMES,
    parse_period,
    periods_per_year,
    refuse_where,
    regular,
    span,
)

LEAST_LOSS = 1e-10
"""A smaller loss cannot be told from none."""


def numbers(
    name: str, values: ArrayLike, low: float = -math.inf, high: float = math.inf
) -> np.ndarray:
    """A new array of finite floats from ``low`` to ``high``."""
    return Bounds.of(low, high).checked(name, values).copy()


def probabilities(name: str, values: ArrayLike) -> np.ndarray:
    """An array strictly between 0 and 1."""
    return Bounds.of(0, 1, strict=True).checked(name, values, "Write 99% as 0.99.")


def loss_history(losses: pd.Series) -> pd.Series:
    """A dated history of losses, each of which some common factor can produce."""
    name = "The loss history"
    series = regular(losses, name)
    refuse_where(
        series, series >= 1, f"{name} is 100% or more", "Give fractions: write 3% as 0.03."
    )
    refuse_where(
        series,
        series < LEAST_LOSS,
        f"{name} is zero or less",
        "The portfolio model's pool is infinite, so it loses something in every period. Use a "
        "sample without these periods, a larger pool or longer periods.",
    )
    return series


def factor_path(
    factors: ArrayLike, last: pd.Period | None, per_year: int
) -> tuple[np.ndarray, pd.Period | None]:
    """The common factors in date order, and the period before the first of them if it is known.

    A dated path follows ``last``, or else lies wholly in the past and is replayed from ``last``.
    """
    path = np.atleast_1d(numbers("factors", factors))
    if path.ndim != 1 or not len(path):
        raise CalibError("factors must be one list, with a common factor for each period.")
    dated = _dated("factors", factors, per_year)
    if dated is None:
        return path, last
    if last is None:
        return dated.to_numpy(), dated.index[0] - 1
    if dated.index[-1].ordinal > last.ordinal and dated.index[0].ordinal != last.ordinal + 1:
        raise CalibError(
            f"The portfolio stands at the end of {last}, but factors runs from {span(dated)}. "
            f"Start it in {last + 1}, or pass .to_numpy() to leave its dates aside."
        )
    return dated.to_numpy(), last


def schedule(
    name: str, given: ArrayLike, steps: int, last: pd.Period | None, per_year: int, high: float
) -> np.ndarray:
    """A value from 0 to ``high`` for each of the ``steps`` periods after ``last``."""
    values, dated = numbers(name, given, 0, high), _dated(name, given, per_year)
    if dated is not None and last is not None:
        values = dated.set_axis(dated.index.asi8 - last.ordinal).reindex(range(1, steps + 1))
        if missing := [last + step for step in np.flatnonzero(np.isnan(values)) + 1]:
            raise CalibError(
                f"{name} has no value for {listing(missing)}. Give one for each period ahead, or "
                "pass .to_numpy() to leave its dates aside."
            )
    elif dated is not None:
        values = dated.to_numpy()
    if values.shape not in ((), (steps,)):
        raise CalibError(
            f"{name} has {values.size} values for {steps} steps. Give one number, or a list with "
            "one for each step."
        )
    return np.broadcast_to(values, steps)


def require_frequency(name: str, series: pd.Series, per_year: int) -> None:
    """Refuse a series whose periods are not the portfolio's."""
    if (own := periods_per_year(series.index)) != per_year:
        raise CalibError(
            f"{name} is {FREQUENCY_NAMES[own]}, but the portfolio is {FREQUENCY_NAMES[per_year]}. "
            "Give both the same periods."
        )


def _dated(name: str, values: Any, per_year: int) -> pd.Series | None:
    """A Series with dates, in order and without a gap or a duplicate. None for anything else."""
    if not isinstance(values, pd.Series):
        return None
    if values.index.inferred_type in ("string", "date"):
        with suppress(ValueError):  # labels that are not dates
            periods = pd.PeriodIndex([parse_period(str(label)) for label in values.index])
            values = values.set_axis(periods.to_timestamp())
    if not isinstance(values.index, pd.PeriodIndex | pd.DatetimeIndex):
        return None
    series = regular(lone_date_as(values, FREQUENCY_CODES[per_year]), name)
    require_frequency(name, series, per_year)
    return series
