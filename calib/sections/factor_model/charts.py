"""The charts of the factor model."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calib.common.formats import counted
from calib.factors.charts import mark_limited, rate_axes, with_legend
from calib.factors.fit import FactorFit
from calib.factors.forecasting.stress import Stress
from calib.factors.process import FACTOR_WORDS
from calib.factors.validation.backtest import FactorBacktest
from calib.periods import PERIOD_NAMES, periods_per_year, span
from calib.report import charts
from calib.report.blocks import Chart
from calib.report.charts import BLUE, INK, ORANGE, canvas, fan, styled, years
from calib.sections.factor_model.headlines import scenario_label, share
from calib.sections.factor_model.outputs import Results

_PER_ROW = 3
_MILDER = (BLUE, charts.AMBER, charts.PURPLE, charts.SKY, charts.GREEN)


def scenario_colours(stress: Stress) -> dict[str, str]:
    """Blue for the mildest and red for the worst, in whatever order the study lists them."""
    *milder, worst = sorted(stress.losses, key=lambda name: stress.losses[name].expected_loss)
    return dict(zip(milder, cycle(_MILDER))) | {worst: ORANGE}


def _in_words(key: str) -> str:
    """Turn a study's name for a driver or a scenario, such as house_price, into a title."""
    words = key.replace("_", " ").strip() or key
    return words[:1].upper() + words[1:]


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    rows = -(-count // _PER_ROW)
    figure, axes = canvas(rows, -(-count // rows), height)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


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
    axes.xaxis.set_major_formatter(charts.percent_ticks())
    charts.percent_axis(axes)
    caption = f"The loss over {span(results.forecast)} on {losses.paths:,} simulated paths."
    return with_legend(figure, caption)


@styled
def scenario_chart(results: Results, stress: Stress) -> Chart:
    """Each driver, the default rate and the loss in every scenario."""
    fit, names = results.fit, results.fit.titles
    history = fit.sample.as_drawn()
    drivers = fit.sample.driver_series
    drawn = [(_in_words(x), past, x, stress.drivers) for x, past in drivers.items()]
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
            label = f" {_in_words(scenario_label(results, name))}"
            axes.plot(x, future[column], ".-", ms=3, color=colour, label=label)
            if futures is stress.forecasts:
                band = (future[f"{column}_{end}"] for end in ("lower", "upper"))
                axes.fill_between(x, *band, color=colour, alpha=0.12, lw=0)
        if futures is stress.forecasts:
            rate_axes(axes, title)
        else:
            axes.set_title(title)
            charts.time_axis(axes, most=5)
    caption = (
        f"The drivers in each scenario, and the means with {100 * results.spec.level:g}% bands."
    )
    return with_legend(figure, caption)


@styled
def factor_chart(fit: FactorFit) -> Chart:
    """The two factors and their fitted values."""
    figure, panels = canvas(1, 2, 2.5)
    for axes, name, rate in zip(panels, FACTOR_WORDS, fit.sample.rates, strict=True):
        fitted = fit.factors[name] - fit.resid[name]
        axes.plot(years(fit.factors.index), fit.factors[name], color=INK, label="From the data")
        axes.plot(years(fitted.index), fitted, color=BLUE, lw=1, label="Fitted one step ahead")
        mark_limited(axes, fit.factors[name], fit.sample.limited[rate])
        axes.set_title(FACTOR_WORDS[name])
        charts.time_axis(axes, most=5)
    return with_legend(figure, "The factors. A high value means few defaults, or a low LGD.")


@styled
def backtest_chart(fit: FactorFit, backtest: FactorBacktest) -> Chart:
    """The furthest forecasts beside their outcomes."""
    step = int(backtest.forecasts["step"].max())
    furthest = backtest.forecasts[backtest.forecasts["step"] == step]
    figure, panels = canvas(1, 3, 2.7)
    for axes, (name, title) in zip(panels, fit.titles.items(), strict=True):
        rows = furthest[furthest["variable"] == name]
        x = years(pd.PeriodIndex(rows["period"]))
        band = (f"{100 * backtest.level:g}% band", rows["lower"], rows["upper"])
        fan(axes, x, rows["forecast"], [band], label="Model's mean")
        axes.plot(x, rows["random_walk"], color=ORANGE, lw=1, ls="--", label="Random walk")
        axes.plot(x, rows["actual"], ".-", ms=3, lw=1.2, color=INK, label="Outcome")
        rate_axes(axes, title)
    lead = counted(int(step), PERIOD_NAMES[periods_per_year(fit.factors.index)])
    return with_legend(figure, f"Each outcome beside the forecasts made {lead} earlier.")
