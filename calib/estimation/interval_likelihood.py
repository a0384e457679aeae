"""The likelihood of rates that are known only to within a rounding step s.

A published D says that X = ln(true rate) lies in [ln(D − s/2), ln(D + s/2)]; a zero says that it
lies below ln(s/2). A filter carries the distribution of X over Gauss-Legendre nodes in each
interval. The chance of entering the next interval is exact, and only its spread over that
interval's nodes is quadrature, so the likelihood stays a probability however small σ is.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import groupby

import numpy as np
import pandas as pd
from scipy import optimize, special

from calib.errors import CalibError
from calib.estimation.fits import Regression, residuals
from calib.estimation.samples import title

_FEWEST_NODES, _MOST_NODES = 12, 64
_NUDGE = 1e-4
_legendre = cache(special.roots_legendre)


@dataclass(frozen=True)
class _Lattice:
    """Nodes for each distinct published value, and the distinct moves between the values."""

    lower: np.ndarray
    upper: np.ndarray
    nodes: np.ndarray
    log_weights: np.ndarray
    value_at: np.ndarray
    moves: np.ndarray
    move_at: np.ndarray

    def transitions(self, params: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For rows of (α, β, σ): node-to-node matrices by move, and the log of their scale."""
        alpha, beta, sigma = params.T[:, None, :, None]
        source, target = self.moves.T
        mean = alpha + (1 + beta) * self.nodes[source, None]
        log_mass = _log_between(
            (self.lower[target, None, None] - mean) / sigma,
            (self.upper[target, None, None] - mean) / sigma,
        )
        scale = log_mass.max(axis=-1, keepdims=True)
        # The normal density at each node, worked in place, as this array is most of the time.
        spread = self.nodes[target, None, None] - mean[..., None]
        spread *= spread
        spread *= -0.5 / sigma[..., None] ** 2
        spread += self.log_weights[target, None, None]
        spread -= spread.max(axis=-1, keepdims=True)
        np.exp(spread, out=spread)
        spread *= (np.exp(np.maximum(log_mass - scale, -300)) / spread.sum(axis=-1))[..., None]
        return spread, scale[..., 0]

    def start(self) -> np.ndarray:
        """The first true rate is taken as uniform within its interval."""
        first = self.value_at[0]
        return special.softmax(self.log_weights[first] + self.nodes[first])

    def loglik(self, params: np.ndarray) -> np.ndarray:
        matrices, scale = self.transitions(params)
        belief = np.tile(self.start(), (len(params), 1, 1))
        chances = np.empty((len(self.move_at), len(params), 1, 1))
        for chance, move in zip(chances, self.move_at, strict=True):
            belief = belief @ matrices[move]
            belief /= np.add.reduce(belief, -1, keepdims=True, out=chance)
        return np.log(chances).sum(axis=0).ravel() + scale[self.move_at].sum(axis=0)

    def smoothed(self, params: np.ndarray) -> np.ndarray:
        """E[X | every published value], by the forward-backward recursion."""
        matrices = self.transitions(params[None])[0][:, 0]
        forward, backward = [self.start()], [np.ones(self.nodes.shape[1])]
        for move, back in zip(self.move_at, self.move_at[::-1], strict=True):
            ahead, behind = forward[-1] @ matrices[move], matrices[back] @ backward[-1]
            forward.append(ahead / ahead.sum())
            backward.append(behind / behind.sum())
        belief = np.array(forward) * np.array(backward[::-1])
        return np.vecdot(belief, self.nodes[self.value_at]) / belief.sum(axis=1)


def _log_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """ln(Φ(high) − Φ(low)), computed in the lower tail, where Φ keeps its digits."""
    far, near = special.log_ndtr(np.where(low > 0, [-high, -low], [low, high]))
    return near + np.log(-np.expm1(np.minimum(far - near, -1e-300)))


def _lattice(rates: np.ndarray, step: float, sigma: float) -> _Lattice:
    """Enough nodes that a shock of size ``sigma`` spans their spacing."""
    multiples, value_at = np.unique(np.round(rates / step), return_inverse=True)
    upper = np.log((multiples + 0.5) * step)
    lower = np.where(multiples > 0, np.log(np.abs(multiples - 0.5) * step), -np.inf)
    zero_run = max((len(list(run)) for zero, run in groupby(rates == 0) if zero), default=0)
    width = np.where(multiples > 0, upper - lower, sigma * (3 + 2 * math.sqrt(zero_run)))
    count = int(np.clip(math.ceil(1.3 * width.max() / sigma), _FEWEST_NODES, _MOST_NODES))
    points, weights = _legendre(count)
    pairs = np.column_stack([value_at[:-1], value_at[1:]])
    moves, move_at = np.unique(pairs, axis=0, return_inverse=True)
    nodes = upper[:, None] - np.outer(width, (1 - points) / 2)
    log_weights = np.log(np.outer(width, weights / 2))
    return _Lattice(lower, upper, nodes, log_weights, value_at, moves, move_at.ravel())


@dataclass(frozen=True)
class _Chart:
    """Coordinates of about one standard error each, about a first guess at (α, β, ln σ)."""

    origin: np.ndarray
    axes: np.ndarray

    def params(self, points: np.ndarray) -> np.ndarray:
        alpha, beta, log_sigma = (self.origin + np.atleast_2d(points) @ self.axes.T).T
        return np.column_stack([alpha, beta, np.exp(log_sigma)])


def fit_intervals(rates: pd.Series, step: float, guess: Regression) -> tuple[Regression, pd.Series]:
    """Refit ``guess``, with the same terms free, by the interval likelihood.

    Also gives the expected true ln D in each period. The residuals are those of the published
    values, so they include rounding error. The log-likelihood divides each chance by its interval's
    width, and so tends to the ordinary one as the step shrinks. A zero's interval has no lower end,
    so it counts by its chance alone, as in a censored regression.
    """
    lattice, chart, point = _search(rates, step, guess, tolerance=1e-7)
    params = chart.params(point)[0]
    sigma = params[2]
    curvature = -_hessian(lattice, chart, point)
    if np.linalg.eigvalsh(curvature).min() <= 0 or sigma < guess.sigma / 50:
        raise CalibError(
            f"{title('The default rate', rates)} moves too seldom between its rounded values for "
            "the interval likelihood to have a maximum. Use figures with more decimals."
        )
    jacobian = chart.axes * np.array([[1], [1], [sigma]])
    smoothed = pd.Series(lattice.smoothed(params), index=rates.index)
    alpha, beta, sigma = map(float, params)
    cov = jacobian @ np.linalg.inv(curvature) @ jacobian.T
    widths = (lattice.upper - lattice.lower)[lattice.value_at[1:]]
    loglik = float(lattice.loglik(params[None])[0] - np.log(widths[np.isfinite(widths)]).sum())
    observed = published_logs(rates, smoothed)
    resid = residuals(observed, alpha, beta)
    r_squared = float(1 - np.mean(resid**2) / np.diff(observed).var())
    fit = Regression(guess.model, alpha, beta, sigma, cov, loglik, r_squared, resid, step)
    return fit, smoothed


def rough_terms(rates: pd.Series, step: float, guess: Regression) -> np.ndarray:
    """Give the α, β and σ of ``fit_intervals`` to a small part of a standard error, and quickly."""
    _, chart, point = _search(rates, step, guess, tolerance=0.02)
    return np.asarray(chart.params(point)[0])


def _search(
    rates: pd.Series, step: float, guess: Regression, tolerance: float
) -> tuple[_Lattice, _Chart, np.ndarray]:
    """Find the maximum, and again on a finer lattice while σ is not the one planned for."""
    origin = np.array([guess.alpha, guess.beta, math.log(guess.sigma)])
    free = guess.cov.diagonal() > 0
    axes = np.zeros((3, free.sum()))
    axes[free] = np.linalg.cholesky(guess.cov[np.ix_(free, free)])
    axes[2] /= guess.sigma
    chart, point, sigma = _Chart(origin, axes), np.zeros(free.sum()), guess.sigma
    for _ in range(3):
        lattice = _lattice(rates.to_numpy(), step, sigma)
        point = _maximise(lattice, chart, point, tolerance)
        sigma, planned = chart.params(point)[0, 2], sigma
        if abs(math.log(sigma / planned)) < 0.1:
            break
    return lattice, chart, point


def published_logs(rates: pd.Series, expected: pd.Series) -> pd.Series:
    """ln D as published, with the expected value where the rate is a rounded zero."""
    return np.log(rates.where(rates > 0)).fillna(expected)


def _maximise(lattice: _Lattice, chart: _Chart, start: np.ndarray, tolerance: float) -> np.ndarray:
    size = len(start)
    around = _NUDGE * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
        values = -lattice.loglik(chart.params(point + around))
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * _NUDGE)

    reach = math.log(100) / abs(chart.axes[2, -1])
    bounds = [(None, None)] * (size - 1) + [(-reach, reach)]
    options = {"ftol": 1e-15, "gtol": tolerance, "maxiter": 200}
    found = optimize.minimize(
        cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return np.asarray(found.x)


def _hessian(lattice: _Lattice, chart: _Chart, point: np.ndarray) -> np.ndarray:
    size, nudge = len(point), 0.02
    shifts = nudge * np.eye(size)
    hessian = np.zeros((size, size))
    for one, other in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        corners = (point + one * shifts[:, None] + other * shifts).reshape(-1, size)
        hessian += one * other * lattice.loglik(chart.params(corners)).reshape(size, size)
    return hessian / (4 * nudge**2)
