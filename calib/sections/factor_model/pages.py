"""The report's section on the factor model's forecasts, losses and scenarios."""

import math
from typing import Literal

import pandas as pd

from calib.common.formats import BLANK, number
from calib.factors.charts import fan_chart, replay_chart
from calib.factors.forecasting.losses import beyond_balances
from calib.factors.forecasting.stress import Stress
from calib.factors.validation.findings import PROXY
from calib.factors.validation.sensitivity import variant_words
from calib.periods import PERIOD_NAMES, periods_per_year, span
from calib.report.blocks import Block, Chart, Folded, Heading, Section, Table
from calib.sections.factor_model import headlines
from calib.sections.factor_model.charts import loss_chart, scenario_chart
from calib.sections.factor_model.headlines import expected_words, milestones, share, sigma_words
from calib.sections.factor_model.outputs import Results

_NEGLIGIBLE = 1e-6


def main_section(results: Results, reader: Literal["committee", "validator"]) -> Section:
    """Say what is expected and what each scenario loses, or else draw the forecast."""
    if (stress := results.stress) is None:
        # The committee has read the expected loss in the conclusion.
        opening = [] if reader == "committee" else [expected_words(results)]
        title = "Forecast of losses"
        return Section(title, [*opening, sigma_words(results), _fan(results)], reader)
    worst = share(stress.losses[stress.worst].expected_loss)
    outcome = results.then_and_now or f"The worst scenario, {stress.worst}, loses {worst}."
    blocks: list[Block] = [f"{expected_words(results)} {outcome}", _scenarios(results, stress)]
    return Section("Stress test", blocks, reader)


def _fan(results: Results) -> Chart:
    fit, later = results.fit, results.later_default_rate
    return fan_chart(results.forecast, results.spec.level, fit.titles, fit.sample.as_drawn(), later)


def forecast_section(results: Results) -> Section:
    """The scenarios' paths and the replay that tests them come first; the detail is folded."""
    fit, stress, losses = results.fit, results.stress, results.losses
    blocks: list[Block] = [_reading(results)]
    if stress:
        blocks += [Heading("Scenarios"), scenario_chart(results, stress)]
    blocks += [Heading("The worst episode, replayed"), *_replay(results)]
    forecasts: list[Block] = [_introduction(results), _forecast_table(results)]
    if stress:
        forecasts.insert(1, _fan(results))
    distribution: list[Block] = [
        loss_chart(results),
        _loss_table(results, "Cumulated loss", _milestones(losses.cumulative)),
        _loss_table(results, fit.titles["loss"], _milestones(losses.per_period)),
    ]
    choices = [*_variants(results), _sigmas(results)]
    blocks += [
        Folded("Forecasts without a scenario", forecasts),
        Folded("The loss distribution without a scenario", distribution),
        Folded("How much the form, the floor and σ matter", choices),
    ]
    return Section(f"The {fit.sample.model_name}: its forecasts and a replay", blocks)


def _milestones(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.iloc[[step - 1 for step in milestones(len(frame), periods_per_year(frame.index))]]


def _reading(results: Results) -> str:
    """What the default rate is taken to measure, since a study's sections may differ on that."""
    fit, per_year = results.fit, periods_per_year(results.forecast.index)
    period, yearly = PERIOD_NAMES[per_year], fit.process.annualised and per_year > 1
    basis = "year" if yearly else period
    added = f"each {period} adds 1/{per_year} of it" if yearly else f"the {period}s are added up"
    if fit.sample.lgd_from == "loss_rate":
        text = (
            "This section takes the default rate as it is published. A delinquency ratio stays a "
            "stock: the share of loans that are late, and not a probability of default over any "
            f"period. LGD here is a {basis}'s losses over that stock, so it is {PROXY}. The "
            f"product of the two is the loss rate for a {basis}, and {added}."
        )
    else:
        text = (
            f"This section reads the default rate as a flow: the share of loans that default in a "
            f"{basis}. Times LGD it is the loss rate for a {basis}, and {added}. A stock of late "
            "loans would count each loan many times over."
        )
    losses = [results.losses, *(results.stress.losses.values() if results.stress else ())]
    largest = [x.cumulative["expected_shortfall"].iloc[-1] for x in losses]
    meaning = beyond_balances(*largest, results.sensitivity["cumulative_loss"].max())
    text += " Losses are a share of a constant exposure, and are not discounted."
    return f"{text} {meaning}".rstrip()


def _replay(results: Results) -> list[Block]:
    if not results.replays:
        return ["The data allow no replay."]
    seen, *unseen = results.replays
    given = "On the drivers that really came" if results.fit.process.drivers else "With no drivers"
    text = (
        f"The actual loss was {share(seen.actual_loss)} over {span(seen.forecast)}. {given}, "
        f"and from {seen.origin}, the model loses {share(seen.expected_loss)}. The fit had "
        "seen this episode, so that is no test out of sample. "
    )
    if unseen:
        text += (
            f"Fitted only to {seen.origin}, without having seen it, the model loses "
            f"{share(unseen[0].expected_loss)}."
        )
    else:
        text += f"The data up to {seen.origin} allow no fit that had not seen it."
    return [text, replay_chart({x.seen: x.forecast for x in results.replays}, results.spec.level)]


def _introduction(results: Results) -> str:
    fit, others = results.fit, list(results.fit.sample.drivers)
    text = (
        "This is the dynamic Vasicek factor model. The default rate is Q = Φ(−Y), LGD is "
        "G = h(I; σ), and the loss is Q G. The factors Y and I follow the "
        f"{fit.description}, fitted on {span(fit.factors)}. "
    )
    if fit.sample.anchored and fit.sample.inputs.collateral:
        text += f"Outside the scenarios, {others.pop(0)} follows its own outlook. "
    if others:
        text += f"Each other driver ({', '.join(others)}) follows its own autoregression. "
    if fit.process.drivers:
        text += "That risk is in the bands. "
    if results.losses.parameter_uncertainty:
        return text + "Parameter uncertainty is included: every path draws its own coefficients."
    return text + "Parameter uncertainty is left out: the coefficients are taken as known."


def _forecast_table(results: Results) -> Table:
    header, *rows = headlines.forecast_cells(results)
    correlations = _milestones(results.forecast)["asset_correlation"]
    return Table(
        "Mean forecasts",
        [*header, "ϑ"],
        [[*row, number(value, 2)] for row, value in zip(rows, correlations, strict=True)],
        note="ϑ is the implied asset correlation: that between two borrowers' assets, which gives "
        "this spread of the default rate in Vasicek's formula. It grows with the horizon. It is "
        "not ρ, the correlation between shocks to the default rate and to house prices. "
        "factor_forecast.csv has every period.",
    )


def _with_error(row: pd.Series, key: str) -> str:
    """A simulated figure and its error, both to the error's first digit."""
    value, error = 100 * row[key], 100 * row[f"{key}_error"]
    if not error > _NEGLIGIBLE:
        return share(row[key])
    decimals = max(-math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f}% ± {error:.{decimals}f}"


def _loss_table(results: Results, caption: str, frame: pd.DataFrame) -> Table:
    losses, level = results.losses, f"{100 * results.losses.confidence:g}%"
    exact = [] if losses.mean_column == "mean" else ["exact_mean"]
    rows = [
        [
            str(period),
            *(share(row[key]) for key in ("naive", *exact)),
            *(_with_error(row, key) for key in ("mean", "value_at_risk", "expected_shortfall")),
        ]
        for period, row in frame.iterrows()
    ]
    header = ["Period", "Naive E Q × E G", *(["Exact mean"] if exact else []), "Simulated mean"]
    return Table(
        caption,
        [*header, f"{level} value at risk", f"{level} expected shortfall"],
        rows,
        note="± is one Monte Carlo standard error, in points. The naive product ignores that the "
        "default rate and LGD move together.",
    )


def _scenarios(results: Results, stress: Stress) -> Table:
    level = f"{100 * results.losses.confidence:g}%"
    rows = [
        [
            headlines.scenario_label(results, row["scenario"]),
            f"{100 * row['weight']:g}%" if stress.weights else BLANK,
            *(share(row[key]) for key in ("peak_default_rate", "peak_lgd", "expected_loss")),
            share(row["value_at_risk"]),
        ]
        for _, row in stress.tidy().iterrows()
    ]
    if stress.weighted_loss is not None:
        rows.append(["Weighted", "100%", "", "", share(stress.weighted_loss), ""])
    note = (
        "Each scenario fixes the path of the economy, and the loss is still uncertain around it. "
        f"The value at risk is the loss that has a {100 * (1 - results.losses.confidence):g}% "
        "chance of being exceeded. A peak is the highest value expected in any period."
    )
    if proxy := results.fit.sample.lgd_from == "loss_rate":
        note += " The proxy LGD is the loss per late loan."
    if results.spec.illustrative() - results.spec.repeats().keys():
        note += " An illustrative scenario and its weight are made up to show the method."
    elif results.spec.illustrative() and stress.weights:
        note += " The weights are illustrative."
    note = f"{note} {beyond_balances(*stress.tidy()['value_at_risk'])}".rstrip()
    peaks = ["Peak default rate", "Peak proxy LGD" if proxy else "Peak LGD"]
    header = ["Scenario", "Weight", *peaks, "Expected loss", f"{level} value at risk"]
    return Table(f"Cumulated loss by scenario, {span(results.forecast)}", header, rows, note=note)


def _marked(text: str, used: bool) -> str:
    return f"{text} (used)" if used else text


def _variants(results: Results) -> list[Table]:
    stress = results.stress
    if stress is None or stress.sensitivity is None:
        return []
    rows = [
        [
            _marked(variant_words(row, "form"), row["changed"] == "nothing"),
            variant_words(row, "floor"),
            share(row["expected_loss"]),
        ]
        for _, row in stress.sensitivity.iterrows()
    ]
    note = (
        f"A form is left out if it cannot be fitted up to {results.fit.process.last} on these "
        "data. Floors are tried only if some LGD is at one."
    )
    caption = f"The loss in {stress.worst}, with the model refitted"
    return [Table(caption, ["Form", "Floor", "Expected loss"], rows, (0, 1), note)]


def _sigmas(results: Results) -> Table:
    last, names = results.forecast.index[-1], results.fit.titles
    rows = [
        [
            _marked(number(row["sigma"], 3), row["sigma"] == results.fit.sigma),
            *(share(row[key]) for key in (*names, "cumulative_loss")),
        ]
        for _, row in results.sensitivity[results.sensitivity["period"] == last].iterrows()
    ]
    note = (
        "σ is the spread of one property's log value about the common factor. These data do not "
        "estimate it."
    )
    if not results.fit.sample.anchored:
        note += " Parameter uncertainty is left out of this table."
    caption = f"Means for {last}, with the model refitted at each σ"
    return Table(caption, ["σ", *names.values(), "Cumulated loss"], rows, note=note)
