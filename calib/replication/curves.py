"""Families of pricing curves, as charts and as the tables behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from calib.report.blocks import Chart, Table
from calib.report.charts import canvas, finish, percent_axis, styled

_DASHES = ("-", "--", "-.", ":")


@dataclass(frozen=True)
class Curves:
    """Lines of fractions over one axis. The names head a table's columns; labels go on a chart."""

    title: str
    name: str
    lines: Mapping[str, ArrayLike]
    x: ArrayLike
    x_name: str
    x_label: str


def curves_table(panels: Sequence[Curves]) -> pd.DataFrame:
    """A row for each point of each line."""
    lines = [
        pd.DataFrame({"case": case, panel.x_name: panel.x, panel.name: values})
        for panel in panels
        for case, values in panel.lines.items()
    ]
    return pd.concat(lines, ignore_index=True)


@styled
def curves_chart(panels: Sequence[Curves], caption: str) -> Chart:
    """The panels side by side."""
    figure, all_axes = canvas(columns=len(panels), height=3.4)
    for axes, panel in zip(all_axes, panels, strict=True):
        for place, (case, values) in enumerate(panel.lines.items()):
            axes.plot(panel.x, values, _DASHES[place % len(_DASHES)], label=case)
        axes.set(title=panel.title, xlabel=panel.x_label)
        axes.locator_params(axis="x", nbins=7, steps=[1, 2, 5, 10])
        percent_axis(axes)
        axes.legend()
    return finish(figure, caption)


def statements_table(rows: Sequence[Sequence[str]], note: str) -> Table:
    """Set what a paper's text says of each figure beside what its formula gives."""
    header = ["Figure", "The text, in short", "The formula"]
    return Table("The text beside the formula", header, rows, (0, 1, 2), note)
