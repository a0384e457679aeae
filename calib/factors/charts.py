"""The charts that a factor model draws of itself, and that its report shares."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from calib.factors.process import FACTOR_WORDS
from calib.periods import span
from calib.report import charts
from calib.report.blocks import Chart
from calib.report.charts import BLUE, GREY, INK, ORANGE, canvas, fan, styled, years


def rate_axes(axes: Axes, title: str) -> None:
    """Finish a panel of rates. It starts from 0, or below it where net losses were negative."""
    axes.set_title(title)
    axes.set_ylim(0 if axes.dataLim.ymin >= 0 else None, None)
    charts.percent_axis(axes)
    charts.time_axis(axes, most=5)


def with_legend(figure: Figure, caption: str) -> Chart:
    """Finish a figure with one legend, under the panels, of everything that they label."""
    lines = [artist for axes in figure.axes for artist in (*axes.lines, *axes.collections)]
    entries = {str(x.get_label()): x for x in lines if not str(x.get_label()).startswith("_")}
    columns = max(1, min(len(entries), 120 // (max(map(len, entries)) + 6)))
    rows = -(-len(entries) // columns)
    figure.set_figheight(figure.get_figheight() + 0.22 * rows)
    figure.legend(entries.values(), entries, loc="lower center", ncols=columns)
    return charts.finish(figure, caption)


def mark_limited(axes: Axes, values: pd.Series, limited: pd.Series) -> None:
    """Put a cross on each value that is at a floor or a cap."""
    if len(marked := values[limited]):
        axes.plot(years(marked.index), marked, "x", ms=4, color=ORANGE, label="Beyond a limit")


@styled
def fan_chart(
    forecast: pd.DataFrame,
    level: float,
    titles: Mapping[str, str],
    history: pd.DataFrame | None,
    later_rates: pd.Series | None = None,
) -> Chart:
    """Draw the forecast of each variable, after its recent history if that is known."""
    x, caption = years(forecast.index), f"Forecasts for {span(forecast)}."
    figure, panels = canvas(1, 3, 3.0)
    if later_rates is not None and len(later_rates):
        later = years(later_rates.index)
        panels[0].plot(later, later_rates, "o", ms=3, color=ORANGE, label="Later outcome", zorder=3)
        caption += " The orange dots are outcomes that the fit did not see."
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        if history is not None:
            recent = history.iloc[-max(2 * len(forecast), 12) :]
            axes.plot(years(recent.index), recent[name], color=INK, label="Observed")
            if name != "loss":
                mark_limited(axes, recent[name], recent[f"{name}_limited"])
        band = (f"{100 * level:g}% band", forecast[f"{name}_lower"], forecast[f"{name}_upper"])
        fan(axes, x, forecast[f"{name}_median"], [band])
        axes.plot(x, forecast[name], ".--", ms=3, color=BLUE, label="Mean")
        rate_axes(axes, title)
    return with_legend(figure, caption)


@styled
def replay_chart(forecasts: Mapping[bool, pd.DataFrame], level: float) -> Chart:
    """Draw replays of one episode, by whether the fit had seen it. The first has its band."""
    first = next(iter(forecasts.values()))
    x, titles = years(first.index), {"default_rate": "Default rate", "loss": "Loss rate"}
    figure, panels = canvas(1, 2, 2.8)
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        for (seen, rows), colour in zip(forecasts.items(), (BLUE, ORANGE), strict=False):
            label = "Fit that had seen it" if seen else "Fit that had not"
            band = (f"{100 * level:g}% band", rows[f"{name}_lower"], rows[f"{name}_upper"])
            fan(axes, x, rows[name], [band] if rows is first else [], label, colour)
        axes.plot(x, first[f"actual_{name}"], ".-", ms=3, color=INK, label="Actual")
        rate_axes(axes, title)
    return with_legend(figure, f"Mean forecasts for {span(first)}, on the drivers that came.")


@styled
def response_chart(responses: pd.DataFrame, period: str) -> Chart:
    """Draw each factor's response to each shock. ``period`` is a step's name, such as "quarter"."""
    figure, panels = canvas(1, 2, 2.5)
    for axes, (factor, words) in zip(panels, FACTOR_WORDS.items(), strict=True):
        for shock, rows in responses.groupby("shock", sort=False):
            axes.plot(rows["step"], rows[factor], label=f"Shock to {shock.replace('_', ' ')}")
        axes.axhline(0, color=GREY, lw=0.8)
        axes.set(title=f"Response of {words}", xlabel=f"{period.title()}s after the shock")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    caption = (
        "Responses to shocks of one standard deviation. A shock to Y may move I at once, but not "
        "the reverse."
    )
    return with_legend(figure, caption)
