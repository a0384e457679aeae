"""What moved between two runs, and why."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.errors import CalibError, listing
from calib.report.blocks import Section
from calib.review.attribution import STEPS, Attribution, attribute
from calib.review.comparison_pages import Moves, comparison_lines, comparison_section, movement
from calib.review.snapshot import Snapshot, open_snapshot
from calib.sections.kind import at
from calib.sections.part import Part
from calib.sections.registry import FIGURES, SECTIONS
from calib.study.file import Limits
from calib.study.series import SeriesSet

_CHANGE_COLUMNS = (
    "segment", "quantity", "old", "new", "change", *STEPS, "standard_errors", "old_lower",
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
        limits: The new study's [limits].
    """

    limits: Limits

    def tidy(self) -> pd.DataFrame:
        """The table of ``changes``."""
        return self.changes

    def summary(self) -> str:
        """The text that ``calib compare`` prints."""
        return "\n".join(comparison_lines(self))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its attribute."""
        return {
            "changes": self.changes,
            "revisions": self.revisions,
            "observations": self.observations,
            "settings": self.settings,
            "changed_findings": self.changed_findings,
        }

    def record(self) -> dict[str, Any]:
        """Every table as a list of rows, as ``calib compare --json`` prints them."""
        tables = {name: table.to_dict("records") for name, table in self.tables().items()}
        return {"old": self.old, "new": self.new, **tables, "notes": self.notes}

    def part(self) -> Part:
        """What the comparison adds to the new run. The revisions are left to their CSV file."""

        def sections() -> list[Section]:
            return [comparison_section(self)]

        record = self.record()
        record["revisions"] = len(self.revisions)
        return Part(
            record={"comparison": record},
            tables={f"comparison_{name}": table for name, table in self.tables().items()},
            summary=["", *comparison_lines(self)],
            conclusion={"movement": movement(self)},
            sections=sections,
        )


def compare_runs(old: str | Path, new: str | Path) -> Comparison:
    """What moved between two run folders, split into revised history, new data and settings.

    Args:
        old: The earlier run's folder.
        new: The later run's folder.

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
    return compare_snapshots(open_snapshot(old), open_snapshot(new))


def compare_snapshots(old: Snapshot, new: Snapshot) -> Comparison:
    if old.study.is_panel != new.study.is_panel:
        raise CalibError(
            f"Only one of {old.label} and {new.label} is a panel. Compare two panels, or two "
            "single studies."
        )
    attribution = attribute(old, new)
    revisions, observations = _data_changes(old, attribution.comparable)
    settings = _setting_changes(
        old.study.model_dump(mode="json"), new.study.model_dump(mode="json")
    )
    changes = pd.DataFrame(_changes(old, attribution), columns=_CHANGE_COLUMNS)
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
        notes=(*attribution.notes, *_notes(old, new, attribution)),
        unidentified=frozenset(
            (side, segment, name)
            for side, run in (("old", old), ("new", new))
            for segment, record in run.segments.items()
            for name, one in FIGURES.items()
            if one.exists_with and not one.identified(record)
        ),
        limits=new.study.limits,
    )


def _difference(before: float | None, after: float | None) -> float | None:
    return None if before is None or after is None else after - before


def _changes(old: Snapshot, attribution: Attribution) -> Iterator[tuple[Any, ...]]:
    for segment, chain in attribution.chains.items():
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
    for segment, record in run.segments.items():
        if segment in other.segments:
            known = {(f["code"], f["severity"]) for f in other.segments[segment]["findings"]}
            for one in record["findings"]:
                if (one["code"], one["severity"]) not in known:
                    yield segment, status, one["code"], one["severity"], one["message"]


def _notes(old: Snapshot, new: Snapshot, attribution: Attribution) -> Iterator[str]:
    for kind in SECTIONS:
        before, after = (any(map(kind.has_results, run.segments.values())) for run in (old, new))
        if before != after and not all(one.optional for one in kind.figures):
            which = "old" if before else "new"
            table = kind.required_table
            yield f"Only the {which} run has results for [{table}], so they are not compared."
    for run, words in ((new, "new"), (old, "old")):
        fitted = (name for name, record in run.segments.items() if name and record["parameters"])
        if alone := [name for name in fitted if name not in attribution.chains]:
            yield f"Segments with parameters only in the {words} run: {listing(alone, 12, '; ')}."
    then, now = (run.record["provenance"]["versions"] for run in (old, new))
    if moved := [f"{k} {then.get(k)} to {v}" for k, v in now.items() if then.get(k) != v]:
        yield f"Versions differ ({', '.join(moved)}); any effect of that is within the parts."
