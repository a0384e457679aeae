"""Where house prices stand and are expected to go, and what a boom does to the provision."""

import math
from statistics import NormalDist
from typing import Any

import pandas as pd

from calib.outlook.model import Outlook
from calib.outlook.scores import expected_loss
from calib.periods import periods_per_year
from calib.pricing.overrides import outlook_in_force
from calib.sections.context import Context
from calib.sections.kind import CONSUMER_PRICES
from calib.sections.outlook import recommended
from calib.sections.overrides.in_force import bounds
from calib.sections.part import Part
from calib.sections.provision.keys import ProvisionSpec

_BAD_CASE = NormalDist().inv_cdf(0.05)


def price_changes(outlook: Outlook, prices: pd.Series, years: float) -> dict[str, float | None]:
    """Give the change over the index's last year, and its mean and 5% point ``years`` ahead."""
    year, ahead = periods_per_year(prices.index), outlook.moments(years)
    prices = prices.dropna()
    return {
        "last_year": prices.iloc[-1] / prices.iloc[-1 - year] - 1 if len(prices) > year else None,
        "expected": math.expm1(ahead.price_mean + ahead.price_sd**2 / 2),
        "bad_case": math.expm1(ahead.price_mean + _BAD_CASE * ahead.price_sd),
    }


def figures(estimate: Outlook, context: Context) -> dict[str, Any]:
    """Give what an outlook expects at the study's horizon, once the overrides are in force."""
    outlook, years = outlook_in_force(estimate, bounds(context)), recommended.horizon(context)
    pool, ahead = context.keys(ProvisionSpec), outlook.moments(years)
    return {
        "provision": pool and recommended.provisions(outlook, pool)["value"],
        "price_change": price_changes(outlook, context.house_price, years)["expected"],
        "default_rate": ahead.expected_rate,
        "loss_rate": float(expected_loss(ahead)),
    }


def boom(context: Context) -> Part:
    """The gap between prices and their own past, and the outlook with and without regard to it.

    Both outlooks have the study's overrides. The part is empty if there is no gap, as in method 1.
    """
    fitted = context.shared(recommended.estimated)
    if fitted.price_gap is None:
        return Part(record={})
    gaps = fitted.price_gaps().dropna()
    record = {
        "price_gap": fitted.price_gap,
        "real": CONSUMER_PRICES in context.drivers,
        "share_of_history_below": (gaps.iloc[:-1] < fitted.price_gap).mean(),
        **figures(fitted, context),
        **{f"{k}_without_boom": v for k, v in figures(fitted.without_boom(), context).items()},
    }
    history = pd.DataFrame({"period": gaps.index.astype(str), "price_gap": gaps.to_numpy()})
    return Part(record={"boom": record}, tables={"price_gap": history})
