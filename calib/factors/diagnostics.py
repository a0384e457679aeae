"""Tests of a fitted factor model: its residuals, its causal links and its form."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from calib.factors.drivers import lagged
from calib.factors.estimate import CORRECTION, Estimate, Options
from calib.factors.process import FACTORS, Form
from calib.periods import periods_per_year

_FORM_BY_RANK: tuple[Form, ...] = ("differences", "vecm", "levels")
_WHITENESS_LAGS = {12: 24, 4: 12, 1: 5}


@dataclass(frozen=True, kw_only=True)
class FactorTest:
    """A test, with its null and its alternative in words."""

    null: str
    alternative: str
    statistic: float
    distribution: str
    p_value: float

    @property
    def rejected(self) -> bool:
        """At 5%."""
        return self.p_value < 0.05


@dataclass(frozen=True, kw_only=True)
class Johansen:
    """Trace tests of the nulls of rank 0 and of rank at most 1, on the factors without drivers.

    The rank is the number of stationary combinations of Y and I: the first null not rejected at 5%.
    """

    trace: tuple[float, float]
    critical_values: tuple[float, float]
    lagged_differences: int
    rank: int
    suggested_form: Form


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """``roots`` are moduli, largest first, without the unit roots that the form imposes."""

    roots: tuple[float, ...]
    stable: bool
    whiteness: FactorTest
    normality: FactorTest
    granger: tuple[FactorTest, ...]
    johansen: Johansen | None
    """None if the factors vary too little for the test."""


def diagnose(fit: Estimate, options: Options) -> Diagnostics:
    """Run every test."""
    roots = fit.process.roots()
    normality = fit.results.test_normality()
    return Diagnostics(
        roots=tuple(roots.tolist()),
        stable=bool(roots[0] < 1),
        whiteness=_whiteness(fit),
        normality=FactorTest(
            null="The residuals are normal",
            alternative="They are skewed, or their tails are not a normal's",
            statistic=float(normality.test_statistic),
            distribution=f"χ²({normality.df})",
            p_value=float(normality.pvalue),
        ),
        granger=tuple(_granger(fit)),
        johansen=_johansen(fit, options),
    )


def _whiteness(fit: Estimate) -> FactorTest:
    """The adjusted portmanteau test. A VECM's α costs two degrees of freedom."""
    usual = min(_WHITENESS_LAGS[periods_per_year(fit.resid.index)], len(fit.resid) // 3)
    lags = max(usual, fit.lags + 2)
    test = fit.results.test_whiteness(lags, adjusted=True)
    df = test.df - 2 * (fit.beta is not None)
    return FactorTest(
        null=f"The residuals are uncorrelated up to lag {lags}",
        alternative="Some dynamics are left in them",
        statistic=float(test.test_statistic),
        distribution=f"χ²({df})",
        p_value=float(stats.chi2.sf(test.test_statistic, df)),
    )


def _granger(fit: Estimate) -> list[FactorTest]:
    """F tests that one series' terms can leave one equation. statsmodels has none for drivers."""
    prefix = "" if fit.process.form == "levels" else "Δ"
    causes = {
        f: [lagged(prefix + f, j + 1) for j in range(fit.lags)]
        + [CORRECTION] * (fit.beta is not None)
        for f in FACTORS
    }
    causes |= {x.name: [lagged(x.name, lag) for lag in x.lags] for x in fit.process.drivers}
    return [
        _exclusion(fit, cause, terms, effect)
        for cause, terms in causes.items()
        for effect in FACTORS
        if effect != cause
    ]


def _exclusion(fit: Estimate, cause: str, terms: list[str], effect: str) -> FactorTest:
    rows, column = fit.params.index.get_indexer(terms), FACTORS.index(effect)
    b = fit.params[effect].to_numpy()[rows]
    covariance = fit.inverse_moments[np.ix_(rows, rows)] * fit.process.covariance[column][column]
    statistic = float(b @ np.linalg.solve(covariance, b) / len(b))
    return FactorTest(
        null=f"{cause} does not help to predict {effect}",
        alternative=f"{cause} helps to predict {effect}",
        statistic=statistic,
        distribution=f"F({len(b)}, {fit.process.df_resid})",
        p_value=float(stats.f.sf(statistic, len(b), fit.process.df_resid)),
    )


def _johansen(fit: Estimate, options: Options) -> Johansen | None:
    # Without a lagged difference, statsmodels pairs each change with the level after it.
    lags = max(len(fit.process.recent) - 1, 1)
    order = {"n": -1, "c": 0, "ct": 1}[options.trend]
    try:
        with np.errstate(divide="raise", invalid="raise"), warnings.catch_warnings():
            # These eigenvalues are real, but NumPy 2.5 and later give them a complex type.
            warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
            test = coint_johansen(fit.factors.to_numpy(), order, lags)
    except (np.linalg.LinAlgError, FloatingPointError):
        return None
    trace, critical = test.trace_stat.tolist(), test.trace_stat_crit_vals[:, 1].tolist()
    rank = next((r for r in (0, 1) if trace[r] <= critical[r]), 2)
    return Johansen(
        trace=tuple(trace),
        critical_values=tuple(critical),
        lagged_differences=lags,
        rank=rank,
        suggested_form=_FORM_BY_RANK[rank],
    )


def coefficient_table(fit: Estimate) -> pd.DataFrame:
    """A row for each coefficient of each equation, in the form in which it was fitted."""
    variances = np.outer(np.diag(fit.process.covariance), np.diag(fit.inverse_moments))
    estimates, errors = fit.params.to_numpy().T.ravel(), np.sqrt(variances).ravel()
    return pd.DataFrame(
        {
            "equation": np.repeat(FACTORS, len(fit.params)),
            "term": list(fit.params.index) * 2,
            "estimate": estimates,
            "std_error": errors,
            "t": estimates / errors,
            "p_value": 2 * stats.t.sf(np.abs(estimates / errors), fit.process.df_resid),
        }
    )
