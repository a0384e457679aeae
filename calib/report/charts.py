"""The house style for charts, and the pieces that several of them share."""

import io
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from calib.report.blocks import SUBSCRIPTED, Chart

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, PURPLE, SKY, AMBER = PALETTE = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00",
)  # fmt: skip
INK, GREY = "#1f2933", "#6b7580"

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": 9.5,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.6,
    "svg.fonttype": "none",
    "svg.hashsalt": "calib",
    "text.color": INK,
    "text.parse_math": False,
    "xtick.bottom": False,
    "xtick.major.pad": 2,
    "ytick.left": False,
    "ytick.major.pad": 1,
}

P = ParamSpec("P")


def styled(draw: Callable[P, Chart]) -> Callable[P, Chart]:
    """Run a function that draws a chart in the house style, leaving the user's style alone."""

    @wraps(draw)
    def styled_draw(*args: P.args, **kwargs: P.kwargs) -> Chart:
        with mpl.rc_context(_STYLE), warnings.catch_warnings():
            # Labels stay text in the SVG, so the reader's own fonts supply any script.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            return draw(*args, **kwargs)

    return styled_draw


class _NotebookFigure(Figure):
    """It shows itself in a notebook, though pyplot knows nothing of it."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def canvas(rows: int = 1, columns: int = 1, height: float = 3.0) -> tuple[Figure, list[Axes]]:
    """A page-wide figure and its axes, row by row. ``height`` is in inches, for each row."""
    figure = _NotebookFigure(figsize=(9.2, height * rows))
    every = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in every:
        axes.locator_params(axis="y", nbins=5)  # Ticks are most of the time of drawing.
    return figure, every


def finish(figure: Figure, caption: str) -> Chart:
    """The figure as a block of a page."""
    _set_margins(figure)
    svg = io.StringIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    lowered = r'\1<tspan baseline-shift="sub" font-size="75%">\2</tspan>'
    return Chart(SUBSCRIPTED.sub(lowered, svg.getvalue()), caption, figure)


def _set_margins(figure: Figure) -> None:
    """Make room for the labels, in inches. An automatic layout would treble the time of drawing."""
    width, height = figure.get_size_inches()
    rows, columns = figure.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    left, right, between, above, below = 0.2, 0.15, 0.2, 0.15, 0.15
    for axes in figure.axes:
        place = axes.get_subplotspec()
        if not (axes.axison and place):
            continue
        beside = 0.2 + _widest(axes.yaxis) + 0.2 * bool(axes.get_ylabel())
        if place.is_first_col():
            left = max(left, beside)
        else:
            between = max(between, beside + 0.1)
        if place.is_last_col():
            right = max(right, 0.05 + _widest(axes.xaxis) / 2)
        above = max(above, 0.15 + 0.19 * len(axes.get_title("left").splitlines()))
        below = max(below, 0.35 + 0.19 * len(axes.get_xlabel().splitlines()))
        for axis, spot in ((axes.xaxis, (0.5, -0.12)), (axes.yaxis, (-0.12, 0.5))):
            if not axis.get_label_text():
                axis.set_label_coords(*spot)  # spares the search for an empty label's place
    top, bottom = above, below
    for legend in figure.legends:
        low, high = legend.get_window_extent().intervaly / figure.dpi
        top, bottom = (top + height - low, bottom) if low > height / 2 else (top, bottom + high)
    each_width = max((width - left - right - (columns - 1) * between) / columns, 0.5)
    each_height = max((height - top - bottom - (rows - 1) * (above + below)) / rows, 0.5)
    figure.subplots_adjust(
        left=min(left / width, 0.6),
        right=1 - min(right / width, 0.2),
        bottom=min(bottom / height, 0.45),
        top=1 - min(top / height, 0.45),
        wspace=between / each_width,
        hspace=(above + below) / each_height,
    )


def _widest(axis: Axis) -> float:
    """Give the widest tick label in inches, from the font alone, as laying out text is slow."""
    labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    lines = sorted({line for label in labels for line in label.splitlines()})
    lines.sort(key=len)
    longest, font = lines[-1:] if lines and len(lines[-1]) < 8 else lines[-8:], FontProperties()
    widths = (text_to_path.get_text_width_height_descent(one, font, False)[0] for one in longest)
    return max(widths, default=0) / 72


def legend_above(figure: Figure, axes: Axes) -> None:
    """One legend for the whole figure, clear of the data, with the entries of ``axes``."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper center", ncols=len(labels))


def years(index: pd.PeriodIndex) -> np.ndarray:
    """The start of each period as a decimal year, for a time axis."""
    return 1970 + index.asfreq("M", "start").asi8 / 12


def time_axis(axes: Axes, most: int = 7) -> None:
    """Label an axis of decimal years with whole years, or with months if it is short."""
    low, high = axes.get_xlim()
    if high - low >= 2.5:
        axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:.0f}"))
    else:
        step = next(months for months in (3, 6, 12) if (high - low) * 12 <= months * (most - 1.5))
        months = [m for m in range(int(np.ceil(low * 12)), int(high * 12) + 1) if m % step == 0]
        axes.set_xticks([m / 12 for m in months], [f"{m // 12}-{m % 12 + 1:02d}" for m in months])


def percent_axis(axes: Axes, log: bool = False) -> None:
    """Show a vertical axis of fractions as percentages. Call it after drawing."""
    if log:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        if high / low > 8:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 1e3 else (1,)))
        else:
            axes.yaxis.set_major_locator(MaxNLocator(6))
        axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(percent_ticks())


def percent_ticks() -> FuncFormatter:
    """Tick labels that show fractions as percentages."""
    return FuncFormatter(lambda value, _: f"{round(100 * value, 10) + 0:g}%")


def fan(
    axes: Axes,
    x: ArrayLike,
    centre: ArrayLike,
    bands: Sequence[tuple[str, ArrayLike, ArrayLike]],
    label: str = "Median",
    colour: str = BLUE,
) -> None:
    """A line within shaded bands. Each band is (label, lower, upper), the widest first."""
    for depth, (name, lower, upper) in enumerate(bands):
        axes.fill_between(x, lower, upper, color=colour, alpha=0.16 + 0.1 * depth, lw=0, label=name)
    axes.plot(x, centre, color=colour, label=label)
