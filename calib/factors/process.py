"""The fitted process: all that a forecast needs, and what parameters.json holds.

    F_t = c + d t + Σ_l B_l x_(t−l) + Σ_j A_j F_(t−j) + ε_t,    F = (Y, I),    ε ~ N(0, Σ).

A model in differences and a VECM are rewritten in this form. Each transformed driver x follows
its own autoregression, with shocks independent of ε, unless a scenario fixes its path.
"""

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator

from calib.errors import CalibError
from calib.factors.drivers import Aggregate, Transform, lagged
from calib.periods import periods_per_year

Form = Literal["levels", "differences", "vecm"]
Pair = tuple[float, float]
FACTORS = ("Y", "I")
UNIT_ROOTS = {"levels": 0, "vecm": 1, "differences": 2}


class _Saved(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class DriverProcess(_Saved):
    """x_t − mean = Σ_j ar_j (x_(t−j) − mean) + η_t, for the transformed driver x."""

    name: str
    transform: Transform
    lags: tuple[int, ...] = Field(min_length=1)
    aggregate: Aggregate | None
    mean: float
    ar: tuple[float, ...]
    recent: tuple[float, ...]
    """The last values of x, oldest first."""
    last_value: float
    """As written, before the transform: where a scenario joins on."""
    largest_move: float
    observed_range: Pair

    @model_validator(mode="after")
    def _reaches_back(self) -> Self:
        if min(self.lags) < 0 or len(self.recent) < max(*self.lags, len(self.ar)):
            raise ValueError("the recent values do not cover the lags.")
        return self

    def paths(self, shocks: np.ndarray) -> np.ndarray:
        """Future values for shocks of shape (steps, paths)."""
        values: list = [x - self.mean for x in self.recent]
        for shock in shocks:
            values.append(shock + sum(a * values[-j] for j, a in enumerate(self.ar, 1)))
        return self.mean + np.array(values[len(self.recent) :])


class FactorProcess(_Saved):
    """The process in levels. ``coefficients`` has a (Y, I) pair for each of ``terms``."""

    sigma: float = Field(ge=1e-6)
    form: Form
    annualised: bool
    parameter_uncertainty: bool
    seed: int = Field(ge=0)
    last_period: str = Field(pattern=r"^\d{4}")
    frequency: str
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
    drivers: tuple[DriverProcess, ...]
    driver_covariance: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        terms = term_names({x.name: x.lags for x in self.drivers}, len(self.recent))
        if list(self.terms) != terms or len(self.coefficients) != len(terms):
            raise ValueError(f"there should be coefficients for the terms {terms}.")
        root = self.coefficient_root
        if len(root) != len(terms) or len({len(row) for row in root}) != 1:
            raise ValueError("coefficient_root should have one row for each term, all as long.")
        _require_covariance("covariance", self.covariance, 2)
        _require_covariance("driver_covariance", self.driver_covariance, len(self.drivers))
        periods_per_year(self.last)
        return self

    @property
    def last(self) -> pd.Period:
        return pd.Period(self.last_period, freq=self.frequency)

    @property
    def accrual(self) -> float:
        """What a period's loss rate is multiplied by when losses are added up."""
        return 1 / periods_per_year(self.last) if self.annualised else 1.0

    def periods(self, steps: int) -> pd.PeriodIndex:
        return pd.period_range(self.last + 1, periods=steps, name="period")

    def roots(self) -> np.ndarray:
        """The moduli of the roots, largest first, without the unit roots that the form imposes."""
        size = 2 * len(self.recent)
        companion = np.eye(size, k=-2)
        companion[:2] = np.array(self.coefficients)[-size:].T
        roots = np.linalg.eigvals(companion)
        free = roots[np.argsort(np.abs(roots - 1))[UNIT_ROOTS[self.form] :]]
        return np.sort(np.abs(free))[::-1]

    def driver_paths(self, normals: np.ndarray) -> np.ndarray:
        """The drivers' own paths for standard normals of shape (steps, drivers, paths)."""
        if not self.drivers:
            return normals
        shocks = np.linalg.cholesky(self.driver_covariance) @ normals
        return np.stack([x.paths(shocks[:, i]) for i, x in enumerate(self.drivers)], axis=1)

    def factor_paths(
        self, shocks: np.ndarray, drivers: np.ndarray, coefficients: np.ndarray | None = None
    ) -> np.ndarray:
        """(Y, I) of shape (steps, 2, paths), for ε of that shape and the drivers' future values.

        ``coefficients``, of shape (terms, 2, paths), gives each path its own.
        """
        b = np.array(self.coefficients)[..., None] if coefficients is None else coefficients
        xs = [[*x.recent, *drivers[:, i]] for i, x in enumerate(self.drivers)]
        values: list = list(self.recent)
        with np.errstate(over="ignore", invalid="ignore"):
            for step, shock in enumerate(shocks):
                terms: list = [1.0, self.last_trend + step + 1]
                for x, path in zip(self.drivers, xs, strict=True):
                    terms += [path[len(x.recent) + step - lag] for lag in x.lags]
                terms += [f for j in range(1, len(self.recent) + 1) for f in values[-j]]
                value = shock.copy()
                for coefficient, term in zip(b, terms, strict=True):
                    value += coefficient * term
                values.append(value)
        if not (np.abs(values[-1]) < 1e100).all():
            raise CalibError(
                f"The factors explode within {len(shocks)} steps. Forecast fewer steps, or fit "
                'the model with form="differences".'
            )
        return np.array(values[len(self.recent) :])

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


def term_names(driver_lags: dict[str, tuple[int, ...]], lags: int) -> list[str]:
    """The regressors of the process, in order."""
    drivers = [lagged(name, lag) for name, own in driver_lags.items() for lag in own]
    return ["const", "trend", *drivers, *(lagged(f, j + 1) for j in range(lags) for f in FACTORS)]


def _require_covariance(name: str, rows: tuple[tuple[float, ...], ...], size: int) -> None:
    square = len(rows) == size and all(len(row) == size for row in rows)
    matrix = np.reshape(rows, (size, size)) if square else None
    if matrix is None or not np.allclose(matrix, matrix.T) or any(np.linalg.eigvalsh(matrix) <= 0):
        raise ValueError(f"{name} should be a positive definite matrix of size {size}.")
