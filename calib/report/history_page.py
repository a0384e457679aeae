"""A study's parameters over time."""

import pandas as pd

from calib.periods import month_ending
from calib.report import charts
from calib.report.blocks import Chart, Page, Section, Table
from calib.report.headlines import LABELS, MEANINGS, shown


def _quantities(runs: pd.DataFrame) -> list[str]:
    return [name for name in LABELS if name != "provision" or runs[name].notna().any()]


def history_table(runs: pd.DataFrame) -> Table:
    names = _quantities(runs)
    rows = [
        [row["as_of"], *(shown(name, row[name]) for name in names), row["run"]]
        for row in runs.to_dict("records")
    ]
    return Table(
        "Estimates", ["as of", *map(LABELS.__getitem__, names), "run"], rows, (0, len(names) + 1)
    )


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
        [_chart(runs)],
        [Section("Runs", [history_table(runs), warnings])],
    )


@charts.styled
def _chart(runs: pd.DataFrame) -> Chart:
    latest = runs.drop_duplicates("as_of", keep="last")
    x = charts.years(pd.PeriodIndex([month_ending(p) for p in latest["as_of"]]))
    names = _quantities(runs)
    figure, axes = charts.canvas((len(names) + 2) // 3, 3, 2.35)
    for one, name in zip(axes, names, strict=False):
        one.vlines(x, latest[f"{name}_lower"], latest[f"{name}_upper"], color=charts.SKY, lw=2)
        one.plot(x, latest[name], "o-", color=charts.BLUE, ms=3)
        one.set_title(f"{LABELS[name]}{':' * (name != 'provision')} {MEANINGS[name]}", size=9.5)
        margin = max(0.04 * (x[-1] - x[0]), 0.15)
        one.set_xlim(x[0] - margin, x[-1] + margin)
        charts.time_axis(one, most=4)
    charts.percent_axis(axes[1], log=bool(latest["theta_d"].max() > 10 * latest["theta_d"].min()))
    for spare in axes[len(names) :]:
        spare.set_axis_off()
    return charts.finish(
        figure,
        "Each run's estimates, with their intervals as bars. θ_D has no bar where it is not "
        "identified. Where a date has several runs, the last one made is drawn.",
    )
