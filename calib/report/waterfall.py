"""A chart of the steps from one amount to another."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from calib.report.blocks import Chart
from calib.report.charts import BLUE, GREY, INK, ORANGE, canvas, finish, styled

_HALF_BAR = 0.34


@styled
def waterfall(
    labels: Sequence[str], amounts: Sequence[float], shown: Callable[[float], str], caption: str
) -> Chart:
    """Draw a bar for each change, which starts where the one before it ended.

    Args:
        labels: The name of each amount.
        amounts: The opening amount, each change, and the closing amount.
        shown: Writes an amount.
        caption: Says what the chart shows. Rises are orange, and falls blue.
    """
    opening, *changes, closing = amounts
    levels = np.cumsum([opening, *changes])
    span = float(np.ptp(levels)) or abs(opening) or 1.0
    # Small changes to a large amount would be invisible on an axis from 0.
    cut = levels.min() > 2 * span
    lowest = levels.min() - 0.6 * span if cut else min(levels.min(), 0)
    base = lowest if cut else 0
    starts, ends = np.array([base, *levels[:-1], base]), np.array([*levels, closing])
    signed = [
        f"+{shown(one)}" if one > 0 and shown(one) != shown(0) else shown(one) for one in changes
    ]

    figure, (axes,) = canvas(height=0.5 + 0.23 * len(labels))
    places = np.arange(len(labels))
    colours = [GREY, *(ORANGE if change > 0 else BLUE for change in changes), GREY]
    axes.barh(places, ends - starts, 2 * _HALF_BAR, left=starts, color=colours)
    axes.vlines(levels, places[:-1] - _HALF_BAR, places[1:] + _HALF_BAR, color=INK, linewidth=0.6)
    for place, text in enumerate([shown(opening), *signed, shown(closing)]):
        spot = max(starts[place], ends[place]), place
        axes.annotate(text, spot, xytext=(4, 0), textcoords="offset points", va="center")
    axes.set_yticks(places, labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.set_xlim(lowest, levels.max() + 0.2 * (levels.max() - lowest or 1))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: shown(value)))
    axes.grid(visible=False)
    return finish(figure, f"{caption} The axis does not start at 0." if cut else caption)
