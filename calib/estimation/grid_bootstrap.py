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
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Shape = Literal["constant", "linear", "seasonal"]
GRID_DRAWS = 3_999
_POINTS = 40
_BLOCK = 512  # paths at a time: small enough to stay in the processor's cache


def shape_terms(shape: Shape, years: np.ndarray) -> np.ndarray:
    """Columns 1, t, cos 2πt and sin 2πt, as many as the shape has."""
    angle = 2 * np.pi * years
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
def _sums(nobs: int, shape: Shape, dt: float, draws: int, seed: int) -> _Sums:
    # The distribution of t changes on a scale of 1/n near b = 1, and slowly elsewhere.
    grid = 1 - np.sinh(np.linspace(np.arcsinh(0.995 * nobs), 0, _POINTS)) * 2 / nobs
    basis = np.linalg.qr(shape_terms(shape, np.arange(nobs) * dt)).Q
    g = _filtered(grid, basis).transpose(1, 2, 0)
    g = g - g @ basis @ basis.T
    generator = np.random.Generator(np.random.SFC64([seed, 2]))
    size = max(min(_BLOCK, 2**21 // (_POINTS * nobs)), 8)
    blocks = [
        _block_sums(grid, basis, g, generator.standard_normal((min(size, draws - at), nobs)).T)
        for at in range(0, draws, size)
    ]
    sums = (np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True))
    return _Sums(grid, basis, g @ g.transpose(0, 2, 1), *sums)


def _filtered(grid: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """x[0] = 0, x[t+1] = b x[t] + inputs[t]. Axes: time, b, column."""
    x = np.zeros((len(inputs), len(grid), inputs.shape[1]))
    factors = np.repeat(grid[:, None], inputs.shape[1], axis=1)
    for before, after, push in zip(x, x[1:], inputs, strict=False):
        np.multiply(before, factors, out=after)
        after += push
    return x


def _block_sums(
    grid: np.ndarray, basis: np.ndarray, g: np.ndarray, shocks: np.ndarray
) -> tuple[np.ndarray, ...]:
    shocks = np.ascontiguousarray(shocks)
    u = _filtered(grid, shocks).transpose(1, 0, 2)
    e = shocks - basis @ (basis.T @ shocks)
    uu = np.einsum("btp,btp->bp", u, u) - ((basis.T @ u) ** 2).sum(axis=1)
    return g @ u, g @ e, uu, np.einsum("btp,tp->bp", u, e), np.einsum("tp,tp->p", e, e)


@dataclass(frozen=True)
class TStatistics:
    """For each b near the estimate: the observed t, and the simulated ones in order."""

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
        gap = self.observed[:, None] - self.simulated[:, ranks]  # falls through 0 as b rises
        last = len(self.grid) - 1
        outermost = np.where(
            levels < 0.5, (gap <= 0).argmax(0) - 1, last - (gap > 0)[::-1].argmax(0)
        )
        at, columns = np.clip(outermost, 0, last - 1), np.arange(len(levels))
        before, after = gap[at, columns], gap[at + 1, columns]
        share = np.clip(before / np.where(before > after, before - after, 1), 0, 1)
        b = self.grid[at] + share * np.diff(self.grid)[at]
        b = np.where(((gap > 0).all(0)) | (outermost == last) & (after > 0), self.grid[-1], b)
        return np.where((gap <= 0).all(0), self.grid[0], b) - 1


def t_statistics(
    z: np.ndarray,
    *,
    beta: float,
    std_error: float,
    sigma: float,
    dt: float,
    draws: int,
    seed: int,
    shape: Shape = "constant",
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

    xx = np.einsum("bk,bkp->bp", 2 * c, sums.gu[near]) + sums.uu[near]
    xx += np.einsum("bk,bkl,bl->b", c, sums.gg[near], c)[:, None]
    xe = np.einsum("bk,bkp->bp", c, sums.ge[near]) + sums.ue[near]
    simulated = xe / np.sqrt((xx * sums.ee - xe**2) / nobs)
    simulated.sort(axis=1)
    return TStatistics(grid, (estimate - grid) / std_error, simulated)
