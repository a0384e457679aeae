"""How far the answers move with choices that the data do not settle: σ, the form and the floor."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import get_args

import pandas as pd

from calib.common.formats import percent
from calib.errors import CalibError
from calib.factors.choices import FORM_WORDS, Form
from calib.factors.fitting.options import Options
from calib.factors.fitting.sample import Sample, build_sample
from calib.factors.forecasting.forecast import mean_rates
from calib.factors.forecasting.stress import Stress
from calib.factors.forms import Estimate, estimate
from calib.factors.scenarios import Scenario, scenario_paths
from calib.findings import Finding, ranked

_HEAVILY = 2
"""The highest loss over the lowest."""
_USUAL_FLOOR = 0.001
_LOWERED = 0.05
"""The share by which a floor must lower a loss for a finding."""


def sigma_sensitivity(fit: Estimate, steps: int, sigmas: Sequence[float]) -> pd.DataFrame:
    """Give the mean forecasts at each σ."""
    frames, options = {}, replace(fit.options, lags=fit.lags)
    for sigma in sigmas:
        process = fit.process
        if sigma != process.sigma:
            process = estimate(fit.sample, replace(options, sigma=sigma), fit).process
        if not fit.sample.anchored:
            process = process.model_copy(update={"parameter_uncertainty": False})
        frames[process.sigma] = mean_rates(process, steps)
    return pd.concat(frames, names=["sigma"]).reset_index()


def with_sensitivity(stress: Stress, fit: Estimate) -> Stress:
    """Add the worst scenario's loss as fitted, and with one choice changed in each later row.

    A variant that cannot be fitted up to the same period on these data is left out.
    """
    sample, options = fit.sample, fit.options
    paths, floor = stress.drivers[stress.worst], sample.inputs.limits.lgd_floor
    rows = [("nothing", options.form, floor, stress.losses[stress.worst].expected_loss)]
    for changed, form, other_floor in _variants(sample, options):
        anchored = form == "anchored"
        # A number of lags does not mean the same in another form.
        lags = options.lags if form == options.form else None
        choices = replace(options, form=form, lags=lags, max_lags=options.max_lags or None)
        try:
            limits = replace(sample.inputs.limits, lgd_floor=other_floor)
            inputs = replace(sample.inputs, limits=limits, end=fit.process.last)
            if anchored and not sample.anchored:
                inputs = inputs.with_assumed_roles()
            variant = build_sample(inputs, anchored)
            process = estimate(variant, choices, fit).process
            _, drivers = scenario_paths(process, Scenario("", paths, allow_jump=True), len(paths))
            loss = mean_rates(process, len(paths), drivers)["cumulative_loss"].iloc[-1]
        except CalibError:
            continue
        rows.append((changed, form, other_floor, loss))
    table = pd.DataFrame(rows, columns=["changed", "form", "lgd_floor", "expected_loss"])
    table = table.astype({"lgd_floor": float})
    doubts = [*_fragile(table, stress.worst), *_floor_lowers_loss(table, stress.worst)]
    return replace(stress, sensitivity=table, findings=ranked([*stress.findings, *doubts]))


def _variants(sample: Sample, options: Options) -> Iterator[tuple[str, Form, float | None]]:
    floor = sample.inputs.limits.lgd_floor
    yield from (("form", form, floor) for form in get_args(Form) if form != options.form)
    if (sample.observed["lgd"] < sample.rates["lgd"]).any():
        for multiple in (0.1, 10):
            yield "floor", options.form, multiple * (floor or _USUAL_FLOOR)


def _fragile(table: pd.DataFrame, scenario: str) -> list[Finding]:
    """One finding, with the range for each choice that moves the loss over twofold."""
    choices, ranges = [], []
    for choice in ("form", "floor"):
        rows = table[table["changed"].isin(["nothing", choice])].sort_values("expected_loss")
        low, high = rows.iloc[0], rows.iloc[-1]
        if high["expected_loss"] > _HEAVILY * low["expected_loss"]:
            ends = (f"{percent(x.expected_loss)} ({variant_words(x, choice)})" for x in (low, high))
            choices.append(f"the {choice}")
            ranges.append(f"from {' to '.join(ends)}")
    if not choices:
        return []
    advice = (
        "Only the anchored form holds its effects to the right sign. Check it against a replay."
        if table["form"].iloc[0] == "anchored"
        else 'Quote the range, or use form = "anchored" and check it against a replay.'
    )
    headline = f"The stress loss depends heavily on {' and '.join(choices)}."
    detail = f"In {scenario!r} it runs {', and '.join(ranges)}. {advice}"
    return [Finding.of("factor-stress-fragile", "warning", headline, detail)]


def _floor_lowers_loss(table: pd.DataFrame, scenario: str) -> list[Finding]:
    """A finding if the stated floor under LGD gives less loss than one a tenth as high."""
    used = table.iloc[0]
    lower = table[(table["changed"] == "floor") & (table["lgd_floor"] < used["lgd_floor"])]
    if lower.empty or used["expected_loss"] > (1 - _LOWERED) * lower["expected_loss"].iloc[0]:
        return []
    other = lower.iloc[0]
    headline = "The floor under LGD lowers the stress loss."
    detail = (
        f"With lgd_floor = {used['lgd_floor']:g}, {scenario!r} loses "
        f"{percent(used['expected_loss'])}, and with {other['lgd_floor']:g} it loses "
        f"{percent(other['expected_loss'])}. A floor narrows the history to which the model is "
        "fitted, so it is no margin of prudence."
    )
    return [Finding.of("factor-floor-lowers-loss", "warning", headline, detail)]


def variant_words(row: pd.Series, choice: str) -> str:
    """The form or the floor of a row of the sensitivity table."""
    if choice == "form":
        return FORM_WORDS[row["form"]]
    return "no floor" if pd.isna(row["lgd_floor"]) else f"LGD floor {row['lgd_floor']:g}"
