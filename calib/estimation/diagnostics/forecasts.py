"""What the fitted processes predict, and how such predictions would have fared.

h periods on, z has mean z + (α + β z) Σ b^j and variance σ² Σ b^(2j), over j < h.
"""

import numpy as np
import pandas as pd
from scipy import special

from calib.estimation.ar1 import fit_ar1
from calib.estimation.calibration import Calibration
from calib.estimation.choices import Drift
from calib.estimation.hypothesis import SIZE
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


def fans(calibration: Calibration, years: int = 5) -> pd.DataFrame:
    """Dated medians and bands of both series, at the published parameters."""
    estimates = calibration.estimates
    alpha, beta, sigma, alpha_y, sigma_y, _ = estimates.inputs()
    frames = []
    for name, z, terms in (
        ("default rate", estimates.rate.expected, [alpha, beta, sigma]),
        ("house price", estimates.price.observed, [alpha_y, 0, sigma_y]),
    ):
        steps = years * periods_per_year(z.index)
        mean, spread = _moments(z.iloc[-1], np.array(terms), steps)
        columns = {
            "period": pd.period_range(z.index[-1] + 1, periods=steps),
            "median": np.exp(mean),
        }
        for level in FAN_LEVELS:
            reach = special.ndtri((1 + level) / 2) * spread
            columns[f"lower_{level * 100:g}"] = np.exp(mean - reach)
            columns[f"upper_{level * 100:g}"] = np.exp(mean + reach)
        frames.append(pd.DataFrame({"series": name} | columns).astype({"period": object}))
    return pd.concat(frames, ignore_index=True)


def backtest(calibration: Calibration) -> pd.DataFrame:
    """Rolling-origin forecasts of ln D and ln V, one period and one year on.

    Each origin refits by maximum likelihood on the values up to it. ``ratio`` is the model's root
    mean squared error over a random walk's, and ``coverage`` is that of its 95% intervals. A
    series that is too short for eight forecasts has no row.
    """
    estimates = calibration.estimates
    rows = [
        *_backtest("default rate", estimates.rate.observed, None),
        *_backtest("house price", estimates.price.observed, calibration.drift),
    ]
    return pd.DataFrame(rows, columns=BACKTEST_COLUMNS)


def _backtest(name: str, series: pd.Series, drift: Drift | None) -> list[tuple[object, ...]]:
    z, per_year = series.to_numpy(), periods_per_year(series.index)
    varies = np.flatnonzero(z != z[0])[0] + 1
    origins = np.arange(max(2 * per_year, 12, len(z) // 4, varies), len(z) - 1)
    if len(origins) < _FEWEST_FORECASTS:
        return []
    *terms, walk_sigma = np.array([_fit(z[: at + 1], drift) for at in origins]).T
    mean, spread = _moments(z[origins], np.array(terms), per_year)
    reach, rows = special.ndtri(0.975), list[tuple[object, ...]]()
    for steps in sorted({1, per_year}):
        known = origins + steps < len(z)
        if known.sum() < _FEWEST_FORECASTS:
            continue
        actual = z[origins[known] + steps]
        miss, walk_miss = actual - mean[known, steps - 1], actual - z[origins[known]]
        rmse, walk_rmse = np.sqrt(np.mean(miss**2)), np.sqrt(np.mean(walk_miss**2))
        inside = np.mean(np.abs(miss) <= reach * spread[known, steps - 1])
        walk_inside = np.mean(np.abs(walk_miss) <= reach * walk_sigma[known] * np.sqrt(steps))
        ratio = rmse / walk_rmse if walk_rmse else np.nan
        rows.append((name, steps, known.sum(), rmse, walk_rmse, ratio, inside, walk_inside))
    return rows


def _fit(z: np.ndarray, drift: Drift | None) -> tuple[float, float, float, float]:
    """α, β and σ by the calibration's own rules, and a random walk's σ."""
    change = np.diff(z)
    walk = float(np.sqrt(np.mean(change**2)))
    if drift is None:
        found = fit_ar1(z)
        fitted = float(found.alpha), float(found.beta), float(np.sqrt(found.variance.clip(0)))
        used = fitted[1] < 0
    else:
        fitted = float(change.mean()), 0.0, float(change.std())
        critical = special.chdtri(1, SIZE)
        significant = walk**2 > fitted[2] ** 2 * np.exp(critical / len(change))
        used = drift == "free" or (drift == "test" and significant)
    return (*fitted, walk) if used else (0.0, 0.0, walk, walk)
