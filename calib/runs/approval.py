"""Approving a run: verifying it, and filing a whole copy with a line in the register."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from calib.errors import CalibError
from calib.periods import month_ending
from calib.review.limits import unchecked_sentence
from calib.runs.audit import altered_faults
from calib.runs.verification import UNLISTED, Verification
from calib.stored.parameter_file import read_parameter_file
from calib.stored.register import Approval, enter, in_force, manifest_sha256, read_register
from calib.stored.run_folder import altered_files, refuse_run_folder, run_name, staged


def objections(found: Verification) -> list[str]:
    """Say why a run may not be approved. There is nothing to say of one that may."""
    if faults := [one for one in found.differences if one != UNLISTED]:
        return faults
    return [
        *altered_faults(altered_files(found.folder)),
        *(f"Not reproduced, so run the study again: {one}" for one in found.unchecked),
        *found.undecided,
    ]


def reservations(run: Path) -> Iterator[str]:
    """Name the limits that a run could not check. They do not bar it: a first quarter has them."""
    limits = read_parameter_file(run).limits or {}
    if not limits.get("changes_checked", True):
        yield "Its limits on changes were not checked, as it was run without --previous."
    if names := limits.get("not_checked"):
        yield unchecked_sentence(names)


def file_run(run: Path, by: str, parent: Path) -> tuple[Approval, Approval | None]:
    """Copy a run whole into ``parent``, and enter it in the register there.

    This gives its approval, and the one that was in force for its date until now. They are the
    same if the run was already approved, and nothing is then written.
    """
    refuse_run_folder(parent)
    file, name = read_parameter_file(run), run_name(run)
    earlier = in_force(read_register(parent), file.study).get(month_ending(file.as_of))
    if earlier and earlier.id == name.id and earlier.describes(parent / earlier.folder):
        return earlier, earlier
    now = datetime.now(UTC).isoformat(timespec="microseconds")
    approval = Approval(file.study, file.as_of, name.folder, name.id, by, now, manifest_sha256(run))
    paths = (path for path in run.rglob("*") if path.is_file())
    files = {path.relative_to(run).as_posix(): path.read_bytes() for path in paths}
    with staged(parent, files) as stage:
        if not approval.describes(stage):
            raise CalibError(f"{run} changed while it was being filed. Approve it again.")
        # Another run of the same date, made in another place, may have the same folder name.
        for folder in (name.folder, f"{name.folder}-{name.id}"):
            approval = replace(approval, folder=folder)
            if enter(approval, stage):
                return approval, earlier
    raise CalibError(f"{parent / folder} is in the way, and is never replaced. Move it out.")
