"""Whether a run folder is as it was written, and still follows from its inputs."""

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calib.errors import CalibError
from calib.parameter_file import FILE_NAME, NewerSchemaError, read_json
from calib.periods import parse_period
from calib.report.csv_text import csv_text
from calib.runs.folder import altered_files, manifest_hashes, read_kept, run_folder
from calib.runs.inputs import sha256
from calib.runs.pipeline import Outcome, compute
from calib.runs.record import versions
from calib.runs.snapshot import kept_inputs, open_previous
from calib.runs.study import STUDY_FILE, parse_study
from calib.runs.workers import Workers

NOISE = 1e-6
"""The relative difference that other library versions or processors can cause."""
OPTIMISER_NOISE = 1e-3
"""The same, for figures at which an optimiser stops: GARCH and the interval likelihood."""
RESAVING = 1e-12
"""The same, for a file that is not byte for byte what the run wrote."""


@dataclass(frozen=True)
class Verification:
    folder: Path
    differences: tuple[str, ...]
    notes: tuple[str, ...] = ()
    noise: float = 0.0
    """The largest relative difference that was put down to rounding."""

    @property
    def passed(self) -> bool:
        return not self.differences

    def summary(self) -> str:
        if not self.passed:
            verdict = "does not reproduce."
        elif self.noise:
            verdict = f"reproduces, to within rounding noise (at most {self.noise:.1e}, relative)."
        else:
            verdict = "reproduces exactly."
        return "\n".join([f"{self.folder} {verdict}", *self.notes])


@dataclass(frozen=True)
class _Gap:
    place: str
    stored: Any
    fresh: Any

    @property
    def size(self) -> float:
        """Relative, but for a floor under which numbers are as good as zero."""
        if not all(type(value) in (int, float) for value in (self.stored, self.fresh)):
            return math.inf
        size = abs(self.stored - self.fresh) / max(abs(self.stored), abs(self.fresh), 1e-6)
        return math.inf if math.isnan(size) else float(size)


def verify_run(
    run: str | Path, *, jobs: int = 1, scheduler: str | None = None, progress: bool = False
) -> Verification:
    """Check every file against its hash, and recompute the results from the folder alone."""
    folder, workers = run_folder(run), Workers(jobs, scheduler, progress)
    altered = altered_files(folder)
    try:
        stored = read_json(folder / FILE_NAME)
        altered |= _altered_sources(folder, stored["provenance"])
        outcome = _recompute(folder, stored, workers)
    except NewerSchemaError:
        raise
    except (CalibError, KeyError, TypeError, UnicodeError) as error:
        if not altered and not isinstance(error, CalibError):
            raise
        faults = [f"{name} {what}." for name, what in altered.items()]
        return Verification(folder, (*faults, f"The run cannot be recomputed: {error}"))

    then, now = stored["provenance"].get("versions", {}), versions()
    notes = [
        f"The run used {k} {v}; this is {now.get(k)}." for k, v in then.items() if now.get(k) != v
    ]
    faults, noise = [], 0.0
    for name, gaps in _gaps_by_file(folder, stored, outcome, altered):
        if then.get("calib") != now["calib"] and name not in altered:
            gaps = [gap for gap in gaps if not _is_wording(gap, name)]
        real = [gap for gap in gaps if gap.size > _allowed(gap, outcome, name in altered)]
        faults += [
            f"{name}: {g.place} is {g.stored!r:.70}, but recomputes as {g.fresh!r:.70}."
            for g in real
        ]
        noise = max([noise, *(gap.size for gap in gaps)])
        if name in altered and not real:
            del altered[name]
            notes.append(f"{name} was saved again since the run, but its results are the same.")
    changed = [f"{name} {what}." for name, what in altered.items()]
    return Verification(folder, (*changed, *faults), tuple(notes), 0.0 if faults else noise)


def _altered_sources(folder: Path, provenance: dict[str, Any]) -> dict[str, str]:
    """parameters.json has its own hashes of the study and inputs, apart from the manifest's."""
    hashes = {entry["file"]: entry["sha256"] for entry in provenance["inputs"]}
    hashes[STUDY_FILE] = provenance["study_sha256"]
    return {
        name: "was changed"
        for name, digest in hashes.items()
        if (folder / name).is_file() and sha256(read_kept(folder, name)) != digest
    }


def _recompute(folder: Path, stored: dict[str, Any], workers: Workers) -> Outcome:
    text, as_of = read_kept(folder, STUDY_FILE).decode(), stored["provenance"]["as_of_requested"]
    return compute(
        parse_study(text, str(folder / STUDY_FILE)),
        text,
        kept_inputs(folder, stored),
        as_of=as_of and parse_period(as_of),
        previous=open_previous(folder),
        workers=workers,
    )


def _gaps_by_file(
    folder: Path, stored: dict[str, Any], outcome: Outcome, altered: dict[str, str]
) -> Iterator[tuple[str, list[_Gap]]]:
    fresh = dict(outcome.record)
    fresh["provenance"] = fresh["provenance"] | {"versions": stored["provenance"].get("versions")}
    if isinstance(stored.get("comparison"), dict) and "comparison" in fresh:
        # These notes name library versions, which are not results.
        fresh["comparison"] = fresh["comparison"] | {"notes": stored["comparison"].get("notes")}
    yield FILE_NAME, list(_gaps(stored, fresh, "", FILE_NAME in altered))
    listed = manifest_hashes(folder)
    for stem, table in outcome.tables.items():
        name = f"{stem}.csv"
        if name in listed and (folder / name).is_file():
            texts = read_kept(folder, name).decode("utf-8-sig", errors="replace"), csv_text(table)
            if name in altered or texts[0] != texts[1]:
                yield name, list(_gaps(_cells(texts[0]), _cells(texts[1]), "", name in altered))


def _cells(text: str) -> dict[str, Any]:
    def value(cell: str) -> float | str:
        try:
            return cell if cell.lower() == "nan" else float(cell)
        except ValueError:
            return cell

    header, *rows = list(csv.reader(io.StringIO(text, newline=""))) or [[]]
    cells: dict[str, Any] = {"the number of rows": len(rows)}
    for number, row in enumerate(rows, 2):
        cells[f"row {number}"] = dict(zip(header, map(value, row), strict=False))
    return cells


def _gaps(stored: Any, fresh: Any, place: str, whole: bool) -> Iterator[_Gap]:
    """Later releases add keys, so one that only ``fresh`` has counts only with ``whole``."""
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key in stored | fresh if whole else stored:
            inner = f"{place}.{key}".lstrip(".")
            yield from _gaps(stored.get(key, "absent"), fresh.get(key, "absent"), inner, whole)
    elif isinstance(stored, list) and isinstance(fresh, list):
        if len(stored) != len(fresh):
            yield _Gap(place, f"{len(stored)} entries", f"{len(fresh)} entries")
        for at, pair in enumerate(zip(stored, fresh, strict=False)):
            yield from _gaps(*pair, place=f"{place}[{at}]", whole=whole)
    elif stored != fresh:
        yield _Gap(place, stored, fresh)


def _is_wording(gap: _Gap, file: str) -> bool:
    """Another release may word things differently, and raise other findings."""
    prose = all(isinstance(text, str) and text.count(" ") > 2 for text in (gap.stored, gap.fresh))
    return prose or "findings" in gap.place or "findings" in file


def _allowed(gap: _Gap, outcome: Outcome, altered: bool) -> float:
    if altered:
        return RESAVING
    optimised = "garch" in gap.place or outcome.snapshot.study.estimation.rounding is not None
    return OPTIMISER_NOISE if optimised else NOISE
