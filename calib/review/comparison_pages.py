"""What moved between two runs, for the terminal and for the report."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from calib.common.formats import BLANK, counted
from calib.errors import listing
from calib.report.blocks import Block, Chart, Section, Table
from calib.report.text_tables import plain_text
from calib.review.comparison_sentences import in_words, series_name, what_changed
from calib.review.moves import Moves
from calib.sections.kind import RATE, UNEMPLOYMENT
from calib.sections.registry import FIGURES, grouped

TITLE = "What moved"
_ON_TERMINAL, _ON_PAGE = 8, 20
_CAUSES = "The causes add up to the change. Rates change in percentage points (pp)."
_METHOD = (
    "Each change is split by fitting the models again, with one cause added at a time in the order "
    "of the columns. A figure has no part at a step where it does not exist. Where the old run "
    "measured a figure's uncertainty, the change is also given in its standard errors, and the new "
    "value is set against its interval."
)


def comparison_lines(moves: Moves, *, brief: bool = False) -> list[str]:
    """With ``brief``, only what a committee reads."""
    lines = [f"From {moves.old} to {moves.new}"]
    for sentence in what_changed(moves):
        lines += textwrap.wrap(sentence, 100, subsequent_indent="  ")
    if brief:
        tables = [*_main_table(moves), *_settings_table(moves)]
    else:
        tables = [
            *_figure_tables(moves, _ON_TERMINAL),
            *_settings_table(moves),
            *_evidence_tables(moves, _ON_TERMINAL),
        ]
    for table in tables:
        lines += ["", table.caption, *plain_text(table).splitlines()]
    return lines


def comparison_sections(moves: Moves, title: str = TITLE) -> list[Section]:
    """A short section for the committee, and one with every figure for the validator."""
    opening = " ".join([f"This compares {moves.new} with {moves.old}.", *what_changed(moves)])
    main = [replace(table, note=_CAUSES) for table in _main_table(moves)]
    detail: list[Block] = [_METHOD, *_figure_tables(moves, _ON_PAGE)]
    if moves.changes["standard_errors"].abs().sum() > 0:
        detail.append(_chart(moves))
    return [
        Section(title, [opening, *main, *_settings_table(moves)], reader="committee"),
        Section(f"{TITLE}, figure by figure", [*detail, *_evidence_tables(moves, _ON_PAGE)]),
    ]


def _main_table(moves: Moves) -> Iterator[Table]:
    """The figures that a run leads with, and what the overrides do to them."""
    names = [name for name, one in FIGURES.items() if one.headline or one.otherwise == 0]
    changes = moves.refitted[moves.refitted["quantity"].isin(names)]
    changes = changes.sort_values(
        "quantity", key=lambda column: column.map(lambda x: -FIGURES[x].headline), kind="stable"
    )
    caption = "The main figures, and why they changed"
    if changes.empty:
        return
    if moves.is_panel:
        table = _panel_table(f"{caption}, on average over the segments", changes, moves)
    else:
        table = _change_table(caption, changes, moves)
    labels = (in_words(FIGURES[name]).removeprefix("the ") for name in changes["quantity"].unique())
    width = table.header.index(list(moves.parts.values())[-1]) + 1  # up to the last cause
    rows = [
        [label[0].upper() + label[1:], *row[1:width]]
        for label, row in zip(labels, table.rows, strict=True)
    ]
    yield Table(table.caption, table.header[:width], rows)


def _figure_tables(moves: Moves, most: int) -> list[Table]:
    changes = moves.refitted
    if len(changes) and moves.is_panel:
        known = changes[[not any(_unknown(moves, row)) for row in changes.itertuples()]]
        sizes = changes["standard_errors"].dropna().abs()
        largest = changes.loc[sizes.sort_values(ascending=False, kind="stable").index[:most]]
        return [
            _panel_table("Changes and their causes, on average over the segments", known, moves),
            _change_table("The largest changes, in standard errors", largest, moves),
        ]
    return [
        _change_table(
            f"{title}: changes and their causes", changes[changes["quantity"].isin(names)], moves
        )
        for title, names in grouped(changes["quantity"]).items()
    ]


def _settings_table(moves: Moves) -> Iterator[Table]:
    """A later date is left out, as its effect counts as new data."""
    if rows := moves.settings[moves.settings["key"] != "as_of"].to_numpy().tolist():
        yield Table("Changes to the study's settings", ["setting", "old", "new"], rows, (0, 1, 2))


def _evidence_tables(moves: Moves, most: int) -> Iterator[Table]:
    if len(moves.revisions):
        yield _revision_table(moves.revisions, most)
    if len(moves.changed_findings):
        yield _finding_table(moves.changed_findings, moves.is_panel)


def _signed(name: str, value: float) -> str:
    if not value:
        return "0"
    shown = FIGURES[name].shown(value, 3).replace("%", " pp")
    return f"+{shown}" if value > 0 and shown[0].isdigit() else shown


def _outside(row: Any) -> str:
    if pd.isna(row.old_lower) or pd.isna(row.new):
        return BLANK
    return "outside" if row.new < row.old_lower or row.new > row.old_upper else "inside"


def _unknown(moves: Moves, row: Any) -> list[bool]:
    return [(side, row.segment, row.quantity) in moves.unidentified for side in ("old", "new")]


def _change_row(moves: Moves, row: Any) -> list[str]:
    """A figure that is not identified has no value or change worth reading."""
    figure, unknown = FIGURES[row.quantity], _unknown(moves, row)
    ends = zip((row.old, row.new), unknown, strict=True)
    changes = [
        *(_signed(row.quantity, getattr(row, column)) for column in ("change", *moves.parts)),
        BLANK if pd.isna(row.standard_errors) else f"{row.standard_errors:+.2f}",
        _outside(row),
    ]
    return [
        f"{row.segment}: {figure.label}" if row.segment else figure.label,
        *("not identified" if vague else figure.shown(value) for value, vague in ends),
        *([BLANK] * len(changes) if any(unknown) else changes),
    ]


def _change_table(caption: str, changes: pd.DataFrame, moves: Moves) -> Table:
    header = ["", "old", "new", "change", *moves.parts.values()]
    if changes[["standard_errors", "old_lower"]].count().any():
        header += ["std. errors", "old interval"]
    rows = [_change_row(moves, row)[: len(header)] for row in changes.itertuples()]
    return Table(caption, header, rows)


def _panel_table(caption: str, changes: pd.DataFrame, moves: Moves) -> Table:
    header = ["", "change", *moves.parts.values()]
    if changes["standard_errors"].count():
        header.append("segments beyond 2 std. errors")
    rows = []
    for name, part in changes.groupby("quantity", sort=False):
        means = part[["change", *moves.parts]].dropna().mean()
        errors = part["standard_errors"].dropna()
        beyond = f"{(errors.abs() > 2).sum()} of {len(errors)}" if len(errors) else BLANK
        row = [FIGURES[name].label, *(_signed(name, value) for value in means), beyond]
        rows.append(row[: len(header)])
    return Table(caption, header, rows)


def _revision_table(revisions: pd.DataFrame, most: int) -> Table:
    size = (revisions["new"] / revisions["old"] - 1).abs()
    largest = revisions.loc[sorted(size.sort_values(ascending=False, kind="stable").index[:most])]

    def value(series: str, figure: float) -> str:
        if pd.isna(figure):
            return "absent"
        return f"{100 * figure:.6g}%" if series in (RATE, UNEMPLOYMENT) else f"{figure:.7g}"

    rows = [
        [
            ", ".join(filter(None, [series_name(row.series).removeprefix("the "), row.segment])),
            row.period,
            value(row.series, row.old),
            value(row.series, row.new),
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
        said = part["message"].iloc[0].partition(". ")[0]
        if part["segment"].iloc[0]:
            said = f"{counted(len(part), 'segment')}: {listing(part['segment'], 3, '; ')}"
        rows.append([*key, said])
    header = ["status", "severity", "code", "where" if by_segment else "finding"]
    return Table("Findings that are new or gone", header, rows, range(4))


def _chart(moves: Moves) -> Chart:
    from calib.review.comparison_chart import causes_chart

    return causes_chart(moves.changes, moves.parts, moves.is_panel)
