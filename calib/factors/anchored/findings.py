"""The findings of an anchored fit."""

from collections.abc import Iterator

import numpy as np

from calib.common.formats import counted, number, p_phrase, percent
from calib.errors import listing
from calib.factors.anchored.estimate import AnchoredEstimate
from calib.factors.fitting.diagnostics import Diagnostics
from calib.factors.fitting.findings import FEW_OBSERVATIONS, limited_places
from calib.factors.fitting.options import Options
from calib.factors.fitting.sample import Sample
from calib.factors.transforms import lgd_from_factor
from calib.findings import Finding
from calib.periods import periods_per_year

_CRISIS = 0.1
"""A fall in prices from their peak, below which a sample has seen no crisis."""


def anchored_findings(
    sample: Sample, fit: AnchoredEstimate, tests: Diagnostics, options: Options
) -> list[Finding]:
    return [
        *_of_evidence(sample, tests),
        *_inferred(sample, fit),
        *_set_aside(sample, fit),
        *_unused(sample, options),
    ]


def _of_evidence(sample: Sample, tests: Diagnostics) -> Iterator[Finding]:
    if (name := sample.inputs.collateral) is not None:
        prices = sample.driver_series[name]
        if (fall := 1 - (prices / prices.cummax()).min()) < _CRISIS:
            yield Finding.of(
                "factor-no-crisis-seen",
                "warning",
                "The stress model's sample holds no crisis.",
                f"The deepest fall of {name} is "
                f"{fall:.0%}, so the loss in a deeper one rests on the prior. Read it as an order "
                "of magnitude, with parameter_uncertainty in the bands.",
            )
    if (count := len(sample.rates.dropna())) < FEW_OBSERVATIONS:
        yield Finding.of(
            "factor-short-sample",
            "warning",
            f"The stress model rests on only {count} observations.",
            "Its priors weigh heavily, and "
            "its tests have little power. Supply a longer sample if there is one.",
        )
    if tests.whiteness.rejected:
        yield Finding.of(
            "factor-residuals-correlated",
            "info",
            f"The stress model's errors are autocorrelated ({p_phrase(tests.whiteness.p_value)}).",
            "Judge its bands by the backtest, and use seasonally adjusted series.",
        )


def _inferred(sample: Sample, fit: AnchoredEstimate) -> Iterator[Finding]:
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


def _set_aside(sample: Sample, fit: AnchoredEstimate) -> Iterator[Finding]:
    count, places = limited_places(sample)
    if count:
        yield Finding.of(
            "factor-values-censored",
            "info",
            f"The stress model reads {counted(count, 'value')} as censored.",
            "They are "
            f"{places}. Each says only that its rate was beyond a limit: one that is stated, or "
            f"for a small LGD {percent(sample.lgd_floor, 2)}.",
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
            f"They are {'; '.join(cases)}. Each is far "
            "from the median of the two years about it. A scenario's moves count in full.",
        )


def _unused(sample: Sample, options: Options) -> Iterator[Finding]:
    given = {
        "lags": options.lags is not None,
        "max_lags": options.max_lags is not None,
        "trend": options.trend != "c",
        "the drivers' lags": any(x.lags != (0,) for x in sample.inputs.drivers.values()),
    }
    if unused := [name for name, stated in given.items() if stated]:
        yield Finding.of(
            "factor-options-unused",
            "info",
            f"The anchored form does not use {listing(unused)}.",
            "It estimates its own delays, and "
            "has no trend. Those choices serve only the forms that it is compared with.",
        )
