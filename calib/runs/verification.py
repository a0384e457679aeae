"""Whether a run folder is as it was written, and still follows from its inputs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from calib.common.workers import Workers
from calib.errors import CalibError, WorkersError
from calib.periods import month_ending, parse_period
from calib.review.snapshot import open_previous, open_snapshot, recorded_method
from calib.review.triage import LIMIT
from calib.runs.audit import Audit, altered_faults
from calib.runs.misreads import Misread, known_misreads
from calib.runs.pipeline import Outcome, compute
from calib.runs.releases import earlier_releases
from calib.sections.kind import at
from calib.stored.inputs import kept_inputs
from calib.stored.parameter_file import FILE_NAME, NewerSchemaError, read_json, read_parameter_file
from calib.stored.register import (
    REGISTER,
    in_force,
    manifest_sha256,
    predates_registers,
    read_register,
)
from calib.stored.run_folder import (
    LINE_ENDINGS,
    MANIFEST,
    RunName,
    altered_files,
    read_kept,
    run_folder,
    run_name,
)
from calib.study.file import STUDY_FILE, parse_study

UNLISTED = f"The {REGISTER} beside the run does not list it. `calib approve` enters it."


@dataclass(frozen=True)
class Verification:
    """What ``verify_run`` found.

    Attributes:
        folder: The run's folder.
        differences: Each fault, as a sentence. The run passes if there is none.
        notes: Innocent differences, such as the libraries' versions.
        noise: The largest relative difference that was put down to rounding.
        exact: Every figure and input was reproduced, to the last digit.
        corrections: The faults of the run's release that have since been corrected.
        unchecked: The figures, inputs and findings that were not reproduced, because of those
            faults or of other changes between releases. Nothing vouches for their values.
        name: The name of the run's ``folder``, and its ``id``. None if it cannot be read.
        undecided: The breaches and serious findings that await a decision. They are no fault, but
            the run cannot be approved with them.
    """

    folder: Path
    differences: tuple[str, ...]
    notes: tuple[str, ...] = ()
    noise: float = 0.0
    exact: bool = False
    corrections: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()
    name: RunName | None = None
    undecided: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether no fault was found. See ``unchecked`` for what could not be tested."""
        return not self.differences

    def summary(self) -> str:
        """The verdict in a sentence, and then a line for each thing that qualifies it."""
        named = [f"It is the run {self.name}."] if self.name else []
        if not self.passed:
            return "\n".join([f"{self.folder} does not reproduce.", *named, *self.notes])
        if self.unchecked:
            verdict = (
                "reproduces in part. What is listed as unchecked was not reproduced, and could "
                "have any value. Run the study again before you rely on it."
            )
        elif self.exact:
            verdict = "reproduces exactly."
        else:
            verdict = f"reproduces, to within rounding noise (at most {self.noise:.1e}, relative)."
        unchecked = (f"Unchecked: {one}" for one in self.unchecked)
        return "\n".join(
            [f"{self.folder} {verdict}", *named, *unchecked, *self.corrections, *self.notes]
        )


def verify_run(
    run: str | Path, *, jobs: int = 1, scheduler: str | None = None, progress: bool = False
) -> Verification:
    """Check every file against its hash, and recompute the results from the folder alone.

    A run of an earlier release is held to what that release wrote, and to its method. A run that
    lies beside a register of approvals must be the run that the register lists.

    Args:
        run: The run's folder.
        jobs: Processes for a panel, or -1 for one a core.
        scheduler: The address of a Dask scheduler, in place of ``jobs``.
        progress: Show a progress bar for long work.

    Returns:
        Whether the run ``passed``, its ``differences``, and what is ``unchecked``.

    Raises:
        CalibError: The folder is not a run, or a later release wrote it in a newer schema.

    Example:
        >>> import calib
        >>> run = calib.run_study("hong-kong", as_of="2004-02")
        >>> calib.verify_run(run.folder).exact
        True
    """
    found = _reproduced(run_folder(run), Workers(jobs, scheduler, progress))
    faults, notes = _against_register(found.folder.resolve())
    return replace(
        found,
        differences=(*faults, *found.differences),
        notes=(*notes, *found.notes),
        exact=found.exact and not faults,
    )


def _against_register(run: Path) -> tuple[list[str], list[str]]:
    """Give the faults and the notes that follow from any register beside the run."""
    path = run.parent / REGISTER
    if not path.is_file():
        return [], []
    approvals, digest = read_register(run.parent), manifest_sha256(run)
    own = [one for one in approvals if one.folder == run.name]
    own = own or [one for one in approvals if one.manifest_sha256 == digest]
    if not own:
        return ([], [UNLISTED]) if predates_registers(run) else ([UNLISTED], [])
    approval = own[-1]
    if approval.manifest_sha256 != digest:
        return [f"This is not the run that was {approval}: {path} has another {MANIFEST}."], []
    notes = [f"The register lists it, as {approval}."]
    latest = in_force(approvals, approval.study)[month_ending(approval.as_of)]
    if latest.id != approval.id:
        notes.append(f"It is superseded by {RunName(latest.folder, latest.id)}, {latest}.")
    return [], notes


def _reproduced(folder: Path, workers: Workers) -> Verification:
    altered = altered_files(folder)
    try:
        read_parameter_file(folder)
        stored = read_json(folder / FILE_NAME)
        sources = _altered_sources(folder, stored["provenance"])
        altered |= sources
        if LINE_ENDINGS in sources.values():  # every hash in the record would differ too
            return Verification(folder, altered_faults(altered))
        release = earlier_releases().get(stored["provenance"]["versions"]["calib"])
        misreads = known_misreads(open_snapshot(folder), release) if release and not altered else {}
        outcome = _recompute(folder, stored, workers, misreads)
        audit = Audit(folder, stored, outcome, altered, release, misreads)
        audit.examine()
    except (NewerSchemaError, WorkersError):
        raise
    except (CalibError, KeyError, TypeError, UnicodeError) as error:
        why = f"{FILE_NAME} lacks {error}." if isinstance(error, KeyError) else error
        faults = (*altered_faults(altered), f"The run cannot be recomputed: {why}")
        return Verification(folder, faults)
    return Verification(
        folder,
        tuple(audit.faults),
        tuple(audit.notes),
        audit.noise,
        audit.exact and not (audit.faults or audit.unchecked),
        tuple(audit.corrections),
        tuple(audit.unchecked),
        run_name(folder),
        tuple(_undecided(stored, outcome)),
    )


def _undecided(stored: dict[str, Any], outcome: Outcome) -> Iterator[str]:
    """Breaches are taken from the stored run, as an earlier release could sign none off."""
    if not at(stored, "accepted", LIMIT):
        for breach in at(stored, "limits", "breaches") or ():
            yield f"{breach} To sign the breach off, add [accept.limit] and run again."
    for one in outcome.triage.undecided:
        yield f"{one.headline} Act on it, or add [accept.{one.code}], and run again."


def _altered_sources(folder: Path, provenance: dict[str, Any]) -> dict[str, str]:
    """parameters.json has its own hashes of the study and inputs, apart from the manifest's."""
    hashes = {entry["file"]: entry["sha256"] for entry in provenance["inputs"]}
    hashes[STUDY_FILE] = provenance["study_sha256"]
    return altered_files(folder, hashes)


def _recompute(
    folder: Path, stored: dict[str, Any], workers: Workers, misreads: dict[str, Misread]
) -> Outcome:
    """From the kept inputs, or from the kept series if the run's release misread an input."""
    text, as_of = read_kept(folder, STUDY_FILE).decode(), stored["provenance"]["as_of_requested"]
    spent_at = at(stored, "limits", "acceptance_spent_at")
    return compute(
        parse_study(text, str(folder / STUDY_FILE)),
        text,
        kept_inputs(folder, stored),
        as_of=as_of and parse_period(as_of),
        previous=open_previous(folder),
        workers=workers,
        method=recorded_method(stored),
        given=open_snapshot(folder).series if misreads else None,
        accepted_at=[parse_period(spent_at)] if spent_at else [],
    )
