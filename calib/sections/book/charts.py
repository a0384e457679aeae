"""The waterfall from the opening allowance to the closing one."""

from collections.abc import Mapping

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from calib.report.blocks import Chart
from calib.report.charts import BLUE, GREY, INK, ORANGE, canvas, finish, styled
from calib.sections.book.exhibits import decimals_for
from calib.sections.book.movement import CAUSES

_HALF_BAR = 0.34


@styled
def waterfall(amounts: Mapping[str, float], currency: str | None) -> Chart:
    """A bar for each cause, which starts where the one before it ended.

    Args:
        amounts: Each cause's total, from ``opening`` to ``closing``.
        currency: For the caption.
    """
    opening, *changes, closing = amounts.values()
    levels = np.cumsum([opening, *changes])
    span = float(np.ptp(levels)) or abs(opening) or 1.0
    # Small movements on a large allowance would be invisible on an axis from 0.
    cut = levels.min() > 2 * span
    lowest = levels.min() - 0.6 * span if cut else min(levels.min(), 0)
    base = lowest if cut else 0
    starts, ends = np.array([base, *levels[:-1], base]), np.array([*levels, closing])
    decimals = decimals_for(np.abs(levels).max())

    figure, (axes,) = canvas(height=3.0)
    places = np.arange(len(amounts))
    colours = [GREY, *(ORANGE if change > 0 else BLUE for change in changes), GREY]
    axes.barh(places, ends - starts, 2 * _HALF_BAR, left=starts, color=colours)
    axes.vlines(levels, places[:-1] - _HALF_BAR, places[1:] + _HALF_BAR, color=INK, linewidth=0.6)
    for place, (cause, value) in enumerate(amounts.items()):
        sign = "" if cause in ("opening", "closing") or not round(value, decimals) else "+"
        axes.annotate(
            f"{value:{sign}z,.{decimals}f}",
            (max(starts[place], ends[place]), place),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
        )
    axes.set_yticks(places, [CAUSES[cause] for cause in amounts])
    axes.set_ylim(len(amounts) - 0.5, -0.5)
    axes.set_xlim(lowest, levels.max() + 0.2 * (levels.max() - lowest or 1))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.{decimals}f}"))
    axes.grid(visible=False)
    unit = f", in {currency}" if currency else ""
    caption = f"What added to the allowance (orange) and what released it (blue){unit}."
    return finish(figure, f"{caption} The axis does not start at 0." if cut else caption)
