"""Forecasts of the default rate Q, the LGD G and the loss Q G.

If Y ~ N(μ, v²) and I ~ N(ν, w²) given today, then

    E Q = Φ(−μ/√(1 + v²)),        P(Q < x) = Φ((Φ⁻¹(x) + μ)/v),      ϑ = v²/(1 + v²),
    E G = h(ν; √(σ² + w²)),       P(G < x) = Φ((ν − h⁻¹(x))/w),

and the bands of Q and G are the transformed bands of the factors. With parameter uncertainty, or
in the anchored form, the factors are not normal, so every figure comes from simulated paths.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from calib.common.checks import floats, require_choice, require_number
from calib.errors import CalibError
from calib.factors.process import Process
from calib.factors.transforms import factor_from_lgd, h
from calib.factors.var.process import VarProcess

_MEAN_PATHS, BAND_PATHS, LOSS_PATHS = 4000, 20_000, 100_000
VARIABLES = ("default_rate", "lgd", "loss")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_FAR = 9.0
_MOST_CHANCES = 5_000_000
_BATCH = 10_000
_MOST_VALUES = 160_000_000
"""Held at once: under 1.3 GB."""


@dataclass(frozen=True, eq=False)
class Moments:
    """The normal law of the factors at each step."""

    mu: np.ndarray
    v: np.ndarray
    nu: np.ndarray
    w: np.ndarray
    correlation: np.ndarray

    def means(self, sigma: float) -> np.ndarray:
        """E Q, E G and E[Q G], as three rows.

        A loan defaults when Z < a = −μ/√(1 + v²) for a standard normal Z, whose correlation with
        its log collateral, N(ν, s²), is r. So E[Q G] = ∫ φ(z) h(ν + r s z; s √(1 − r²)) dz up to a.
        """
        spread, s = np.hypot(1, self.v), np.hypot(sigma, self.w)
        a, r = -self.mu / spread, self.correlation * (self.v / spread) * (self.w / s)
        low, high = np.clip(a, -40, 0) - _FAR, np.clip(a, -40, _FAR)
        z = low + (high - low) * (1 + _NODES[:, None]) / 2
        given_z = h(self.nu + r * s * z, s * np.sqrt(np.maximum(1 - r * r, 1e-16)))
        loss = _WEIGHTS @ (given_z * np.exp(-z * z / 2)) * (high - low) / np.sqrt(8 * np.pi)
        return np.array([ndtr(a), h(self.nu, s), loss])


def factor_batches(
    process: Process, steps: int, scenario: np.ndarray | None, paths: int
) -> Iterator[np.ndarray]:
    """Independent paths of (Y, I), in batches of shape (steps, 2, batch).

    Each source of risk has its own stream, so that scenarios differ only in their drivers.
    """
    for_shocks, for_drivers, for_parameters = np.random.default_rng(process.seed).spawn(3)
    for done in range(0, paths, _BATCH):
        size = min(_BATCH, paths - done)
        # A stream for each batch makes the early steps the same at any horizon.
        if scenario is None:
            shape = (process.driver_reach(steps), len(process.drivers), size)
            drivers = process.driver_paths(for_drivers.spawn(1)[0].standard_normal(shape))[:steps]
        else:
            drivers = scenario[..., None]
        shocks = for_shocks.spawn(1)[0]
        yield process.simulate(shocks.standard_normal((steps, 2, size)), drivers, for_parameters)


def most_paths(process: Process, steps: int, rows: int, totals: int = 0) -> int:
    """How many paths fit in memory, if each keeps ``rows`` values a step and some ``totals``."""
    steps = int(steps)  # A small numpy integer would overflow.
    working = process.driver_reach(steps) * (8 + 3 * len(process.drivers))
    kept = rows * (steps + 10) + totals  # The work on one period takes copies.
    return max((_MOST_VALUES - _BATCH * working) // kept, _MOST_VALUES // (kept + working))


def moments(process: VarProcess, steps: int, scenario: np.ndarray | None = None) -> Moments:
    """The factors' law at the estimated parameters."""
    mean, responses = process.mean_and_responses(steps, scenario)
    covariance = np.cumsum(responses @ responses.transpose(0, 2, 1), axis=0)
    v, w = np.sqrt(covariance[:, 0, 0]), np.sqrt(covariance[:, 1, 1])
    if not (v.all() and w.all()):
        raise CalibError("The scenario is too extreme to compute. Check the drivers' units.")
    return Moments(mean[:, 0], v, mean[:, 1], w, covariance[:, 0, 1] / v / w)


def normal_law(process: Process, steps: int, scenario: np.ndarray | None) -> Moments | None:
    """The factors' law if it is normal."""
    if isinstance(process, VarProcess) and process.normal:
        return moments(process, steps, scenario)
    return None


def factor_moments(process: Process, steps: int, scenario: np.ndarray | None) -> Moments:
    """Give a vector autoregression's exact moments, or else simulate them."""
    if isinstance(process, VarProcess):
        return moments(process, steps, scenario)
    sums = np.zeros((5, steps))
    for batch in factor_batches(process, steps, scenario, BAND_PATHS):
        y, i = batch.swapaxes(0, 1)
        sums += [(a * b).sum(axis=1) for a, b in ((y, 1), (i, 1), (y, y), (i, i), (y, i))]
    mu, nu, yy, ii, yi = sums / BAND_PATHS
    v, w = np.sqrt(yy - mu**2), np.sqrt(ii - nu**2)
    return Moments(mu, v, nu, w, (yi - mu * nu) / v / w)


def mean_rates(
    process: Process, steps: int, scenario: np.ndarray | None = None, paths: int = _MEAN_PATHS
) -> pd.DataFrame:
    """Give E Q, E G and E[Q G] by period, and the ``cumulative_loss``."""
    if law := normal_law(process, steps, scenario):
        means = law.means(process.sigma)
    else:
        batches = factor_batches(process, steps, scenario, paths)
        means = np.sum([rates(x, process.sigma).sum(axis=2) for x in batches], axis=0) / paths
    frame = pd.DataFrame(means.T, process.periods(steps), VARIABLES)
    return frame.assign(cumulative_loss=process.accrual * means[2].cumsum())


def rates(factors: np.ndarray, sigma: float) -> np.ndarray:
    """Q, G and Q G, (3, steps, paths), for factors of shape (steps, 2, paths)."""
    values = np.empty((3, len(factors), factors.shape[2]))
    for step, (y, i) in enumerate(factors):  # A step at a time, to spare memory.
        q, g = ndtr(-y), h(i, sigma)
        values[:, step] = q, g, q * g
    return values


def forecast_frame(
    process: Process, steps: int, scenario: np.ndarray | None, level: float, paths: int
) -> pd.DataFrame:
    """Means, medians and central bands by period, and the implied asset correlation."""
    require_number("level", level, 0, 1, strict=True, hint="Write a 90% band as 0.9.")
    tails = np.array([0.5, (1 - level) / 2, (1 + level) / 2])
    if (law := normal_law(process, steps, scenario)) is None:
        means, quantiles, v = _simulated_summary(process, steps, scenario, tails, paths)
    else:
        means, v, z = law.means(process.sigma), law.v, ndtri(tails)[:, None]
        loss = simulated(process, steps, scenario, paths, "loss")
        quantiles = [
            ndtr(law.v * z - law.mu),
            h(law.nu - law.w * z, process.sigma),
            np.quantile(loss, tails, axis=1, overwrite_input=True),
        ]
    columns = dict(zip(VARIABLES, means, strict=True))
    for name, (median, lower, upper) in zip(VARIABLES, quantiles, strict=True):
        columns |= {f"{name}_median": median, f"{name}_lower": lower, f"{name}_upper": upper}
    columns |= {"naive_loss": means[0] * means[1], "asset_correlation": v**2 / (1 + v**2)}
    return pd.DataFrame(columns, index=process.periods(steps))


def _simulated_summary(
    process: Process, steps: int, scenario: np.ndarray | None, tails: np.ndarray, paths: int
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
    """The means, the quantiles and v, taking one step at a time to spare memory."""
    batches = list(factor_batches(process, steps, scenario, paths))
    means, quantiles, v = np.empty((3, steps)), np.empty((3, len(tails), steps)), np.empty(steps)
    for step in range(steps):
        factors = np.hstack([batch[step] for batch in batches])
        values = rates(factors[None], process.sigma)[:, 0]
        means[:, step], v[step] = values.mean(axis=1), factors[0].std()
        quantiles[..., step] = np.quantile(values, tails, axis=1).T
    return means, list(quantiles), v


def simulated(
    process: Process, steps: int, scenario: np.ndarray | None, paths: int, variable: str
) -> np.ndarray:
    """Paths of one variable, (steps, paths)."""
    row, done = VARIABLES.index(variable), 0
    values = np.empty((steps, paths))
    for batch in factor_batches(process, steps, scenario, paths):
        values[:, done : done + batch.shape[2]] = rates(batch, process.sigma)[row]
        done += batch.shape[2]
    return values


def cdf_frame(
    process: Process,
    variable: str,
    x: ArrayLike,
    steps: int,
    scenario: np.ndarray | None,
    paths: int,
) -> pd.DataFrame:
    """P(variable < x), with a row for each period and a column for each x."""
    require_choice("variable", str(variable), VARIABLES)
    points = floats("x", x).ravel()
    if np.isnan(points).any():
        raise CalibError(f"x must hold numbers, not {x!r:.60}.")
    if points.size * steps > _MOST_CHANCES:
        raise CalibError(f"x has too many values. Give {_MOST_CHANCES // steps:,} or fewer.")
    if variable == "loss" or (law := normal_law(process, steps, scenario)) is None:
        values = simulated(process, steps, scenario, paths, variable)
        chance = np.array([np.searchsorted(np.sort(row), points) / paths for row in values])
    else:
        inside = np.where((points > 0) & (points < 1), points, 0.5)[:, None]
        if variable == "lgd":
            chance = ndtr((law.nu - factor_from_lgd(inside, process.sigma)) / law.w).T
        else:
            chance = ndtr((ndtri(inside) + law.mu) / law.v).T
    chance[:, points <= 0], chance[:, points >= 1] = 0, 1
    return pd.DataFrame(chance, index=process.periods(steps), columns=points)
