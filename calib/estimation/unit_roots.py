"""Unit-root and stationarity tests of the log default rate, through arch."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from types import SimpleNamespace
from typing import Any, get_args

import numpy as np
import pandas as pd
from arch import unitroot
from arch.unitroot.unitroot import mackinnoncrit, mackinnonp
from scipy import linalg, special

from calib.common.checks import require_choice
from calib.common.formats import joined
from calib.errors import CalibError
from calib.estimation.choices import AdfEngine, AdfTrend, LagRule
from calib.estimation.hypothesis import StatTest, attempt
from calib.estimation.samples import MIN_VALUES, title
from calib.periods import in_date_order

_WANDERS, _REVERTS = "the rate wanders without a mean", "the rate reverts to a mean"


def default_lags(nobs: int, most: int = 10) -> int:
    """Give the longest lag up to ``most`` that leaves three observations for each lag."""
    return min(most, max((nobs - 8) // 3, 0))


def adf_test(
    z: pd.Series | np.ndarray,
    *,
    lags: int | None = None,
    max_lags: int | None = None,
    trend: AdfTrend = "c",
    rule: LagRule = "aic",
    engine: AdfEngine = "arch",
) -> StatTest:
    """The augmented Dickey-Fuller test of whether a series wanders without a mean.

    Args:
        z: The series as it is to be tested: pass logarithms for ln D. If it has dates, they give
            its order, and a gap or a duplicate is refused. Otherwise the oldest value is first.
        lags: Fixes the number of lagged changes.
        max_lags: Otherwise ``rule`` chooses it, up to this: by default 10, or fewer if the sample
            is short.
        trend: The deterministic terms: "n" for none, "c" for a constant, "ct" for a trend too.
        rule: "aic", "bic" or "t-stat".
        engine: "numpy" gives arch's result several times as fast.

    Returns:
        A ``StatTest``. If it ``rejects``, there is evidence at 5% that the series reverts.
    """
    require_choice("trend", trend, get_args(AdfTrend))
    require_choice("rule", rule, get_args(LagRule))
    require_choice("engine", engine, get_args(AdfEngine))
    values, regression = _values(z), unitroot.ADF if engine == "arch" else _adf_regression
    if lags is not None and max_lags is not None:
        raise CalibError("Give lags to fix the ADF lag, or max_lags to choose it, but not both.")
    room = default_lags(len(values), most=len(values))
    for name, given in (("lags", lags), ("max_lags", max_lags)):
        if given is not None and not (isinstance(given, Integral) and 0 <= given <= room):
            raise CalibError(
                f"ADF's {name} is {given!r}, but {len(values)} values allow from 0 to {room}. "
                "Give a whole number in that range, or leave it out."
            )
    if lags is None and max_lags is None:
        max_lags = default_lags(len(values))
    test = StatTest(
        name="ADF",
        null=_WANDERS,
        alternative=_REVERTS if trend != "ct" else "the rate reverts to a trend",
        trend=trend,
        rule="fixed" if lags is not None else f"{rule.upper()}, up to {max_lags}",
    )
    make = partial(regression, values, lags=lags, max_lags=max_lags, trend=trend, method=rule)
    return _run(test, values, MIN_VALUES, make)


def _values(z: pd.Series | np.ndarray) -> np.ndarray:
    if isinstance(z, pd.Series):
        z = in_date_order(z, title("The series", z))
    try:
        values = np.asarray(z, dtype=float)
    except (TypeError, ValueError) as error:
        raise CalibError(f"The ADF test needs a series of numbers: {error}.") from None
    if values.ndim != 1 or not np.isfinite(values).all():
        raise CalibError("The ADF test needs one series, with no blank or infinite value.")
    return values


def other_tests(z: pd.Series) -> tuple[StatTest, ...]:
    """DF-GLS, Phillips-Perron, Zivot-Andrews and KPSS, each with a constant."""
    values, most = z.to_numpy(), default_lags(len(z))
    test = StatTest(
        name="", null=_WANDERS, alternative=_REVERTS, trend="c", rule=f"AIC, up to {most}"
    )
    gls = replace(test, name="DF-GLS")
    phillips = replace(test, name="Phillips-Perron", rule="Schwert")
    zivot = replace(test, name="Zivot-Andrews", alternative=f"{_REVERTS} that shifts once")
    kpss = replace(test, name="KPSS", null=_REVERTS, alternative=_WANDERS, rule="automatic")
    zivot = _run(zivot, values, 40, lambda: unitroot.ZivotAndrews(values, max_lags=most))
    return (
        _run(gls, values, 20, lambda: unitroot.DFGLS(values, max_lags=most)),
        _run(phillips, values, 20, lambda: unitroot.PhillipsPerron(values)),
        # Releases of arch count this test's observations in different ways.
        replace(zivot, nobs=None if zivot.lags is None else len(values) - 1 - zivot.lags),
        _run(kpss, values, 20, lambda: unitroot.KPSS(values)),
    )


def joint_verdict(tests: Sequence[StatTest]) -> str:
    """What the tests say together. Only a rejection is evidence; KPSS's is against reversion."""
    ran = [test for test in tests if not test.skipped]
    if not ran:
        return "No unit-root test could run on this sample."
    reverts = [test.name for test in ran if test.rejects and test.null == _WANDERS]
    silent = [test.name for test in ran if not test.rejects and test.null == _WANDERS]
    wanders = [test.name for test in ran if test.rejects and test.null == _REVERTS]
    if not reverts and not wanders:
        return "No test rejects its null, so the tests cannot tell reversion from a random walk."
    if not reverts:
        return (
            f"No test rejects a random walk, and {joined(wanders)} rejects mean reversion, as it "
            "often does where reversion is merely slow."
        )
    found = f"A random walk is rejected by {joined(reverts)}"
    found += f", but not by {joined(silent)}" if silent else ""
    if wanders:
        return f"The tests disagree. {found}; mean reversion is rejected by {joined(wanders)}."
    if len(reverts) > len(silent):
        return f"The tests point to mean reversion. {found}."
    return f"The tests give only weak evidence of mean reversion. {found}."


def _run(test: StatTest, values: np.ndarray, needs: int, make: Callable[[], Any]) -> StatTest:
    def run() -> dict[str, Any]:
        done = make()
        return {
            "statistic": float(done.stat),
            "p_value": float(done.pvalue),
            "lags": int(done.lags),
            "nobs": int(done.nobs),
            "critical_values": {key: float(cut) for key, cut in done.critical_values.items()},
        }

    return attempt(test, len(values), needs, run)


def _adf_regression(
    z: np.ndarray, *, lags: int | None, max_lags: int | None, trend: str, method: str
) -> SimpleNamespace:
    """Δz[t] = deterministic terms + γ z[t−1] + Σ δ_j Δz[t−j] + ε, in plain NumPy for panels.

    It chooses the lag as arch does, and gives the same fields, with arch's own p-values.
    """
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
    critical = dict(zip(("1%", "5%", "10%"), cuts, strict=True))
    return SimpleNamespace(
        stat=stat, pvalue=p_value, lags=lags, nobs=nobs, critical_values=critical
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
