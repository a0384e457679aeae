"""A study's parameters over time."""

from typing import Any

import pandas as pd

from calib.periods import month_ending
from calib.report import charts
from calib.report.blocks import Chart, Page, Section, Table
from calib.sections.registry import FIGURES, SECTION_OF


def _quantities(runs: pd.DataFrame) -> list[str]:
    """Those that some run has. θ_D keeps its place among the six, even if it never exists."""
    known = [name for name in FIGURES if name in runs]
    return [name for name in known if runs[FIGURES[name].exists_with or name].notna().any()]


def _cell(row: dict[str, Any], name: str) -> str:
    vague = name in row["not_identified"].split()
    return "not identified" if vague else FIGURES[name].shown(row[name])


def history_tables(runs: pd.DataFrame) -> list[Table]:
    """One for each group of figures. Only the first table names each run."""
    groups: dict[str, list[str]] = {}
    for name in _quantities(runs):
        groups.setdefault(SECTION_OF[name].title, []).append(name)
    tables: list[Table] = []
    for caption, names in groups.items():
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
        [Section("Runs", [*history_tables(runs), warnings])],
    )


@charts.styled
def history_chart(runs: pd.DataFrame) -> Chart:
    latest = runs.drop_duplicates("as_of", keep="last")
    x = charts.years(pd.PeriodIndex([month_ending(p) for p in latest["as_of"]]))
    names = sorted(_quantities(runs), key=lambda name: -FIGURES[name].headline)
    figure, axes = charts.canvas((len(names) + 2) // 3, 3, 2.35)
    for one, name in zip(axes, names, strict=False):
        if f"{name}_lower" in latest:
            one.vlines(x, latest[f"{name}_lower"], latest[f"{name}_upper"], color=charts.SKY, lw=2)
        values = latest[name].mask([name in vague.split() for vague in latest["not_identified"]])
        one.plot(x, values, "o-", color=charts.BLUE, ms=3)
        one.set_title(FIGURES[name].label, size=9.5)
        margin = max(0.04 * (x[-1] - x[0]), 0.15)
        one.set_xlim(x[0] - margin, x[-1] + margin)
        charts.time_axis(one, most=4)
        if not values.count():
            one.text(0.5, 0.5, "Not identified in any run", ha="center", transform=one.transAxes)
            one.set_yticks([])
        elif FIGURES[name].rate:
            charts.percent_axis(
                one, log=bool(1e4 * values.min() > values.max() > 10 * values.min() > 0)
            )
    for spare in axes[len(names) :]:
        spare.set_axis_off()
    return charts.finish(
        figure,
        "Each run's estimates, with any interval as a bar. A figure is left out where it is not "
        "identified. Where a date has several runs, the last one made is drawn.",
    )
