"""Maximum-likelihood fits of z[t+1] − z[t] = α + β z[t] + ε, and likelihood-ratio tests."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from calib.common.display import Result
from calib.common.text_tables import frame_table
from calib.estimation.ar1 import fit_ar1
from calib.estimation.hypothesis import SIZE, StatTest

TERMS = {"alpha": "α", "beta": "β", "sigma": "σ"}


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """One model's estimates, per period. ``cov`` is zero for a term that was held fixed."""

    model: str
    alpha: float
    beta: float
    sigma: float
    cov: np.ndarray
    loglik: float
    r_squared: float
    resid: pd.Series

    @property
    def nobs(self) -> int:
        return len(self.resid)

    @property
    def autocorrelation(self) -> float:
        """Of the residuals, at the first lag."""
        shocks = self.resid.to_numpy() - self.resid.mean()
        return float(shocks[1:] @ shocks[:-1] / (shocks @ shocks))

    @property
    def params(self) -> dict[str, float]:
        """The terms that were estimated."""
        return {term: getattr(self, term) for term in self.std_errors}

    @property
    def std_errors(self) -> dict[str, float]:
        variances = zip(TERMS, self.cov.diagonal(), strict=True)
        return {term: math.sqrt(variance) for term, variance in variances if variance != 0}

    @property
    def t_values(self) -> dict[str, float]:
        return {term: getattr(self, term) / error for term, error in self.std_errors.items()}

    def figures(self) -> dict[str, Any]:
        """The figures of the whole fit."""
        return {"nobs": self.nobs, "r_squared": self.r_squared, "loglik": self.loglik}

    def tidy(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"model": self.model, "term": term, "estimate": self.params[term], "std_error": error}
            | {"t": self.t_values[term]}
            | self.figures()
            for term, error in self.std_errors.items()
        )

    def summary(self) -> str:
        terms = frame_table(self.tidy()[["term", "estimate", "std_error", "t"]])
        return f"{self.model}: n = {self.nobs}, log-likelihood {self.loglik:.3f}\n{terms}"


def fit_free(z: pd.Series, model: str) -> Fit:
    """α, β and σ all estimated."""
    found = fit_ar1(z.to_numpy())
    mean, squares = float(found.lag_mean), float(found.lag_squares)
    moments = np.array([[squares / (len(z) - 1) + mean**2, -mean], [-mean, 1]]) / squares
    return _fit(z, model, float(found.alpha), float(found.beta), moments)


def fit_given_beta(z: pd.Series, model: str, beta: float = 0.0) -> Fit:
    """α and σ estimated. With β = 0 this is a random walk with drift."""
    values = z.to_numpy()
    alpha = float(np.mean(np.diff(values) - beta * values[:-1]))
    return _fit(z, model, alpha, beta, np.diag([1 / (len(z) - 1), 0]))


def fit_random_walk(z: pd.Series, model: str) -> Fit:
    """α = β = 0."""
    return _fit(z, model, 0.0, 0.0, np.zeros((2, 2)))


def residuals(z: pd.Series, alpha: float, beta: float) -> pd.Series:
    """Each shock, dated at the period in which it arrives."""
    values = z.to_numpy()
    return pd.Series(np.diff(values) - alpha - beta * values[:-1], index=z.index[1:])


def _fit(z: pd.Series, model: str, alpha: float, beta: float, moments: np.ndarray) -> Fit:
    resid = residuals(z, alpha, beta)
    shocks, nobs = resid.to_numpy(), len(resid)
    variance = float(shocks @ shocks) / nobs
    cov = np.zeros((3, 3))
    cov[:2, :2], cov[2, 2] = variance * moments, variance / (2 * nobs)
    loglik = -nobs / 2 * (math.log(2 * math.pi * variance) + 1)
    r_squared = 1 - variance / float(np.diff(z.to_numpy()).var())
    return Fit(model, alpha, beta, math.sqrt(variance), cov, loglik, r_squared, resid)


def likelihood_ratio(free: Fit, held: Fit, *, name: str, null: str, alternative: str) -> StatTest:
    """2 (LL free − LL held), against χ²."""
    df = len(free.params) - len(held.params)
    statistic = max(2 * (free.loglik - held.loglik), 0.0)
    return StatTest(
        name=name,
        null=null,
        alternative=alternative,
        statistic=statistic,
        p_value=float(special.chdtrc(df, statistic)),
        nobs=free.nobs,
        df=df,
        critical_values={"5%": float(special.chdtri(df, SIZE))},
    )
