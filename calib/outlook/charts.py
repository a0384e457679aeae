"""The charts of the outlook and of its track record."""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from calib.common.formats import in_years
from calib.errors import CalibError
from calib.outlook.constants import BOOM
from calib.periods import periods_per_year
from calib.report import charts
from calib.report.blocks import Chart
from calib.report.charts import AMBER, BLUE, GREY, INK, ORANGE

_TITLES = {"rate": "Default rate", "price": "House-price index"}
_YEARS_BEHIND = 20


def _ends(index: pd.Index) -> np.ndarray:
    """Give the end of each period, as a decimal year."""
    return charts.years(pd.PeriodIndex(index) + 1)


@charts.styled
def outlook_chart(forecast: pd.DataFrame, observed: Mapping[str, pd.Series]) -> Chart:
    """Draw an outlook's ``forecast()`` after its ``observed()`` past."""
    names = [name for name in _TITLES if f"{name}_median" in forecast]
    figure, axes = charts.canvas(1, len(names), 2.8)
    x = _ends(forecast.index)
    for one, name in zip(axes, names, strict=True):
        if name in observed:
            series = observed[name].iloc[-_YEARS_BEHIND * periods_per_year(observed[name].index) :]
            positive = series.where(series > 0)
            one.plot(_ends(series.index), positive, color=INK, lw=1.2, label="Observed")
        band = ("90% range", forecast[f"{name}_lower"], forecast[f"{name}_upper"])
        charts.fan(one, x, forecast[f"{name}_median"], [band])
        one.set_title(_TITLES[name])
        charts.time_axis(one)
        if name == "rate":
            charts.percent_axis(one, log=True)
    charts.legend_above(figure, axes[0])
    return charts.finish(
        figure, "The past, and the forecast. Its range includes doubt about the model's estimates."
    )


@charts.styled
def price_gap_chart(gaps: pd.Series) -> Chart:
    """Draw the price gaps, which are in logs, as percentages."""
    figure, (axes,) = charts.canvas(height=2.2)
    x, above, boom = _ends(gaps.index), np.expm1(gaps.to_numpy()), np.expm1(BOOM)
    axes.fill_between(x, above, boom, above > boom, interpolate=True, color=AMBER, alpha=0.5)
    axes.axhline(0, color=GREY, lw=0.8)
    axes.axhline(boom, color=ORANGE, lw=1, ls="--")
    axes.plot(x, above, color=INK, lw=1.2)
    axes.plot(x[-1], above[-1], "o", color=BLUE)
    beside: dict[str, Any] = {"xytext": (7, 0), "textcoords": "offset points", "va": "center"}
    bold: dict[str, Any] = {"weight": "bold", "color": BLUE, "bbox": {"color": "white", "pad": 1}}
    axes.annotate(f"{above[-1]:+.0%}", (x[-1], above[-1]), **beside, **bold)
    axes.margins(x=0.06, y=0.1)
    axes.set_title("Real house prices, above or below their average of the ten years before")
    charts.time_axis(axes, most=10)
    charts.percent_axis(axes)
    return charts.finish(
        figure,
        f"The shading marks booms, when prices stood over {boom:.0%} above that average. The "
        "outlook allows for some fall whenever they are above it at all.",
    )


def _longest(forecasts: pd.DataFrame) -> tuple[pd.DataFrame, list[str], str]:
    """Pick the forecasts at the longest horizon, the series that have outcomes, and its name."""
    horizon = forecasts["horizon"].max()
    rows = forecasts[forecasts["horizon"] == horizon]
    names = [name for name in _TITLES if rows[f"{name}_outcome"].notna().any()]
    if not names:
        raise CalibError("The history is too short to have any past forecast to draw.")
    return rows, names, in_years(horizon)


def _scale(axes: Axes, name: str, ahead: str) -> None:
    axes.set_title(_TITLES[name] if name == "rate" else f"Change in house prices over {ahead}")
    charts.percent_axis(axes, log=name == "rate")


@charts.styled
def track_record_chart(forecasts: pd.DataFrame) -> Chart:
    """Draw the outcomes of a track record against the ranges that were forecast."""
    rows, names, ahead = _longest(forecasts)
    figure, axes = charts.canvas(1, len(names), 2.9)
    for one, name in zip(axes, names, strict=True):
        known = rows.dropna(subset=f"{name}_outcome")
        base = name == "price"
        for method, colour, shift in (("outlook", BLUE, -0.16), ("published", AMBER, 0.16)):
            own, label = known[known["method"] == method], f"{method.capitalize()}: 90% range"
            x = pd.PeriodIndex(own["target"]).year.to_numpy()
            low, high, came = (own[f"{name}_{end}"] - base for end in ("lower", "upper", "outcome"))
            one.vlines(x + shift, low, high, color=colour, lw=3, alpha=0.75, label=label)
            if method == "outlook":  # a rival's band can be wild, so it does not set the scale
                limits = min(low.min(), came.min()), max(high.max(), came.max())
                one.plot(x, came, "o-", color=INK, ms=3.5, lw=0.8, zorder=3, label="What came")
        room = 0.25 * (limits[1] - limits[0]) * np.array([-1, 1])
        one.set_ylim(*(limits + room / 2 if base else np.multiply(limits, [0.6, 1.6])))
        charts.time_axis(one)
        _scale(one, name, ahead)
    charts.legend_above(figure, axes[0])
    return charts.finish(
        figure, f"Each year-end's outcome, against the ranges that were forecast {ahead} before."
    )


@charts.styled
def pooled_chart(forecasts: pd.DataFrame) -> Chart:
    """Draw the median forecasts of a panel's segments against their outcomes."""
    rows, names, ahead = _longest(forecasts)
    figure, axes = charts.canvas(1, len(names), 3.4)
    for one, name in zip(axes, names, strict=True):
        known = rows.dropna(subset=f"{name}_outcome").drop_duplicates(
            ["method", f"{name}_median", f"{name}_outcome"]
        )
        base = name == "price"
        for method, colour in (("published", AMBER), ("outlook", BLUE)):
            own = known[known["method"] == method]
            own = own[:: len(own) // 600 + 1]
            x, y = own[f"{name}_outcome"] - base, own[f"{name}_median"] - base
            one.plot(x, y, "o", color=colour, ms=2.5, alpha=0.5, mew=0, label=method.capitalize())
        ends = [min(x.min(), y.min()), max(x.max(), y.max())]
        one.plot(ends, ends, color=INK, lw=0.8, label="Exactly right")
        one.set(xlabel="What came", ylabel="Median forecast", xscale="linear" if base else "log")
        one.set_ylim(*(np.add(ends, [-0.1, 0.1]) if base else np.multiply(ends, [0.5, 2])))
        _scale(one, name, ahead)
        if not base:
            one.xaxis.set_major_locator(copy(one.yaxis.get_major_locator()))
        one.xaxis.set_major_formatter(charts.percent_ticks())
        one.xaxis.set_minor_formatter("")
    charts.legend_above(figure, axes[0])
    return charts.finish(figure, f"The segments' forecasts {ahead} ahead, against what came.")
