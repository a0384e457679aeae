"""The real histories on which the outlook is scored. All but the bundled two need ../shared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

import calib
from calib.common.us_states import STATES
from calib.outlook.fit import FittedOutlook

DATA = Path(__file__).parents[2] / "data"
SAMPLES = Path(__file__).parents[3] / "shared" / "samples"
TABLES = SAMPLES.parent / "histories"
TABLE_NAMES = ("uk", "mexico", "us_divisions", "us_states_annual", "us_states_quarterly")


@dataclass(frozen=True)
class History:
    name: str
    rates: pd.Series | None
    prices: pd.Series | None
    years: int = 8
    """Of data before the first forecast."""
    breaks: tuple[str, ...] = ()
    consumer_prices: pd.Series | None = None
    unemployment: pd.Series | None = None

    def fit(self, **options: Any) -> FittedOutlook:
        """Method 1 takes no drivers."""
        if options.get("method") != 1:
            options |= {"consumer_prices": self.consumer_prices, "unemployment": self.unemployment}
        breaks = {"default_rate": self.breaks}
        return calib.fit_outlook(self.rates, self.prices, breaks=breaks, **options)


def bundled() -> list[History]:
    loans = pd.read_csv(DATA / "hk_problem_loans.csv", index_col=0).sum(axis=1).round(2)
    homes = pd.read_csv(DATA / "hk_house_prices.csv", index_col=0).price_index
    us = pd.read_csv(DATA / "us_mortgages.csv", index_col=0)
    economy = pd.read_csv(DATA / "us_economy.csv", index_col=0)
    return [
        History(
            "Hong Kong", _dated(loans / 100, "M"), _dated(homes, "M"), 8, ("2000-12", "2001-10")
        ),
        History(
            "US",
            _dated(us.delinquency_rate / 100, "Q"),
            _dated(us.house_price_index, "Q"),
            consumer_prices=_dated(economy.consumer_prices, "Q"),
            unemployment=unemployment("United States"),
        ),
    ]


@cache
def countries() -> list[History]:
    """The BIS's nominal indices with 15 years since 1970, without its aggregates."""
    found = {name: _dated(row, "Q") for name, row in _bis("N").loc[:, "1970-Q1":].iterrows()}
    return [History(name, None, v, 10) for name, v in found.items() if len(v) >= 60]


def unseen_countries() -> list[History]:
    """What ``countries`` leaves out, and so no constant was chosen on: the BIS's indices from 1947
    to 1982 that start before 1970, whose last forecasts are made in 1979, and the short ones."""
    found = {name: _dated(row, "Q") for name, row in _bis("N").loc[:, "1947-Q1":].iterrows()}
    early = {name: v[:"1982Q4"] for name, v in found.items() if v.index[0].year < 1970}
    short = {name: v for name, v in found.items() if len(v) < 60}
    return [History(name, None, v, 10) for name, v in (early | short).items()]


@cache
def consumer_prices(country: str) -> pd.Series:
    """The BIS's nominal index over its real one."""
    return _dated(_bis("N").loc[country] / _bis("R").loc[country], "Q")


def with_consumer_prices(some: Sequence[History], country: str | None = None) -> list[History]:
    """With those of ``country``, or else of the country that each history is named after."""
    return [replace(one, consumer_prices=consumer_prices(country or one.name)) for one in some]


@cache
def table_of(name: str) -> list[History]:
    """A table of ../shared/histories. Forecasts start after two years, so as to include busts."""
    table = pd.read_csv(TABLES / f"{name}.csv", index_col="period")
    found = []
    for segment, rows in table.groupby("segment") if "segment" in table else [(name, table)]:
        rates = _dated(rows.rate, "Q")
        if (rates.index.quarter == 4).all():
            rates.index = rates.index.asfreq("Y")
        found.append(History(str(segment), rates, _dated(rows.price, "Q"), 2))
    return found


@cache
def unemployment(country: str) -> pd.Series:
    """Of the United Kingdom or the United States."""
    if country == "United Kingdom":
        return _dated(pd.read_csv(TABLES / "uk.csv", index_col="period").unemployment, "Q")
    return _dated(pd.read_csv(DATA / "us_economy.csv", index_col=0).unemployment_rate / 100, "Q")


@cache
def state_prices() -> dict[str, pd.Series]:
    """FHFA's all-transactions indices from 1975, by postal code."""
    table = pd.read_csv(SAMPLES / "fhfa_hpi_at_state_1975_2024.csv", header=None)
    table.index = table[1].astype(str) + "Q" + table[2].astype(str)
    return {code: _dated(rows[3], "Q") for code, rows in table.groupby(0)}


def states() -> list[History]:
    table = pd.read_csv(SAMPLES / "cfpb_StateMortgagesPercent-90-plusDaysLate-thru-2024-06.csv")
    table = table[table.RegionType == "State"].set_index("Name").loc[:, "2008-01":]
    codes = {name: code for code, name in STATES.items()}
    return [
        History(name, _dated(row / 100, "M"), state_prices()[codes[name]], 6)
        for name, row in table.iterrows()
    ]


def counties(every: int = 8) -> list[History]:
    """A spread of the CFPB's counties, with their states' prices, and each county with a zero."""
    table = pd.read_csv(SAMPLES / "cfpb_CountyMortgagesPercent-90-plusDaysLate-thru-2018-06.csv")
    table = table[table.RegionType == "County"].set_index(["State", "Name"]).loc[:, "2008-01":]
    return [
        History(f"{name}, {code}", _dated(row / 100, "M"), state_prices()[code][:"2018Q2"], 6)
        for place, ((code, name), row) in enumerate(table.iterrows())
        if place % every == 0 or row.min() == 0
    ]


def bank_loans() -> list[History]:
    """The World Bank's annual ratios of non-performing loans, where ten years run unbroken."""
    table = pd.read_csv(SAMPLES / "worldbank_FB.AST.NPER.ZS_wide_raw.csv", skiprows=4, index_col=0)
    found = {n: _dated(row / 100, "Y") for n, row in table.loc[:, "1960":"2017"].iterrows()}
    return [
        History(name, rates, None, 6)
        for name, rates in found.items()
        if len(rates) >= 10 and rates.index[-1].year - rates.index[0].year == len(rates) - 1
    ]


def charge_offs() -> list[History]:
    """The Federal Reserve's charge-off rate on business loans."""
    monthly = calib.read_series(SAMPLES / "edited_CORBLACBS_quarterly_repeated_monthly.xls")
    return [
        History("Business loans", monthly.groupby(monthly.index.asfreq("Q")).last() / 100, None)
    ]


@cache
def _bis(value: str) -> pd.DataFrame:
    """The nominal ("N") or real ("R") indices, by country and quarter."""
    table = pd.read_csv(SAMPLES / "bis_WS_SPP_csv_col.csv", keep_default_na=False, na_values="")
    table = table[table.Series.str.endswith(f":{value}:628")]
    table = table[~table.REF_AREA.isin(["4T", "5R", "XM", "XW"])].set_index("Reference area")
    return table.filter(regex=r"^\d{4}-Q\d$").astype(float)


def _dated(values: pd.Series, frequency: str) -> pd.Series:
    values = values.dropna().astype(float)
    return values.set_axis(pd.PeriodIndex(values.index, freq=frequency)).rename(None)
