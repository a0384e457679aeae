"""Whether a run folder is as it was written, and still follows from its inputs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from calib.common.workers import Workers
from calib.errors import CalibError, WorkersError, listing
from calib.periods import parse_period
from calib.report.csv_text import csv_text
from calib.review.rereading import read_otherwise
from calib.review.snapshot import open_previous, open_snapshot, recorded_method
from calib.runs.corrections import CORRECTIONS, READER_CORRECTED, Correction, written_before
from calib.runs.differences import Cause, Gap, csv_cells, find_gaps
from calib.runs.pipeline import Outcome, compute
from calib.stored.json_values import versions
from calib.stored.parameter_file import FILE_NAME, NewerSchemaError, read_json
from calib.stored.run_folder import (
    LINE_ENDINGS,
    altered_files,
    how_to_restore,
    manifest_hashes,
    read_kept,
    run_folder,
)
from calib.study.file import STUDY_FILE, parse_study
from calib.study.inputs import kept_inputs

_MISREAD = (
    "Corrected since: the file of [{}] is no longer read as this run read it. The results follow "
    "from the run's series.csv, but that may be wrong. Check it with `calib read`, and run the "
    "study again."
)


@dataclass(frozen=True)
class Verification:
    folder: Path
    differences: tuple[str, ...]
    notes: tuple[str, ...] = ()
    noise: float = 0.0
    """The largest relative difference that was put down to rounding."""
    exact: bool = False
    """Every figure is equal, but for those that a later release corrected."""
    corrections: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.differences

    def summary(self) -> str:
        if not self.passed:
            verdict = "does not reproduce."
        elif not self.exact:
            verdict = f"reproduces, to within rounding noise (at most {self.noise:.1e}, relative)."
        else:
            verdict = "reproduces exactly."
        if self.passed and self.corrections:
            verdict = f"{verdict[:-1]}, apart from what has since been corrected."
        return "\n".join([f"{self.folder} {verdict}", *self.corrections, *self.notes])


def verify_run(
    run: str | Path, *, jobs: int = 1, scheduler: str | None = None, progress: bool = False
) -> Verification:
    """Check every file against its hash, and recompute the results from the folder alone.

    The result has ``passed``, the ``differences``, and any ``corrections`` made since its release.
    """
    folder, workers = run_folder(run), Workers(jobs, scheduler, progress)
    altered = altered_files(folder)
    try:
        stored = read_json(folder / FILE_NAME)
        sources = _altered_sources(folder, stored["provenance"])
        altered |= sources
        if LINE_ENDINGS in sources.values():  # every hash in the record would differ too
            return Verification(folder, _faults(altered))
        misread = [] if altered else _misread(folder, stored)
        outcome = _recompute(folder, stored, workers, bool(misread))
    except (NewerSchemaError, WorkersError):
        raise
    except (CalibError, KeyError, TypeError, UnicodeError) as error:
        if not altered and not isinstance(error, CalibError):
            raise
        return Verification(folder, (*_faults(altered), f"The run cannot be recomputed: {error}"))

    if not misread:
        return _judge(folder, stored, outcome, altered)
    outcome.record["provenance"] = stored["provenance"]  # no file was read, so it has none
    found = _judge(folder, stored, outcome, altered)
    return replace(
        found, corrections=(*(_MISREAD.format(key) for key in misread), *found.corrections)
    )


def _misread(folder: Path, stored: dict[str, Any]) -> list[str]:
    """The series that an earlier release read otherwise than the corrected reader does."""
    earlier = written_before(
        stored["provenance"].get("versions", {}).get("calib", ""), READER_CORRECTED
    )
    return read_otherwise(open_snapshot(folder)) if earlier else []


def _judge(
    folder: Path, stored: dict[str, Any], outcome: Outcome, altered: dict[str, str]
) -> Verification:
    then, now = stored["provenance"].get("versions", {}), versions()
    upgraded = [name for name in then if now.get(name) != then[name]]
    notes = [f"The run used {name} {then[name]}; this is {now.get(name)}." for name in upgraded]
    optimised = outcome.snapshot.study.setting("estimation.rounding") is not None
    by_cause: dict[Cause, list[Gap]] = defaultdict(list)
    changed = dict(altered)
    corrected: dict[Correction, list[Gap]] = defaultdict(list)
    for name, gaps in _gaps_by_file(folder, stored, outcome, altered):
        causes = [
            g.cause(altered=name in altered, upgraded=upgraded, optimised=optimised) for g in gaps
        ]
        for cause, gap in zip(causes, gaps, strict=True):
            known = cause == "change" and name not in altered and _correction(gap, then)
            (corrected[known] if known else by_cause[cause]).append(gap)
        if name in altered and "change" not in causes:
            what = LINE_ENDINGS if changed.pop(name) == LINE_ENDINGS else "was saved again"
            notes.append(f"{name} {what} since the run, but its results are the same.")
    if count := len(by_cause["tables"]):
        notes.append(f"{count} p-values and critical values differ slightly, as arch's tables do.")
    if count := len(by_cause["wording"]):
        notes.append(f"{count} findings and other texts differ between the releases of calib.")
    if by_cause["change"] and upgraded and not changed:
        notes.append("Every file matches its hash. Install the run's versions, and verify again.")
    faults = (*_faults(changed), *map(str, by_cause["change"]))
    noise = max((gap.size for gap in by_cause["noise"]), default=0.0)
    exact = not any(gaps for cause, gaps in by_cause.items() if cause != "wording")
    named = tuple(f"{one} For example, {gaps[0]}" for one, gaps in corrected.items())
    return Verification(folder, faults, tuple(notes), noise, exact, named)


def _faults(altered: dict[str, str]) -> tuple[str, ...]:
    """A checkout converts every file at once, so that is one fault."""
    faults = [f"{name} {what}." for name, what in altered.items() if what != LINE_ENDINGS]
    if converted := [name for name, what in altered.items() if what == LINE_ENDINGS]:
        faults.append(
            f"The line endings of {listing(converted, 3)} were changed, and nothing else in them. "
            + how_to_restore(altered)
        )
    return tuple(faults)


def _correction(gap: Gap, then: dict[str, str]) -> Correction | None:
    return next((one for one in CORRECTIONS if one.covers(gap.where, then.get("calib", ""))), None)


def _altered_sources(folder: Path, provenance: dict[str, Any]) -> dict[str, str]:
    """parameters.json has its own hashes of the study and inputs, apart from the manifest's."""
    hashes = {entry["file"]: entry["sha256"] for entry in provenance["inputs"]}
    hashes[STUDY_FILE] = provenance["study_sha256"]
    return altered_files(folder, hashes)


def _recompute(folder: Path, stored: dict[str, Any], workers: Workers, as_kept: bool) -> Outcome:
    text, as_of = read_kept(folder, STUDY_FILE).decode(), stored["provenance"]["as_of_requested"]
    return compute(
        parse_study(text, str(folder / STUDY_FILE)),
        text,
        kept_inputs(folder, stored),
        as_of=as_of and parse_period(as_of),
        previous=open_previous(folder),
        workers=workers,
        method=recorded_method(stored),
        given=open_snapshot(folder).series if as_kept else None,
    )


def _gaps_by_file(
    folder: Path, stored: dict[str, Any], outcome: Outcome, altered: dict[str, str]
) -> Iterator[tuple[str, list[Gap]]]:
    fresh = dict(outcome.record)
    fresh["provenance"] = fresh["provenance"] | {"versions": stored["provenance"].get("versions")}
    if isinstance(stored.get("comparison"), dict) and "comparison" in fresh:
        # These notes name library versions, which are not results.
        fresh["comparison"] = fresh["comparison"] | {"notes": stored["comparison"].get("notes")}
    yield FILE_NAME, list(find_gaps(FILE_NAME, stored, fresh, FILE_NAME in altered))
    listed = manifest_hashes(folder)
    for stem, table in outcome.tables.items():
        name = f"{stem}.csv"
        if name in listed and (folder / name).is_file():
            texts = read_kept(folder, name).decode("utf-8-sig", errors="replace"), csv_text(table)
            if name in altered or texts[0] != texts[1]:
                yield (
                    name,
                    list(
                        find_gaps(name, csv_cells(texts[0]), csv_cells(texts[1]), name in altered)
                    ),
                )
