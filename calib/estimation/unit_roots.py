"""Unit-root and stationarity tests of the log default rate, through arch."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd
from arch import unitroot

from calib.errors import CalibError, require_choice
from calib.estimation.adf_regression import adf_regression
from calib.estimation.choices import AdfEngine, AdfTrend, LagRule
from calib.estimation.hypothesis import StatTest, attempt
from calib.estimation.samples import MIN_VALUES

DEFAULT_MAX_LAGS = 10

_WANDERS, _REVERTS = "the rate wanders without a mean", "the rate reverts to a mean"


def most_lags(nobs: int) -> int:
    """The longest lag that leaves the regression three observations for each lag."""
    return max((nobs - 8) // 3, 0)


def adf_test(
    z: pd.Series | np.ndarray,
    *,
    lags: int | None = None,
    max_lags: int | None = None,
    trend: AdfTrend = "c",
    rule: LagRule = "aic",
    engine: AdfEngine = "arch",
) -> StatTest:
    """The augmented Dickey-Fuller test of a series as it is given: pass logarithms for ln D.

    ``lags`` fixes the lag. Otherwise ``rule`` chooses it, up to ``max_lags``: by default 10, or
    fewer if the sample is short. The "numpy" engine gives arch's result several times as fast.
    """
    require_choice("trend", trend, get_args(AdfTrend))
    require_choice("rule", rule, get_args(LagRule))
    require_choice("engine", engine, get_args(AdfEngine))
    values, regression = (
        np.asarray(z, dtype=float),
        unitroot.ADF if engine == "arch" else adf_regression,
    )
    if values.ndim != 1 or not np.isfinite(values).all():
        raise CalibError("The ADF test needs one series, with no blank or infinite value.")
    if lags is not None and max_lags is not None:
        raise CalibError("Give lags to fix the ADF lag, or max_lags to choose it, but not both.")
    for name, given in (("lags", lags), ("max_lags", max_lags)):
        if given is not None and not 0 <= given <= most_lags(len(values)):
            raise CalibError(
                f"ADF's {name} is {given}, but {len(values)} values allow from 0 to "
                f"{most_lags(len(values))}. Lower it, or leave it out."
            )
    if lags is None and max_lags is None:
        max_lags = min(DEFAULT_MAX_LAGS, most_lags(len(values)))
    return _run(
        StatTest(
            name="ADF",
            null=_WANDERS,
            alternative=_REVERTS if trend != "ct" else "the rate reverts to a trend",
            trend=trend,
            rule="fixed" if lags is not None else f"{rule.upper()}, up to {max_lags}",
        ),
        values,
        MIN_VALUES,
        lambda: regression(values, lags=lags, max_lags=max_lags, trend=trend, method=rule),
    )


def other_tests(z: pd.Series) -> tuple[StatTest, ...]:
    """DF-GLS, Phillips-Perron, Zivot-Andrews and KPSS, each with a constant."""
    values, most = z.to_numpy(), min(DEFAULT_MAX_LAGS, most_lags(len(z)))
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
    """What the tests say together. KPSS has the opposite null to the rest."""
    ran = [test for test in tests if not test.skipped]
    if not ran:
        return "No unit-root test could run on this sample."
    reverts = [test.name for test in ran if test.rejects != (test.null == _REVERTS)]
    wanders = [test.name for test in ran if test.name not in reverts]
    if not wanders:
        return f"Every test that ran ({_names(reverts)}) points to mean reversion."
    if not reverts:
        return f"No test that ran ({_names(wanders)}) finds evidence of mean reversion."
    if reverts == ["KPSS"]:
        return "No test rejects its null, so the sample cannot tell reversion from a random walk."
    return (
        f"The tests disagree, so the evidence for mean reversion is mixed. For: {_names(reverts)}. "
        f"Against: {_names(wanders)}."
    )


def _names(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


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
