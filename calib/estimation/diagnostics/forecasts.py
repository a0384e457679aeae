"""What the fitted processes predict, and how such predictions would have fared.

h periods on, z has mean z + (α + β z) Σ b^j and variance σ² Σ b^(2j), over j < h.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from calib.common.scores import coverage, rmse, score_ratio
from calib.estimation.choices import Drift
from calib.estimation.estimates import Estimates
from calib.estimation.rules import Terms, price_terms, rate_terms, walk_terms
from calib.periods import periods_per_year

FAN_LEVELS = (0.95, 0.5)
BACKTEST_COLUMNS = (
    "series", "horizon", "forecasts", "rmse", "rmse_random_walk", "ratio", "coverage",
    "coverage_random_walk",
)  # fmt: skip
_FEWEST_FORECASTS = 8


def _moments(
    last: np.ndarray | float, terms: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Means and standard deviations from rows α, β and σ, with a last axis for the steps."""
    alpha, beta, sigma = terms
    powers = (1 + beta[..., None]) ** np.arange(steps)
    mean = np.asarray(last)[..., None] + (alpha + beta * last)[..., None] * powers.cumsum(-1)
    return mean, sigma[..., None] * np.sqrt((powers**2).cumsum(-1))


def fan(z: pd.Series, terms: Terms, years: int) -> pd.DataFrame:
    """Give the dated medians and bands of a series, from its logarithms ``z``."""
    steps = years * periods_per_year(z.index)
    mean, spread = _moments(z.iloc[-1], np.array(terms), steps)
    columns = {"period": pd.period_range(z.index[-1] + 1, periods=steps), "median": np.exp(mean)}
    for level in FAN_LEVELS:
        reach = special.ndtri((1 + level) / 2) * spread
        columns[f"lower_{level * 100:g}"] = np.exp(mean - reach)
        columns[f"upper_{level * 100:g}"] = np.exp(mean + reach)
    return pd.DataFrame(columns).astype({"period": object})


def fans(estimates: Estimates, years: int = 5) -> pd.DataFrame:
    """Give the fans of both series, at the published parameters."""
    alpha, beta, sigma, alpha_y, sigma_y, _ = estimates.inputs()
    both = {
        "default rate": fan(estimates.rate.expected, Terms(alpha, beta, sigma), years),
        "house price": fan(estimates.price.observed, Terms(alpha_y, 0, sigma_y), years),
    }
    return pd.concat(both, names=["series"]).reset_index("series").reset_index(drop=True)


def backtest(estimates: Estimates, drift: Drift) -> pd.DataFrame:
    """Rolling-origin forecasts of ln D and ln V, one period and one year on.

    Each origin refits by maximum likelihood on the values up to it. ``ratio`` is the model's root
    mean squared error over a random walk's, and ``coverage`` is that of its 95% intervals. A
    series that is too short for eight forecasts has no row.
    """
    rows = [
        *_backtest("default rate", estimates.rate.observed, rate_terms),
        *_backtest("house price", estimates.price.observed, partial(price_terms, drift=drift)),
    ]
    return pd.DataFrame(rows, columns=BACKTEST_COLUMNS)


def _backtest(
    name: str, series: pd.Series, fit: Callable[[np.ndarray], Terms]
) -> list[tuple[object, ...]]:
    z, per_year = series.to_numpy(), periods_per_year(series.index)
    varies = np.flatnonzero(z != z[0])[0] + 1
    origins = np.arange(max(2 * per_year, 12, len(z) // 4, varies), len(z) - 1)
    if len(origins) < _FEWEST_FORECASTS:
        return []
    known = [z[: origin + 1] for origin in origins]
    terms = np.array([fit(past) for past in known]).T
    walks = np.array([walk_terms(past) for past in known]).T
    model, walk = _moments(z[origins], terms, per_year), _moments(z[origins], walks, per_year)
    rows = list[tuple[object, ...]]()
    for steps in sorted({1, per_year}):
        actual = z[origins[0] + steps :]
        if len(actual) < _FEWEST_FORECASTS:
            continue
        (error, held), (walk_error, walk_held) = (_scores(*x, steps, actual) for x in (model, walk))
        ratio = float(score_ratio(error, walk_error))
        rows.append((name, steps, len(actual), error, walk_error, ratio, held, walk_held))
    return rows


def _scores(
    mean: np.ndarray, sd: np.ndarray, steps: int, actual: np.ndarray
) -> tuple[float, float]:
    """The RMSE, and the 95% band's coverage, of the forecasts whose outcome is known."""
    mean, sd = mean[: len(actual), steps - 1], sd[: len(actual), steps - 1]
    reach = special.ndtri(0.975) * sd
    return rmse(actual - mean), coverage(mean - reach, mean + reach, actual)
