"""Hansen's grid bootstrap: invert the t test of b = 1 + β over a grid that includes 1.

At each b the deterministic terms and σ are re-estimated under that b, and the paths start at the
observed first value. Measured from that value and in units of σ, such a path is

    x = G(b) c + u(b),

where G filters the deterministic terms through b, u filters the shocks, and only c depends on
the data. The t statistic needs just a few sums of G, u and the shocks, so one simulation serves
every series of its length.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from calib.estimation.choices import CollateralTrend

GRID_DRAWS = 3_999
_POINTS = 40
_BLOCK = 32_768  # values at a time: small enough to stay in the processor's cache


def shape_terms(shape: CollateralTrend, years: np.ndarray, cycle_years: float = 1.0) -> np.ndarray:
    """Columns 1, t, and the cosine and sine of the cycle, as many as the shape has."""
    angle = 2 * np.pi * years / cycle_years
    columns = [np.ones_like(years), years, np.cos(angle), np.sin(angle)]
    return np.column_stack(columns[: {"constant": 1, "linear": 2, "seasonal": 4}[shape]])


@dataclass(frozen=True)
class _Sums:
    """Sums over time, net of the deterministic terms. Axes: b, then term, then path."""

    grid: np.ndarray
    basis: np.ndarray
    gg: np.ndarray
    gu: np.ndarray
    ge: np.ndarray
    uu: np.ndarray
    ue: np.ndarray
    ee: np.ndarray


@lru_cache(maxsize=4)
def _sums(nobs: int, shape: CollateralTrend, dt: float, draws: int, seed: int) -> _Sums:
    # The distribution of t changes on a scale of 1/n near b = 1, and slowly elsewhere.
    grid = 1 - np.sinh(np.linspace(np.arcsinh(0.995 * nobs), 0, _POINTS)) * 2 / nobs
    basis = np.linalg.qr(shape_terms(shape, np.arange(nobs) * dt)).Q
    terms = np.broadcast_to(basis.T, (_POINTS, *basis.T.shape))
    g = _filtered(grid, terms)
    g -= g @ basis @ basis.T
    # Run backwards, the filter turns weights on u into weights on the shocks.
    g_on_shocks, terms_on_shocks = (_filtered(grid, x[..., ::-1])[..., ::-1] for x in (g, terms))
    weights = np.concatenate([g_on_shocks, terms_on_shocks, g], axis=1).reshape(-1, nobs)

    generator = np.random.Generator(np.random.SFC64([seed, 2]))
    size = max(_BLOCK // nobs, 8)
    powers = grid[:, None] ** np.arange(nobs)
    gu, ge = np.empty((2, _POINTS, basis.shape[1], draws))
    (uu, ue), ee = np.empty((2, _POINTS, draws)), np.empty(draws)
    for at in range(0, draws, size):
        paths = slice(at, at + size)
        shocks = generator.standard_normal((min(size, draws - at), nobs))
        weighted = (weights @ shocks.T).reshape(_POINTS, -1, len(shocks))
        gu[..., paths], u_in_terms, ge[..., paths] = np.split(weighted, 3, axis=1)
        e_in_terms = basis.T @ shocks.T
        gross_uu, gross_ue, gross_ee = _products(powers, shocks)
        uu[:, paths] = gross_uu - (u_in_terms**2).sum(axis=1)
        ue[:, paths] = gross_ue - (u_in_terms * e_in_terms).sum(axis=1)
        ee[paths] = gross_ee - (e_in_terms**2).sum(axis=0)
    return _Sums(grid, basis, g @ g.transpose(0, 2, 1), gu, ge, uu, ue, ee)


def _filtered(grid: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Give x[0] = 0, x[t+1] = b x[t] + inputs[t]. The axes are b, the term and time."""
    x = np.zeros(inputs.shape)
    for t in range(inputs.shape[-1] - 1):
        x[..., t + 1] = grid[:, None] * x[..., t] + inputs[..., t]
    return x


def _products(powers: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give Σ u², Σ u e and Σ e² for each b and each path of shocks e, without building u.

    Σ u e weighs the shocks' autocovariance at lag k by b^(k−1). Squaring the recursion and summing
    it gives (1 − b²) Σ u² = 2 b Σ u e + Σ e² − u[n]². Only the last b, which is 1, needs its paths.
    """
    nobs, b = shocks.shape[1], powers[:-1, 1:2]
    length = fft.next_fast_len(2 * nobs, real=True)
    autocovariances = fft.irfft(np.abs(fft.rfft(shocks, length)) ** 2, length)[:, :nobs]
    ee, ue = autocovariances[:, 0], powers[:, :-1] @ autocovariances[:, 1:].T
    last = powers[:-1, ::-1].copy() @ shocks.T
    walks = shocks[:, :-1].cumsum(axis=1)
    uu = np.vstack([(2 * b * ue[:-1] + ee - last**2) / (1 - b**2), np.vecdot(walks, walks)])
    return uu, ue, ee


@dataclass(frozen=True)
class TStatistics:
    """For each b near the estimate: the observed t, and the simulated ones."""

    grid: np.ndarray
    observed: np.ndarray
    simulated: np.ndarray

    def quantiles(self, levels: ArrayLike) -> np.ndarray:
        """Confidence limits for β: the true β is below each with about that probability.

        At 0.5 this is the median-unbiased β. Where the test accepts separate stretches of b, a
        limit takes the outermost, and no limit is above β = 0.
        """
        levels = np.atleast_1d(levels)
        draws = self.simulated.shape[1]
        ranks = np.clip(np.round((1 - levels) * (draws + 1)).astype(int) - 1, 0, draws - 1)
        # Whether the observed t exceeds each quantile: true for low b, and false for high b.
        exceeds = np.count_nonzero(self.simulated < self.observed[:, None], axis=1)[:, None] > ranks
        last = len(self.grid) - 1
        crossing = np.where(
            exceeds.all(0) | ((levels >= 0.5) & exceeds.any(0)),
            last - exceeds[::-1].argmax(0),
            exceeds.argmin(0) - 1,
        )
        at = np.clip(crossing, 0, last - 1)
        before, after = (self.observed[rows] - self._ranked(rows, ranks) for rows in (at, at + 1))
        inside = crossing == at
        share = np.divide(before, before - after, out=(crossing > at) * 1.0, where=inside)
        return np.asarray((1 - share) * self.grid[at] + share * self.grid[at + 1] - 1)

    def _ranked(self, rows: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        if len(rows) > len(self.grid):
            return np.sort(self.simulated)[rows, ranks]
        pairs = zip(rows, ranks, strict=True)
        return np.array([np.partition(self.simulated[row], rank)[rank] for row, rank in pairs])


def t_statistics(
    z: np.ndarray,
    *,
    beta: float,
    std_error: float,
    sigma: float,
    dt: float,
    draws: int,
    seed: int,
    shape: CollateralTrend = "constant",
) -> TStatistics:
    """Simulate the t statistic of b for the series ``z``, whose estimates are given."""
    nobs, estimate = len(z) - 1, 1 + beta
    sums = _sums(nobs, shape, dt if shape == "seasonal" else 1.0, draws, seed)
    first, last = np.searchsorted(sums.grid, estimate + std_error * np.array([-4.5, 5.5]))
    first = min(max(first - 1, 0), _POINTS - 2)
    near = slice(first, max(last + 1, first + 2))
    grid, x = sums.grid[near], z - z[0]

    lag = x[:-1] - sums.basis @ (x[:-1] @ sums.basis)
    sigmas = np.sqrt(sigma**2 + (grid - estimate) ** 2 * (lag @ lag) / nobs)
    c = (x[1:] - grid[:, None] * x[:-1]) @ sums.basis / sigmas[:, None]

    xx = np.einsum("bk,bkp->bp", 2 * c, sums.gu[near])
    xx += sums.uu[near]
    xx += np.einsum("bk,bkl,bl->b", c, sums.gg[near], c)[:, None]
    xe = np.einsum("bk,bkp->bp", c, sums.ge[near])
    xe += sums.ue[near]
    # t = xe / √((xx ee − xe²) / n), in place because a panel repeats it for every segment.
    xx *= sums.ee
    xx -= xe * xe
    xe *= np.sqrt(nobs)
    xe /= np.sqrt(xx, out=xx)
    return TStatistics(grid, (estimate - grid) / std_error, xe)
