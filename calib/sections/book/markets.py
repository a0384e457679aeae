"""What each segment's market is expected to do, and how the study's paths stand against that."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from calib.periods import periods_per_year
from calib.pricing.credit_loss.market import PricePath, path_weights
from calib.pricing.credit_loss.pricer import Pricer
from calib.valuation.valuation import Valuation

_MONTHS = 36


def market_table(valuation: Valuation, balances: Mapping[str, float]) -> pd.DataFrame:
    """Give a row for each segment that has loans, given their balances."""
    rows = []
    for name, balance in balances.items():
        market = valuation.markets[name]
        law, rate, prices = market.pricer.law(_MONTHS), market.default_rate, market.house_price
        assert prices is not None
        growth = np.expm1(law.y + law.yy.diagonal() / 2)
        rows.append(
            {
                "segment": name,
                "balance": balance,
                "default_rate": rate,
                "default_rate_in_3_years": (rate or 0) * np.exp(law.x[-1] + law.xx[-1, -1] / 2),
                "prices_last_year": prices.pct_change(periods_per_year(prices.index)).iloc[-1],
                "prices_next_year": growth[12],
                "prices_in_3_years": growth[_MONTHS],
            }
        )
    return pd.DataFrame(rows)


def path_record(paths: Mapping[str, PricePath]) -> dict[str, dict[str, float | None]]:
    """Give each path's weight, and the change in prices from today to its lowest point."""
    weights = path_weights(paths) or {}
    return {
        name: {"weight": weights.get(name), "lowest": min(np.expm1(path.log_prices().min()), 0)}
        for name, path in paths.items()
    }


def paths_against_forecast(
    valuation: Valuation, balances: Mapping[str, float]
) -> dict[str, Any] | None:
    """Show why the weighted loss differs from the expected one, if the paths have weights.

    They are compared after three years, or where the shortest path ends if that is sooner. The
    segments' forecasts are averaged by their balances.
    """
    weights = path_weights(valuation.paths)
    if not weights:
        return None
    paths = [valuation.paths[name].log_prices() for name in weights]
    month = min(_MONTHS, *map(len, paths))
    ends = np.array([path[month - 1] for path in paths])
    laws = [valuation.markets[name].pricer.law(month) for name in balances]
    mean, variance = np.array([(law.y[month], law.yy[month, month]) for law in laws]).T
    shares = list(balances.values()) if any(balances.values()) else None
    below = ndtr((ends.min() - mean) / np.sqrt(np.maximum(variance, 1e-12)))
    return {
        "years": month / 12,
        "paths_mean": np.expm1(ends) @ list(weights.values()),
        "forecast_mean": np.average(np.expm1(mean + variance / 2), weights=shares),
        "lowest_path": np.expm1(ends.min()),
        "chance_of_lower": np.average(below, weights=shares),
    }


def rate_deviation(pricer: Pricer, months: int) -> float:
    """Give the standard deviation of the default rate's average over some months, over its mean."""
    law = pricer.law(months)
    means = np.exp(law.x + law.xx.diagonal() / 2)[1:]
    return float(np.sqrt(max(means @ np.expm1(law.xx[1:, 1:]) @ means, 0)) / means.sum())
