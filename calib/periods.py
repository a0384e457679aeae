"""Monthly, quarterly and annual time: the index that every series has."""

import logging
import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from calib.errors import CalibError, listing
from calib.remedies import Remedy

FREQUENCY_CODES = {12: "M", 4: "Q", 1: "Y"}
FREQUENCY_NAMES = {12: "monthly", 4: "quarterly", 1: "annual"}
PERIOD_NAMES = {12: "month", 4: "quarter", 1: "year"}
_OFFSETS = {pd.offsets.MonthEnd: 12, pd.offsets.QuarterEnd: 4, pd.offsets.YearEnd: 1}

PeriodLike: TypeAlias = str | int | pd.Period


def periods_per_year(dated: pd.PeriodIndex | pd.Period) -> int:
    """12, 4 or 1."""
    per_year = _OFFSETS.get(type(dated.freq))
    if per_year is None or dated.freq.n != 1:
        raise CalibError(
            f"The frequency {dated.freqstr!r} is not monthly, quarterly or annual. "
            "Resample the series first."
        )
    return per_year


def parse_period(value: PeriodLike, name: str = "The period") -> pd.Period:
    """A period that a user typed: 2004-02, 2004Q1 or 2004. A full date means its month."""
    if isinstance(value, pd.Period) and type(value.freq) in _OFFSETS:
        return _in_calendar(value, name)
    text = str(value).strip().upper()
    if match := re.fullmatch(r"([12]\d{3})[- ]?Q([1-4])", text):
        return pd.Period(year=int(match[1]), quarter=int(match[2]), freq="Q")
    if match := re.fullmatch(r"([12]\d{3})-(0?[1-9]|1[0-2])", text):
        return pd.Period(year=int(match[1]), month=int(match[2]), freq="M")
    if day := _day(text):
        return pd.Period(year=day.year, month=day.month, freq="M")
    if re.fullmatch(r"[12]\d{3}", text):
        return pd.Period(year=int(text), freq="Y")
    raise CalibError(f"{name} {str(value)!r} is not understood. Write 2004-02, 2004Q1 or 2004.")


def parse_as_of(value: PeriodLike) -> pd.Period:
    """The last period that is over. On a day within a month, that is the month before."""
    period, day = parse_period(value, "as_of"), _day(str(value).strip())
    return period - 1 if day and day.day < period.days_in_month else period


def _day(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text) if re.match(r"[12]\d{3}-\d\d-\d\d", text) else None
    except ValueError:
        return None


def month_ending(period: PeriodLike) -> pd.Period:
    """The last month of a period, by which periods of any frequency compare."""
    return parse_period(period).asfreq("M", "end")


def between(
    data: pd.Series | pd.DataFrame, start: PeriodLike | None = None, end: PeriodLike | None = None
) -> pd.Series | pd.DataFrame:
    """The periods that lie wholly within the bounds, whatever the bounds' own frequency.

    With ``end="2004-02"`` a quarterly series stops at 2003Q4, as 2004Q1 was not yet over.
    """
    keep = np.ones(len(data), dtype=bool)
    if start is not None:
        keep &= data.index.asfreq("M", "start") >= parse_period(start, "start").asfreq("M", "start")
    if end is not None:
        keep &= data.index.asfreq("M", "end") <= parse_period(end, "end").asfreq("M", "end")
    return data[keep]


def up_to(series: pd.Series, as_of: PeriodLike | None, name: str) -> pd.Series:
    """The values whose periods were over by ``as_of``. What is no Series is left to ``regular``."""
    if as_of is None or not isinstance(series, pd.Series):
        return series
    return between(series.set_axis(period_index(series.index, name)), end=parse_as_of(as_of))


def period_index(index: pd.Index, name: str) -> pd.PeriodIndex:
    """Give calendar periods: a PeriodIndex's own, or those of dates, by their spacing."""
    index = as_datetimes(index)
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        raise CalibError(
            f"{name} has no dates. Give it a monthly, quarterly or annual PeriodIndex or "
            "DatetimeIndex."
        )
    if index.hasnans:
        raise CalibError(f"{name} has a value without a date. Date it or remove it.")
    if isinstance(index, pd.PeriodIndex):
        return _in_calendar(index, name)
    months = local_times(index, name).to_period("M")
    step = int(np.gcd.reduce(np.diff(np.unique(months.asi8)))) if len(months) > 1 else 1
    return months.asfreq({3: "Q", 12: "Y"}.get(step, "M"))


def _in_calendar(dated: Any, name: str) -> Any:
    """Give a fiscal Period, or an index of them, as the calendar periods that hold most of each."""
    per_year = periods_per_year(dated)
    code, length = FREQUENCY_CODES[per_year], 12 // per_year
    last_month = getattr(dated.freq, "startingMonth", getattr(dated.freq, "month", 12))
    if last_month == 12:
        return dated
    if last_month % length:
        logging.getLogger("calib").warning(
            "%s is in fiscal periods (%s) that straddle calendar ones. Each is taken as the "
            "calendar %s that holds most of it.",
            *(name, dated.freqstr, PERIOD_NAMES[per_year]),
        )
    return (dated.asfreq("M", "end") - (length - 1) // 2).asfreq(code)


def as_datetimes(index: pd.Index) -> pd.Index:
    """An index of ``datetime.date`` objects, or of Arrow's dates, as a DatetimeIndex.

    Any other index is left as it is.
    """
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.RangeIndex):
        return index
    known = index.dropna() if index.nlevels == 1 else index
    if not len(known) or not all(isinstance(label, date) for label in known):
        return index
    if len({getattr(label, "tzinfo", None) for label in known}) > 1:  # summer and winter offsets
        index = index.map(lambda label: pd.Timestamp(label).tz_localize(None))
    return pd.DatetimeIndex([pd.Timestamp(label) for label in index], name=index.name)


def local_times(index: pd.DatetimeIndex, name: str) -> pd.DatetimeIndex:
    """The times on the index's own clock, unless a change of zone may have moved their month.

    Midnight on 1 April in Hong Kong is 16:00 on 31 March in UTC, which is a quarter earlier.
    """
    if index.tz is None:
        return index
    local, utc = index.tz_localize(None), index.tz_convert(None)
    if index.tz.utcoffset(None) == timedelta(0):
        moved = (local.hour >= 10) & (local.minute % 15 == 0) & (local.second == 0)
    else:
        moved = np.full(len(index), (utc == utc.normalize()).all() and (utc.day == 1).all())
    moved &= local.is_month_end
    # The last second of a month in New York is early on the next month's first day in UTC.
    last_second = (local.minute % 30 == 29) & (local.second == 59)
    moved |= local.is_month_start & (local.hour < 12) & last_second
    if moved.any():
        raise CalibError(
            f"{name} is dated {local[moved][0]:%Y-%m-%d %H:%M} in {index.tz}, which may lie in "
            "another month in the data's own time zone. Convert it back with tz_convert or, to "
            "take the dates as they stand, use tz_localize(None)."
        )
    return local


def regular(series: pd.Series, name: str) -> pd.Series:
    """The series as floats in date order, with one finite value for every period.

    Blanks at either end are trimmed. A gap or a duplicate inside is refused by period.
    """
    if not isinstance(series, pd.Series):
        raise CalibError(f"{name} must be a pandas Series with dates, not {type(series).__name__}.")
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise CalibError(f"{name} holds something that is not a number: {error}.") from None
    index = period_index(series.index, name)
    ordinals = index.asi8
    if len(values) and (np.diff(ordinals) == 1).all() and np.isfinite(values).all():
        return pd.Series(values.copy(), index=index, name=series.name)
    order = np.argsort(ordinals, kind="stable")
    order = order[~np.isnan(values[order])]
    if not len(order):
        raise CalibError(f"{name} has no values. Check the column and the sample's start and end.")
    index, values, steps = index[order], values[order], np.diff(ordinals[order])
    if (steps == 0).any():
        twice = listing(index[1:][steps == 0].unique())
        raise CalibError(f"{name} has a duplicate for {twice}. Keep one value for each period.")
    if (steps > 1).any():
        missing = listing(pd.period_range(index[0], index[-1]).difference(index))
        raise CalibError(
            f"{name} has a gap: no value for {missing}. Supply it, or start or end the sample "
            "on one side of the gap."
        )
    result = pd.Series(values, index=index, name=series.name)
    refuse_where(result, np.isinf(values), f"{name} is infinite", "Correct the value.")
    return result


def in_date_order(series: pd.Series, name: str) -> pd.Series:
    """For what needs evenly spaced values but no particular frequency, nor even dates.

    A series without dates stays as it is. One with dates, as text and years too, is sorted, and a
    duplicate or a gap is refused. Daily data may skip days, as markets close.
    """
    dates = _dates(series.index)
    if dates is None:
        return series
    series = series.set_axis(dates)
    if isinstance(dates, pd.PeriodIndex):
        if dates.freqstr[0] in "MQY" and (np.abs(np.diff(dates.asi8)) == 1).any():
            return regular(series, name)
        dates = dates.to_timestamp()
    ordered = series.iloc[dates.argsort()]
    days = np.asarray(dates.sort_values().diff()[1:] / pd.Timedelta(days=1))
    usual = np.median(days) if len(days) else 0
    if dates.hasnans or any(abs(usual - 365.25 / per_year) < 2 for per_year in FREQUENCY_CODES):
        return regular(series.set_axis(dates), name)
    if (days == 0).any():
        twice = listing(ordered.index[1:][days == 0].unique())
        raise CalibError(f"{name} has a duplicate for {twice}. Keep one value for each period.")
    if usual >= 7 and (skips := days > 1.5 * usual).any():
        raise CalibError(
            f"{name} has a gap after {listing(ordered.index[:-1][skips])}. Supply the values, or "
            "start or end the sample on one side of the gap."
        )
    return ordered


def _dates(index: pd.Index) -> pd.PeriodIndex | pd.DatetimeIndex | None:
    index = as_datetimes(index)
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        return index
    if index.inferred_type == "integer" and not (index.min() >= 1800 and index.max() <= 2200):
        return None  # positions, not years
    try:
        if all(_day(str(label)) for label in index):
            return pd.DatetimeIndex(index)
        return pd.PeriodIndex([parse_period(label) for label in index])
    except (CalibError, ValueError, TypeError):
        return None


def refuse_where(
    series: pd.Series,
    bad: np.ndarray | pd.Series,
    fault: str,
    remedy: str,
    remedies: Iterable[Remedy] = (),
) -> None:
    """Raise, naming the periods and values at which ``bad`` holds."""
    if bad.any():
        places = listing(f"{period} ({value:g})" for period, value in series[bad].items())
        raise CalibError(f"{fault} at {places}. {remedy}".rstrip(), remedies=remedies)


def span(data: pd.Series | pd.DataFrame) -> str:
    """The first and last period, in words."""
    return f"{data.index[0]} to {data.index[-1]}"
