"""The anchored process: all that a forecast needs, and what parameters.json holds.

    F_(T+h) = level + β′(x_(T+h) − x_T) + u_(T+h) + e,    for F = Y and for F = I.

Each factor has several responses to the economy (β, and the shapes of the terms x) and several
residuals (the level, and the dynamics of u). A path follows one of each, and all weigh the same.

The terms x are what the economy does to a factor, and every β ≥ 0. With p the log price of
collateral, and z a driver signed so that more is better:

    gap    p less its exponential average, which stands for the prices at which the book was lent
    fall   how far p is below its peak, less what borrowers have repaid since; 0 at a peak
    z      less its own exponential average

The fall is bent, so that the first points of it count for the most. Each term then reaches the
factor through an exponential delay. Every step rises with every move of a driver, so a path whose
growth is nowhere higher never gives a higher factor.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator
from scipy.special import ndtri

from calib.factors.process import FACTORS, Likelihood, Process, Saved
from calib.periods import periods_per_year

Vector = tuple[float, ...]
_DEGREES = 8
"""Of the inverse χ² that scales a path's shocks, and so gives them heavy tails."""
_BOOK_YEARS = 3
"""For this long a forecast follows today's book, whose loans were not lent at any later high. So
a rise that is given back is no fall, and a higher path does not make its own crisis."""
_REFERENCE_FALL = 0.25
"""The fall that every bend leaves as it is, so that one prior serves them all."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """The specifications of the terms, side by side. The arrays are per period.

    ``keep`` has a row for each driver: the share of its average that a period leaves. The
    collateral, if ``priced``, is the first driver, and its fall is the last term.
    """

    priced: bool
    keep: np.ndarray
    repayment: np.ndarray
    bend: np.ndarray
    delay: np.ndarray

    def at_rest(self, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The terms before and after the delay, had the drivers always made these moves."""
        raw = moves[:, None] * self.keep / (1 - self.keep)
        if self.priced:
            raw = np.vstack([raw, np.zeros_like(self.bend)])
        return raw, raw

    def follow(
        self, raw: np.ndarray, delayed: np.ndarray, moves: np.ndarray, wait: int = 0
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The terms after each period's moves. A new high is the peak only ``wait`` periods on."""
        gaps = raw[: len(self.keep)]
        equity = earlier = raw[-1]  # Now and ``wait`` periods ago, over the starting peak.
        peak = np.zeros_like(equity)
        for step, move in enumerate(moves):
            raw = target = gaps = self.keep * (gaps + move)
            if self.priced:
                equity = equity + move[0] + self.repayment
                if step >= wait:
                    earlier = earlier + moves[step - wait, 0] + self.repayment
                    peak = np.maximum(peak, earlier)
                fall = np.minimum(equity - peak, 0)
                bent = np.log1p(-fall / self.bend) / np.log1p(_REFERENCE_FALL / self.bend)
                raw, target = np.vstack([gaps, fall]), np.vstack([gaps, -_REFERENCE_FALL * bent])
            delayed = target + self.delay * (delayed - target)
            yield raw, delayed


class Normal(Saved):
    """A normal law: its mean, and the rows of the lower triangle of its covariance's root."""

    mean: Vector
    root: tuple[Vector, ...]

    @model_validator(mode="after")
    def _triangular(self) -> Self:
        if [len(row) for row in self.root] != list(range(1, len(self.mean) + 1)):
            raise ValueError("root should be a lower triangle, with a row for each mean.")
        return self

    @classmethod
    def of(cls, mean: np.ndarray, covariance: np.ndarray) -> Self:
        root = np.linalg.cholesky(covariance + 1e-9 * np.diag(np.diag(covariance)))
        return cls(mean=mean.tolist(), root=[row[: i + 1] for i, row in enumerate(root.tolist())])

    @property
    def square_root(self) -> np.ndarray:
        return np.array([[*row, *[0] * (len(self.root) - len(row))] for row in self.root])


class Response(Saved):
    """How a factor answers the economy. The first four are those of ``Shapes``."""

    keep: Vector
    repayment: float = Field(ge=0)
    bend: float = Field(gt=0)
    delay: float = Field(ge=0, lt=1)
    raw: Vector
    """The terms in the last period, before the delay."""
    felt: Vector
    """The same terms after the delay. Released parameter files fix this name."""
    coefficients: Normal


class Residual(Saved):
    """The part of a factor that the economy leaves. ``state`` is the law of u, m and the level."""

    persistence: float = Field(ge=0, lt=1)
    momentum: float = Field(ge=0, lt=1)
    shock: float = Field(gt=0)
    noise: float = Field(ge=0)
    state: Normal


class Equation(Saved):
    responses: tuple[Response, ...] = Field(min_length=1)
    residuals: tuple[Residual, ...] = Field(min_length=1)


class PriceLaw(Saved):
    """The outlook for the change in the log price, at these steps ahead. It is linear between."""

    steps: tuple[int, ...] = Field(min_length=2)
    change: Normal

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if len(self.steps) != len(self.change.mean) or np.diff([0, *self.steps]).min() < 1:
            raise ValueError("steps should rise from 1, with a change for each.")
        return self

    def reach(self, steps: int) -> int:
        """The steps of normals that a path of this length needs."""
        return next((knot for knot in self.steps if knot >= steps), steps)

    def growth(self, normals: np.ndarray) -> np.ndarray:
        """The log change in each step, for standard normals of shape (reach, paths)."""
        knots = [0, *(knot for knot in self.steps if knot <= len(normals))]
        lengths, count = np.diff(knots)[:, None], len(knots) - 1
        shocks = np.add.reduceat(normals[: knots[-1]], knots[:-1]) / np.sqrt(lengths)
        change = self.change.square_root[:count, :count] @ shocks
        change += np.array(self.change.mean[:count])[:, None]
        pace = np.diff(change, axis=0, prepend=0) / lengths
        return pace[np.minimum(np.searchsorted(knots[1:], np.arange(len(normals)) + 1), count - 1)]


class AnchoredProcess(Process):
    """``equations`` are Y's and I's. With ``prices``, the first driver is the collateral."""

    form: Literal["anchored"]
    equations: tuple[Equation, Equation]
    correlation: float = Field(gt=-1, lt=1)
    """Between the two factors' shocks."""
    latest: Vector
    """Each transformed driver in the last period."""
    prices: PriceLaw | None
    likelihood: Likelihood | None = None
    """Releases before 0.4.0 saved none."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        drivers, terms = len(self.drivers), len(self.terms)
        sizes = {
            (len(x.keep), len(x.raw), len(x.felt), len(x.coefficients.mean), len(u.state.mean))
            for equation in self.equations
            for x in equation.responses
            for u in equation.residuals
        }
        signed = drivers and all(x.sign for x in self.drivers) and len(self.latest) == drivers
        if not signed or sizes != {(drivers, terms, terms, terms, 3)}:
            raise ValueError("its equations do not fit its drivers.")
        return self

    @property
    def terms(self) -> list[str]:
        names = [x.name for x in self.drivers]
        return [f"{names[0]}: gap", *names[1:], f"{names[0]}: fall"] if self.prices else names

    @property
    def term_signs(self) -> np.ndarray:
        """What turns β into the effect of each term as the driver is written."""
        signs = [x.sign for x in self.drivers]
        return np.array([*signs, 1] if self.prices else signs)

    @property
    def coefficients(self) -> np.ndarray:
        """The mean effect of each term (a row) on each factor."""
        means = [[x.coefficients.mean for x in each.responses] for each in self.equations]
        return self.term_signs[:, None] * np.array([np.mean(x, axis=0) for x in means]).T

    @property
    def latest_factors(self) -> tuple[float, float]:
        states = [np.mean([u.state.mean for u in x.residuals], axis=0) for x in self.equations]
        y, i = (float(state[0] + state[2]) for state in states)
        return y, i

    def estimates(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """An effect's variance is that within the responses, and that between them."""
        errors = {}
        for factor, equation in zip(FACTORS, self.equations, strict=True):
            laws = [x.coefficients for x in equation.responses]
            within = np.mean([(law.square_root**2).sum(axis=1) for law in laws], axis=0)
            errors[factor] = np.sqrt(within + np.var([law.mean for law in laws], axis=0))
        params = pd.DataFrame(self.coefficients, self.terms, FACTORS)
        return params, pd.DataFrame(errors, self.terms)

    def intervals(self, alpha: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """They are normal, and stop at 0, since each effect has its sign imposed."""
        params, errors = self.estimates()
        reach, positive = ndtri(1 - alpha / 2) * errors, self.term_signs > 0
        lower = (params - reach).clip(lower=np.where(positive, 0, -np.inf), axis=0)
        return lower, (params + reach).clip(upper=np.where(positive, np.inf, 0), axis=0)

    def driver_reach(self, steps: int) -> int:
        return self.prices.reach(steps) if self.prices else steps

    def driver_paths(self, normals: np.ndarray) -> np.ndarray:
        """Prices follow the outlook, on the shocks that their own autoregression would take."""
        paths = super().driver_paths(normals)
        if self.prices:
            paths[:, 0] = self.prices.growth(normals[:, 0])
        return paths

    def simulate(
        self, normals: np.ndarray, drivers: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        size = normals.shape[2]
        streams, r = rng.spawn(len(FACTORS)), self.correlation
        shocks = (normals[:, 0], r * normals[:, 0] + np.sqrt(1 - r * r) * normals[:, 1])
        scale = np.sqrt(_DEGREES / rng.chisquare(_DEGREES, size))
        paths = self.economy(drivers, size, rng if self.parameter_uncertainty else None)
        for j, (equation, stream) in enumerate(zip(self.equations, streams, strict=True)):
            chosen = stream.integers(len(equation.residuals), size=(size,))
            rho, phi, shock, noise = np.array(
                [(u.persistence, u.momentum, u.shock, u.noise) for u in equation.residuals]
            )[chosen].T
            u, m, level = _draws([u.state for u in equation.residuals], chosen, stream)
            shock = shock * scale
            for step, eta in enumerate(shocks[j]):
                m = phi * m + shock * eta
                u = rho * u + m
                paths[step, j] += level + u + shock * noise * stream.standard_normal(size)
        return paths

    def economy(
        self, drivers: np.ndarray, size: int, rng: np.random.Generator | None = None
    ) -> np.ndarray:
        """β′(x_(T+h) − x_T), as (steps, 2, size). Without ``rng``, each β is at its mean."""
        moves = signed_moves(drivers, np.array(self.latest), self.term_signs, bool(self.prices))
        paths, wait = np.empty((len(drivers), 2, size)), _BOOK_YEARS * periods_per_year(self.last)
        for j, equation in enumerate(self.equations):
            responses = equation.responses
            chosen = np.arange(size) % len(responses)
            beta = np.maximum(_draws([x.coefficients for x in responses], chosen, rng), 0)
            # In a scenario the terms are the same on every path of one response.
            own, shared = (slice(None), chosen) if drivers.shape[2] == 1 else (chosen, slice(None))
            keep, repayment, bend, delay, raw, start = (
                np.array([getattr(x, name) for x in responses]).T[..., own]
                for name in ("keep", "repayment", "bend", "delay", "raw", "felt")
            )
            shapes = Shapes(bool(self.prices), keep, repayment, bend, delay)
            for step, (_, delayed) in enumerate(shapes.follow(raw, start, moves, wait)):
                paths[step, j] = (beta * (delayed - start)[:, shared]).sum(axis=0)
        return paths

    def responses(self, steps: int) -> np.ndarray:
        """A driver's shock is laid on the drivers' central path, since the terms are not linear."""
        count, size = len(self.drivers), len(self.equations[0].responses)
        normals = np.zeros((self.driver_reach(steps), count, 1 + count))
        normals[0, :, 1:] = np.eye(count)
        drivers = self.driver_paths(normals)[:steps]
        means = [self.economy(drivers[..., [k]], size).mean(axis=2) for k in range(1 + count)]
        own = np.zeros((steps, 2, 2))
        for j, equation in enumerate(self.equations):
            for u in equation.residuals:
                lags = np.arange(steps)
                impulse = np.convolve(u.persistence**lags, u.momentum**lags)[:steps]
                own[:, j, j] += u.shock * impulse / len(equation.residuals)
        own = own @ np.linalg.cholesky([[1, self.correlation], [self.correlation, 1]])
        return np.dstack([own, *(mean - means[0] for mean in means[1:])])


def signed_moves(
    drivers: np.ndarray, before: np.ndarray, signs: np.ndarray, priced: bool
) -> np.ndarray:
    """Each period's move for the better in transformed drivers of shape (steps, drivers, paths)."""
    first = np.broadcast_to(before[:, None], drivers.shape[1:])[None]
    moves = np.diff(drivers, axis=0, prepend=first)
    moves *= signs[: len(before), None]
    if priced:
        moves[:, 0] = drivers[:, 0]  # The collateral enters as its log change already.
    return moves


def _draws(laws: list[Normal], chosen: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """A column for each path, from the law that it has chosen; or that law's mean."""
    mean = np.array([law.mean for law in laws])[chosen].T
    if rng is None:
        return mean
    roots = np.array([law.square_root for law in laws])[chosen]
    return mean + np.einsum("pij,jp->ip", roots, rng.standard_normal(mean.shape))
