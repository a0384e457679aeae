"""Whether a run folder is as it was written, and still follows from its inputs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calib.common.workers import Workers
from calib.errors import CalibError, WorkersError
from calib.periods import parse_period
from calib.review.snapshot import open_previous, open_snapshot, recorded_method
from calib.runs.audit import Audit, altered_faults
from calib.runs.misreads import Misread, known_misreads
from calib.runs.pipeline import Outcome, compute
from calib.runs.releases import earlier_releases
from calib.sections.kind import at
from calib.stored.parameter_file import FILE_NAME, NewerSchemaError, load_parameter_file, read_json
from calib.stored.run_folder import LINE_ENDINGS, altered_files, read_kept, run_folder
from calib.study.file import STUDY_FILE, parse_study
from calib.study.inputs import kept_inputs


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
    """

    folder: Path
    differences: tuple[str, ...]
    notes: tuple[str, ...] = ()
    noise: float = 0.0
    exact: bool = False
    corrections: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether no fault was found. See ``unchecked`` for what could not be tested."""
        return not self.differences

    def summary(self) -> str:
        """The verdict in a sentence, and then a line for each thing that qualifies it."""
        if not self.passed:
            return "\n".join([f"{self.folder} does not reproduce.", *self.notes])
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
        return "\n".join([f"{self.folder} {verdict}", *unchecked, *self.corrections, *self.notes])


def verify_run(
    run: str | Path, *, jobs: int = 1, scheduler: str | None = None, progress: bool = False
) -> Verification:
    """Check every file against its hash, and recompute the results from the folder alone.

    A run of an earlier release is held to what that release wrote, and to its method.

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
    folder, workers = run_folder(run), Workers(jobs, scheduler, progress)
    altered = altered_files(folder)
    try:
        load_parameter_file(folder)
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
    )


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
