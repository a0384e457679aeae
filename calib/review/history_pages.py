"""A study's parameters over time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from calib.periods import month_ending
from calib.report import charts
from calib.report.blocks import Chart, Folded, Page, Section, Table
from calib.sections.kind import Quantity
from calib.sections.registry import FIGURES, RIVALLED, SECTION_OF, grouped


def _quantities(runs: pd.DataFrame) -> list[str]:
    """Those that some run has. θ_D keeps its place among the six, even if it never exists."""
    known = [name for name in FIGURES if name in runs]
    return [name for name in known if runs[FIGURES[name].exists_with or name].notna().any()]


def _cell(row: dict[str, Any], name: str) -> str:
    vague = name in row["not_identified"].split()
    return "not identified" if vague else FIGURES[name].shown(row[name])


def history_tables(runs: pd.DataFrame) -> list[Table]:
    """One for each group of figures. Only the first table names each run."""
    tables: list[Table] = []
    for caption, names in grouped(_quantities(runs)).items():
        last = [] if tables else ["run"]
        rows = [
            [row["as_of"], *(_cell(row, name) for name in names), *map(row.get, last)]
            for row in runs.to_dict("records")
        ]
        header = ["as of", *(_heading(name, caption) for name in names), *last]
        tables.append(Table(caption, header, rows, (0, len(names) + 1)))
    return tables


def _heading(name: str, caption: str) -> str:
    return FIGURES[name].label.removeprefix(f"{caption} ")


def history_page(title: str, runs: pd.DataFrame) -> Page:
    subtitle = f"{len(runs)} runs, from {runs['as_of'].iloc[0]} to {runs['as_of'].iloc[-1]}."
    if runs["backdated"].any():
        subtitle += (
            " Runs made with --as-of used the data's vintage on the day that they were made."
        )
    warnings = Table(
        "Warnings in each run",
        ["run", "codes"],
        runs[["run", "findings"]].to_numpy().tolist(),
        (0, 1),
    )
    return Page(
        f"{title}: history",
        subtitle,
        [history_chart(runs)],
        [Section("Runs", [*history_tables(runs), Folded(warnings.caption, [warnings])])],
    )


@charts.styled
def history_chart(runs: pd.DataFrame) -> Chart:
    latest = runs.drop_duplicates("as_of", keep="last")
    x = charts.years(pd.PeriodIndex([month_ending(p) for p in latest["as_of"]]))
    panels: dict[str, list[str]] = {}
    for name in sorted(_quantities(runs), key=lambda name: -FIGURES[name].headline):
        if FIGURES[name].beside or not FIGURES[name].optional:
            panels.setdefault(FIGURES[name].beside or name, []).append(name)
    figure, axes = charts.canvas((len(panels) + 2) // 3, 3, 2.35)
    for one, (title, names) in zip(axes, panels.items(), strict=False):
        values = pd.concat([_draw(one, x, latest, name) for name in names]).dropna()
        one.set_title(FIGURES[title].label, size=9.5)
        margin = max(0.04 * (x[-1] - x[0]), 0.15)
        one.set_xlim(x[0] - margin, x[-1] + margin)
        charts.time_axis(one, most=4)
        if values.empty:
            one.text(0.5, 0.5, "Not identified in any run", ha="center", transform=one.transAxes)
            one.set_yticks([])
        elif FIGURES[title].rate:
            low, high = values.min(), values.max()
            charts.percent_axis(one, log=bool(1e4 * low > high > 10 * low > 0))
    for spare in axes[len(panels) :]:
        spare.set_axis_off()
    fullest = max(axes, key=lambda one: len(one.lines))
    if len(fullest.lines) > 1:
        charts.legend_above(figure, fullest)
    return charts.finish(
        figure,
        "Each run's figures, with any interval as a bar. A figure is left out where it is not "
        "identified. Where a date has several runs, the last one made is drawn.",
    )


def _draw(axes: Axes, x: np.ndarray, runs: pd.DataFrame, name: str) -> pd.Series:
    """An estimate that was overridden is a cross, in the colour of the value in force."""
    figure, values = FIGURES[name], runs[name]
    values = values.mask([name in vague.split() for vague in runs["not_identified"]])
    own = figure.otherwise if isinstance(figure.otherwise, Quantity) else figure
    colour = charts.AMBER if own.name in RIVALLED else charts.BLUE
    label = SECTION_OF[own.name].title + ", before overrides" * bool(figure.optional)
    if f"{name}_lower" in runs:
        axes.vlines(x, runs[f"{name}_lower"], runs[f"{name}_upper"], color=colour, lw=3, alpha=0.3)
    axes.plot(x, values, "x:" if figure.optional else "o-", color=colour, ms=4, label=label)
    return values
