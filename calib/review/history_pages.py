"""A study's figures over time, as tables and a chart."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from calib.common.files import write_file
from calib.common.formats import BLANK, counted
from calib.common.naming import slug
from calib.periods import month_ending
from calib.report import charts
from calib.report.blocks import Chart, Folded, Page, Section, Table
from calib.report.csv_text import csv_text
from calib.report.html import render
from calib.review.comparison_sentences import capitalised
from calib.sections.kind import Quantity
from calib.sections.registry import FIGURES, SECTION_OF, WITH_COMPANION, grouped
from calib.stored.run_folder import refuse_run_folder


def _quantities(runs: pd.DataFrame) -> list[str]:
    """Those that some run has. θ_D keeps its place among the six, even if it never exists."""
    known = [name for name in FIGURES if name in runs]
    return [name for name in known if runs[FIGURES[name].exists_with or name].notna().any()]


def _cell(row: dict[str, Any], name: str) -> str:
    vague = name in row["not_identified"].split()
    return "not identified" if vague else FIGURES[name].shown(row[name])


def _standing(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep one run of each date: the approved one, or else the last that was made."""
    approved = runs["status"] == "approved"
    others = ~runs["as_of"].isin(runs.loc[approved, "as_of"])
    return runs[approved | others].drop_duplicates("as_of", keep="last")


def history_tables(runs: pd.DataFrame) -> list[Table]:
    """Give a table that names the runs, and then one for each group of figures."""
    records = runs.to_dict("records")
    statuses = [" by ".join(filter(None, [row["status"], row["approved_by"]])) for row in records]
    named = {"as of": runs["as_of"], "run": runs["run"], "ID": runs["id"], "status": statuses}
    if runs["method"].nunique() > 1:
        named["method"] = runs["method"].astype(str)
    tables = [Table("Runs", list(named), list(zip(*named.values(), strict=True)), range(4))]
    dates = runs["as_of"]
    dates = dates.mask(dates.duplicated(keep=False), dates + " " + runs["status"])
    for caption, names in grouped(_quantities(runs)).items():
        columns = {"as of": list(dates)}
        for name in names:
            heading = capitalised(FIGURES[name].label.removeprefix(f"{caption} "))
            columns[heading] = [_cell(row, name) for row in records]
            if FIGURES[name].count and f"{name}_lower" in runs:
                columns["likely range"] = [_range(row, name) for row in records]
        tables.append(Table(caption, list(columns), list(zip(*columns.values(), strict=True))))
    return tables


def _range(row: dict[str, Any], name: str) -> str:
    ends = [row[f"{name}_{end}"] for end in ("lower", "upper")]
    return BLANK if pd.isna(ends[0]) else " to ".join(map(FIGURES[name].shown, ends))


def history_notes(runs: pd.DataFrame) -> Iterator[str]:
    """What a reader needs to know before comparing one row with the next."""
    for before, after in pairwise(_standing(runs).to_dict("records")):
        if before["method"] != after["method"]:
            yield (
                f"The outlook's method changed from {before['method']} to {after['method']} at "
                f"{after['as_of']}. To see what that alone did, compare the runs on either side."
            )
    if any(FIGURES[name].count for name in _quantities(runs)):
        yield (
            "Defaults are the loans that entered stage 3 since the run given as --previous. They "
            "stand beside the number that it expected."
        )


def write_history(runs: pd.DataFrame, title: str, folder: Path) -> Path:
    """Write the page and the CSV in place of any earlier ones, and give the page's path."""
    refuse_run_folder(folder)
    page = folder / f"{slug(title)}-history.html"
    write_file(page.with_suffix(".csv"), csv_text(runs))
    write_file(page, render(_page(title, runs)))
    return page


def _page(title: str, runs: pd.DataFrame) -> Page:
    first, last = runs["as_of"].iloc[[0, -1]]
    subtitle = f"{counted(len(runs), 'run')}, from {first} to {last}."
    if runs["backdated"].any():
        subtitle += " A run made after its date includes any revisions to the data in between."
    warnings = Table(
        "Warnings in each run",
        ["run", "codes"],
        runs[["run", "findings"]].to_numpy().tolist(),
        (0, 1),
    )
    return Page(
        f"{title}: history",
        subtitle,
        [*history_notes(runs), history_chart(runs)],
        [Section("Figures", [*history_tables(runs), Folded("Findings", [warnings])])],
    )


@charts.styled
def history_chart(runs: pd.DataFrame) -> Chart:
    latest = _standing(runs)
    x = charts.years(pd.PeriodIndex([month_ending(p) for p in latest["as_of"]]))
    panels: dict[str, list[str]] = {}
    names = _quantities(runs)
    for name in sorted(names, key=lambda x: (not SECTION_OF[x].reconciles, -FIGURES[x].headline)):
        if FIGURES[name].beside or not FIGURES[name].optional:
            panels.setdefault(FIGURES[name].beside or name, []).append(name)
    figure, axes = charts.canvas((len(panels) + 2) // 3, 3, 2.35)
    for one, (title, names) in zip(axes, panels.items(), strict=False):
        values = pd.concat([_draw(one, x, latest, name) for name in names]).dropna()
        one.set_title(FIGURES[title].label, size=9.5)
        margin = max(0.04 * (x[-1] - x[0]), 0.1)
        one.set_xlim(x[0] - margin, x[-1] + margin)
        if (np.diff(x) > (x[-1] - x[0]) / 3.5).all():  # there is room to name each date
            one.set_xticks(x, list(latest["as_of"]), size=8.5)
        else:
            charts.time_axis(one, most=4)
        if FIGURES[title].count:
            one.set_title("Defaults since the run before", size=9.5)
            one.set_ylim(0, 1.3 * one.get_ylim()[1])
            one.legend(loc="upper center", ncols=2, fontsize=8, columnspacing=1, handlelength=1.2)
        if values.empty:
            one.text(0.5, 0.5, "Not identified in any run", ha="center", transform=one.transAxes)
            one.set_yticks([])
        elif FIGURES[title].rate:
            low, high = values.min(), values.max()
            charts.percent_axis(one, log=bool(1e4 * low > high > 10 * low > 0))
        elif values.max() >= 1000:
            one.yaxis.set_major_formatter("{x:,.0f}")
    for spare in axes[len(panels) :]:
        spare.set_axis_off()
    fullest = max(axes, key=lambda one: 0 if one.get_legend() else len(one.lines))
    if len(fullest.lines) > 1 and not fullest.get_legend():
        charts.legend_above(figure, fullest)
    return charts.finish(
        figure,
        "Each run's figures, with any interval as a bar. A figure is left out where it is not "
        "identified. Where a date has several runs, the approved one is drawn, or else the last.",
    )


def _draw(axes: Axes, x: np.ndarray, runs: pd.DataFrame, name: str) -> pd.Series:
    """An estimate that was overridden is a cross, in the colour of the value in force."""
    figure, values = FIGURES[name], runs[name]
    values = values.mask([name in vague.split() for vague in runs["not_identified"]])
    own = figure.otherwise if isinstance(figure.otherwise, Quantity) else figure
    colour = charts.AMBER if own.name in WITH_COMPANION else charts.BLUE
    label = SECTION_OF[own.name].title
    if figure.optional:
        label += ", before overrides"
    elif figure.count:
        label = "Actual" if figure.beside else "Expected"
    if f"{name}_lower" in runs:
        axes.vlines(x, runs[f"{name}_lower"], runs[f"{name}_upper"], color=colour, lw=3, alpha=0.3)
    axes.plot(x, values, "x:" if figure.optional else "o-", color=colour, ms=4, label=label)
    return values
