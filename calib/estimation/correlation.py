"""The correlation of the two series' shocks, on the periods that they share.

t = r √((n − 2) / (1 − r²))
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from calib.errors import CalibError
from calib.estimation.fits import Regression
from calib.estimation.hypothesis import SIZE, StatTest
from calib.estimation.rules import pooled_shocks
from calib.periods import FREQUENCY_NAMES, periods_per_year

MIN_PAIRS = 5


@dataclass(frozen=True, eq=False)
class Correlation:
    """Paired shocks at the coarser of the two frequencies."""

    r: float
    periods: pd.PeriodIndex
    rate_shocks: np.ndarray
    price_shocks: np.ndarray
    test: StatTest

    @property
    def dt(self) -> float:
        return 1 / periods_per_year(self.periods)


def correlate(rate: Regression, price: Regression) -> Correlation:
    """Pair the residuals. The finer series is seen only at the ends of the coarser periods."""
    coarse = min(rate.resid.index, price.resid.index, key=periods_per_year)
    (x_at, x), (y_at, y) = shocks_over(rate, coarse), shocks_over(price, coarse)
    shared, in_x, in_y = np.intersect1d(x_at, y_at, assume_unique=True, return_indices=True)
    x, y, nobs = x[in_x], y[in_y], len(shared)
    if nobs < MIN_PAIRS:
        raise CalibError(
            f"The default rate ({_sample(rate)}) and the house price ({_sample(price)}) have "
            f"{'too little' if nobs else 'no'} overlap: ρ needs {MIN_PAIRS} shared "
            f"{FREQUENCY_NAMES[periods_per_year(coarse)]} changes, and there are {nobs}. "
            "Check each sample's start and end."
        )
    periods = coarse[np.searchsorted(coarse.asi8, shared)]
    if min(np.ptp(x) / rate.sigma, np.ptp(y) / price.sigma) < 1e-9:
        raise CalibError(
            f"A series is constant over the overlap, {periods[0]} to {periods[-1]}, so ρ cannot "
            "be measured. Use samples that overlap for longer."
        )
    r = float(np.clip(pearson(x, y), -1, 1))
    t = r * math.sqrt((nobs - 2) / (1 - r**2)) if abs(r) < 1 else math.copysign(math.inf, r)
    test = StatTest(
        name="t test of ρ",
        null="the two series' shocks are uncorrelated",
        alternative="the two series' shocks are correlated",
        statistic=t,
        p_value=float(2 * special.stdtr(nobs - 2, -abs(t))),
        nobs=nobs,
        df=nobs - 2,
        critical_values={"5%": float(special.stdtrit(nobs - 2, 1 - SIZE / 2))},
    )
    return Correlation(r, periods, x, y, test)


def pearson(x: np.ndarray, y: np.ndarray) -> float:
    """Give the correlation, without the overhead of NumPy's, which a panel would feel."""
    x, y = x - x.mean(), y - y.mean()
    return float(x @ y / math.sqrt((x @ x) * (y @ y)))


def _sample(fit: Regression) -> str:
    return f"{fit.resid.index[0] - 1} to {fit.resid.index[-1]}"


def shocks_over(fit: Regression, coarse: pd.PeriodIndex) -> tuple[np.ndarray, np.ndarray]:
    """The innovation in each whole coarse period's last value, given the last value before it."""
    index, shocks = fit.resid.index, fit.resid.to_numpy()
    if index.dtype == coarse.dtype:
        return index.asi8, shocks
    within = periods_per_year(index) // periods_per_year(coarse)
    ordinals, starts, counts = np.unique(
        index.asfreq(coarse.freq).asi8, return_index=True, return_counts=True
    )
    whole = counts == within
    return ordinals[whole], pooled_shocks(shocks[starts[whole, None] + np.arange(within)], fit.beta)
