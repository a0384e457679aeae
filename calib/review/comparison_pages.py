"""What moved between two runs, for the terminal and for the report."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from calib.common.formats import BLANK
from calib.errors import listing
from calib.report.blocks import Block, Chart, Folded, Section, Table
from calib.report.text_tables import plain_text
from calib.sections.registry import FIGURES, RIVALLED, SECTION_OF, grouped

TITLE = "What moved"
PARTS = {
    "revised_history": "revised history",
    "new_observations": "new data",
    "changed_settings": "settings",
    "changed_method": "method",
}
_ON_TERMINAL, _ON_PAGE = 8, 20
_CAUSES = (
    "The three causes come from refitting in that order, and add up to the change. Rates change in "
    "percentage points. A figure has no parts across a step at which it does not exist. Standard "
    "errors and intervals are the old run's."
)


@dataclass(frozen=True, repr=False, eq=False)
class Moves:
    """Tidy tables, in which ``segment`` is empty for a single study."""

    old: str
    new: str
    changes: pd.DataFrame
    """Each quantity's change, its three parts, and its size in the old run's standard errors."""
    revisions: pd.DataFrame
    observations: pd.DataFrame
    settings: pd.DataFrame
    changed_findings: pd.DataFrame
    notes: tuple[str, ...]
    unidentified: frozenset[tuple[str, str, str]]
    """Each "old" or "new", segment and quantity that its run does not identify."""
    methods: tuple[int, int]

    @property
    def parts(self) -> dict[str, str]:
        """The parts to show. That of the method is left out if both runs have the same one."""
        same = self.methods[0] == self.methods[1]
        return {k: v for k, v in PARTS.items() if k != "changed_method" or not same}

    @property
    def refitted(self) -> pd.DataFrame:
        """The changes, but for those that their own section reconciles."""
        own = [name for name, kind in SECTION_OF.items() if kind.reconciles]
        return self.changes[~self.changes["quantity"].isin(own)]

    @property
    def is_panel(self) -> bool:
        return bool((self.changes["segment"] != "").any())


def comparison_lines(moves: Moves) -> list[str]:
    lines = [f"From {moves.old} to {moves.new}", *_wrapped(_sentences(moves))]
    for table in [*_figure_tables(moves, _ON_TERMINAL), *_input_tables(moves, _ON_TERMINAL)]:
        lines += ["", table.caption, *plain_text(table).splitlines()]
    return lines


def movement(moves: Moves) -> str:
    """How the run's main figure moved, and mostly why, in one sentence."""
    names = list(dict.fromkeys(moves.changes.dropna(subset="change")["quantity"]))
    if not names:
        return f"It has no figure in common with {moves.old}."
    name = max(names, key=lambda one: FIGURES[one].headline)
    figure, rows = FIGURES[name], moves.changes[moves.changes["quantity"] == name]
    row = rows[["old", "new", "change", *PARTS]].mean()
    label = figure.label if "_" in figure.label else figure.label[0].lower() + figure.label[1:]
    if name in RIVALLED:
        label = f"{SECTION_OF[name].title.lower()} {label}"
    opening = f"Since {moves.old.rpartition(' as of ')[2]} the {'mean ' * moves.is_panel}{label}"
    if row["change"] == 0:
        return f"{opening} has not moved."
    share = f" ({row['change'] / abs(row['old']):+.0%})" * bool(
        abs(row["change"]) < 10 * abs(row["old"])
    )
    cause = PARTS[row[list(PARTS)].fillna(0).abs().idxmax()]
    return (
        f"{opening} has {'risen' if row['change'] > 0 else 'fallen'} from "
        f"{figure.shown(row['old'], 3)} to "
        f"{figure.shown(row['new'], 3)}{share}, mostly through {cause}."
    )


def _wrapped(sentences: Iterator[str]) -> list[str]:
    return [line for text in sentences for line in textwrap.wrap(text, 100, subsequent_indent="  ")]


def comparison_section(moves: Moves) -> Section:
    opening = " ".join([f"From {moves.old} to {moves.new}.", *_sentences(moves)])
    tables = _figure_tables(moves, _ON_PAGE)
    rest: list[Block] = [table for table in tables[1:] if not _on_decisions(table)]
    if moves.changes["standard_errors"].abs().sum() > 0:
        rest.append(_chart(moves))
    blocks: list[Block] = [opening, *(replace(first, note=_CAUSES) for first in tables[:1])]
    blocks += [table for table in tables[1:] if _on_decisions(table)]
    blocks += [Folded("The other figures", rest)] * bool(rest)
    return Section(TITLE, [*blocks, *_input_tables(moves, _ON_PAGE)])


def _on_decisions(table: Table) -> bool:
    """Figures that a run has only by its study's choice, as overrides, are never folded away."""
    return any(table.rows[0][0] == one.label for one in FIGURES.values() if one.optional)


def _sentences(moves: Moves) -> Iterator[str]:
    added = moves.observations.groupby(["series", "status", "start", "end", "count"], sort=False)
    stretches = [
        f"{series} has {count} {status} ({start}{f' to {end}' * (start != end)})"
        + f" in {len(rows)} segments" * bool(rows["segment"].iloc[0])
        for (series, status, start, end, count), rows in added
    ]
    yield f"Periods: {listing(stretches, separator='; ')}." if stretches else "No period is new."
    count = len(moves.revisions)
    yield (
        f"{count:,} values were revised."
        if count > 1
        else f"{'One' if count else 'No'} value was revised."
    )
    yield from moves.notes


def _figure_tables(moves: Moves, most: int) -> list[Table]:
    changes = moves.refitted
    if len(changes) and moves.is_panel:
        known = changes[[not any(_unknown(moves, row)) for row in changes.itertuples()]]
        order = changes["standard_errors"].abs().sort_values(ascending=False, kind="stable")
        largest = _change_table("Largest moves", changes.loc[order.index[:most]], moves)
        return [_panel_table(known, moves.parts), largest]
    return [
        _change_table(
            f"{title}: changes and their causes", changes[changes["quantity"].isin(names)], moves
        )
        for title, names in grouped(changes["quantity"]).items()
    ]


def _input_tables(moves: Moves, most: int) -> Iterator[Table]:
    if len(moves.revisions):
        yield _revision_table(moves.revisions, most)
    if len(moves.settings):
        yield Table(
            "Changes to the study file",
            ["key", "old", "new"],
            moves.settings.to_numpy().tolist(),
            (0, 1, 2),
        )
    if len(moves.changed_findings):
        yield _finding_table(moves.changed_findings, moves.is_panel)


def _signed(name: str, value: float) -> str:
    return "+" * bool(value > 0) + (FIGURES[name].shown(value, 3) if value else "0")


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
        f"{row.segment}: " * moves.is_panel + figure.label,
        *("not identified" if vague else figure.shown(value) for value, vague in ends),
        *([BLANK] * len(changes) if any(unknown) else changes),
    ]


def _change_table(caption: str, changes: pd.DataFrame, moves: Moves) -> Table:
    """The last two columns are left off where no figure has an interval."""
    header = ["", "old", "new", "change", *moves.parts.values(), "std. errors", "old interval"]
    width = len(header) if changes[["standard_errors", "old_lower"]].count().any() else -2
    rows = [_change_row(moves, row)[:width] for row in changes.itertuples()]
    return Table(caption, header[:width], rows)


def _panel_table(changes: pd.DataFrame, parts: dict[str, str]) -> Table:
    rows = [
        [
            FIGURES[name].label,
            *(_signed(name, value) for value in part[["change", *parts]].dropna().mean()),
            _count_over(part["standard_errors"].dropna(), 2),
        ]
        for name, part in changes.groupby("quantity", sort=False)
    ]
    header = ["", "change", *parts.values(), "moved over 2 std. errors"]
    return Table("Mean change across the segments", header, rows)


def _count_over(moves: pd.Series, limit: float) -> str:
    return f"{(moves.abs() > limit).sum()} of {len(moves)}" if len(moves) else BLANK


def _revision_table(revisions: pd.DataFrame, most: int) -> Table:
    size = (revisions["new"] / revisions["old"] - 1).abs()
    largest = revisions.loc[sorted(size.sort_values(ascending=False, kind="stable").index[:most])]

    def value(series: str, figure: float) -> str:
        if pd.isna(figure):
            return "absent"
        return f"{100 * figure:.6g}%" if series == "default_rate" else f"{figure:.7g}"

    rows = [
        [
            f"{r.series} {r.segment}".strip(),
            r.period,
            value(r.series, r.old),
            value(r.series, r.new),
        ]
        for r in largest.itertuples()
    ]
    caption = "Revised values"
    if len(revisions) > most:
        caption += f": the {most} largest of {len(revisions):,} (the CSV of revisions has all)"
    return Table(caption, ["series", "period", "old", "new"], rows, (0, 1))


def _finding_table(findings: pd.DataFrame, by_segment: bool) -> Table:
    rows = [
        [
            *key,
            f"{len(part)}: {listing(part['segment'], 3, '; ')}"
            if by_segment
            else part["message"].iloc[0].partition(". ")[0],
        ]
        for key, part in findings.groupby(["status", "severity", "code"], sort=False)
    ]
    header = ["status", "severity", "code", "segments" if by_segment else "finding"]
    return Table("Findings that are new or gone", header, rows, range(4))


def _chart(moves: Moves) -> Chart:
    from calib.review.comparison_chart import causes_chart

    return causes_chart(moves.changes, moves.parts, moves.is_panel)
