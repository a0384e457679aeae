"""The ADF regression in plain NumPy, for panels, where arch's would take most of the time.

    Δz[t] = deterministic terms + γ z[t−1] + Σ δ_j Δz[t−j] + ε

It chooses the lag as arch does, and takes its p-values and critical values from arch.
"""

import math
from dataclasses import dataclass

import numpy as np
from arch.unitroot.unitroot import mackinnoncrit, mackinnonp
from scipy import linalg, special


@dataclass(frozen=True)
class AdfRegression:
    """The fields of arch's result that are used."""

    stat: float
    pvalue: float
    lags: int
    nobs: int
    critical_values: dict[str, float]


def adf_regression(
    z: np.ndarray, *, lags: int | None, max_lags: int | None, trend: str, method: str
) -> AdfRegression:
    if lags is None:
        lags = _best_lag(z, max_lags or 0, trend, method)
    design = _design(z, lags, trend)
    nobs, regressors = design.shape[0], design.shape[1] - 1
    level = regressors - lags - 1
    order = [*range(level), *range(level + 1, regressors), level, regressors]
    r = _triangle(design[:, order])
    stat = float(r[-2, -1] * np.sign(r[-2, -2]) / abs(r[-1, -1])) * math.sqrt(nobs - regressors)
    cuts = mackinnoncrit(num_unit_roots=1, regression=trend, nobs=nobs)
    p_value = mackinnonp(stat, regression=trend, num_unit_roots=1)
    return AdfRegression(
        stat, p_value, lags, nobs, dict(zip(("1%", "5%", "10%"), cuts, strict=True))
    )


def _design(z: np.ndarray, lags: int, trend: str) -> np.ndarray:
    """Columns: the deterministic terms, the level, the lagged changes, and the change."""
    change, nobs = np.diff(z), len(z) - 1 - lags
    terms = [np.ones(nobs), np.arange(nobs)][: {"n": 0, "c": 1, "ct": 2}[trend]]
    lagged = [change[lags - lag : -lag] for lag in range(1, lags + 1)]
    return np.array([*terms, z[lags:-1], *lagged, change[lags:]]).T


def _triangle(design: np.ndarray) -> np.ndarray:
    """R of the QR decomposition. Its last column holds what each regressor adds to the fit."""
    r = linalg.qr(design, mode="r", check_finite=False)[0][: design.shape[1]]
    diagonal = np.abs(r.diagonal())
    if diagonal.min() <= 1e-11 * diagonal.max():
        raise np.linalg.LinAlgError("the regressors are collinear")
    return np.asarray(r)


def _best_lag(z: np.ndarray, max_lags: int, trend: str, method: str) -> int:
    """Every lag is tried on the same observations."""
    gains = _triangle(_design(z, max_lags, trend))[-max_lags - 2 :, -1] ** 2
    nobs = len(z) - 1 - max_lags
    variances = np.cumsum(gains[:0:-1])[::-1] / nobs
    if method == "t-stat":
        significant = gains[1:-1] / variances[1:] >= special.ndtri(0.95) ** 2
        return int(np.flatnonzero([True, *significant])[-1])
    penalty = 2 if method == "aic" else math.log(nobs)
    return int(np.argmin(nobs * np.log(variances) + penalty * np.arange(max_lags + 1)))
