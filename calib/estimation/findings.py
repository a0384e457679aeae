"""The doubts that can be raised from the fits alone, without simulating."""

from collections.abc import Iterator

import numpy as np

from calib.common.formats import number, percent
from calib.common.series_checks import price_findings, rate_findings
from calib.estimation.estimates import Estimates
from calib.estimation.horizon import longest, volatility_over
from calib.estimation.rate_model import RateModel
from calib.estimation.rounding import FIND_STEP, noise_share, rounding_step
from calib.findings import Finding, ranked
from calib.parameters import Parameters
from calib.periods import FREQUENCY_NAMES, PERIOD_NAMES, periods_per_year
from calib.remedies import Remedy

UNBIASED = Remedy("To correct κ_D's upward bias", {"estimator": "median-unbiased"})
SHORT_SAMPLE = 30
MATERIAL_NOISE = 0.1
"""The share of variance from rounding above which σ_D is over 5% too high."""
FAR = 1.25
"""The ratio at which two volatilities are far apart."""


def calibration_findings(estimates: Estimates, parameters: Parameters) -> tuple[Finding, ...]:
    found = [*rate_findings(estimates.rate.rates), *price_findings(estimates.price.prices)]
    for rule in (_reversion, _rounding, _smoothing, _samples):
        found += rule(estimates, parameters)
    return ranked(found)


def _reversion(estimates: Estimates, parameters: Parameters) -> Iterator[Finding]:
    beta = estimates.rate.unrestricted.beta
    if parameters.theta_d is None:
        why = "is not below 0" if beta >= 0 else "is too near 0 to tell from a random walk"
        yield Finding.of(
            "no-mean-reversion",
            "warning",
            "The default rate shows no mean reversion in the fit.",
            f"The fitted β, {number(beta, 2)}, {why}, so κ_D is 0, θ_D does not exist, and σ_D is "
            "that of a random walk. That does not rule out slow reversion. Prices then rest on "
            "today's rate; a longer sample may show a mean.",
        )
    elif parameters.theta_d >= 1:
        yield Finding.of(
            "theta-above-one",
            "serious",
            f"The long-run default rate θ_D is {percent(parameters.theta_d)}, which no rate can "
            "reach.",
            "The fit has read a rising trend as slow reversion to a distant level. Do not "
            "price long horizons with it. A longer sample may show the true level.",
            [UNBIASED],
        )
    if beta <= -1:
        yield Finding.of(
            "alternating-rate",
            "serious",
            "The default rate swings from one side of its mean to the other each period.",
            "No continuous process does that, so κ_D and σ_D describe noise. Check the data for "
            "seasonality or error.",
        )


def is_coarse(rate: RateModel, step: float | None) -> bool:
    """Whether rounding to this step is a material part of the published changes."""
    if step is None:
        return False
    spread = float(rate.unrestricted.resid.to_numpy().std())
    return noise_share(np.exp(rate.observed.to_numpy()), step, spread) > MATERIAL_NOISE


def material_step(rate: RateModel) -> float | None:
    """The rounding step, if the fits ignore it and it distorts them."""
    step = None if rate.step else rounding_step(rate.rates)
    return step if is_coarse(rate, step) else None


def rounding_finding(rate: RateModel, step: float, effect: str) -> Finding:
    return Finding.of(
        "rounding",
        "warning",
        "Rounding inflates σ_D.",
        f"The rates are rounded to {100 * step:g} points and fall as low as "
        f"{percent(rate.rates.min(), 2)}. {effect}",
        [Remedy("To treat each rate as an interval", {"rounding": "auto"})],
    )


def _rounding(estimates: Estimates, parameters: Parameters) -> Iterator[Finding]:
    rate = estimates.rate
    if step := material_step(rate):
        effect = f"Part of σ_D = {number(parameters.sigma_d, 3)}, and of κ_D, is rounding error."
        yield rounding_finding(rate, step, effect)
    seen = rate.step and rounding_step(rate.rates)
    if rate.step and seen and seen > 1.5 * rate.step:
        yield Finding.of(
            "rounding-step-too-fine",
            "serious",
            f"The rates look rounded to {seen:g}, not to the stated {rate.step:g}.",
            "Too fine a step leaves the rounding error in σ_D.",
            [FIND_STEP],
        )
    if rate.step and rate.rates.nunique() < 3:
        yield Finding.of(
            "two-rounded-values",
            "serious",
            "The rounded rate takes only two values, which say little about σ_D.",
            "How often it crosses one threshold does not show how far it moves. Use figures with "
            "more decimals.",
        )
    if zeros := int(np.sum(rate.rates.to_numpy() == 0)):
        yield Finding.of(
            "rounded-zeros",
            "warning" if zeros > len(rate.rates) / 4 else "info",
            f"The default rate is rounded to zero in {zeros} of {len(rate.rates)} periods.",
            "The fits take each as a rate below half a step. The unit-root tests and "
            "diagnostics, which need a number, use its expected value.",
        )


def _smoothing(estimates: Estimates, parameters: Parameters) -> Iterator[Finding]:
    prices = estimates.price.prices
    per_year = periods_per_year(prices.index)
    years = 1 if per_year > 1 else 3
    if estimates.horizon or years * per_year > longest(prices):
        return
    short, long = volatility_over(prices, 1 / per_year), volatility_over(prices, years)
    lower, upper = long.limits(0.95)
    if lower <= short.sigma_v <= upper or 1 / FAR < long.sigma_v / short.sigma_v < FAR:
        return
    code, cause, effect = (
        ("smoothed-index", "smoothed", "understates")
        if long.sigma_v > short.sigma_v
        else ("noisy-index", "noisy", "overstates")
    )
    yield Finding.of(
        code,
        "warning",
        f"The house-price index is {cause}, so σ_V {effect} the risk over a loan's life.",
        f"σ_V is {number(parameters.sigma_v, 3)} from {FREQUENCY_NAMES[per_year]} returns, but "
        f"{number(long.sigma_v, 3)} from overlapping {years}-year returns.",
        [Remedy("To measure it over the years that you price", {"sigma_v_horizon": None})],
    )


def _samples(estimates: Estimates, parameters: Parameters) -> Iterator[Finding]:
    rates, prices = estimates.rate.rates, estimates.price.prices
    pairs = len(estimates.correlation.periods)
    if pairs + 1 < SHORT_SAMPLE:
        yield Finding.of(
            "short-sample",
            "warning",
            "The sample is short.",
            f"With {len(rates)} rates, {len(prices)} prices and {pairs} "
            "shared changes the estimates are rough, and the tests can detect little.",
        )
    if abs(parameters.rho) == 1:
        yield Finding.of(
            "rho-at-bound",
            "serious",
            f"ρ is at its bound of {parameters.rho:g}.",
            "The estimate was at or beyond it, and is kept within [-1, 1]. Check that neither "
            "series was derived from the other.",
        )
    of_rates, of_prices = periods_per_year(rates.index), periods_per_year(prices.index)
    if of_rates != of_prices:
        finer = "default rate" if of_rates > of_prices else "house price"
        coarse = min(of_rates, of_prices)
        yield Finding.of(
            "mixed-frequency",
            "info",
            f"The series differ in frequency, so ρ is measured on {FREQUENCY_NAMES[coarse]} "
            "changes.",
            f"For ρ alone, the {finer} is taken at its last value in each complete "
            f"{PERIOD_NAMES[coarse]}, not averaged. The other parameters use every value.",
        )
