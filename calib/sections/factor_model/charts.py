"""The charts of the factor model."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from calib.common.formats import counted
from calib.factors.fit import FactorFit
from calib.factors.forecasting.stress import Stress
from calib.factors.model import FactorModel
from calib.factors.process import FACTORS
from calib.factors.validation.backtest import FactorBacktest
from calib.factors.validation.replay import Replay
from calib.periods import PERIOD_NAMES, periods_per_year, span
from calib.report.blocks import Chart
from calib.report.charts import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    canvas,
    fan,
    finish,
    percent_axis,
    percent_ticks,
    styled,
    time_axis,
    years,
)
from calib.sections.factor_model.headlines import scenario_label, share, titles
from calib.sections.factor_model.results import Results

_PER_ROW = 3


def scenario_colours(stress: Stress) -> dict[str, str]:
    """Blue for the mildest and red for the worst, in whatever order the study lists them."""
    *milder, worst = sorted(stress.losses, key=lambda name: stress.losses[name].expected_loss)
    return dict(zip(milder, cycle((BLUE, AMBER, PURPLE, SKY, GREEN)))) | {worst: ORANGE}


def _history(fit: FactorFit) -> pd.DataFrame:
    """The rates and the loss. A floor stands in for a value, but a censored value is itself."""
    rates = fit.sample.observed if fit.sample.anchored else fit.sample.rates
    return rates.assign(loss=rates["default_rate"] * rates["lgd"])


def _rate_axis(axes: Axes) -> None:
    """From 0, or from below it where net losses were negative."""
    axes.set_ylim(0 if axes.dataLim.ymin >= 0 else None, None)
    percent_axis(axes)


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    rows = -(-count // _PER_ROW)
    figure, axes = canvas(rows, -(-count // rows), height)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def _with_legend(figure: Figure, caption: str) -> Chart:
    """Finish with one legend, under the panels, of everything that they label."""
    lines = [artist for axes in figure.axes for artist in (*axes.lines, *axes.collections)]
    entries = {str(x.get_label()): x for x in lines if not str(x.get_label()).startswith("_")}
    columns = max(1, min(len(entries), 120 // (max(map(len, entries)) + 6)))
    rows = -(-len(entries) // columns)
    figure.set_figheight(figure.get_figheight() + 0.22 * rows)
    figure.legend(entries.values(), entries, loc="lower center", ncols=columns)
    return finish(figure, caption)


@styled
def fan_chart(
    model: FactorModel, forecast: pd.DataFrame, level: float, later: pd.Series | None = None
) -> Chart:
    """The forecast of each variable, after its recent history if the model has its data."""
    x, unseen = years(forecast.index), later is not None and len(later) > 0
    figure, panels = _panels(3, 3.0)
    for axes, (name, title) in zip(panels, titles(model).items(), strict=True):
        if isinstance(model, FactorFit):
            history = _history(model)[name].iloc[-max(2 * len(forecast), 12) :]
            axes.plot(years(history.index), history, color=INK, label="Observed")
            _mark_limited(axes, model, history)
        band = (f"{100 * level:g}% band", forecast[f"{name}_lower"], forecast[f"{name}_upper"])
        fan(axes, x, forecast[f"{name}_median"], [band])
        axes.plot(x, forecast[name], ".--", ms=3, color=BLUE, label="Mean")
        if name == "default_rate" and later is not None and unseen:
            axes.plot(years(later.index), later, "o", ms=3, color=ORANGE, label="Later outcome")
        axes.set_title(title)
        _rate_axis(axes)
        time_axis(axes, most=5)
    dots = " The orange dots are outcomes that the fit did not see." if unseen else ""
    return _with_legend(figure, f"Forecasts for {span(forecast)}.{dots}")


@styled
def replay_chart(replays: Sequence[Replay]) -> Chart:
    """Replays of one episode beside what happened. The first has its band."""
    actual = replays[0].forecast
    x = years(actual.index)
    figure, panels = _panels(2, 2.8)
    for axes, (name, title) in zip(
        panels, (("default_rate", "Default rate"), ("loss", "Loss rate")), strict=True
    ):
        for replay, colour in zip(replays, (BLUE, ORANGE), strict=False):
            rows, label = (
                replay.forecast,
                "Fit that had seen it" if replay.seen else "Fit that had not",
            )
            band = (f"{100 * replay.level:g}% band", rows[f"{name}_lower"], rows[f"{name}_upper"])
            fan(axes, x, rows[name], [band] if replay is replays[0] else [], label, colour)
        axes.plot(x, actual[f"actual_{name}"], ".-", ms=3, color=INK, label="Actual")
        axes.set_title(title)
        _rate_axis(axes)
        time_axis(axes, most=6)
    return _with_legend(figure, f"Mean forecasts for {span(actual)}, on the drivers that came.")


def _mark_limited(axes: Axes, fit: FactorFit, shown: pd.Series, rate: str | None = None) -> None:
    flags = fit.sample.limited.get(rate or shown.name)
    if flags is not None and len(marked := shown[flags.loc[shown.index]]):
        label = "Censored" if fit.sample.anchored else "Floored or capped"
        axes.plot(years(marked.index), marked, "x", ms=4, color=ORANGE, label=label)


@styled
def loss_chart(results: Results) -> Chart:
    """The cumulated loss, with its mean and its tail measures."""
    losses = results.losses
    total, level = losses.cumulative.iloc[-1], f"{100 * losses.confidence:g}%"
    figure, (axes,) = canvas(height=2.4)
    low, high = losses.total.min(), total["expected_shortfall"]
    counts, edges = np.histogram(losses.total, 80, (low, high + 0.15 * (high - low)))
    axes.stairs(counts / losses.paths, edges, fill=True, color=BLUE, alpha=0.3)
    for label, value, colour, dashes in (
        ("Mean", losses.expected_loss, BLUE, "-"),
        (f"{level} value at risk", total["value_at_risk"], ORANGE, "-"),
        (f"{level} expected shortfall", total["expected_shortfall"], ORANGE, "--"),
    ):
        axes.axvline(value, color=colour, ls=dashes, label=f"{label} {share(value)}")
    axes.set(xlabel="Cumulated loss, as a share of exposure", ylabel="Share of paths")
    axes.xaxis.set_major_formatter(percent_ticks())
    percent_axis(axes)
    caption = f"The loss over {span(results.forecast)} on {losses.paths:,} simulated paths."
    return _with_legend(figure, caption)


@styled
def scenario_chart(results: Results, stress: Stress) -> Chart:
    """Each driver, the default rate and the loss in every scenario."""
    fit, names = results.fit, titles(results.fit)
    history = _history(fit)
    drawn = [(x, past, x, stress.drivers) for x, past in fit.sample.driver_series.items()]
    drawn += [(names[x], history[x], x, stress.forecasts) for x in ("default_rate", "loss")]
    colours = scenario_colours(stress)
    figure, panels = _panels(len(drawn), 2.8)
    for axes, (title, past, column, futures) in zip(panels, drawn, strict=True):
        recent = past.loc[results.forecast.index[0] - max(len(results.forecast), 8) :]
        x = years(results.forecast.index)
        axes.plot(years(recent.index), recent, color=INK, label="Observed")
        for name, future in futures.items():
            colour = colours[name]
            # The space keeps matplotlib from hiding a name that starts with an underscore.
            label = f" {scenario_label(results, name)}"
            axes.plot(x, future[column], ".-", ms=3, color=colour, label=label)
            if futures is stress.forecasts:
                band = (future[f"{column}_{end}"] for end in ("lower", "upper"))
                axes.fill_between(x, *band, color=colour, alpha=0.12, lw=0)
        if futures is stress.forecasts:
            _rate_axis(axes)
        axes.set_title(title)
        time_axis(axes, most=5)
    caption = f"The drivers in each scenario, and the means with {100 * results.level:g}% bands."
    return _with_legend(figure, caption)


@styled
def factor_chart(fit: FactorFit) -> Chart:
    """The two factors and their fitted values."""
    figure, panels = canvas(1, 2, 2.5)
    meanings = {"Y": ("default_rate", "Y, the default factor"), "I": ("lgd", "I, the LGD factor")}
    for axes, (name, (rate, title)) in zip(panels, meanings.items(), strict=True):
        fitted = fit.factors[name] - fit.resid[name]
        axes.plot(years(fit.factors.index), fit.factors[name], color=INK, label="From the data")
        axes.plot(years(fitted.index), fitted, color=BLUE, lw=1, label="Fitted one step ahead")
        _mark_limited(axes, fit, fit.factors[name], rate)
        axes.set_title(title)
        time_axis(axes, most=5)
    return _with_legend(figure, "The factors. A high value means few defaults, or a low LGD.")


@styled
def response_chart(results: Results) -> Chart:
    """Each factor's response to each shock."""
    figure, panels = canvas(1, 2, 2.5)
    unit = PERIOD_NAMES[periods_per_year(results.forecast.index)].title()
    for axes, factor in zip(panels, FACTORS, strict=True):
        for shock, rows in results.responses.groupby("shock", sort=False):
            axes.plot(rows["step"], rows[factor], label=f"Shock to {shock}")
        axes.axhline(0, color=GREY, lw=0.8)
        axes.set(title=f"Response of {factor}", xlabel=f"{unit}s after the shock")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    caption = (
        "Responses to shocks of one standard deviation. A shock to Y may move I at once, but not "
        "the reverse."
    )
    return _with_legend(figure, caption)


@styled
def backtest_chart(fit: FactorFit, backtest: FactorBacktest) -> Chart:
    """The furthest forecasts beside their outcomes."""
    step = int(backtest.forecasts["step"].max())
    furthest = backtest.forecasts[backtest.forecasts["step"] == step]
    figure, panels = _panels(3, 2.7)
    for axes, (name, title) in zip(panels, titles(fit).items(), strict=True):
        rows = furthest[furthest["variable"] == name]
        x = years(pd.PeriodIndex(rows["period"]))
        band = (f"{100 * backtest.level:g}% band", rows["lower"], rows["upper"])
        fan(axes, x, rows["forecast"], [band], label="Model's mean")
        axes.plot(x, rows["random_walk"], color=ORANGE, lw=1, ls="--", label="Random walk")
        axes.plot(x, rows["actual"], ".-", ms=3, lw=1.2, color=INK, label="Outcome")
        axes.set_title(title)
        _rate_axis(axes)
        time_axis(axes, most=5)
    lead = counted(int(step), PERIOD_NAMES[periods_per_year(fit.factors.index)])
    return _with_legend(figure, f"Each outcome beside the forecasts made {lead} earlier.")
