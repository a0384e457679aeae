"""What moved between two runs, and why."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from calib.common.display import Result
from calib.common.files import write_file
from calib.common.workers import Workers
from calib.report.blocks import Conclusion, Page, Section
from calib.report.csv_text import csv_text
from calib.report.html import render
from calib.review.chain import Chain
from calib.review.comparison_pages import comparison_lines, comparison_sections
from calib.review.comparison_sentences import movement
from calib.review.moves import Moves, moves_along
from calib.review.snapshot import Snapshot, open_snapshot
from calib.sections.part import Part
from calib.stored.run_folder import refuse_run_folder
from calib.study.file import Limits

_TABLES = (
    "changes", "revisions", "observations", "settings", "changed_findings", "bridge", "news",
    "by_parameter",
)  # fmt: skip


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
        return {name: getattr(self, name) for name in _TABLES} | reconciled

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        """Give every table, by the name of its file without ".csv"."""
        files = {name: f"comparison_{name}" for name in _TABLES} | {"bridge": "parameter_bridge"}
        return {files.get(name, name): one for name, one in self.tables().items()}

    def record(self) -> dict[str, Any]:
        """Give every table as a list of rows, as ``calib compare --json`` prints them."""
        reconciled = {key: value for one in self.reconciled for key, value in one.record.items()}
        return self._own_record() | reconciled

    def _own_record(self) -> dict[str, Any]:
        tables = {name: getattr(self, name).to_dict("records") for name in _TABLES}
        methods = dict(zip(("old", "new"), self.methods, strict=True))
        runs = {"old": self.old, "new": self.new, "method": methods}
        return runs | tables | {"notes": self.notes, "redefined": self.redefined}

    def part(self) -> Part:
        """Give what it adds to the new run. The revisions are left to their CSV file."""
        return Part(
            record={"comparison": self._own_record() | {"revisions": len(self.revisions)}},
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
    moves = moves_along(chain, reconciled)
    return Comparison(**vars(moves), reconciled=tuple(reconciled), limits=chain.new.study.limits)
