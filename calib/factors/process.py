"""The fitted process of any form: all that a forecast needs, and what parameters.json holds."""

from abc import ABC, abstractmethod
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator

from calib.errors import CalibError
from calib.factors.choices import Form
from calib.factors.drivers import Aggregate, Transform, transformed
from calib.periods import periods_per_year

Pair = tuple[float, float]
FACTORS = ("Y", "I")
FACTOR_WORDS = {"Y": "Y, the default factor", "I": "I, the LGD factor"}


class Saved(BaseModel):
    """A part of a saved model."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Likelihood(Saved):
    """The normal log-likelihood of the errors a period ahead, and two information criteria."""

    nobs: int
    llf: float
    aic: float
    bic: float

    @classmethod
    def of(cls, covariance: np.ndarray, nobs: int, free: int) -> Self:
        """Score ``nobs`` pairs of errors with this mean square, from ``free`` coefficients.

        The criteria are per observation and without constants, as in statsmodels' VAR.
        """
        log_det = np.linalg.slogdet(covariance)[1]
        return cls(
            nobs=nobs,
            llf=-nobs * (1 + np.log(2 * np.pi) + log_det / 2),
            aic=log_det + free * 2 / nobs,
            bic=log_det + free * np.log(nobs) / nobs,
        )


class DriverProcess(Saved):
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
    sign: Literal[-1, 0, 1] = 0
    """1 if more of it is good for the book, −1 if bad, and 0 if that is not known."""
    history: tuple[float, ...] = ()
    """As written, up to ``history_end``: what a scenario can repeat. Release 0.1.0 saved none."""
    history_end: str | None = Field(None, pattern=r"^\d{4}")

    @model_validator(mode="after")
    def _reaches_back(self) -> Self:
        if min(self.lags) < 0 or len(self.recent) < max(*self.lags, len(self.ar)):
            raise ValueError("the recent values do not cover the lags.")
        return self

    def past(self, frequency: str) -> pd.Series:
        """The history, with its dates."""
        if not (self.history and self.history_end):
            raise CalibError(
                f"This model was saved without the history of {self.name!r}, so it cannot repeat "
                "past years. Fit it again."
            )
        dates = pd.period_range(
            end=pd.Period(self.history_end, frequency), periods=len(self.history)
        )
        return pd.Series(self.history, dates)

    def at(self, origin: pd.Period) -> Self:
        """The driver as it stood in an earlier period, as far as its lags need."""
        x = transformed(self.past(origin.freqstr).loc[:origin], self.transform, self.name)
        return self.model_copy(update={"recent": tuple(x.iloc[len(x) - max(self.lags) :])})

    def paths(self, shocks: np.ndarray) -> np.ndarray:
        """Future values for shocks of shape (steps, paths)."""
        values: list = [x - self.mean for x in self.recent]
        for shock in shocks:
            values.append(shock + sum(a * values[-j] for j, a in enumerate(self.ar, 1)))
        return self.mean + np.array(values[len(self.recent) :])


class Process(Saved, ABC):
    """What every form has: its dates, its drivers, and a way to simulate the two factors."""

    sigma: float = Field(ge=1e-6)
    form: Form
    annualised: bool
    parameter_uncertainty: bool
    seed: int = Field(ge=0)
    last_period: str = Field(pattern=r"^\d{4}")
    frequency: str
    drivers: tuple[DriverProcess, ...]
    driver_covariance: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _dated(self) -> Self:
        require_covariance("driver_covariance", self.driver_covariance, len(self.drivers))
        periods_per_year(self.last)
        return self

    @property
    def last(self) -> pd.Period:
        return pd.Period(self.last_period, freq=self.frequency)

    @property
    def accrual(self) -> float:
        """What a period's loss rate is multiplied by when losses are added up."""
        return 1 / periods_per_year(self.last) if self.annualised else 1.0

    @property
    def normal(self) -> bool:
        """Whether the factors' law is normal, so that the closed forms hold."""
        return False

    @property
    def usual_steps(self) -> int:
        """Three years."""
        return 3 * periods_per_year(self.last)

    def periods(self, steps: int) -> pd.PeriodIndex:
        return pd.period_range(self.last + 1, periods=steps, name="period")

    def driver_reach(self, steps: int) -> int:
        """The steps of normals that ``driver_paths`` needs for a forecast of ``steps``."""
        return steps

    def driver_paths(self, normals: np.ndarray) -> np.ndarray:
        """The drivers' own paths for standard normals of shape (steps, drivers, paths)."""
        if not self.drivers:
            return normals
        shocks = np.linalg.cholesky(self.driver_covariance) @ normals
        return np.stack([x.paths(shocks[:, i]) for i, x in enumerate(self.drivers)], axis=1)

    @property
    @abstractmethod
    def latest_factors(self) -> Pair:
        """Y and I in the last period."""

    @abstractmethod
    def estimates(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The coefficients and their standard errors, with a column for each factor."""

    @abstractmethod
    def intervals(self, alpha: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper ends of each coefficient's interval, at a level of 1 − alpha."""

    @abstractmethod
    def simulate(
        self, normals: np.ndarray, drivers: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """(Y, I) as (steps, 2, paths), for standard normals of that shape and the drivers' paths.

        ``rng`` draws whatever else differs from path to path, such as the parameters.
        """

    @abstractmethod
    def responses(self, steps: int) -> np.ndarray:
        """The move in (Y, I) after each shock, (steps, 2, shocks): Y's, I's, then the drivers'."""


def require_covariance(name: str, rows: tuple[tuple[float, ...], ...], size: int) -> None:
    square = len(rows) == size and all(len(row) == size for row in rows)
    matrix = np.reshape(rows, (size, size)) if square else None
    if matrix is None or not np.allclose(matrix, matrix.T) or any(np.linalg.eigvalsh(matrix) <= 0):
        raise ValueError(f"{name} should be a positive definite matrix of size {size}.")
