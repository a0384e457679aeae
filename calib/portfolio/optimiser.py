"""Maximising a smooth likelihood so tightly that the answer does not depend on the search."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import minimize

Point = dict[str, float]
Bounds = Mapping[str, tuple[float, float]]
"""The coordinates that may move, and how far. The function must also exist a little beyond."""

_STEP = 5e-3
"""Of the finite differences. Coordinates are scaled so that 1 is a large move."""
_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Peak:
    point: Point
    inside: tuple[str, ...]
    """The coordinates that are not at a bound."""
    covariance: np.ndarray | None
    """Of those coordinates, from the curvature. None if the top is flat or was not reached."""

    def standard_errors(self, report: Callable[[Point], Point]) -> Point:
        """Of the figures that ``report`` derives from a point, by the delta method."""
        names = list(report(self.point))
        if self.covariance is None:
            return dict.fromkeys(names, np.nan)
        figures = _restricted(lambda at: list(report(at).values()), self.point, self.inside)
        slopes = _gradient(figures, np.array([self.point[name] for name in self.inside]))
        errors = np.sqrt(np.einsum("ik,ij,jk->k", slopes, self.covariance, slopes))
        return dict(zip(names, errors.tolist(), strict=True))


def climb(function: Callable[[Point], float], start: Point, bounds: Bounds) -> Point:
    """A point near the local maximum above ``start``."""
    names, limits = tuple(bounds), np.array(list(bounds.values()))
    height = _restricted(function, start, names)
    first = np.clip([start[name] for name in names], *limits.T)
    options = {"ftol": 1e-11, "gtol": 1e-4, "eps": 1e-7, "maxiter": 200}
    found = minimize(lambda x: -height(x), first, method="L-BFGS-B", bounds=limits, options=options)
    return start | dict(zip(names, found.x.tolist(), strict=True))


def settle(function: Callable[[Point], float], near: Point, bounds: Bounds) -> Peak:
    """Newton's method from a point near the top, on the coordinates inside their bounds."""
    names = tuple(n for n, (low, high) in bounds.items() if low + 1e-6 < near[n] < high - 1e-6)
    height = _restricted(function, near, names)
    x = np.array([near[name] for name in names])
    low, high = np.array([bounds[name] for name in names]).T
    for _ in range(12):
        curvature = -_hessian(height, x)
        if np.linalg.eigvalsh(curvature)[0] < 1e-4:
            break
        step = np.linalg.solve(curvature, _gradient(height, x))
        if np.abs(step).max() < _TOLERANCE:
            point = near | dict(zip(names, x.tolist(), strict=True))
            return Peak(point, names, np.linalg.inv(curvature))
        x = x + step
        if (x < low).any() or (x > high).any() or height(x) < function(near) - 1e-6:
            break
    return Peak(near, names, None)


def _restricted(
    function: Callable[[Point], object], point: Point, names: tuple[str, ...]
) -> Callable[[np.ndarray], np.ndarray]:
    return lambda x: np.asarray(function(point | dict(zip(names, x.tolist(), strict=True))))


def _gradient(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Fourth-order central differences: a step large enough to drown rounding, yet unbiased."""
    rises = [
        8 * (function(x + h) - function(x - h)) - (function(x + 2 * h) - function(x - 2 * h))
        for h in _STEP * np.eye(len(x))
    ]
    return np.array(rises) / (12 * _STEP)


def _hessian(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    steps, centre = _STEP * np.eye(len(x)), function(x)

    def bend(h: np.ndarray) -> float:
        return float(function(x + h) - 2 * centre + function(x - h)) / _STEP**2

    hessian = np.diag([bend(h) for h in steps])
    for i, j in combinations(range(len(x)), 2):
        mixed = (bend(steps[i] + steps[j]) - hessian[i, i] - hessian[j, j]) / 2
        hessian[i, j] = hessian[j, i] = mixed
    return hessian
