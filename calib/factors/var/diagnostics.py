"""Tests of a fitted vector autoregression: its residuals, its causal links and its form."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from calib.factors.choices import Form, Trend
from calib.factors.drivers import lagged
from calib.factors.fitting.diagnostics import (
    NORMALITY,
    Diagnostics,
    FactorTest,
    Johansen,
    helps,
    whiteness_lags,
)
from calib.factors.fitting.options import Options
from calib.factors.process import FACTORS
from calib.factors.var.estimate import Estimate
from calib.factors.var.process import CORRECTION

_FORM_BY_RANK: tuple[Form, ...] = ("differences", "vecm", "levels")
TRACE_CRITICAL_VALUES: dict[Trend, tuple[float, float]] = {
    "n": (12.3212, 4.1296),
    "c": (18.1, 8.19),
    "ct": (23.8, 11.6),
}
"""At 5%, for rank 0 and rank at most 1, when the factors do not drift ("c") or drift at a steady
pace ("ct"). statsmodels' own values for those two assume one more power of time in the data, which
bounded rates lack. A test simulates these from two random walks."""


def diagnose(fit: Estimate, options: Options) -> Diagnostics:
    """Run every test."""
    roots = fit.process.roots()
    normality = fit.results.test_normality()
    return Diagnostics(
        roots=tuple(roots.tolist()),
        stable=bool(roots[0] < 1),
        whiteness=_whiteness(fit),
        normality=FactorTest(
            **NORMALITY,
            statistic=float(normality.test_statistic),
            distribution=f"χ²({normality.df})",
            p_value=float(normality.pvalue),
        ),
        granger=tuple(_granger(fit)),
        johansen=johansen(fit.factors.to_numpy(), len(fit.process.recent) - 1, options.trend),
    )


def _whiteness(fit: Estimate) -> FactorTest:
    """The adjusted portmanteau test. A VECM's α costs two degrees of freedom."""
    lags = max(whiteness_lags(fit.resid), fit.lags + 2)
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
    correction = [] if fit.beta is None else [CORRECTION]
    causes = {f: [lagged(prefix + f, j + 1) for j in range(fit.lags)] + correction for f in FACTORS}
    causes |= {x.name: [lagged(x.name, lag) for lag in x.lags] for x in fit.process.drivers}
    return [
        _exclusion(fit, cause, terms, effect)
        for cause, terms in causes.items()
        for effect in FACTORS
        if effect != cause
    ]


def _exclusion(fit: Estimate, cause: str, terms: list[str], effect: str) -> FactorTest:
    params, inverse_moments = fit.process.regression()
    rows, column = params.index.get_indexer(terms), FACTORS.index(effect)
    b = params[effect].to_numpy()[rows]
    covariance = inverse_moments[np.ix_(rows, rows)] * fit.process.covariance[column][column]
    statistic = float(b @ np.linalg.solve(covariance, b) / len(b))
    return FactorTest(
        **helps(cause, effect),
        statistic=statistic,
        distribution=f"F({len(b)}, {fit.process.df_resid})",
        p_value=float(stats.f.sf(statistic, len(b), fit.process.df_resid)),
    )


def johansen(factors: np.ndarray, lagged_differences: int, trend: Trend) -> Johansen | None:
    """The trace tests; None if the factors vary too little."""
    # Without a lagged difference, statsmodels pairs each change with the level after it.
    lags = max(lagged_differences, 1)
    order = {"n": -1, "c": 0, "ct": 1}[trend]
    try:
        with np.errstate(divide="raise", invalid="raise"), warnings.catch_warnings():
            # These eigenvalues are real, but NumPy 2.5 and later give them a complex type.
            warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
            test = coint_johansen(factors, order, lags)
    except (np.linalg.LinAlgError, FloatingPointError):
        return None
    trace, critical = test.trace_stat.tolist(), TRACE_CRITICAL_VALUES[trend]
    rank = next((r for r in (0, 1) if trace[r] <= critical[r]), 2)
    return Johansen(
        trace=tuple(trace),
        critical_values=critical,
        lagged_differences=lags,
        rank=rank,
        suggested_form=_FORM_BY_RANK[rank],
    )


def coefficient_table(fit: Estimate) -> pd.DataFrame:
    """A row for each coefficient of each equation, in the form in which it was fitted."""
    params, errors = fit.process.estimates()
    table = pd.DataFrame({"estimate": params.unstack(), "std_error": errors.unstack()})
    table["t"] = table["estimate"] / table["std_error"]
    table["p_value"] = 2 * stats.t.sf(table["t"].abs(), fit.process.df_resid)
    return table.rename_axis(["equation", "term"]).reset_index()
