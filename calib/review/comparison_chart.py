"""The causes of each parameter's change, drawn."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from calib.report import charts
from calib.report.blocks import Chart
from calib.sections.registry import FIGURES


@charts.styled
def causes_chart(changes: pd.DataFrame, parts: Mapping[str, str], is_panel: bool) -> Chart:
    """Each part is in standard errors, so that the parameters share an axis."""
    rows = changes.dropna(subset="standard_errors")
    scale = rows["standard_errors"] / rows["change"]
    scaled = rows[list(parts)].mul(scale, axis=0)
    sizes = scaled.abs() if is_panel else scaled
    sizes = sizes.groupby(rows["quantity"], sort=False).median().fillna(0)
    figure, (axes,) = charts.canvas(height=2.8)
    places = np.arange(len(sizes))
    width = 0.78 / len(parts)
    for number, (column, label) in enumerate(parts.items()):
        axes.bar(
            places + width * (number - (len(parts) - 1) / 2),
            sizes[column],
            0.92 * width,
            label=label.capitalize(),
            hatch=("", "//", "..", "xx")[number],
            edgecolor="white",
        )
    axes.axhline(0, color=charts.GREY, lw=0.8)
    axes.set_xticks(places, [FIGURES[name].label for name in sizes.index])
    axes.set_ylabel("Old standard errors")
    axes.grid(axis="x", visible=False)
    charts.legend_above(figure, axes)
    what = "The median size of each cause across the segments" if is_panel else "Each cause"
    return charts.finish(figure, f"{what}, against the old run's standard error.")
