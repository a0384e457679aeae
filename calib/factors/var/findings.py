"""The findings of a fitted vector autoregression."""

from collections.abc import Iterator

import numpy as np

from calib.common.formats import counted, p_value
from calib.errors import listing
from calib.factors.choices import FORM_WORDS
from calib.factors.drivers import TRANSFORM_WORDS, transformed
from calib.factors.fitting.diagnostics import Diagnostics
from calib.factors.fitting.findings import FEW_OBSERVATIONS, limited_places
from calib.factors.fitting.sample import Sample
from calib.factors.var.estimate import Estimate
from calib.findings import Finding
from calib.periods import periods_per_year
from calib.remedies import Remedy

_PERSISTENT = 0.9
"""The share of a shock that is left after a year, above which a root counts as near 1."""
_FEW_PER_COEFFICIENT = 5
_TRENDING = 0.8
"""The correlation with time above which a driver is said to trend."""


def var_findings(sample: Sample, fit: Estimate, tests: Diagnostics) -> list[Finding]:
    of_inputs = [*_of_limits(sample), *_of_drivers(sample)]
    return [*of_inputs, *_of_dynamics(fit, tests), *_of_residuals(fit, tests)]


def _of_limits(sample: Sample) -> Iterator[Finding]:
    count, places = limited_places(sample)
    if count:
        at_end = " The forecast starts from such a value." if sample.limited.iloc[-1].any() else ""
        yield Finding.of(
            "factor-values-floored",
            "warning",
            f"The stress model moved {counted(count, 'value')} to a stated floor or cap.",
            f"They are {places}.{at_end} The fit takes them as observed, so it depends on the "
            "limit. Try another limit, or a sample without them.",
        )


def _of_drivers(sample: Sample) -> Iterator[Finding]:
    trending = []
    for name, driver in sample.drivers.items():
        x = transformed(sample.driver_series[name], driver.transform, name)
        if abs(np.corrcoef(x, np.arange(len(x)))[0, 1]) > _TRENDING:
            trending.append(f"the {TRANSFORM_WORDS[driver.transform]} of {name}")
    if trending:
        yield Finding.of(
            "factor-driver-trends",
            "warning",
            f"A driver of the stress model trends: {listing(trending)}.",
            "Without a scenario it is "
            "forecast to fall back to its sample mean, and its coefficient may only reflect the "
            'trend. Enter it as a change, with the transform "log_change" or "difference".',
        )


def _of_dynamics(fit: Estimate, tests: Diagnostics) -> Iterator[Finding]:
    root, form = tests.roots[0], fit.process.form
    suggested = tests.johansen.suggested_form if tests.johansen else form
    advice = "Compare the other forms." if suggested == form else ""
    purpose = f"To compare the {FORM_WORDS[suggested]}, to which Johansen's test points"
    remedies = [] if suggested == form else [Remedy(purpose, {"form": suggested})]
    if not tests.stable:
        yield Finding.of(
            "factor-unstable",
            "serious",
            "The stress model is explosive.",
            f"Its largest root is {root:.3f}, so forecasts run "
            f"away as the horizon grows. Do not rely on more than a few steps. {advice}",
            remedies,
        )
    elif root ** periods_per_year(fit.factors.index) > _PERSISTENT:
        yield Finding.of(
            "factor-near-unit-root",
            "warning",
            "The factors barely revert to a mean.",
            f"The largest root is {root:.3f}, so the "
            f"long-run level is poorly known and distant bands are too narrow. {advice}",
            remedies,
        )
    elif suggested != form:
        yield Finding.of(
            "factor-form-in-doubt",
            "info",
            f"The data do not single out a {FORM_WORDS[form]} for the factors.",
            "The form matters most for distant forecasts.",
            remedies,
        )


def _of_residuals(fit: Estimate, tests: Diagnostics) -> Iterator[Finding]:
    nobs = len(fit.resid)
    size = nobs - fit.process.df_resid
    if nobs < max(FEW_OBSERVATIONS, _FEW_PER_COEFFICIENT * size):
        wider = Remedy("For bands that show it", {"parameter_uncertainty": True})
        yield Finding.of(
            "factor-short-sample",
            "warning",
            f"The stress model rests on only {nobs} observations.",
            f"Each equation has {size} "
            f"coefficients, which are poorly known, and the tests have little power.",
            [] if fit.process.parameter_uncertainty else [wider],
        )
    if tests.whiteness.rejected:
        yield Finding.of(
            "factor-residuals-correlated",
            "warning",
            "The stress model's residuals are autocorrelated.",
            "The portmanteau test rejects "
            f"(p-value {p_value(tests.whiteness.p_value)}), so standard errors and bands are "
            "unreliable. Try more lags, or seasonally adjusted series.",
        )
    if tests.normality.rejected:
        yield Finding.of(
            "factor-residuals-not-normal",
            "warning",
            "The stress model's shocks are not normal.",
            "The Jarque–Bera test rejects (p-value "
            f"{p_value(tests.normality.p_value)}), but the bands and value at risk assume normal "
            "shocks and may understate the tail. Look at stress scenarios too.",
        )
