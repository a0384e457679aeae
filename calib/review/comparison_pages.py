"""What moved between two runs, for the terminal and for the report."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from calib.common.formats import BLANK, counted
from calib.errors import listing
from calib.report.blocks import Block, Chart, Section, Table
from calib.report.text_tables import plain_text
from calib.review.comparison_sentences import capitalised, every_cause, series_name, what_changed
from calib.review.moves import CAUSES, Moves
from calib.sections.kind import RATE, UNEMPLOYMENT, Quantity
from calib.sections.registry import FIGURES, grouped

_ON_TERMINAL, _ON_PAGE = 8, 20
_LEGEND = (
    "Time is the move had every series come in just as the earlier run expected, which also makes "
    "the history look calmer. News is the effect of the difference from that."
)
_METHOD = (
    "Each effect comes from fitting the models again. Revisions come first, then time, then news, "
    "and last the changes to the study and the method. Among the news, and among those changes, "
    "each effect is the mean over every order. Under “new data” are time and news together, where "
    "they cannot be told apart, as in a model that reads series of which the earlier run has no "
    "forecast. Rates change in percentage points (pp)."
)


def comparison_lines(moves: Moves, reconciled: Sequence[Section]) -> list[str]:
    """Give what ``calib compare`` prints after its conclusion, any reconciliation first."""
    blocks = (block for section in reconciled for block in section.blocks)
    first = [block for block in blocks if isinstance(block, Table)][:1]
    lines = ["", f"From {moves.old} to {moves.new}"]
    for sentence in [*what_changed(moves), _LEGEND]:
        lines += textwrap.wrap(sentence, 100, subsequent_indent="  ")
    for table in [*first, *_tables(moves, _ON_TERMINAL)]:
        lines += ["", table.caption, *plain_text(table).splitlines()]
    return lines


def comparison_sections(moves: Moves, *, leads: bool) -> list[Section]:
    """Give the main figures, for the committee if the comparison ``leads``, and then the rest."""
    main: list[Block] = []
    if moves.main_figures:
        caption = f"Since {moves.old} (ID {moves.old_id}), by cause"
        main = [_cause_table(caption, moves.main_figures, moves, _LEGEND), *_waterfall(moves)]
    story = [" ".join(what_changed(moves)), *(every_cause(moves, x) for x in moves.main_figures)]
    detail: list[Block] = [*story, _METHOD, *_tables(moves, _ON_PAGE)]
    if not (leads and main):
        return [Section("What else moved" if main else "What moved", [*main, *detail])]
    return [
        Section("What moved", main, reader="committee"),
        Section("What moved, figure by figure", detail),
    ]


def _tables(moves: Moves, most: int) -> Iterator[Table]:
    yield from _news_table(moves)
    yield from _settings_table(moves)
    for title, names in grouped(moves.bridge["figure"]).items():
        figures = [FIGURES[name] for name in names]
        yield _cause_table(f"{title}: changes and their causes", figures, moves)
    if len(moves.by_parameter):
        figure = moves.main_figures[0]
        rows = [[name, _signed(figure, one)] for name, one in _by_parameter(moves).items()]
        yield Table(f"{figure.label}: its change by parameter", ["", "effect"], rows)
    yield from _uncertainty_table(moves, most)
    if len(moves.revisions):
        yield _revision_table(moves.revisions, most)
    if len(moves.changed_findings):
        yield _finding_table(moves.changed_findings, moves.is_panel)


def _cause_table(caption: str, figures: Sequence[Quantity], moves: Moves, note: str = "") -> Table:
    """It has a column for each cause that moved one of the figures."""
    means = moves.means.loc[[figure.name for figure in figures]]
    causes = [cause for cause in CAUSES if means[cause].any()]
    rows = []
    for figure, (_, move) in zip(figures, means.iterrows(), strict=True):
        vague = [(side, "", figure.name) in moves.unidentified for side in ("old", "new")]
        ends = move[["old", "new"]]
        if not moves.is_panel:  # one run may have a figure that has no move
            ends = moves.bridge.set_index("figure").loc[figure.name, ends.index]
        values = [
            "not identified" if unknown else figure.shown(value)
            for value, unknown in zip(ends, vague, strict=True)
        ]
        effects = [move["new"] - move["old"], *move[causes]]
        shown = [BLANK if any(vague) else _signed(figure, one) for one in effects]
        rows.append([figure.label, *values, *shown])
    if moves.is_panel:
        caption += ", on average over the segments"
    return Table(
        caption, ["", "old", "new", "change", *map(CAUSES.__getitem__, causes)], rows, note=note
    )


def _by_parameter(moves: Moves) -> pd.Series:
    """A parameter that moved nothing is left out."""
    table = moves.by_parameter
    effects = table.groupby("parameter", sort=False)["effect"].sum() / table["segment"].nunique()
    return effects[effects != 0]


def _waterfall(moves: Moves) -> Iterator[Chart]:
    from calib.report.waterfall import waterfall

    effects, figure = _by_parameter(moves), moves.main_figures[0]
    if effects.empty or figure.formula is None:
        return
    move = moves.means.loc[figure.name]
    largest = max(abs(move["old"]), abs(move["new"]))
    decimals = min(max(3 - math.floor(math.log10(largest or 1)), 0), 9)
    yield waterfall(
        ["Earlier run", *effects.index, "This run"],
        [move["old"], *effects, move["new"]],
        lambda value: f"{value:z,.{decimals}f}",
        f"{capitalised(figure.noun)}'s move, by parameter. {figure.formula.note}",
    )


def _news_table(moves: Moves) -> Iterator[Table]:
    """A panel's is left to its CSV file, as its segments' indices have no common base."""
    if len(moves.news) and not moves.is_panel:
        rows = [
            [_series_label(row["series"]), row["to"]]
            + [_value(row["series"], row[column], 4) for column in ("last", "expected", "actual")]
            for row in moves.news.to_dict("records")
        ]
        header = ["", "period", "before", "expected", "came in"]
        yield Table("What the earlier run expected, and what came in", header, rows, (0, 1))


def _settings_table(moves: Moves) -> Iterator[Table]:
    """A later date is left out, as its effect counts as new data."""
    if rows := moves.settings[moves.settings["key"] != "as_of"].to_numpy().tolist():
        yield Table("Changes to the study's settings", ["setting", "old", "new"], rows, (0, 1, 2))


def _signed(figure: Quantity, value: float) -> str:
    if not value:
        return "0"
    shown = figure.shown(value, 3).replace("%", " pp")
    return f"+{shown}" if value > 0 and shown[0].isdigit() else shown


def _uncertainty_table(moves: Moves, most: int) -> Iterator[Table]:
    """A panel's has only the largest changes."""
    changes = moves.refitted.dropna(subset="standard_errors")
    caption, sizes = "Changes against the old run's uncertainty", changes["standard_errors"].abs()
    if moves.is_panel:
        caption += f": the largest ({(sizes > 2).sum():,} of {len(sizes):,} exceed 2 std. errors)"
        changes = changes.loc[sizes.sort_values(ascending=False, kind="stable").index[:most]]
    rows = [
        [
            ": ".join(filter(None, [row.segment, FIGURES[row.quantity].label])),
            _signed(FIGURES[row.quantity], row.change),
            f"{row.standard_errors:+z.2f}",
            _outside(row),
        ]
        for row in changes.itertuples()
    ]
    if rows:
        yield Table(caption, ["", "change", "std. errors", "old interval"], rows)


def _outside(row: Any) -> str:
    """An interval says nothing of a value that already lay outside it, as an override may."""
    if pd.isna(row.old_lower):
        return BLANK
    was, now = (value < row.old_lower or value > row.old_upper for value in (row.old, row.new))
    if was:
        return BLANK
    return "outside" if now else "inside"


def _series_label(key: str) -> str:
    return capitalised(series_name(key).removeprefix("the "))


def _value(key: str, value: float, digits: int = 6) -> str:
    if pd.isna(value):
        return "absent"
    return (
        f"{100 * value:.{digits}g}%" if key in (RATE, UNEMPLOYMENT) else f"{value:.{digits + 1}g}"
    )


def _revision_table(revisions: pd.DataFrame, most: int) -> Table:
    size = (revisions["new"] / revisions["old"] - 1).abs()
    largest = revisions.loc[sorted(size.sort_values(ascending=False, kind="stable").index[:most])]
    rows = [
        [
            ", ".join(filter(None, [_series_label(row.series), row.segment])),
            row.period,
            *(_value(row.series, value) for value in (row.old, row.new)),
        ]
        for row in largest.itertuples()
    ]
    caption = "Revised values"
    if len(revisions) > most:
        caption += f": the {most} largest of {len(revisions):,} (comparison_revisions.csv has all)"
    return Table(caption, ["series", "period", "old", "new"], rows, (0, 1))


def _finding_table(findings: pd.DataFrame, by_segment: bool) -> Table:
    rows = []
    for key, part in findings.groupby(["status", "severity", "code"], sort=False):
        said = part["headline"].iloc[0]
        if part["segment"].iloc[0]:
            said = f"{counted(len(part), 'segment')}: {listing(part['segment'], 3, '; ')}"
        rows.append([*key, said])
    header = ["status", "severity", "code", "where" if by_segment else "finding"]
    return Table("Findings that are new or gone", header, rows, range(4))
