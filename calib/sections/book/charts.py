"""The waterfall from the opening allowance to the closing one."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.ticker import FuncFormatter

from calib.report.blocks import Chart
from calib.report.charts import BLUE, GREY, INK, ORANGE, canvas, finish, styled
from calib.sections.book.movement import CAUSES


@styled
def waterfall(amounts: Mapping[str, float], currency: str | None) -> Chart:
    """A bar for each cause, which starts where the one before it ended.

    Args:
        amounts: Each cause's total, from ``opening`` to ``closing``.
        currency: For the axis.
    """
    opening, *changes, closing = amounts.values()
    levels = np.cumsum([opening, *changes])
    span = float(np.ptp(levels)) or abs(opening) or 1.0
    # Small movements on a large allowance would be invisible on an axis from 0.
    cut = levels.min() > 2 * span
    floor = levels.min() - 0.6 * span if cut else min(levels.min(), 0)
    base = floor if cut else 0
    starts, ends = np.array([base, *levels[:-1], base]), np.array([*levels, closing])
    decimals = 0 if np.abs(levels).max() >= 1000 else 2

    figure, (axes,) = canvas(height=3.1)
    places = np.arange(len(amounts))
    colours = [GREY, *(ORANGE if change > 0 else BLUE for change in changes), GREY]
    axes.bar(places, ends - starts, 0.62, bottom=starts, color=colours)
    axes.hlines(levels, places[:-1] - 0.31, places[1:] + 0.31, color=INK, linewidth=0.6)
    for place, (cause, value) in enumerate(amounts.items()):
        sign = "" if cause in ("opening", "closing") or not round(value, decimals) else "+"
        axes.annotate(
            f"{value:{sign}z,.{decimals}f}",
            (place, max(starts[place], ends[place])),
            xytext=(0, 3),
            textcoords="offset points",
            ha="center",
            fontsize=8.5,
        )
    axes.set_xticks(places, [textwrap.fill(CAUSES[cause], 14) for cause in amounts], fontsize=8.5)
    axes.set_xlabel(" \n ", labelpad=-12)  # room for the second line of the names
    axes.set_ylim(floor, levels.max() + 0.12 * (levels.max() - floor or 1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.{decimals}f}"))
    axes.set_ylabel(currency or "")
    axes.grid(axis="x", visible=False)
    caption = "From the opening allowance to the closing one. Orange adds to it, and blue releases."
    return finish(figure, f"{caption} The axis does not start at 0." if cut else caption)
