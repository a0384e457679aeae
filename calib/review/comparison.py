"""What moved between two runs, and why."""

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist
from typing import Any

import pandas as pd

from calib.common.display import Result
from calib.common.files import write_file
from calib.common.formats import counted
from calib.common.workers import Workers
from calib.errors import listing
from calib.report.blocks import Conclusion, Page, Section
from calib.report.csv_text import csv_text
from calib.report.html import render
from calib.review.attribution import Attribution, attribute
from calib.review.chain import Chain
from calib.review.comparison_pages import comparison_lines, comparison_sections
from calib.review.comparison_sentences import movement
from calib.review.differences import data_changes, finding_changes, setting_changes
from calib.review.moves import CAUSES, PARTS, Moves
from calib.review.snapshot import Snapshot, open_snapshot
from calib.sections.kind import at
from calib.sections.part import Part
from calib.sections.registry import FIGURES, SECTIONS
from calib.stored.run_folder import refuse_run_folder, run_id
from calib.study.file import Limits
from calib.study.series import WHOLE

_CHANGE_NUMBERS = [
    "old", "new", "change", *PARTS, "standard_errors", "old_lower", "old_upper", "overrides",
]  # fmt: skip
_TABLES = (
    "changes", "revisions", "observations", "settings", "changed_findings", "bridge", "news",
    "by_parameter",
)  # fmt: skip
_NEWS_COLUMNS = ["series", "segment", "cause", "from", "to", "last", "expected", "actual"]


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Moves, Result):
    """The change from an old run to a new one, in tidy tables.

    In each table, ``segment`` is empty unless the row is about one segment of a panel.

    Attributes:
        old: The earlier run's study and date.
        new: The later run's study and date.
        old_id: The earlier run's identifier.
        bridge: Each ``figure`` with its ``old`` and ``new`` value, and a column for the effect of
            each cause, in the figure's own unit. The effects add up to the move. It has
            ``segment`` only for a panel.
        news: For each series with new periods, its ``last`` value, and the ``expected`` and
            ``actual`` values at its new end.
        by_parameter: The headline provision's move, as the ``effect`` of each ``parameter``.
        changes: Each figure's change in four coarser steps, and in the old run's standard errors.
            ``overrides`` repeats that cause for the limits, and ``by_override`` marks a figure that
            an override alone made appear or vanish.
        revisions: The values up to the old run's end that differ in the new run.
        observations: The stretches of periods that only one of the runs has.
        settings: The keys of the study that differ.
        changed_findings: The findings that only one of the runs has.
        notes: What limits the comparison, in sentences.
        redefined: The keys of the series that the new study has replaced by others.
        headline: The name of the figure that the conclusion tells, in the set in force.
        trend: Why time moved the headline, as a clause. It may be empty.
        unidentified: Each "old" or "new", segment and figure that its run does not identify.
        methods: The outlook's method in the old run and in the new.
        reconciled: If both runs have a book, its reconciliation.
        limits: The new study's [limits].
    """

    reconciled: tuple[Part, ...]
    limits: Limits

    def tidy(self) -> pd.DataFrame:
        """Give the table of ``changes``."""
        return self.changes

    def summary(self) -> str:
        """Give the text that ``calib compare`` prints."""
        reconciled = [section for part in self.reconciled for section in part.sections()]
        return "\n".join(
            [*textwrap.wrap(self.conclusion, 100), *comparison_lines(self, reconciled)]
        )

    @property
    def conclusion(self) -> str:
        """How the main figure moved, and why. With a book, that figure is the allowance."""
        said = (part.conclusion.get("movement") for part in self.reconciled)
        return " ".join(filter(None, said)) or movement(self)

    def sections(self) -> list[Section]:
        """Give its own sections of a report, which follow those of any reconciliation."""
        return comparison_sections(self, leads=not self.reconciled)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give every table, by name. With a book, ``book_movement`` is among them."""
        reconciled = {name: table for one in self.reconciled for name, table in one.tables.items()}
        return self._own_tables() | reconciled

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        """Give every table, by the name of its file without ".csv"."""
        files = {name: f"comparison_{name}" for name in _TABLES} | {"bridge": "parameter_bridge"}
        return {files.get(name, name): one for name, one in self.tables().items()}

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in _TABLES}

    def record(self) -> dict[str, Any]:
        """Give every table as a list of rows, as ``calib compare --json`` prints them."""
        reconciled = {key: value for one in self.reconciled for key, value in one.record.items()}
        return self._own_record() | reconciled

    def _own_record(self) -> dict[str, Any]:
        tables = {name: table.to_dict("records") for name, table in self._own_tables().items()}
        methods = dict(zip(("old", "new"), self.methods, strict=True))
        runs = {"old": self.old, "new": self.new, "method": methods}
        return runs | tables | {"notes": self.notes, "redefined": self.redefined}

    def part(self) -> Part:
        """Give what it adds to the new run. The revisions are left to their CSV file."""
        record = self._own_record()
        record["revisions"] = len(self.revisions)
        return Part(
            record={"comparison": record},
            tables=self.csv_tables(),
            conclusion={} if self.reconciled else {"movement": movement(self)},
            sections=self.sections,
        )


def compare_runs(old: str | Path, new: str | Path, *, progress: bool = False) -> Comparison:
    """What moved between two run folders, and how much of it came from each cause.

    The causes are revisions, the passing of time, news in each series, and changes to the
    settings, the overrides, the set in force and the method.

    Args:
        old: The earlier run's folder.
        new: The later run's folder.
        progress: Show the progress of repricing a book, if standard error is a terminal.

    Returns:
        The comparison. Its ``bridge`` has a row for each followed figure, with the effect of each
        cause. It also has the ``news``, the ``revisions``, the new ``observations``, the changed
        ``settings`` and the ``changed_findings``.

    Raises:
        CalibError: If a run has been altered since it was written.

    Example:
        >>> import calib
        >>> old = calib.run_study("hong-kong", as_of="2005-12")
        >>> new = calib.run_study("hong-kong", as_of="2006-12")
        >>> moved = calib.compare_runs(old.folder, new.folder)
        >>> moved.observations["count"].tolist(), len(moved.revisions)
        ([12, 12], 0)
    """
    return compare_snapshots(open_snapshot(old), open_snapshot(new), progress)


def write_comparison(comparison: Comparison, folder: Path, names: Sequence[object]) -> Path:
    """Write the page about the two runs with these names, and the CSVs. Give the page's path."""
    refuse_run_folder(folder)
    sections = [one for part in comparison.reconciled for one in part.sections()]
    sections = sorted([*sections, *comparison.sections()], key=lambda x: x.reader != "committee")
    opening = Conclusion({"What changed": comparison.conclusion})
    page = Page("Two runs compared", "From {} to {}.".format(*names), [opening], sections)
    for name, table in comparison.csv_tables().items():
        write_file(folder / f"{name}.csv", csv_text(table))
    write_file(folder / "comparison.html", render(page))
    return folder / "comparison.html"


def compare_snapshots(old: Snapshot, new: Snapshot, progress: bool = False) -> Comparison:
    chain = Chain(old, new, Workers(progress=progress))
    return comparison_along(chain, chain.reconciliations())


def comparison_along(chain: Chain, reconciled: Sequence[Part]) -> Comparison:
    """Compare the two runs of a chain, given what their reconciling sections made of them."""
    old, new, found = chain.old, chain.new, attribute(chain)
    rows = [*_reconciled_changes(chain, reconciled), *_changes(found, old)]
    changes = pd.DataFrame(rows, columns=["segment", "quantity", *_CHANGE_NUMBERS, "by_override"])
    split = [(one.segment, *row) for one in found for row in one.by_parameter.items()]
    revisions, observations = data_changes(old, chain.reread.series)
    return Comparison(
        old=old.label,
        new=new.label,
        old_id=run_id(old.record),
        changes=changes.astype(dict.fromkeys(_CHANGE_NUMBERS, float)),
        bridge=_bridge(found),
        news=pd.DataFrame([row for one in found for row in one.news], columns=_NEWS_COLUMNS),
        by_parameter=pd.DataFrame(split, columns=["segment", "parameter", "effect"]),
        revisions=revisions,
        observations=observations,
        settings=setting_changes(old, new),
        changed_findings=finding_changes(old, new),
        notes=(*chain.reread.notes, *_failures(found), *_notes(old, new, found)),
        redefined=tuple(chain.reread.redefined),
        unidentified=frozenset(
            (side, one.segment, name)
            for one in found
            for side, record in (
                ("old", old.segments[one.before]),
                ("new", new.segments[one.after]),
            )
            for name, figure in FIGURES.items()
            if figure.exists_with and not figure.identified(record)
        ),
        methods=(old.method, new.method),
        headline=_headline(found, old, new),
        trend="".join(one.trend for one in found),
        reconciled=tuple(reconciled),
        limits=new.study.limits,
    )


def as_released(
    stored: Mapping[str, Any],
    record: dict[str, Any],
    tables: dict[str, pd.DataFrame],
    precedes: Callable[[str], bool],
) -> None:
    """Take from a recomputed comparison what an earlier release did not give, for ``verify``.

    Args:
        stored: The record that the earlier release wrote.
        record: The recomputed record, which is changed in place.
        tables: The recomputed tables, likewise.
        precedes: Tells whether that release came before a version.
    """
    then, now = stored.get("comparison"), record.get("comparison")
    if not then or not now or not precedes("0.4.0"):
        return
    now["changes"] = [x for x in now["changes"] if not precedes(FIGURES[x["quantity"]].since)]
    # Those releases left some steps of an estimate blank when the overrides changed.
    for was, row in zip(then["changes"], now["changes"], strict=False):
        if FIGURES[row["quantity"]].optional:
            row |= {step: None for step in PARTS if step in was and was[step] is None}
    # They gave a table that was added or removed in one row, as "set".
    whole = [row for row in then["settings"] if "set" in (row["old"], row["new"])]
    rows = (
        next((one for one in whole if f"{row['key']}.".startswith(f"{one['key']}.")), row)
        for row in now["settings"]
    )
    now["settings"] = list({row["key"]: row for row in rows}.values())
    for name in ("changes", "settings"):
        columns = tables[f"comparison_{name}"].columns
        tables[f"comparison_{name}"] = pd.DataFrame(now[name], columns=columns)


def _headline(found: Sequence[Attribution], old: Snapshot, new: Snapshot) -> str | None:
    """A figure in force goes by its own set's name, unless the set has changed."""
    figures = [FIGURES[move.name] for one in found for move in one.moves if move.effects]
    if not figures:
        return None
    figure = max(figures, key=lambda one: one.headline)
    before, after = figure.meant(old.record), figure.meant(new.record)
    return before.name if before is after else figure.name


def _bridge(found: Sequence[Attribution]) -> pd.DataFrame:
    """A figure that only one run has keeps its row, with no effects."""
    rows = [
        {"segment": one.segment, "figure": move.name, "old": move.old, "new": move.new}
        | (dict.fromkeys(CAUSES, 0.0) | move.effects if move.effects else {})
        for one in found
        for move in one.moves
    ]
    numbers = ["old", "new", *CAUSES]
    labels = ["segment", "figure"] if any(one.segment for one in found) else ["figure"]
    return pd.DataFrame(rows, columns=labels + numbers).astype(dict.fromkeys(numbers, float))


def _reconciled_changes(chain: Chain, reconciled: Sequence[Part]) -> Iterator[dict[str, Any]]:
    """These have no steps, as their section gives causes of its own."""
    for kind, part in zip(chain.reconciling, reconciled, strict=True):
        for figure in kind.figures:
            before, after = figure.counted(chain.old.record), figure.counted(chain.new.record)
            if figure.compared and before is not None and after is not None:
                yield {
                    "segment": WHOLE,
                    "quantity": figure.name,
                    "old": before,
                    "new": after,
                    "change": after - before,
                    "overrides": figure.effect({**chain.new.record, **part.record}, "overrides"),
                    "by_override": False,
                }


def _changes(found: Sequence[Attribution], old: Snapshot) -> Iterator[dict[str, Any]]:
    for one in found:
        record = old.segments[one.before]
        for move in one.moves:
            interval = FIGURES[move.name].interval(record) or {}
            change = None if move.old is None or move.new is None else move.new - move.old
            level = interval.get("level") or at(old.record, "uncertainty", "level")
            error = _error(at(record, "standard_errors", move.name), interval, level)
            yield {
                "segment": one.segment,
                "quantity": move.name,
                "old": move.old,
                "new": move.new,
                "change": change,
                **dict(zip(PARTS, move.steps, strict=True)),
                "standard_errors": None if change is None or not error else change / error,
                "old_lower": interval.get("lower"),
                "old_upper": interval.get("upper"),
                "overrides": move.effects.get("overrides", 0.0) if move.effects else None,
                "by_override": "overrides" in move.toggled_by,
            }


def _error(delta: float | None, interval: Mapping[str, Any], level: float) -> float | None:
    """Give the delta method's standard error, or the one that the interval implies if larger."""
    if "upper" not in interval:
        return delta
    if interval["lower"] is None:
        return None  # not identified
    if interval["upper"] is None:
        return delta
    implied = (interval["upper"] - interval["lower"]) / (2 * NormalDist().inv_cdf((1 + level) / 2))
    return float(max(implied, delta or 0))


def _failures(found: Sequence[Attribution]) -> Iterator[str]:
    said = (
        "One step between the two runs could not be fitted, so its effect is counted under the "
        "next cause"
    )
    failed = [one for one in found if one.failures]
    if failed and failed[0].segment:
        count = counted(len(failed), "segment")
        yield f"{said} ({count}). {failed[0].segment}: {failed[0].failures[0]}"
    elif failed:
        yield f"{said}. {' '.join(dict.fromkeys(failed[0].failures))}"


def _notes(old: Snapshot, new: Snapshot, found: Sequence[Attribution]) -> Iterator[str]:
    if old.study.is_panel != new.study.is_panel:
        panel, single = ("old", "new") if old.study.is_panel else ("new", "old")
        yield f"Only the {panel} run is a panel, so each segment is set against the {single} run."
    for kind in SECTIONS:
        before, after = (
            any(map(kind.has_results, [run.record, *run.segments.values()])) for run in (old, new)
        )
        if before != after and not kind.adds_only:
            which = "old" if before else "new"
            what = kind.requirement if kind.switch else f"results for [{kind.required_table}]"
            yield f"Only the {which} run has {what}, so those figures are not compared."
    compared = {one.segment for one in found}
    for run, words in ((new, "new"), (old, "old")):
        fitted = (name for name, record in run.segments.items() if name and record["parameters"])
        if alone := [name for name in fitted if name not in compared]:
            yield f"Segments with parameters only in the {words} run: {listing(alone, 12, '; ')}."
    then, now = (run.record["provenance"]["versions"] for run in (old, new))
    if moved := [f"{k} {then.get(k)} to {v}" for k, v in now.items() if then.get(k) != v]:
        yield (
            f"The runs used different software ({', '.join(moved)}). Any effect of that is "
            "counted among the causes, and has no part of its own."
        )
