"""What differs between two runs in their data, their settings and their findings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from calib.findings import Finding
from calib.review.snapshot import Snapshot
from calib.sections.kind import at
from calib.study.series import WHOLE, SeriesSet

NOT_SET = "not set"


def data_changes(run: Snapshot, new: SeriesSet) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the values that were revised, and the later periods that only one run has."""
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


def setting_changes(old: Snapshot, new: Snapshot) -> pd.DataFrame:
    """Give each key that differs. Of a table that only one study has, give the stated keys."""
    method, runs = max(old.method, new.method), (old, new)
    settings = [
        run.study.model_dump(mode="json")
        | {name: table.listed(method) for name, table in run.study.tables.items()}
        for run in runs
    ]
    stated = [run.study.model_dump(mode="json", exclude_unset=True) for run in runs]

    def differences(*place: str) -> Iterator[tuple[str, str, str]]:
        before, after = (at(one, *place) for one in settings)
        if before == after or "fetch" in place or place == ("description",):
            return
        if isinstance(before, dict) and isinstance(after, dict):
            names = before | after
        elif isinstance(before, dict | None) and isinstance(after, dict | None):
            names = at(stated[before is None], *place)
        else:
            names = {}
        if not names:
            yield ".".join(place), _setting(before), _setting(after)
        for name in names or ():
            yield from differences(*place, name)

    return pd.DataFrame(differences(), columns=["key", "old", "new"])


def _setting(value: Any) -> str:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return f"{len(value)} tables"  # their download addresses may hold keys
    if isinstance(value, dict):
        return ", ".join(f"{k} = {v}" for k, v in value.items() if v is not None) or "its defaults"
    return NOT_SET if value is None else str(value)


def finding_changes(old: Snapshot, new: Snapshot) -> pd.DataFrame:
    """Give the findings that only one of the runs has."""
    rows = [*_findings_only_in(new, old, "new"), *_findings_only_in(old, new, "gone")]
    columns = ["segment", "status", "code", "severity", "message", "headline"]
    return pd.DataFrame(rows, columns=columns)


def _findings_only_in(run: Snapshot, other: Snapshot, status: str) -> Iterator[tuple[str, ...]]:
    others = _findings_by_segment(other)
    for segment, findings in _findings_by_segment(run).items():
        if segment in others:
            known = {(one["code"], one["severity"]) for one in others[segment]}
            for one in findings:
                if (one["code"], one["severity"]) not in known:
                    said = one["code"], one["severity"], one["message"]
                    yield (
                        segment,
                        status,
                        *said,
                        Finding(*said, headline=one.get("headline", "")).headline,
                    )


def _findings_by_segment(run: Snapshot) -> dict[str, list[dict[str, Any]]]:
    """A book's findings belong to no segment of a panel, and so are those of the whole."""
    found = {segment: record["findings"] for segment, record in run.segments.items()}
    if run.study.is_panel and run.study.has_book:
        counted = {one["code"] for findings in found.values() for one in findings}
        found[WHOLE] = [one for one in run.record["findings"] if one["code"] not in counted]
    return found
