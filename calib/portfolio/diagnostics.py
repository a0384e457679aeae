"""Whether the implied common factors behave as the model assumes, and what to say if not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from calib.common.formats import p_phrase
from calib.errors import listing
from calib.findings import Finding, Severity
from calib.remedies import Remedy

_LEVEL = 0.01
"""A test below this p-value is a finding."""
_STRONG = 0.5
"""A first autocorrelation above this makes the loss distribution unfit for use."""
_SHORT = 30


@dataclass(frozen=True)
class FactorChecks:
    """Two tests on the implied factors' normal scores, or on their innovations' if they persist.

    Ljung-Box: the null is that they are independent; the alternative, that they are correlated
    within ``lags`` periods. Jarque-Bera: the null is that the factors have the fitted law; the
    alternative, another skewness or kurtosis. The second assumes the first null.
    """

    autocorrelations: tuple[float, ...]
    """At lags 1 to ``lags``."""
    lags: int
    ljung_box: float
    ljung_box_p_value: float
    jarque_bera: float
    jarque_bera_p_value: float

    @property
    def independent(self) -> bool:
        """Whether the Ljung-Box test passes at 1%."""
        return self.ljung_box_p_value >= _LEVEL


def check_factors(scores: pd.Series, per_year: int, order: int = 0) -> FactorChecks:
    """``order`` is that of the autoregression whose innovations the scores are."""
    z, n = scores.to_numpy() - scores.mean(), len(scores)
    z = z / z.std()
    lags = np.arange(1, max(min(max(2 * per_year, 4), n // 5), 1) + 1)
    correlations = np.array([z[lag:] @ z[:-lag] / n for lag in lags])
    ljung_box = float(n * (n + 2) * np.sum(correlations**2 / (n - lags)))
    jarque_bera = float(n * (np.mean(z**3) ** 2 / 6 + (np.mean(z**4) - 3) ** 2 / 24))
    serial = ljung_box, float(chdtrc(max(len(lags) - order, 1), ljung_box))
    shape = jarque_bera, float(chdtrc(2, jarque_bera))
    return FactorChecks(tuple(correlations.tolist()), len(lags), *serial, *shape)


def factor_findings(
    checks: FactorChecks, nobs: int, *, tried_jumps: bool, persistent: bool
) -> Iterator[Finding]:
    if not checks.independent:
        yield _dependence(checks, persistent)
    elif checks.jarque_bera_p_value < _LEVEL:
        yield Finding.of(
            "portfolio-factors-misfit",
            "warning",
            "The portfolio's implied common factors do not have the fitted distribution.",
            f"Their skewness or tails differ (Jarque-Bera {p_phrase(checks.jarque_bera_p_value)}), "
            "so high quantiles of the loss are unreliable. Look for breaks in the series.",
            [] if tried_jumps else [Remedy("To allow for jumps", {"common": "jumps"})],
        )
    if nobs < _SHORT:
        yield Finding.of(
            "portfolio-short-history",
            "warning",
            f"The portfolio model rests on only {nobs} periods.",
            "They may hold no downturn, the tests of its factors have little power, and its "
            "quantiles ignore the uncertainty of the estimates. Use a longer history if there is "
            "one.",
        )


def _dependence(checks: FactorChecks, persistent: bool) -> Finding:
    first = checks.autocorrelations[0]
    severity: Severity = "serious" if abs(first) > _STRONG else "warning"
    evidence = (
        f"Their first autocorrelation is {first:.2f} "
        f"(Ljung-Box {p_phrase(checks.ljung_box_p_value)})."
    )
    if persistent:
        return Finding.of(
            "portfolio-factors-dependent",
            severity,
            "The portfolio model leaves a pattern in its errors.",
            "Its bands assume that there is none, so judge them by the backtest, and look for "
            f"seasons or breaks. The errors are the common factor's innovations. {evidence}",
        )
    paths = "understate long runs of bad periods" if first > 0 else "are unreliable"
    return Finding.of(
        "portfolio-factors-dependent",
        severity,
        "The portfolio's loss quantiles are only an illustration, as the model does not fit this "
        "history.",
        f"It takes its common factors as independent, but the implied ones are not. {evidence} The "
        "model forgets whether times are good or bad, so its next-period distribution is off "
        f"centre and too wide, its paths {paths}, and its standard errors are wrong.",
        [Remedy("To let the factor persist", {"persistent": True})],
    )


def no_jumps(gain: float) -> Finding:
    return Finding.of(
        "portfolio-no-jumps",
        "info",
        "The loss history shows no common jumps, so the portfolio's common factor is Gaussian.",
        f"Jumps raise the log-likelihood by {max(gain, 0):.2f}, which does not pay for their three "
        "parameters (AIC). A crash that the history lacks can still be run as a scenario.",
    )


def weakly_identified(names: Sequence[str]) -> Finding:
    return Finding.of(
        "portfolio-weakly-identified",
        "warning",
        f"The loss history does not pin down the portfolio's {listing(names)}.",
        "Other values can fit about as well, and a standard error understates the doubt. Try "
        "other values to see what moves, or estimate fewer parameters.",
    )
