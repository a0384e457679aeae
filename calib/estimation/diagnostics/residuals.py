"""Whether a fit's residuals are the independent normal shocks that the model assumes."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import special, stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.stattools import jarque_bera

from calib.estimation.fits import Regression
from calib.estimation.hypothesis import SIZE, StatTest, attempt
from calib.periods import PERIOD_NAMES, periods_per_year

_GARCH_NEEDS = 60


@dataclass(frozen=True, eq=False)
class Garch:
    """GARCH(1,1) volatility per √year beside the constant one, or why there is none."""

    constant: float
    current: float = math.nan
    """For the period after the sample."""
    path: pd.Series | None = None
    skipped: str | None = None


@dataclass(frozen=True, eq=False)
class ResidualChecks:
    autocorrelation: StatTest
    normality: StatTest
    seasonality: StatTest
    arch: StatTest
    outlier: StatTest
    outliers: pd.Series
    """The studentised residuals that are too large for the sample, by period."""
    first_autocorrelation: float
    garch: Garch
    fit: Regression

    @property
    def tests(self) -> tuple[StatTest, ...]:
        return self.autocorrelation, self.normality, self.seasonality, self.arch, self.outlier


def check_residuals(fit: Regression) -> ResidualChecks:
    """Run every check. One that cannot run says why."""
    resid = fit.resid - fit.resid.mean()
    shocks, per_year = resid.to_numpy() / fit.sigma, periods_per_year(resid.index)
    nobs = len(shocks)
    lags = max(min(max(per_year, 4), nobs // 5), 1)
    studentised = (
        resid / fit.sigma / np.sqrt(np.maximum(shocks @ shocks - shocks**2, 1e-12) / (nobs - 2))
    )
    chances = np.minimum(2 * nobs * special.stdtr(nobs - 2, -studentised.abs().to_numpy()), 1)
    normal = _about("Jarque-Bera", "are normal", "are not normal")
    steady = _about("ARCH LM", "have a steady volatility", "come in calm and rough spells", lags)
    largest = _about("Largest residual (Bonferroni)", "hold no outlier", "hold an outlier")
    return ResidualChecks(
        autocorrelation=_ljung_box(shocks, lags),
        normality=attempt(normal, nobs, 20, lambda: _outcome(*jarque_bera(shocks)[:2])),
        seasonality=_seasonality(resid, per_year),
        arch=attempt(steady, nobs, 20, lambda: _outcome(*het_arch(shocks, nlags=lags)[:2])),
        outlier=attempt(largest, nobs, 9, lambda: _outcome(studentised.abs().max(), chances.min())),
        outliers=studentised[chances < SIZE],
        first_autocorrelation=fit.autocorrelation,
        garch=_garch(resid, fit.sigma * math.sqrt(per_year), per_year),
        fit=fit,
    )


def dependent(values: np.ndarray) -> bool:
    """Whether a series is autocorrelated, by Ljung and Box's test at 5%."""
    return _ljung_box(values / (values.std() or 1), max(min(len(values) // 5, 6), 1)).rejects


def _about(name: str, null: str, alternative: str, lags: int | None = None) -> StatTest:
    return StatTest(
        name=name, null=f"the shocks {null}", alternative=f"the shocks {alternative}", lags=lags
    )


def _outcome(statistic: float, p_value: float) -> dict[str, Any]:
    return {"statistic": float(statistic), "p_value": float(p_value)}


def _ljung_box(shocks: np.ndarray, lags: int) -> StatTest:
    test = _about("Ljung-Box", "are not autocorrelated", "are autocorrelated", lags)
    return attempt(test, len(shocks), 15, lambda: _outcome(*acorr_ljungbox(shocks, [lags]).iloc[0]))


def _seasonality(resid: pd.Series, per_year: int) -> StatTest:
    test = _about(f"Seasonal F by {PERIOD_NAMES[per_year]}", "have no seasons", "are seasonal")
    if per_year == 1:
        return replace(test, name="Seasonal F", skipped="the data are annual")
    seasons = [resid.to_numpy()[first::per_year] for first in range(per_year)]
    return attempt(test, len(resid), 3 * per_year, lambda: _outcome(*stats.f_oneway(*seasons)))


def _garch(resid: pd.Series, constant: float, per_year: int) -> Garch:
    if len(resid) < _GARCH_NEEDS:
        why = f"it needs {_GARCH_NEEDS} observations, and there are {len(resid)}"
        return Garch(constant, skipped=why)
    scale = float(resid.std())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = arch_model(resid.to_numpy() / scale, mean="Zero", rescale=False)
        # The optimiser cannot always meet a tight tolerance on a boundary, such as α + β = 1.
        fits = (model.fit(disp="off", show_warning=False, tol=tol) for tol in (1e-10, 1e-8, 1e-6))
        found = next((fit for fit in fits if fit.convergence_flag == 0), None)
    if found is None:
        return Garch(constant, skipped="the fit did not converge")
    annual = scale * math.sqrt(per_year)
    current = annual * math.sqrt(found.forecast(horizon=1).variance.iloc[-1, 0])
    return Garch(constant, current, pd.Series(annual * found.conditional_volatility, resid.index))
