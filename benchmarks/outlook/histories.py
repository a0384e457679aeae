"""The real histories on which the outlook is scored. All but the bundled two need ../shared."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

import calib
from calib.common.us_states import STATES
from calib.outlook.fit import FittedOutlook

DATA = Path(__file__).parents[2] / "data"
SAMPLES = Path(__file__).parents[3] / "shared" / "samples"


@dataclass(frozen=True)
class History:
    name: str
    rates: pd.Series | None
    prices: pd.Series | None
    years: int = 8
    """Of data before the first forecast."""
    breaks: tuple[str, ...] = ()

    def fit(self, **options: Any) -> FittedOutlook:
        breaks = {"default_rate": self.breaks}
        return calib.fit_outlook(self.rates, self.prices, breaks=breaks, **options)


def bundled() -> list[History]:
    loans = pd.read_csv(DATA / "hk_problem_loans.csv", index_col=0).sum(axis=1).round(2)
    homes = pd.read_csv(DATA / "hk_house_prices.csv", index_col=0).price_index
    us = pd.read_csv(DATA / "us_mortgages.csv", index_col=0)
    return [
        History(
            "Hong Kong", _dated(loans / 100, "M"), _dated(homes, "M"), 8, ("2000-12", "2001-10")
        ),
        History("US", _dated(us.delinquency_rate / 100, "Q"), _dated(us.house_price_index, "Q")),
    ]


@cache
def countries() -> list[History]:
    """The BIS's nominal indices with 15 years since 1970, without its aggregates."""
    table = pd.read_csv(SAMPLES / "bis_WS_SPP_csv_col.csv", keep_default_na=False, na_values="")
    table = table[table.Series.str.endswith(":N:628")]
    table = table[~table.REF_AREA.isin(["4T", "5R", "XM", "XW"])].set_index("Reference area")
    found = {name: _dated(row, "Q") for name, row in table.loc[:, "1970-Q1":].iterrows()}
    return [History(name, None, v, 10) for name, v in found.items() if len(v) >= 60]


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


def _dated(values: pd.Series, frequency: str) -> pd.Series:
    values = values.dropna().astype(float)
    return values.set_axis(pd.PeriodIndex(values.index, freq=frequency)).rename(None)
