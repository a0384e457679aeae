"""The doubts about a factor model's fit, which hold whatever is forecast with it."""

from collections.abc import Iterator

import numpy as np

from calib.common.formats import counted, number, p_phrase, p_value, percent
from calib.errors import listing
from calib.factors.anchored.estimate import AnchoredEstimate
from calib.factors.choices import FORM_WORDS
from calib.factors.drivers import TRANSFORM_WORDS, transformed
from calib.factors.fitting.sample import Sample
from calib.factors.forms import Estimate
from calib.factors.transforms import lgd_from_factor
from calib.factors.validation.diagnostics import Diagnostics
from calib.factors.var.estimate import VarEstimate
from calib.findings import Finding
from calib.periods import periods_per_year, span
from calib.remedies import Remedy

PROXY = (
    "a loss per late loan, and not a severity: many late loans cure, and losses are booked long "
    "after their defaults"
)
_FEW_OBSERVATIONS, _FEW_PER_COEFFICIENT = 30, 5
_PERSISTENT = 0.9
"""The share of a shock that is left after a year, above which a root counts as near 1."""
_TRENDING = 0.8
"""The correlation with time above which a driver is said to trend."""
_CRISIS = 0.1
"""A fall in prices from their peak, below which a sample has seen no crisis."""


def fit_findings(fit: Estimate, tests: Diagnostics) -> list[Finding]:
    """Give the form's own findings, and then those that every form shares."""
    sample = fit.sample
    if isinstance(fit, AnchoredEstimate):
        own = [*_of_evidence(sample, tests), *_inferred(fit), *_set_aside(fit), *_unused(fit)]
    else:
        own = [*_of_inputs(sample), *_of_dynamics(fit, tests), *_of_residuals(fit, tests)]
    return [*own, *_idle_drivers(sample, tests), *_of_data(sample)]


# Every form


def _idle_drivers(sample: Sample, tests: Diagnostics) -> Iterator[Finding]:
    if idle := [name for name in sample.drivers if not tests.explains(name)]:
        effect = 'is noise. Drop it, or try form = "anchored"'
        if sample.anchored:
            effect = "rests more on the prior than on these data"
        yield Finding.of(
            "factor-drivers-explain-nothing",
            "warning" if len(idle) == len(sample.drivers) or not sample.anchored else "info",
            f"A driver of the {sample.model_name} explains nothing: {listing(idle)}.",
            "It helps to predict neither factor, at the 5% level. A scenario's effect through it "
            f"{effect}.",
        )


def _of_data(sample: Sample) -> Iterator[Finding]:
    if sample.lgd_from == "loss_rate":
        yield Finding.of(
            "factor-lgd-proxy",
            "info",
            f"The {sample.model_name}'s LGD is a proxy.",
            f"The loss rate over the default rate is {PROXY}. Use the loss forecast, and do not "
            "quote this LGD as that of a loan.",
        )
    first, last = sample.rates.index[[0, -1]]
    rate_spans, causes = list(sample.spans.values())[:2], []
    if any(start < first for start, _ in rate_spans):
        causes += [f"{x} starts in {first}." for x, own in sample.spans.items() if own[0] == first]
    if any(end > last for _, end in rate_spans):
        causes += [f"{x} ends in {last}." for x, own in sample.spans.items() if own[1] == last]
    if causes:
        reason = "" if sample.anchored else ", which all its series cover"
        yield Finding.of(
            "factor-sample-trimmed",
            "info",
            f"The {sample.model_name} uses only {span(sample.rates)}{reason}.",
            f"{' '.join(causes)} Forecasts start in {last + 1}. Extend the shorter series to "
            "use the rest.",
        )
    name = sample.inputs.collateral
    if name and len(breaks := sample.inputs.collateral_settings.breaks_in(sample.history(name))):
        yield Finding.of(
            "factor-break-set-aside",
            "info",
            f"The {sample.model_name} takes no break in {name} for a move in prices.",
            f"In {listing(breaks)} the index is taken to have moved as in the period before, and "
            "its earlier values are rescaled to match.",
        )


def _limited_places(sample: Sample) -> tuple[int, str]:
    """How many values lie beyond a floor or cap, and where."""
    limited = sample.limited
    places = "; ".join(
        f"{label} in {listing(limited.index[limited[column]])}"
        for column, label in (("default_rate", "the default rate"), ("lgd", "LGD"))
        if limited[column].any()
    )
    return int(limited.to_numpy().sum()), places


# A vector autoregression


def _of_inputs(sample: Sample) -> Iterator[Finding]:
    count, places = _limited_places(sample)
    if count:
        at_end = " The forecast starts from such a value." if sample.limited.iloc[-1].any() else ""
        yield Finding.of(
            "factor-values-floored",
            "warning",
            f"The VAR moved {counted(count, 'value')} to a stated floor or cap.",
            f"They are {places}.{at_end} The fit takes them as observed, so it depends on the "
            "limit. Try another limit, or a sample without them.",
        )
    trending = []
    for name, driver in sample.drivers.items():
        x = transformed(sample.driver_series[name], driver.transform, name)
        if abs(np.corrcoef(x, np.arange(len(x)))[0, 1]) > _TRENDING:
            trending.append(f"the {TRANSFORM_WORDS[driver.transform]} of {name}")
    if trending:
        yield Finding.of(
            "factor-driver-trends",
            "warning",
            f"A driver of the VAR trends: {listing(trending)}.",
            "Without a scenario it is forecast to fall back to its sample mean, and its "
            "coefficient may only reflect the trend. Enter it as a change, with the transform "
            '"log_change" or "difference".',
        )


def _of_dynamics(fit: VarEstimate, tests: Diagnostics) -> Iterator[Finding]:
    root, form = tests.roots[0], fit.process.form
    suggested = tests.johansen.suggested_form if tests.johansen else form
    advice = "Compare the other forms." if suggested == form else ""
    purpose = f"To compare the {FORM_WORDS[suggested]}, to which Johansen's test points"
    remedies = [] if suggested == form else [Remedy(purpose, {"form": suggested})]
    if not tests.stable:
        yield Finding.of(
            "factor-unstable",
            "serious",
            "The VAR is explosive.",
            f"Its largest root is {root:.3f}, so forecasts run away as the horizon grows. Do not "
            f"rely on more than a few steps. {advice}",
            remedies,
        )
    elif root ** periods_per_year(fit.factors.index) > _PERSISTENT:
        yield Finding.of(
            "factor-near-unit-root",
            "warning",
            "The factors barely revert to a mean.",
            f"The largest root is {root:.3f}, so the long-run level is poorly known and distant "
            f"bands are too narrow. {advice}",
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


def _of_residuals(fit: VarEstimate, tests: Diagnostics) -> Iterator[Finding]:
    nobs = len(fit.resid)
    size = nobs - fit.process.df_resid
    if nobs < max(_FEW_OBSERVATIONS, _FEW_PER_COEFFICIENT * size):
        wider = Remedy("For bands that show it", {"parameter_uncertainty": True})
        yield Finding.of(
            "factor-short-sample",
            "warning",
            f"The VAR rests on only {nobs} observations.",
            f"Each equation has {size} coefficients, which are poorly known, and the tests have "
            "little power.",
            [] if fit.process.parameter_uncertainty else [wider],
        )
    if tests.whiteness.rejected:
        yield Finding.of(
            "factor-residuals-correlated",
            "warning",
            "The VAR's residuals are autocorrelated.",
            f"The portmanteau test rejects (p-value {p_value(tests.whiteness.p_value)}), so "
            "standard errors and bands are unreliable. Try more lags, or seasonally adjusted "
            "series.",
        )
    if tests.normality.rejected:
        yield Finding.of(
            "factor-residuals-not-normal",
            "warning",
            "The VAR's shocks are not normal.",
            f"The Jarque–Bera test rejects (p-value {p_value(tests.normality.p_value)}), but the "
            "bands and value at risk assume normal shocks and may understate the tail. Look at "
            "stress scenarios too.",
        )


# The anchored form


def _of_evidence(sample: Sample, tests: Diagnostics) -> Iterator[Finding]:
    if (name := sample.inputs.collateral) is not None:
        prices = sample.driver_series[name]
        if (fall := 1 - (prices / prices.cummax()).min()) < _CRISIS:
            yield Finding.of(
                "factor-no-crisis-seen",
                "warning",
                "The stress model's sample holds no crisis.",
                f"The deepest fall of {name} is {fall:.0%}, so the loss in a deeper one rests on "
                "the prior. Read it as an order of magnitude, with parameter_uncertainty in the "
                "bands.",
            )
    if (count := len(sample.rates.dropna())) < _FEW_OBSERVATIONS:
        yield Finding.of(
            "factor-short-sample",
            "warning",
            f"The stress model rests on only {count} observations.",
            "Its priors weigh heavily, and its tests have little power. Supply a longer sample if "
            "there is one.",
        )
    if tests.whiteness.rejected:
        yield Finding.of(
            "factor-residuals-correlated",
            "info",
            f"The stress model's errors are autocorrelated ({p_phrase(tests.whiteness.p_value)}).",
            "Judge its bands by the backtest, and use seasonally adjusted series.",
        )


def _inferred(fit: AnchoredEstimate) -> Iterator[Finding]:
    sample = fit.sample
    lgd, last, cases = sample.rates["lgd"], fit.process.last, []
    if lgd.isna().any():
        case = f"LGD is missing in {listing(lgd.index[lgd.isna()], 4)}"
        if np.isnan(lgd.iloc[-1]):
            now = lgd_from_factor(fit.process.latest_factors[1], fit.process.sigma)
            floor = sample.lgd_floor or 0
            level = f"under {percent(floor, 2)}" if now < floor else f"about {percent(now, 2)}"
            case += f", and is put at {level} in {last}"
        cases.append(f"{case}; the bands carry that doubt.")
    for driver in fit.process.drivers:
        if (known := sample.history(driver.name)).index[-1] < last:
            cases.append(
                f"{driver.name} ends in {known.index[-1]} at {number(known.iloc[-1])}, and is "
                f"forecast at {number(driver.last_value)} in {last}, where scenarios join on."
            )
    if cases:
        gaps = lgd.loc[lgd.first_valid_index() : lgd.last_valid_index()].isna().any()
        stale = fit.economy.lead > periods_per_year(last)
        yield Finding.of(
            "factor-values-inferred",
            "warning" if gaps or stale else "info",
            "The stress model infers values that its series lack.",
            f"{' '.join(cases)} Supply them if you can.",
        )


def _set_aside(fit: AnchoredEstimate) -> Iterator[Finding]:
    sample = fit.sample
    count, places = _limited_places(sample)
    if count:
        yield Finding.of(
            "factor-values-censored",
            "info",
            f"The stress model reads {counted(count, 'value')} as censored.",
            f"They are {places}. Each says only that its rate was beyond a limit: one that is "
            f"stated, or for a small LGD {percent(sample.lgd_floor, 2)}.",
        )
    spikes = {"the default rate": sample.rates.index[np.isnan(fit.parts[0].readings.values)]}
    for name, used in sample.driver_series.items():
        if name != sample.inputs.collateral:
            spikes[name] = used.index[used != sample.inputs.series[name].loc[used.index]]
    if cases := [f"{name} in {listing(dates)}" for name, dates in spikes.items() if len(dates)]:
        yield Finding.of(
            "factor-spikes-set-aside",
            "info",
            "The stress model sets one-off spikes aside.",
            f"They are {'; '.join(cases)}. Each is far from the median of the two years about it. "
            "A scenario's moves count in full.",
        )


def _unused(fit: AnchoredEstimate) -> Iterator[Finding]:
    given = {
        "lags": fit.options.lags is not None,
        "max_lags": fit.options.max_lags is not None,
        "trend": fit.options.trend != "c",
        "the drivers' lags": any(x.lags != (0,) for x in fit.sample.inputs.drivers.values()),
    }
    if unused := [name for name, stated in given.items() if stated]:
        yield Finding.of(
            "factor-options-unused",
            "info",
            f"The anchored form does not use {listing(unused)}.",
            "It estimates its own delays, and has no trend. Those choices serve only the forms "
            "that it is compared with.",
        )
