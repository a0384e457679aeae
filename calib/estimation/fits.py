"""Maximum-likelihood fits of z[t+1] − z[t] = α + β z[t] + ε, and likelihood-ratio tests."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from calib.common.display import Result
from calib.common.formats import number
from calib.common.text_tables import frame_table, text_table
from calib.errors import CalibError
from calib.estimation.hypothesis import SIZE, StatTest
from calib.estimation.rules import fit_ar1

TERMS = {"alpha": "α", "beta": "β", "sigma": "σ"}
INTERVAL_LIKELIHOOD = (
    "The rate's likelihood is of another kind than for exact values: it is the chance of each "
    "rounded value, over the width of its interval in ln D. Compare only fits of one kind."
)


class FitResult(Result):
    """A maximum-likelihood fit, which answers to statsmodels' names.

    Each kind gives ``params``, ``bse``, ``llf``, ``nobs`` and ``resid``, and the rest follow.
    """

    if TYPE_CHECKING:  # A kind may hold these as fields, which a property here would shadow.

        @property
        def params(self) -> Any: ...
        @property
        def bse(self) -> pd.Series: ...
        @property
        def llf(self) -> float: ...
        @property
        def nobs(self) -> int: ...

    @property
    def aic(self) -> float:
        """Akaike's criterion, −2 llf + 2 k. The k estimated terms include each σ."""
        return 2 * (self._estimated() - self.llf)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, −2 llf + k ln nobs."""
        return self._estimated() * math.log(self.nobs) - 2 * self.llf

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give the ``lower`` and ``upper`` limits of ``params``, for a long normal sample.

        Args:
            alpha: The share of samples in which an interval may miss.
        """
        reach = special.ndtri((1 + confidence_level(alpha)) / 2) * self.bse
        params = pd.Series(self.params)
        return pd.DataFrame({"lower": params - reach, "upper": params + reach})

    def _estimated(self) -> int:
        return len(self.params)

    def _criteria(self, rounding: float | None) -> str:
        line = f"Log-likelihood {self.llf:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
        return f"{line}\n{INTERVAL_LIKELIHOOD}" if rounding else line


def estimates_text(table: pd.DataFrame) -> str:
    """Lay out rows of a parameter, its estimate, its standard error and its 95% limits."""
    rows = [["", "estimate", "std. error", "95% interval"]]
    for name, estimate, error, lower, upper in table.itertuples(index=False):
        limits = f"{number(lower, 3)} to {number(upper, 3)}"
        shown = "not identified" if math.isnan(lower) else limits
        rows.append([name, number(estimate), number(error, 2), shown])
    return text_table(rows)


def confidence_level(alpha: float) -> float:
    """Give the level of the intervals that miss with probability ``alpha``."""
    if not isinstance(alpha, Real) or not 0 < alpha <= 0.5:
        raise CalibError(
            f"alpha must be above 0 and at most 0.5, not {alpha!r}. For 95%, give 0.05."
        )
    return 1 - alpha


@dataclass(frozen=True, repr=False, eq=False)
class Regression(FitResult):
    """One model's estimates, per period. ``cov`` is zero for a term that was held fixed."""

    model: str
    alpha: float
    beta: float
    sigma: float
    cov: np.ndarray
    loglik: float
    r_squared: float
    resid: pd.Series
    rounding: float | None = None
    """The rounding step, if ``loglik`` is that of the intervals which rounded rates stand for."""

    @property
    def nobs(self) -> int:
        return len(self.resid)

    @property
    def autocorrelation(self) -> float:
        """Of the residuals, at the first lag."""
        shocks = self.resid.to_numpy() - self.resid.to_numpy().mean()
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
    def bse(self) -> pd.Series:
        """The standard errors of ``params``."""
        return pd.Series(self.std_errors, name="bse")

    @property
    def llf(self) -> float:
        """The log-likelihood, given the first value."""
        return self.loglik

    @property
    def t_values(self) -> dict[str, float]:
        return {term: getattr(self, term) / error for term, error in self.std_errors.items()}

    def figures(self) -> dict[str, Any]:
        """The figures of the whole fit."""
        figures = {"nobs": self.nobs, "r_squared": self.r_squared, "loglik": self.loglik}
        return figures | {"likelihood": "interval" if self.rounding else "density"}

    def tidy(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"model": self.model, "term": term, "estimate": self.params[term], "std_error": error}
            | {"t": self.t_values[term]}
            | self.figures()
            for term, error in self.std_errors.items()
        )

    def summary(self) -> str:
        terms = frame_table(self.tidy()[["term", "estimate", "std_error", "t"]])
        return "\n".join([f"{self.model}: n = {self.nobs}", terms, self._criteria(self.rounding)])


def fit_free(z: pd.Series, model: str) -> Regression:
    """α, β and σ all estimated."""
    found = fit_ar1(z.to_numpy())
    mean, squares = float(found.lag_mean), float(found.lag_squares)
    moments = np.array([[squares / (len(z) - 1) + mean**2, -mean], [-mean, 1]]) / squares
    return _fit(z, model, float(found.alpha), float(found.beta), moments)


def fit_given_beta(z: pd.Series, model: str, beta: float = 0.0) -> Regression:
    """α and σ estimated. With β = 0 this is a random walk with drift."""
    values = z.to_numpy()
    alpha = float(np.mean(np.diff(values) - beta * values[:-1]))
    return _fit(z, model, alpha, beta, np.diag([1 / (len(z) - 1), 0]))


def fit_random_walk(z: pd.Series, model: str) -> Regression:
    """α = β = 0."""
    return _fit(z, model, 0.0, 0.0, np.zeros((2, 2)))


def residuals(z: pd.Series, alpha: float, beta: float) -> pd.Series:
    """Each shock, dated at the period in which it arrives."""
    values = z.to_numpy()
    return pd.Series(np.diff(values) - alpha - beta * values[:-1], index=z.index[1:])


def _fit(z: pd.Series, model: str, alpha: float, beta: float, moments: np.ndarray) -> Regression:
    resid = residuals(z, alpha, beta)
    shocks, nobs = resid.to_numpy(), len(resid)
    variance = float(shocks @ shocks) / nobs
    cov = np.zeros((3, 3))
    cov[:2, :2], cov[2, 2] = variance * moments, variance / (2 * nobs)
    loglik = -nobs / 2 * (math.log(2 * math.pi * variance) + 1)
    r_squared = 1 - variance / float(np.diff(z.to_numpy()).var())
    return Regression(model, alpha, beta, math.sqrt(variance), cov, loglik, r_squared, resid)


def likelihood_ratio(
    free: Regression, held: Regression, *, name: str, null: str, alternative: str
) -> StatTest:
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
