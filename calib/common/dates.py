"""Dates at a model's own frequency, and series that ``regular`` alone cannot date."""

import numpy as np
import pandas as pd

from calib.periods import PeriodLike, month_ending, period_index, regular


def last_over(period: PeriodLike, frequency: str) -> pd.Period:
    """The last period of this frequency that is over when ``period`` is."""
    return (month_ending(period) + 1).asfreq(frequency) - 1


def lone_date_as(series: pd.Series, frequency: str) -> pd.Series:
    """One timestamp has no spacing, so it is read as the period in which it falls."""
    if isinstance(series, pd.Series) and isinstance(series.index, pd.DatetimeIndex):
        return series.tz_localize(None).to_period(frequency) if len(series) == 1 else series
    return series


def with_blanks(series: pd.Series, name: str) -> pd.Series:
    """As ``regular``, but a period without a value is left blank and not refused."""
    if not isinstance(series, pd.Series) or series.isna().all():
        return regular(series, name)
    known = series.set_axis(period_index(series.index, name)).dropna()
    gaps = pd.period_range(known.index.min(), known.index.max()).difference(known.index)
    whole = regular(pd.concat([known, pd.Series(0.0, gaps)]) if len(gaps) else known, name)
    return whole.mask(whole.index.isin(gaps), np.nan)
