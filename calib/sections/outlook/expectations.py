"""What a finished run expected of its series, against which a later run measures the news."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from calib.periods import month_ending, periods_per_year
from calib.sections.context import Context
from calib.sections.kind import CONSUMER_PRICES, PRICE, RATE, UNEMPLOYMENT, Record
from calib.sections.outlook.market import boom
from calib.sections.outlook.recommended import in_force
from calib.stored.outlook import outlook_from_record


def forecasts(
    record: Record, series: Mapping[str, pd.Series], until: pd.Period
) -> dict[str, pd.Series]:
    """Give each series' last value and then its median by month, before any override."""
    if not record.get("outlook"):
        return {}
    outlook = outlook_from_record(record["outlook"], "The earlier run's outlook")
    first = pd.Period(outlook.today, "M") + 1
    months = pd.period_range(first, max(first, until))
    changes, _ = outlook.process.marginals(np.arange(1, len(months) + 1) / 12)
    today = {RATE: outlook.default_rate, PRICE: outlook.house_price}
    today[UNEMPLOYMENT] = outlook.unemployment
    paths = {}
    for (key, level), change in zip(today.items(), changes, strict=False):
        if level is not None and key in series:
            last = pd.Series([series[key].iloc[-1]], [month_ending(series[key].index[-1])])
            ahead = pd.Series(level * np.exp(change), months)
            paths[key] = pd.concat([last, ahead[months > last.index[0]]])
    if CONSUMER_PRICES in series:
        paths[CONSUMER_PRICES] = _at_last_years_pace(series[CONSUMER_PRICES], until)
    return paths


def trend(record: Record, as_expected: Context) -> str:
    """Say what moves the provision when there is no news: a boom, or else the calm itself."""
    before, after = record.get("boom"), boom(as_expected).record.get("boom")
    if not (before and after and before["provision"] and after["provision"]):
        return ""
    move = after["provision"] - before["provision"]
    without_boom = after["provision_without_boom"] - before["provision_without_boom"]
    if abs(without_boom) < abs(move) / 2:
        return f"as the boom in house prices {'builds' if move > 0 else 'fades'}"
    outlook = as_expected.shared(in_force).parameters(record["outlook"]["horizon"])
    calmer = outlook.sigma_v < record["outlook"]["recommended"]["sigma_v"]
    return "as calm lowers the volatility of prices" if calmer and move < 0 else ""


def _at_last_years_pace(index: pd.Series, until: pd.Period) -> pd.Series:
    """The outlook itself carries consumer prices on in this way until their next value is out."""
    per_year, last = periods_per_year(index.index), month_ending(index.index[-1])
    periods = min(per_year, len(index) - 1)
    yearly = (index.iloc[-1] / index.iloc[-1 - periods]) ** (per_year / periods)
    months = pd.period_range(last, max(last, until))
    return pd.Series(index.iloc[-1] * yearly ** (np.arange(len(months)) / 12), months)
