"""The estimates again, with the sample starting later or ending earlier.

A report has over a hundred windows, so each is fitted on plain arrays, by the method's rules.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from calib.estimation.choices import Drift
from calib.estimation.estimates import MIN_PAIRS, Estimates, pearson
from calib.estimation.mapping import correlation_factor, price_parameters, rate_parameters
from calib.estimation.rules import has_level, price_terms, rate_terms, walk_terms
from calib.estimation.samples import MIN_VALUES, lack_of_noise
from calib.parameters import NAMES
from calib.periods import periods_per_year

_MOST_WINDOWS = 60


@dataclass(frozen=True)
class _Logs:
    """A series' logarithms, with the months of each and the ends of each shared change."""

    values: np.ndarray
    first_months: np.ndarray
    last_months: np.ndarray
    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def of(cls, z: pd.Series, shared: pd.PeriodIndex) -> Self:
        ends = np.searchsorted(z.index.asfreq(shared.freq).asi8, shared.asi8, "right") - 1
        within = periods_per_year(z.index) // periods_per_year(shared)
        months = (z.index.asfreq("M", side).asi8 for side in ("start", "end"))
        return cls(z.to_numpy(), next(months), next(months), ends - within, ends)

    def window(self, first: float, last: float) -> tuple[np.ndarray, np.ndarray]:
        """Give the values within these months, and which shared changes lie among them."""
        inside = (self.first_months >= first) & (self.last_months <= last)
        return self.values[inside], inside[self.starts] & inside[self.ends]

    def shocks(self, beta: float) -> np.ndarray:
        """Give the shock in each shared period, but for a constant."""
        kept = (1 + beta) ** (self.ends - self.starts)
        return np.asarray(self.values[self.ends] - kept * self.values[self.starts])


def by_window(estimates: Estimates, drift: Drift) -> pd.DataFrame:
    """A row for each window. ``side`` is the end that moves, and ``period`` is where it stands.

    Both series are cut at that period. A window keeps at least two years, and 15 values, of rates.
    One that is too short or too flat to fit has no row.
    """
    index, shared = estimates.rate.rates.index, estimates.correlation.periods
    rate, price = (_Logs.of(one.observed, shared) for one in (estimates.rate, estimates.price))
    mapping, dt = estimates.mapping, estimates.rate.dt
    spare = len(index) - max(2 * periods_per_year(index), 15)
    places = range(0, max(spare, 0) + 1, max(-(-spare // _MOST_WINDOWS), 1))
    windows = [
        *(("start", index[at], rate.first_months[at], math.inf) for at in places),
        *(("end", index[~at], -math.inf, rate.last_months[~at]) for at in places[::-1]),
    ]
    rows = []
    for side, period, first, last in windows:
        (x, in_x), (y, in_y) = rate.window(first, last), price.window(first, last)
        pairs = in_x & in_y
        if pairs.sum() < MIN_PAIRS or not (_can_be_fitted(x) and _can_be_fitted(y)):
            continue
        terms, returns = rate_terms(x), price_terms(y, drift)
        if mapping == "exact" and terms.beta <= -1:
            continue
        if not has_level(terms, dt, mapping):
            terms = walk_terms(x)
        own, other = rate.shocks(terms.beta)[pairs], price.shocks(0)[pairs]
        if min(np.ptp(own) / terms.sigma, np.ptp(other) / returns.sigma) < 1e-9:
            continue
        kappa, kappa_log_theta, sigma_d = rate_parameters(*terms, dt, mapping)
        theta = math.exp(kappa_log_theta / kappa) if kappa else math.nan
        mu_v, sigma_v = price_parameters(returns.alpha, returns.sigma, estimates.price.dt)
        rho = pearson(own, other) * correlation_factor(kappa, estimates.correlation.dt, mapping)
        six = np.array([kappa, theta, sigma_d, mu_v, sigma_v, np.clip(rho, -1, 1)])
        rows.append((side, period, len(x), *six))
    return pd.DataFrame(rows, columns=["side", "period", "nobs", *NAMES])


def _can_be_fitted(logs: np.ndarray) -> bool:
    return len(logs) >= MIN_VALUES and not lack_of_noise(np.exp(logs))
