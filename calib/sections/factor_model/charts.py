"""The charts of the factor model."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from calib.common.formats import percent
from calib.factors.backtest import FactorBacktest
from calib.factors.fit import FactorFit
from calib.factors.process import FACTORS
from calib.factors.scenarios import Stress
from calib.periods import FREQUENCY_NAMES, PERIOD_NAMES, periods_per_year, span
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
from calib.sections.factor_model.results import Outlook

_INNER_LEVEL = 0.5
_PER_ROW = 3


def titles(fit: FactorFit) -> dict[str, str]:
    """What to call each variable."""
    per = FREQUENCY_NAMES[1 if fit.process.annualised else periods_per_year(fit.factors.index)]
    lgd = "Proxy LGD" if fit.sample.lgd_from == "loss_rate" else "LGD"
    return {"default_rate": "Default rate", "lgd": lgd, "loss": f"{per.title()} loss rate"}


def scenario_label(outlook: Outlook, name: str) -> str:
    return f"{name} (illustrative)" if name in outlook.illustrative else name


def scenario_colours(stress: Stress) -> dict[str, str]:
    """Blue for the mildest and red for the worst, in whatever order the study lists them."""
    *milder, worst = sorted(stress.losses, key=lambda name: stress.losses[name].expected_loss)
    return dict(zip(milder, cycle((BLUE, AMBER, PURPLE, SKY, GREEN)))) | {worst: ORANGE}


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
    figure.legend(entries.values(), entries, loc="lower center", ncols=columns)
    _set_margins(figure, 0.22 * rows)
    return finish(figure, caption)


def _set_margins(figure: Figure, legend: float) -> None:
    """Fixed margins, in inches: an automatic layout would double the time of drawing."""
    first, width, height = figure.axes[0], figure.get_figwidth(), figure.get_figheight() + legend
    figure.set_figheight(height)
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=0.75 / width,
        right=1 - 0.2 / width,
        top=1 - 0.32 / height,
        bottom=(legend + 0.42 + 0.2 * bool(first.get_xlabel())) / height,
        wspace=0.3,
        hspace=0.32,
    )


@styled
def fan_chart(outlook: Outlook) -> Chart:
    """Recent history and the forecast of each variable."""
    fit, forecast, later = outlook.fit, outlook.forecast, outlook.later_default_rate
    history = fit.sample.with_loss().iloc[-max(2 * len(forecast), 12) :]
    frames = {outlook.level: forecast}
    if outlook.level > _INNER_LEVEL:
        frames[_INNER_LEVEL] = fit.forecast(len(forecast), level=_INNER_LEVEL)
    x = np.r_[years(history.index)[-1], years(forecast.index)]
    figure, panels = _panels(3, 3.0)
    for axes, (name, title) in zip(panels, titles(fit).items(), strict=True):
        now = history[name].iloc[-1]
        bands = [
            (
                f"{100 * level:g}% band",
                np.r_[now, f[f"{name}_lower"]],
                np.r_[now, f[f"{name}_upper"]],
            )
            for level, f in frames.items()
        ]
        axes.plot(years(history.index), history[name], color=INK, label="Observed")
        fan(axes, x, np.r_[now, forecast[f"{name}_median"]], bands)
        axes.plot(x, np.r_[now, forecast[name]], color=BLUE, ls="--", label="Mean")
        _mark_limited(axes, fit, history[name])
        if name == "default_rate" and len(later):
            axes.plot(years(later.index), later, "o", ms=3, color=ORANGE, label="Later outcome")
        axes.set(title=title, ylim=(0, None))
        percent_axis(axes)
        time_axis(axes, most=5)
    unseen = " The dots are outcomes that the fit did not see." if len(later) else ""
    return _with_legend(figure, f"Forecasts for {span(forecast)}, without a scenario.{unseen}")


def _mark_limited(axes: Axes, fit: FactorFit, shown: pd.Series, rate: str | None = None) -> None:
    flags = fit.sample.limited.get(rate or shown.name)
    if flags is not None and len(marked := shown[flags.loc[shown.index]]):
        axes.plot(years(marked.index), marked, "x", ms=5, color=ORANGE, label="Floored or capped")


@styled
def loss_chart(outlook: Outlook) -> Chart:
    """The cumulated loss, with its mean and its tail measures."""
    losses = outlook.losses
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
        axes.axvline(value, color=colour, ls=dashes, label=f"{label} {percent(value)}")
    axes.set(xlabel="Cumulated loss, as a share of exposure", ylabel="Share of paths")
    axes.xaxis.set_major_formatter(percent_ticks())
    percent_axis(axes)
    caption = f"The loss over {span(outlook.forecast)} on {losses.paths:,} simulated paths."
    return _with_legend(figure, caption)


@styled
def scenario_chart(outlook: Outlook, stress: Stress) -> Chart:
    """Each driver, the default rate and the loss in every scenario."""
    fit, names = outlook.fit, titles(outlook.fit)
    history = fit.sample.with_loss()
    drawn = [(x, past, x, stress.drivers) for x, past in fit.sample.driver_series.items()]
    drawn += [(names[x], history[x], x, stress.forecasts) for x in ("default_rate", "loss")]
    colours = scenario_colours(stress)
    figure, panels = _panels(len(drawn), 2.8)
    for axes, (title, past, column, futures) in zip(panels, drawn, strict=True):
        recent = past.iloc[-max(len(outlook.forecast), 8) :]
        x = np.r_[years(recent.index)[-1], years(outlook.forecast.index)]
        axes.plot(years(recent.index), recent, color=INK, label="Observed")
        for name, future in futures.items():
            colour = colours[name]
            # The space keeps matplotlib from hiding a name that starts with an underscore.
            label = f" {scenario_label(outlook, name)}"
            axes.plot(x, np.r_[recent.iloc[-1], future[column]], color=colour, label=label)
            if futures is stress.forecasts:
                band = (np.r_[recent.iloc[-1], future[f"{column}_{e}"]] for e in ("lower", "upper"))
                axes.fill_between(x, *band, color=colour, alpha=0.12, lw=0)
        if futures is stress.forecasts:
            axes.set_ylim(0, None)
            percent_axis(axes)
        axes.set_title(title)
        time_axis(axes, most=5)
    caption = f"The drivers in each scenario, and the means with {100 * outlook.level:g}% bands."
    return _with_legend(figure, caption)


@styled
def factor_chart(fit: FactorFit) -> Chart:
    """The two factors and their fitted values."""
    figure, panels = canvas(1, 2, 2.5)
    meanings = {"Y": ("default_rate", "Y, the default factor"), "I": ("lgd", "I, the LGD factor")}
    for axes, (name, (rate, title)) in zip(panels, meanings.items(), strict=True):
        fitted = (fit.factors[name] - fit.resid[name]).dropna()
        axes.plot(years(fit.factors.index), fit.factors[name], color=INK, label="From the data")
        axes.plot(years(fitted.index), fitted, color=BLUE, lw=1, label="Fitted one step ahead")
        _mark_limited(axes, fit, fit.factors[name], rate)
        axes.set_title(title)
        time_axis(axes, most=5)
    return _with_legend(figure, "The factors. A high value means few defaults, or a low LGD.")


@styled
def response_chart(outlook: Outlook) -> Chart:
    """Each factor's response to each shock."""
    figure, panels = canvas(1, 2, 2.5)
    unit = PERIOD_NAMES[periods_per_year(outlook.forecast.index)].title()
    for axes, factor in zip(panels, FACTORS, strict=True):
        for shock, rows in outlook.responses.groupby("shock", sort=False):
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
        axes.set(title=title, ylim=(0, None))
        percent_axis(axes)
        time_axis(axes, most=5)
    unit = PERIOD_NAMES[periods_per_year(fit.factors.index)] + "s" * (step > 1)
    return _with_legend(figure, f"Each outcome beside the forecasts made {step} {unit} earlier.")
