"""The report's section on the factor model's forecasts, losses and scenarios."""

import math
from collections.abc import Sequence

import pandas as pd

from calib.common.formats import BLANK, number, percent
from calib.factors.scenarios import Stress
from calib.findings import Finding
from calib.periods import PERIOD_NAMES, periods_per_year, span
from calib.report.blocks import Block, Card, Cards, FindingList, Folded, Heading, Section, Table
from calib.sections.factor_model.charts import (
    fan_chart,
    loss_chart,
    scenario_chart,
    scenario_label,
    titles,
)
from calib.sections.factor_model.results import Outlook

_MOST_ROWS = 6
_NEGLIGIBLE = 1e-9


def forecast_section(
    outlook: Outlook, cards: Sequence[Card], findings: Sequence[Finding]
) -> Section:
    doubts = [finding for finding in findings if finding.severity != "info"]
    blocks: list[Block] = [
        *([Cards(cards)] if cards else []),
        _introduction(outlook),
        *([FindingList(doubts, brief=True)] if doubts else []),
        fan_chart(outlook),
        _forecast_table(outlook),
        Heading("Loss distribution"),
        _accrual(outlook),
        loss_chart(outlook),
        _loss_table(outlook, "Cumulated loss", _milestones(outlook.losses.cumulative)),
        Folded(
            "The loss of each period",
            [_loss_table(outlook, titles(outlook.fit)["loss"], outlook.losses.per_period)],
        ),
    ]
    if stress := outlook.stress:
        blocks += [
            Heading("Scenarios"),
            scenario_chart(outlook, stress),
            _scenarios(outlook, stress),
        ]
    return Section(
        "Factor model forecasts", [*blocks, Heading("How much σ matters"), _sigmas(outlook)]
    )


def milestones(count: int, per_year: int) -> list[int]:
    """The steps worth a row: all of a few, or else the first, some year-ends and the last."""
    if count <= _MOST_ROWS:
        return list(range(1, count + 1))
    stride = per_year * -(-count // (per_year * _MOST_ROWS)) if count > per_year else 3
    return sorted({1, *range(stride, count, stride), count})


def _milestones(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.iloc[[step - 1 for step in milestones(len(frame), periods_per_year(frame.index))]]


def _introduction(outlook: Outlook) -> str:
    fit = outlook.fit
    text = (
        "The default rate is Q = Φ(−Y), LGD is G = h(I; σ), and the loss is Q G. The factors Y and "
        f"I follow a {fit.description}, fitted on {span(fit.factors)}. "
    )
    if fit.process.drivers:
        text += (
            f"Outside the scenarios, each driver ({', '.join(fit.sample.drivers)}) follows its own "
            "autoregression, and that risk is in the bands. "
        )
    if outlook.losses.parameter_uncertainty:
        return text + "Parameter uncertainty is in: every path draws its own coefficients."
    return text + "Parameter uncertainty is left out: the coefficients are taken as known."


def _forecast_table(outlook: Outlook) -> Table:
    names, band = titles(outlook.fit), f"{100 * outlook.level:g}% band"
    rows = []
    for period, row in _milestones(outlook.forecast).iterrows():
        cells = [str(period)]
        for name in names:
            ends = (percent(row[f"{name}_{end}"]) for end in ("lower", "upper"))
            cells += [percent(row[name]), " to ".join(ends)]
        rows.append([*cells, number(row["asset_correlation"], 2)])
    return Table(
        "Mean forecasts",
        ["Period", *(cell for title in names.values() for cell in (title, band)), "ϑ"],
        rows,
        note="ϑ is the implied asset correlation: that between two borrowers' assets, which gives "
        "this spread of the default rate in Vasicek's formula. It grows with the horizon. It is "
        "not ρ, the correlation between shocks to the default rate and to house prices. "
        "factor_forecast.csv has every period.",
    )


def _accrual(outlook: Outlook) -> str:
    per_year = periods_per_year(outlook.forecast.index)
    text = "Losses are a share of an exposure that is kept constant, and are not discounted."
    if per_year == 1:
        return text
    period = PERIOD_NAMES[per_year]
    if outlook.fit.process.annualised:
        return f"{text} Rates are annualised, so each {period} adds 1/{per_year} of its rate."
    return f"{text} Rates are taken as flows of one {period}, so they are added up as they are."


def _with_error(row: pd.Series, key: str) -> str:
    """A simulated figure and its error, both to the error's first digit."""
    value, error = 100 * row[key], 100 * row[f"{key}_error"]
    if not error > _NEGLIGIBLE:
        return percent(row[key])
    decimals = max(-math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f}% ± {error:.{decimals}f}"


def _loss_table(outlook: Outlook, caption: str, frame: pd.DataFrame) -> Table:
    losses, level = outlook.losses, f"{100 * outlook.losses.confidence:g}%"
    exact = [] if losses.parameter_uncertainty else ["exact_mean"]
    rows = [
        [
            str(period),
            *(percent(row[key]) for key in ("naive", *exact)),
            *(_with_error(row, key) for key in ("mean", "value_at_risk", "expected_shortfall")),
        ]
        for period, row in frame.iterrows()
    ]
    header = ["Period", "Naive E Q × E G", *["Exact mean"] * len(exact), "Simulated mean"]
    return Table(
        caption,
        [*header, f"{level} value at risk", f"{level} expected shortfall"],
        rows,
        note="± is one Monte Carlo standard error, in points. The naive product ignores that the "
        "default rate and LGD move together.",
    )


def _scenarios(outlook: Outlook, stress: Stress) -> Table:
    level = f"{100 * outlook.losses.confidence:g}%"
    rows = [
        [
            scenario_label(outlook, row["scenario"]),
            f"{100 * row['weight']:g}%" if stress.weights else BLANK,
            *(percent(row[key]) for key in ("peak_default_rate", "peak_lgd", "expected_loss")),
            _with_error(row, "value_at_risk"),
        ]
        for _, row in stress.tidy().iterrows()
    ]
    if stress.weighted_loss is not None:
        rows.append(["Weighted", "100%", "", "", percent(stress.weighted_loss), ""])
    note = (
        "Each scenario fixes the drivers' paths; the factors' own shocks remain. A peak is the "
        "highest mean forecast."
    )
    if outlook.illustrative:
        note += " An illustrative scenario and its weight are made up to show the method."
    peaks = ["Peak default rate", f"Peak {titles(outlook.fit)['lgd'].replace('Proxy', 'proxy')}"]
    return Table(
        f"Cumulated loss by scenario, {span(outlook.forecast)}",
        ["Scenario", "Weight", *peaks, "Expected loss", f"{level} value at risk"],
        rows,
        note=note,
    )


def _sigmas(outlook: Outlook) -> Table:
    last, names = outlook.forecast.index[-1], titles(outlook.fit)
    rows = [
        [
            number(row["sigma"], 3) + " (used)" * (row["sigma"] == outlook.fit.sigma),
            *(percent(row[key]) for key in (*names, "cumulative_loss")),
        ]
        for _, row in outlook.sensitivity[outlook.sensitivity["period"] == last].iterrows()
    ]
    return Table(
        f"Means for {last}, with the model refitted at each σ",
        ["σ", *names.values(), "Cumulated loss"],
        rows,
        note="σ is the spread of one property's log value about the common factor. These data do "
        "not estimate it. Parameter uncertainty is left out of this table.",
    )
