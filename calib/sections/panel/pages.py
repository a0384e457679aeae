"""A panel's overview: the segments ranked and charted, with their findings."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from calib.common.formats import number
from calib.findings import SEVERITIES, Finding
from calib.parameters import SYMBOLS
from calib.report import charts
from calib.report.blocks import Block, Chart, Folded, Section, Table
from calib.report.charts import AMBER, BLUE, ORANGE, SKY
from calib.sections.calibration.figures import MEANINGS
from calib.sections.outlook.headlines import DEALT_WITH
from calib.sections.panel.tables import column_of, market_table, panel_summary, ranked_segments
from calib.sections.registry import FIGURES
from calib.stored.parameter_file import SetName

_MOST_NAMED, _FOR_COMMITTEE = 60, 10


def panel_sections(
    table: pd.DataFrame,
    findings: Mapping[str, Sequence[Finding]],
    chosen: SetName,
    level: float,
    years: float,
) -> list[Section]:
    fitted, failed = ranked_segments(table, chosen), table["error"].dropna()
    riskiest = market_table(table, chosen, years, _FOR_COMMITTEE)
    sections = [Section("Ranking", [riskiest], reader="committee")]
    if len(failed):
        reasons = Table("Why each failed", ["segment", "reason"], list(failed.items()), (0, 1))
        sections.append(Section("Failed segments", [reasons]))

    every: list[Block] = [_parameters(fitted, findings, chosen)]
    if len(fitted) > _FOR_COMMITTEE:
        every.insert(0, market_table(table, chosen, years))
    if len(fitted) > _MOST_NAMED:
        every = [Folded(f"All {len(fitted):,} segments", every)]
    if any(findings.values()):
        every.append(_finding_counts(findings))
    reverting = int(fitted["theta_d_identified"].sum())
    published: list[Block] = [
        panel_summary(table, ["recommended", "published"]),
        f"The data show a long-run default rate, θ_D, in {reverting or 'none'} of the "
        f"{len(fitted)} segments. That needs the {level * 100:g}% interval of κ_D to exclude 0. "
        "Segments share their shocks, so they are not independent evidence.",
        _histograms(fitted),
    ]
    if fitted["sigma_d"].nunique() > 1:  # otherwise they have one default rate
        published.append(Folded("κ_D in each segment", [_kappas(fitted, level)]))
    return [
        *sections,
        Section("Every segment", every),
        Section("Both sets, and the published fit", published),
    ]


def _parameters(
    fitted: pd.DataFrame, findings: Mapping[str, Sequence[Finding]], chosen: SetName
) -> Table:
    """Give the set in force. Warnings that concern only the other are left to the CSV."""
    others = DEALT_WITH.keys() if chosen == "recommended" else set()
    warned = [
        sorted({f.code for f in findings[name] if f.severity != "info"} - others)
        for name in fitted.index
    ]
    shared = sorted(set(warned[0]).intersection(*warned)) if len(warned) > 1 else []
    columns = {column_of(name, chosen): symbol for name, symbol in SYMBOLS.items()}
    if "provision" in fitted:
        columns[column_of("provision", chosen)] = "provision"
    rows = [
        [
            name,
            *(FIGURES[column].shown(row[column], 2) for column in columns),
            ", ".join(code for code in codes if code not in shared),
        ]
        for (name, row), codes in zip(fitted.to_dict("index").items(), warned, strict=True)
    ]
    header = ["segment", *columns.values(), "warnings"]
    note = "segments.csv has the recommended and the published set in full."
    if shared:
        note += f" Every segment also has these warnings: {', '.join(shared)}."
    return Table(f"Each segment's {chosen} parameters", header, rows, (0, len(header) - 1), note)


@charts.styled
def _histograms(fitted: pd.DataFrame) -> Chart:
    figure, axes = charts.canvas(2, 3, 2.2)
    for one, name in zip(axes, SYMBOLS, strict=True):
        values, unit = fitted[name].dropna(), ""
        if name == "theta_d":
            values, unit = 100 * fitted.loc[fitted["theta_d_identified"], name], " (%)"
        one.set_title(f"{SYMBOLS[name]}: {MEANINGS[name]}{unit}", size=9.5)
        if values.nunique() > 1:
            one.hist(values, bins=min(max(len(values) // 4, 5), 25), color=BLUE, rwidth=0.9)
            one.locator_params(axis="y", integer=True, nbins=4)
            one.locator_params(axis="x", nbins=4)
            one.set_ylabel("Segments")
        else:
            held = "Identified" if values.empty else number(values.iloc[0])
            said = f"{held} in {len(values) or 'none'} of {len(fitted)} segments"
            one.text(0.5, 0.5, said, ha="center", transform=one.transAxes)
            one.set_axis_off()
    return charts.finish(
        figure, "How each parameter is spread. θ_D is counted only where it is identified."
    )


@charts.styled
def _kappas(fitted: pd.DataFrame, level: float) -> Chart:
    rows = fitted.sort_values(["kappa_d", "kappa_upper"], kind="stable")
    named = len(rows) <= _MOST_NAMED
    if len(rows) > 500:
        rows = rows.iloc[np.linspace(0, len(rows) - 1, 500).round().astype(int)]
    figure, (axes,) = charts.canvas(height=max(2.4, 1.1 + 0.17 * len(rows)) if named else 4)
    places = np.linspace(1, len(fitted), len(rows))
    upper = rows["kappa_upper"].where(np.isfinite(rows["kappa_upper"]), 1.5 * rows["kappa_d"].max())
    width, size = (2.5, 4.5) if named else (0.6, 1.5)
    label = f"{level * 100:g}% interval"
    axes.hlines(places, rows["kappa_lower"], upper, color=SKY, lw=width, label=label)
    axes.plot(rows["kappa_d"], places, "o", color=BLUE, ms=size, label="Estimate")
    unbiased = rows["kappa_median_unbiased"]
    axes.plot(unbiased, places, "x", color=ORANGE, ms=size, label="Median-unbiased")
    if named:
        names = [name if len(name) <= 32 else name[:31] + "…" for name in rows.index]
        axes.set_yticks(places, names, size=8.5)
        axes.set_ylim(0.3, len(rows) + 0.7)
    else:
        axes.set_ylabel("Segment, by rank")
    axes.set_xlabel("κ_D, a year")
    axes.legend(loc="lower right", markerscale=4.5 / size)
    return charts.finish(
        figure,
        "The speed of reversion in each segment. An interval that reaches 0 allows a random walk.",
    )


@charts.styled
def _finding_counts(findings: Mapping[str, Sequence[Finding]]) -> Chart:
    pairs = [pair for found in findings.values() for pair in {(f.code, f.severity) for f in found}]
    frame = pd.DataFrame(pairs, columns=["code", "severity"])
    counts = pd.crosstab(frame["code"], frame["severity"])
    counts = counts.loc[counts.sum(axis=1).sort_values(kind="stable").index]
    figure, (axes,) = charts.canvas(height=1.2 + 0.26 * len(counts))
    left = np.zeros(len(counts))
    for severity, colour in zip(SEVERITIES[::-1], (ORANGE, AMBER, SKY), strict=True):
        if severity in counts:
            widths = counts[severity].to_numpy()
            axes.barh(counts.index, widths, left=left, color=colour, label=severity.capitalize())
            left = left + widths
    axes.set(xlabel="Segments", xlim=(0, len(findings)))
    axes.locator_params(axis="x", integer=True)
    axes.grid(axis="y", visible=False)
    charts.legend_above(figure, axes)
    return charts.finish(
        figure, "How many segments have each finding. segment_findings.csv has them in full."
    )
