"""σ_V measured over longer horizons, from overlapping returns (Lo and MacKinlay).

    σ²(q) = Σ (Y[t] − Y[t−q] − q μ)² / (q (n − q + 1)(1 − q/n))

for n one-period returns of mean μ. The divisor makes it unbiased for a random walk.
"""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from scipy import special

from calib.errors import CalibError
from calib.periods import PERIOD_NAMES, periods_per_year


@dataclass(frozen=True)
class HorizonVolatility:
    """σ_V per √year. Its square is about χ²(df)/df times the true one."""

    years: float
    sigma_v: float
    df: float

    def limits(self, level: float) -> tuple[float, float]:
        lower, upper = special.chdtri(self.df, [(1 - level) / 2, (1 + level) / 2])
        return self.sigma_v * math.sqrt(self.df / lower), self.sigma_v * math.sqrt(self.df / upper)


def longest(prices: pd.Series) -> int:
    """The longest horizon, in periods, of which the sample holds three."""
    return (len(prices) - 1) // 3


def periods_in(prices: pd.Series, years: float) -> int:
    """q for a horizon, if the sample can measure it."""
    if not isinstance(years, Real) or not math.isfinite(years):
        raise CalibError(f"σ_V's horizon must be a number of years, not {years!r}.")
    per_year = periods_per_year(prices.index)
    q = round(min(max(years, 0), len(prices)) * per_year)
    if not 1 <= q <= longest(prices) or abs(q - years * per_year) > 0.01:
        raise CalibError(
            f"σ_V cannot be measured over {years:g} years. The horizon must be a whole number of "
            f"{PERIOD_NAMES[per_year]}s, and at most {longest(prices) / per_year:.3g} years, "
            "which is a third of the house-price sample."
        )
    return q


def overlapping_variance(errors: np.ndarray, q: int) -> float:
    """The variance per period, from every error over q periods about a fitted drift."""
    n = len(errors) + q - 1
    return float(errors @ errors / (q * (n - q + 1) * (1 - q / n)))


def volatility_over(prices: pd.Series, years: float) -> HorizonVolatility:
    """σ_V from returns over ``years``."""
    q, n, per_year = periods_in(prices, years), len(prices) - 1, periods_per_year(prices.index)
    y = np.log(prices.to_numpy())
    variance = overlapping_variance(y[q:] - y[:-q] - q * (y[-1] - y[0]) / n, q)
    df = 3 * q * (n - q) / (2 * q**2 + 1)
    return HorizonVolatility(q / per_year, math.sqrt(variance * per_year), df)
