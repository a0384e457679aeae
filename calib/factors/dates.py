"""The frequency of a series that is too short to show one."""

import pandas as pd


def lone_date_as(series: pd.Series, frequency: str) -> pd.Series:
    """One timestamp has no spacing, so it is read as the period in which it falls."""
    if isinstance(series, pd.Series) and isinstance(series.index, pd.DatetimeIndex):
        return series.tz_localize(None).to_period(frequency) if len(series) == 1 else series
    return series
