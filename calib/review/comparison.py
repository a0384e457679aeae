"""What moved between two runs, and why."""

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.errors import listing
from calib.report.blocks import Section
from calib.review.attribution import Attribution, attribute
from calib.review.chain import Chain
from calib.review.comparison_pages import TITLE, comparison_lines, comparison_sections
from calib.review.comparison_sentences import movement
from calib.review.moves import PARTS, Moves
from calib.review.reconciliation import reconciliations
from calib.review.snapshot import Snapshot, open_snapshot
from calib.sections.kind import at
from calib.sections.part import Part
from calib.sections.registry import FIGURES, SECTIONS
from calib.study.file import Limits
from calib.study.series import WHOLE, SeriesSet

_CHANGE_COLUMNS = (
    "segment", "quantity", "old", "new", "change", *PARTS, "standard_errors", "old_lower",
    "old_upper",
)  # fmt: skip


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Moves, Result):
    """The change from an old run to a new one, in tidy tables.

    In each table, ``segment`` is empty unless the row is about one segment of a panel.

    Attributes:
        old: The earlier run's study and date.
        new: The later run's study and date.
        changes: Each figure's old and new value, its change and the parts of that, all in the
            figure's own unit; and the change in the old run's standard errors.
        revisions: The values up to the old run's end that differ in the new run.
        observations: The stretches of periods that only one of the runs has.
        settings: The keys of the study that differ.
        changed_findings: The findings that only one of the runs has.
        notes: What limits the comparison, in sentences.
        unidentified: Each "old" or "new", segment and figure that its run does not identify.
        methods: The outlook's method in the old run and in the new.
        reconciled: If both runs have a book, its reconciliation.
        limits: The new study's [limits].
    """

    reconciled: tuple[Part, ...]
    limits: Limits

    def tidy(self) -> pd.DataFrame:
        """The table of ``changes``."""
        return self.changes

    def summary(self) -> str:
        """The text that ``calib compare`` prints."""
        lines = [*textwrap.wrap(self.conclusion, 100), ""]
        for line in (line for part in self.reconciled for line in part.summary):
            lines.append(line if line.startswith(" ") else textwrap.fill(line, 100))
        return "\n".join([*lines, *comparison_lines(self)])

    @property
    def conclusion(self) -> str:
        """How the main figure moved, and why. With a book, that figure is the allowance."""
        said = (part.conclusion.get("movement") for part in self.reconciled)
        return " ".join(filter(None, said)) or movement(self)

    def sections(self) -> list[Section]:
        """Its own sections of a report, which follow those of any reconciliation."""
        return comparison_sections(self, "What else moved" if self.reconciled else TITLE)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name. With a book, ``book_movement`` is among them."""
        reconciled = {name: table for one in self.reconciled for name, table in one.tables.items()}
        return self._own_tables() | reconciled

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its file without ".csv"."""
        own = self._own_tables()
        return {f"comparison_{k}" if k in own else k: one for k, one in self.tables().items()}

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        return {
            "changes": self.changes,
            "revisions": self.revisions,
            "observations": self.observations,
            "settings": self.settings,
            "changed_findings": self.changed_findings,
        }

    def record(self) -> dict[str, Any]:
        """Every table as a list of rows, as ``calib compare --json`` prints them."""
        reconciled = {key: value for one in self.reconciled for key, value in one.record.items()}
        return self._own_record() | reconciled

    def _own_record(self) -> dict[str, Any]:
        tables = {name: table.to_dict("records") for name, table in self._own_tables().items()}
        methods = dict(zip(("old", "new"), self.methods, strict=True))
        return {"old": self.old, "new": self.new, "method": methods, **tables, "notes": self.notes}

    def part(self) -> Part:
        """What the comparison adds to the new run. The revisions are left to their CSV file."""
        record = self._own_record()
        record["revisions"] = len(self.revisions)
        return Part(
            record={"comparison": record},
            tables=self.csv_tables(),
            summary=["", *comparison_lines(self, brief=bool(self.reconciled))],
            conclusion={} if self.reconciled else {"movement": movement(self)},
            sections=self.sections,
        )


def compare_runs(old: str | Path, new: str | Path, *, progress: bool = False) -> Comparison:
    """What moved between two run folders, and how much of it came from each cause.

    The causes are revised history, new data, changed settings and a changed method.

    Args:
        old: The earlier run's folder.
        new: The later run's folder.
        progress: Show the progress of repricing a book, if standard error is a terminal.

    Returns:
        The comparison. Its ``changes`` has a row for each followed figure, with the parts of its
        move in the figure's own unit. It also has the ``revisions``, the new ``observations``,
        the changed ``settings`` and the ``changed_findings``.

    Raises:
        CalibError: If a run has been altered since it was written, or only one is a panel.

    Example:
        >>> import calib
        >>> old = calib.run_study("hong-kong", as_of="2005-12")
        >>> new = calib.run_study("hong-kong", as_of="2006-12")
        >>> moved = calib.compare_runs(old.folder, new.folder)
        >>> moved.observations["count"].tolist(), len(moved.revisions)
        ([12, 12], 0)
    """
    return compare_snapshots(open_snapshot(old), open_snapshot(new), progress)


def compare_snapshots(old: Snapshot, new: Snapshot, progress: bool = False) -> Comparison:
    chain = Chain(old, new)
    return comparison_along(chain, reconciliations(chain, progress))


def comparison_along(chain: Chain, reconciled: Sequence[Part]) -> Comparison:
    old, new, attribution = chain.old, chain.new, attribute(chain)
    revisions, observations = _data_changes(old, chain.comparable)
    old_settings, new_settings = _settings(old, new)
    settings = _setting_changes(old_settings, new_settings)
    rows = [*_reconciled_changes(chain), *_changes(old, attribution)]
    changes = pd.DataFrame(rows, columns=_CHANGE_COLUMNS)
    return Comparison(
        old=old.label,
        new=new.label,
        changes=changes.astype(dict.fromkeys(_CHANGE_COLUMNS[2:], float)),
        revisions=revisions,
        observations=observations,
        settings=pd.DataFrame(settings, columns=["key", "old", "new"]),
        changed_findings=pd.DataFrame(
            [*_findings_only_in(new, old, "new"), *_findings_only_in(old, new, "gone")],
            columns=["segment", "status", "code", "severity", "message"],
        ),
        notes=(*chain.notes, *attribution.notes, *_notes(old, new, attribution)),
        unidentified=frozenset(
            (side, segment, name)
            for side, run in (("old", old), ("new", new))
            for segment, record in run.segments.items()
            for name, one in FIGURES.items()
            if one.exists_with and not one.identified(record)
        ),
        methods=(old.method, new.method),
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


def _difference(before: float | None, after: float | None) -> float | None:
    return None if before is None or after is None else after - before


def _reconciled_changes(chain: Chain) -> Iterator[tuple[Any, ...]]:
    """These have no parts, as their section gives causes of its own."""
    old, new = chain.old, chain.new
    for kind in chain.reconciling:
        for figure in kind.figures:
            before, after = figure.counted(old.record), figure.counted(new.record)
            if figure.compared and before is not None and after is not None:
                row = (WHOLE, figure.name, before, after, after - before)
                yield row + (None,) * (len(_CHANGE_COLUMNS) - len(row))


def _changes(old: Snapshot, attribution: Attribution) -> Iterator[tuple[Any, ...]]:
    for segment, chain in attribution.values.items():
        record = old.segments[segment]
        for name in chain[0]:
            values = [stage[name] for stage in chain]
            if not FIGURES[name].exists_with and None in (values[0], values[-1]):
                continue
            change = _difference(values[0], values[-1])
            interval = FIGURES[name].interval(record) or {}
            level = interval.get("level") or at(old.record, "uncertainty", "level")
            error = _error((record.get("standard_errors") or {}).get(name), interval, level)
            yield (
                *(segment, name, values[0], values[-1], change),
                *(_difference(*pair) for pair in pairwise(values)),
                None if change is None or not error else change / error,
                *(interval.get("lower"), interval.get("upper")),
            )


def _error(delta: float | None, interval: Mapping[str, Any], level: float) -> float | None:
    """The delta method's standard error, or the one that the interval implies if that is larger."""
    if "upper" not in interval:
        return delta
    if interval["lower"] is None:
        return None  # not identified
    if interval["upper"] is None:
        return delta
    implied = (interval["upper"] - interval["lower"]) / (2 * NormalDist().inv_cdf((1 + level) / 2))
    return float(max(implied, delta or 0))


def _data_changes(run: Snapshot, new: SeriesSet) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Values up to the old run's end that differ, and the periods that one run has after."""
    old, future = run.series, run.study.future_keys()
    revisions, observations = [], []
    for key in (key for key in new if key in old):
        before, after = old[key], new[key]
        if before.index.freq != after.index.freq:
            observations.append((*key, "new frequency", *_stretch(after.index)))
            continue
        if key[0] in future:
            if not before.equals(after):
                observations.append((*key, "replaced", *_stretch(after.index)))
            continue
        end = min(before.index[-1], after.index[-1])
        for status, series in (("new", after), ("dropped", before)):
            if series.index[-1] > end:
                observations.append((*key, status, *_stretch(series.index[series.index > end])))
        before, after = before[before.index <= end].align(after[after.index <= end])
        moved = ~np.isclose(before, after, rtol=1e-12, atol=0)
        rows = zip(before.index[moved].astype(str), before[moved], after[moved], strict=True)
        revisions += [(*key, *row) for row in rows]
    return (
        pd.DataFrame(revisions, columns=["series", "segment", "period", "old", "new"]),
        pd.DataFrame(
            observations, columns=["series", "segment", "status", "start", "end", "count"]
        ),
    )


def _stretch(index: pd.PeriodIndex) -> tuple[str, str, int]:
    return str(index[0]), str(index[-1]), len(index)


def _settings(old: Snapshot, new: Snapshot) -> Iterator[dict[str, Any]]:
    """Each study, with its defaults. Those of the priors are method 1's, and no other's."""
    for run in (old, new):
        settings = run.study.model_dump(mode="json")
        if (old.method, new.method) != (1, 1):
            settings["outlook"] = run.study.tables["outlook"].model_dump(exclude_unset=True)
        yield settings


def _setting_changes(old: Any, new: Any, key: str = "") -> Iterator[tuple[str, str, str]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _setting_changes(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new and "fetch" not in key.split(".") and key != "description":
        yield key, _setting(old), _setting(new)


def _setting(value: Any) -> str:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return f"{len(value)} tables"  # their download addresses may hold keys
    return "not set" if value is None else "set" if isinstance(value, dict) else str(value)


def _findings_only_in(run: Snapshot, other: Snapshot, status: str) -> Iterator[tuple[str, ...]]:
    others = _findings_by_segment(other)
    for segment, findings in _findings_by_segment(run).items():
        if segment in others:
            known = {(one["code"], one["severity"]) for one in others[segment]}
            for one in findings:
                if (one["code"], one["severity"]) not in known:
                    yield segment, status, one["code"], one["severity"], one["message"]


def _findings_by_segment(run: Snapshot) -> dict[str, list[dict[str, str]]]:
    """A book's findings belong to no segment of a panel, and so are those of the whole."""
    found = {segment: record["findings"] for segment, record in run.segments.items()}
    if run.study.is_panel and run.study.has_book:
        counted = {one["code"] for findings in found.values() for one in findings}
        found[WHOLE] = [one for one in run.record["findings"] if one["code"] not in counted]
    return found


def _notes(old: Snapshot, new: Snapshot, attribution: Attribution) -> Iterator[str]:
    for kind in SECTIONS:
        before, after = (
            any(map(kind.has_results, [run.record, *run.segments.values()])) for run in (old, new)
        )
        if before != after and not all(one.optional for one in kind.figures):
            which = "old" if before else "new"
            what = kind.requirement if kind.switch else f"results for [{kind.required_table}]"
            yield f"Only the {which} run has {what}, so those figures are not compared."
    for run, words in ((new, "new"), (old, "old")):
        fitted = (name for name, record in run.segments.items() if name and record["parameters"])
        if alone := [name for name in fitted if name not in attribution.values]:
            yield f"Segments with parameters only in the {words} run: {listing(alone, 12, '; ')}."
    then, now = (run.record["provenance"]["versions"] for run in (old, new))
    if moved := [f"{k} {then.get(k)} to {v}" for k, v in now.items() if then.get(k) != v]:
        yield (
            f"The runs used different software ({', '.join(moved)}). Any effect of that is "
            "counted among the causes, and has no part of its own."
        )
