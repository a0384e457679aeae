"""The factors as a vector autoregression.

    F_t = c + d t + Σ_l B_l x_(t−l) + Σ_j A_j F_(t−j) + ε_t,    F = (Y, I),    ε ~ N(0, Σ).

A model in differences and a VECM are rewritten in this form. Each transformed driver x follows
its own autoregression, with shocks independent of ε, unless a scenario fixes its path.

With parameter uncertainty every path draws its own parameters from their posterior under a flat
prior: Σ from the inverse Wishart, then the coefficients from the normal given Σ. σ, a VECM's β and
the drivers' autoregressions stay fixed. Explosive draws are kept, as the data do not exclude them.
"""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator
from scipy.special import stdtrit

from calib.errors import CalibError
from calib.factors.choices import VarForm
from calib.factors.drivers import lagged
from calib.factors.process import FACTORS, Likelihood, Pair, Process, require_covariance

CORRECTION = "error correction"
UNIT_ROOTS = {"levels": 0, "vecm": 1, "differences": 2}


class VarProcess(Process):
    """A vector autoregression in levels. ``coefficients`` has a (Y, I) pair for each term."""

    form: VarForm
    last_trend: int
    """The value of t in the last period: t is 1 in the sample's first."""
    recent: tuple[Pair, ...] = Field(min_length=1)
    """The last values of (Y, I), oldest first, one for each lag."""
    terms: tuple[str, ...]
    coefficients: tuple[Pair, ...]
    covariance: tuple[Pair, Pair]
    coefficient_root: tuple[tuple[float, ...], ...]
    """R, where the covariance of the estimated coefficients is Σ ⊗ R R′."""
    df_resid: int = Field(ge=2)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        terms = term_names({x.name: x.lags for x in self.drivers}, len(self.recent))
        if list(self.terms) != terms or len(self.coefficients) != len(terms):
            raise ValueError(f"there should be coefficients for the terms {terms}.")
        root = self.coefficient_root
        if len(root) != len(terms) or len({len(row) for row in root}) != 1:
            raise ValueError("coefficient_root should have one row for each term, all as long.")
        require_covariance("covariance", self.covariance, 2)
        return self

    @property
    def latest_factors(self) -> Pair:
        return self.recent[-1]

    @property
    def normal(self) -> bool:
        return not self.parameter_uncertainty

    @property
    def likelihood(self) -> Likelihood:
        """A VECM's long-run relation counts as one more coefficient."""
        size = len(self.coefficient_root[0])
        nobs, free = self.df_resid + size, 2 * size + (self.form == "vecm")
        return Likelihood.of(np.array(self.covariance) * self.df_resid / nobs, nobs, free)

    def regression(self) -> tuple[pd.DataFrame, np.ndarray]:
        """The coefficients in the form that was fitted, and (U′U)⁻¹ for its regressors U.

        In differences, Γ_j = −Σ_(i>j) A_i. A VECM's α β′ is Σ A_i − 1, and its β starts with 1.
        """
        table, first = np.hstack([self.coefficients, self.coefficient_root]), -2 * len(self.recent)
        # A constant or a trend that was not fitted has only zeros.
        rows = {term: row for term, row in zip(self.terms[:first], table, strict=False) if any(row)}
        if self.form == "levels":
            rows |= zip(self.terms[first:], table[first:], strict=True)
        else:
            lags = table[first:].reshape(len(self.recent), 2, -1)
            if self.form == "vecm":
                rows[CORRECTION] = lags[:, 0].sum(axis=0) - np.eye(table.shape[1])[0]
            for j in range(1, len(lags)):
                for factor, row in zip(FACTORS, -lags[j:].sum(axis=0), strict=True):
                    rows[lagged(f"Δ{factor}", j)] = row
        params, root = np.hsplit(np.array(list(rows.values())), [2])
        return pd.DataFrame(params, list(rows), FACTORS), root @ root.T

    def estimates(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        params, inverse_moments = self.regression()
        variances = np.outer(np.diag(inverse_moments), np.diag(self.covariance))
        return params, pd.DataFrame(np.sqrt(variances), params.index, FACTORS)

    def intervals(self, alpha: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        params, errors = self.estimates()
        reach = stdtrit(self.df_resid, 1 - alpha / 2) * errors
        return params - reach, params + reach

    def roots(self) -> np.ndarray:
        """The moduli of the roots, largest first, without the unit roots that the form imposes."""
        size = 2 * len(self.recent)
        companion = np.eye(size, k=-2)
        companion[:2] = np.array(self.coefficients)[-size:].T
        roots = np.linalg.eigvals(companion)
        free = roots[np.argsort(np.abs(roots - 1))[UNIT_ROOTS[self.form] :]]
        return np.sort(np.abs(free))[::-1]

    def simulate(
        self, normals: np.ndarray, drivers: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        if not self.parameter_uncertainty:
            return self.factor_paths(np.linalg.cholesky(self.covariance) @ normals, drivers)
        root, coefficients = _draw_parameters(self, normals.shape[2], rng)
        return self.factor_paths(np.einsum("ijp,tjp->tip", root, normals), drivers, coefficients)

    def responses(self, steps: int) -> np.ndarray:
        return self.mean_and_responses(steps)[1]

    def factor_paths(
        self, shocks: np.ndarray, drivers: np.ndarray, coefficients: np.ndarray | None = None
    ) -> np.ndarray:
        """(Y, I) of shape (steps, 2, paths), for ε of that shape and the drivers' future values.

        ``coefficients``, of shape (terms, 2, paths), gives each path its own.
        """
        b = np.array(self.coefficients)[..., None] if coefficients is None else coefficients
        xs = [[*x.recent, *drivers[:, i]] for i, x in enumerate(self.drivers)]
        values: list = list(self.recent)
        paths = shocks.copy()
        with np.errstate(over="ignore", invalid="ignore"):
            for step, value in enumerate(paths):
                terms: list = [1.0, self.last_trend + step + 1]
                for x, path in zip(self.drivers, xs, strict=True):
                    terms += [path[len(x.recent) + step - lag] for lag in x.lags]
                terms += [f for j in range(1, len(self.recent) + 1) for f in values[-j]]
                for coefficient, term in zip(b, terms, strict=True):
                    value += coefficient * term
                values.append(value)
        if not (np.abs(values[-1]) < 1e100).all():
            raise CalibError(
                f"The factors explode within {len(shocks)} steps. Forecast fewer steps, or fit "
                'the model with form="differences".'
            )
        return paths

    def mean_and_responses(
        self, steps: int, scenario: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean of (Y, I), (steps, 2), and its response to each shock, (steps, 2, shocks).

        The shocks are orthogonal and of one standard deviation: Y's, I's, then the drivers'. A
        ``scenario``, the transformed drivers as (steps, drivers), leaves the drivers no shocks.
        """
        count = 2 + len(self.drivers)
        normals = np.zeros((steps, count, 1 + count))
        normals[0, :, 1:] = np.eye(count)
        drivers = self.driver_paths(normals[:, 2:]) if scenario is None else scenario[..., None]
        paths = self.factor_paths(np.linalg.cholesky(self.covariance) @ normals[:, :2], drivers)
        return paths[..., 0], paths[..., 1:] - paths[..., :1]


def _draw_parameters(
    process: VarProcess, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A root of Σ, (2, 2, size), by Bartlett's method, and the coefficients, (terms, 2, size)."""
    df = process.df_resid
    a, b = np.sqrt(rng.chisquare(df, size)), np.sqrt(rng.chisquare(df - 1, size))
    inverse = np.array([[1 / a, -rng.standard_normal(size) / (a * b)], [np.zeros(size), 1 / b]])
    root = np.tensordot(np.linalg.cholesky(df * np.array(process.covariance)), inverse, axes=1)
    r = np.array(process.coefficient_root)
    noise = np.einsum("ijp,kjp->kip", root, rng.standard_normal((r.shape[1], 2, size)))
    return root, np.array(process.coefficients)[..., None] + np.tensordot(r, noise, axes=1)


def term_names(driver_lags: dict[str, tuple[int, ...]], lags: int) -> list[str]:
    """The regressors of the process, in order."""
    drivers = [lagged(name, lag) for name, own in driver_lags.items() for lag in own]
    return ["const", "trend", *drivers, *(lagged(f, j + 1) for j in range(lags) for f in FACTORS)]
