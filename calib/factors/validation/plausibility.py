"""Whether a mean forecast can be believed, beside its own sample and beside the outlook.

A crisis may outdo the last one, but that belongs in a forecast's tail. So a *mean* is far beyond
its sample if it is over twice the worst that the sample holds. It is far from the outlook, which is
tested on many markets, if it is beyond that outlook's 1% or 99% point, and over twice or under half
its mean. Two sound models often differ by less, and the factor leaves out gaps that are small.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from calib.common.formats import counted, percent
from calib.errors import CalibError
from calib.factors.choices import Form
from calib.factors.fitting.options import Options
from calib.factors.fitting.sample import Sample, far_move
from calib.factors.forecasting.forecast import mean_rates
from calib.factors.forecasting.losses import beyond_balances
from calib.factors.forms import Estimate, estimate
from calib.factors.var.process import VarProcess
from calib.findings import Finding
from calib.outlook.fit import fit_outlook
from calib.outlook.model import LONGEST_TESTED, Outlook
from calib.periods import PERIOD_NAMES, month_ending, periods_per_year, span
from calib.remedies import Remedy

_FAR = 2
_TAIL = 0.01


def implausible(fit: Estimate, steps: int, outlook: Outlook | None) -> list[Finding]:
    """Give a serious finding if the forecast over ``steps`` periods cannot be believed.

    Without an ``outlook``, that of the sample's default rate alone is used.
    """
    outlook = outlook or _own_outlook(fit.sample, fit.options.seed)
    try:
        means = mean_rates(fit.process, steps)
    except CalibError:  # It overflows, which factor-unstable reports.
        return []
    doubts = _doubts(fit, means, outlook)
    if not doubts:
        return []
    sentences = [f"It is also {words}." for words in doubts[1:]]
    sentences.append(beyond_balances(means["cumulative_loss"].iloc[-1]))
    jump, before_jump = _jump(fit)
    remedies = list(_remedies(fit, steps, outlook, before_jump))
    sentences += [jump, "Do not use its losses, unless you expect such a turn."]
    if not remedies:
        sentences.append("Compare other lags and forms, or supply a longer sample.")
    headline = f"The {fit.sample.model_name}'s forecast is {doubts[0]}."
    detail = " ".join(filter(None, sentences))
    return [Finding.of("factor-forecast-implausible", "serious", headline, detail, remedies)]


def _own_outlook(sample: Sample, seed: int) -> Outlook | None:
    known = sample.inputs.default_rate.loc[: sample.rates.index[-1]]
    try:
        return fit_outlook(known, None, seed=seed)
    except CalibError:
        return None


def _doubts(fit: Estimate, means: pd.DataFrame, outlook: Outlook | None) -> list[str]:
    """Say how the forecast is out, with the sizes, in words that follow "The forecast is"."""
    apart = _apart(means["default_rate"], outlook) if outlook else ""
    return [words for words in (_beyond_sample(fit, means), apart) if words]


def _beyond_sample(fit: Estimate, means: pd.DataFrame) -> str:
    """Judge the loss or, if that is within bounds, the default rate."""
    past, opening = fit.sample.with_loss(), "far beyond anything in its sample"
    process, losses = fit.process, past["loss"].dropna()
    length = min(len(means), len(losses))
    worst = losses.rolling(length).sum().max()
    if means["loss"].mean() > _FAR * worst / length:
        periods = counted(length, PERIOD_NAMES[periods_per_year(process.last)])
        return (
            f"{opening}: a loss of {percent(means['cumulative_loss'].iloc[-1])} over "
            f"{span(means)}, where the worst {periods} lost {percent(process.accrual * worst)}"
        )
    rates, highest = means["default_rate"], past["default_rate"].max()
    if rates.max() > _FAR * highest:
        return (
            f"{opening}: a default rate of {percent(rates.max())} in {rates.idxmax()}, where the "
            f"highest was {percent(highest)}"
        )
    return ""


def _apart(rates: pd.Series, outlook: Outlook) -> str:
    """Judge the default rate at the horizons at which the outlook is tested."""
    today = pd.Period(outlook.today, "M").ordinal
    years = np.array([month_ending(period).ordinal - today for period in rates.index]) / 12
    tested = (years > 0) & (years <= LONGEST_TESTED)
    if not tested.any():
        return ""
    rates, law = rates[tested], outlook.moments(years[tested])
    logs = np.log(rates.clip(lower=np.finfo(float).tiny))
    outside = (logs - law.rate_mean).abs() > ndtri(1 - _TAIL) * law.rate_sd
    expected = pd.Series(law.expected_rate, rates.index)
    gaps = (logs - np.log(expected)).abs()[outside]
    if not (gaps > np.log(_FAR)).any():
        return ""
    period = gaps.idxmax()
    return (
        f"far from the outlook: a default rate of {percent(rates[period])} in {period}, where the "
        f"outlook expects {percent(expected[period])}"
    )


def _jump(fit: Estimate) -> tuple[str, pd.Period | None]:
    """Name the first jump in the sample's last year or two periods, and the period before it."""
    recent = max(periods_per_year(fit.factors.index), 2)
    for factor, column, name in (("Y", "default_rate", "the default rate"), ("I", "lgd", "LGD")):
        moves = fit.factors[factor].diff().abs()
        jumps = moves.iloc[-recent:] > far_move(moves.iloc[:-recent].to_numpy())
        if jumps.any():
            period = jumps.idxmax()
            before, after = fit.sample.rates.loc[[period - 1, period], column]
            return (
                f"The sample ends on a jump, which the forecast starts from: {name} went from "
                f"{percent(before)} to {percent(after)} in {period}."
            ), period - 1
    return "", None


def _remedies(
    fit: Estimate, steps: int, outlook: Outlook | None, before_jump: pd.Period | None
) -> Iterator[Remedy]:
    """Fit again in each way that may help, and offer only those that pass the same checks."""
    sample, options = fit.sample, fit.options
    if not sample.anchored:
        # A VAR in differences has no long-run level to run to, and one in levels has no drift.
        form: Form = "levels" if options.form == "differences" else "differences"
        lags = None if options.lags is None else max(options.lags, 1)
        other = replace(options, form=form, lags=lags, max_lags=options.max_lags or None)
        if loss := _sound_loss(sample, other, steps, outlook):
            changed = {"form": form} | ({} if lags == options.lags else {"lags": lags})
            yield Remedy(f"For a VAR in {form}, which loses {loss}", changed)
    if before_jump is not None:
        earlier = sample.until(before_jump)
        if loss := _sound_loss(earlier, options, steps, _own_outlook(earlier, options.seed)):
            purpose = f"If the jump was a one-off, to forecast from before it and lose {loss}"
            yield Remedy(purpose, {"end": str(before_jump)})


def _sound_loss(sample: Sample, options: Options, steps: int, outlook: Outlook | None) -> str:
    """Give the loss of another fit, or nothing if that is explosive or cannot be believed."""
    try:
        fit = estimate(sample, options)
        means = mean_rates(fit.process, steps)
    except CalibError:
        return ""
    explosive = isinstance(fit.process, VarProcess) and fit.process.roots()[0] >= 1
    if explosive or _doubts(fit, means, outlook):
        return ""
    return percent(means["cumulative_loss"].iloc[-1])
