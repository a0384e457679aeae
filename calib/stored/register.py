"""The folder of approved runs, and the register in it that says who approved which."""

import csv
import io
import os
from dataclasses import astuple, dataclass, fields
from pathlib import Path

import pandas as pd

from calib.common.files import lock
from calib.common.naming import sha256
from calib.errors import CalibError
from calib.periods import month_ending
from calib.report.csv_text import inert, original_text
from calib.stored.parameter_file import read_json, read_parameter_file
from calib.stored.run_folder import MANIFEST, altered_files, claim, read_kept, runs_in

APPROVED, REGISTER = "approved", "register.csv"


@dataclass(frozen=True)
class Approval:
    """One line of the register. Of those for one study and date, the last is in force."""

    study: str
    as_of: str
    folder: str
    id: str
    approved_by: str
    approved_at: str
    manifest_sha256: str

    def __str__(self) -> str:
        return f"approved by {self.approved_by} on {self.approved_at[:10]}"

    def describes(self, run: Path) -> bool:
        """Whether the run is the one that was approved, with every file as it was."""
        if not (run / MANIFEST).is_file():
            return False
        return manifest_sha256(run) == self.manifest_sha256 and not altered_files(run)


_COLUMNS = [one.name for one in fields(Approval)]


def manifest_sha256(run: Path) -> str:
    """Hash a run's manifest, which has the hash of each of its files."""
    return sha256(read_kept(run, MANIFEST))


def read_register(parent: Path) -> list[Approval]:
    """Give the approvals of the runs in ``parent``, in the order in which they were made."""
    path = parent / REGISTER
    if not path.is_file():
        return []
    try:
        text = path.read_text(encoding="utf-8-sig")
        rows = [row for row in csv.reader(io.StringIO(text)) if row and row != _COLUMNS]
        approvals = [Approval(*map(original_text, row)) for row in rows]
        for one in approvals:
            month_ending(one.as_of)
    except (ValueError, TypeError, csv.Error):
        raise CalibError(
            f"{path} is not as calib wrote it: each line must have {', '.join(_COLUMNS)}. Restore "
            "it, and do not save it from a spreadsheet."
        ) from None
    return approvals


def in_force(approvals: list[Approval], study: str) -> dict[pd.Period, Approval]:
    """Give the study's last approval for each date, by the month in which that date ends."""
    return {month_ending(one.as_of): one for one in approvals if one.study == study}


def enter(approval: Approval, stage: Path) -> bool:
    """Give a staged copy its name and add its line, or do neither if another run has the name.

    The line is what approves the run. It is ready beforehand and follows the rename in one write,
    and a whole copy that lacks its line gets it when the run is approved again.
    """
    folder = stage.with_name(approval.folder)
    with (stage.parent / REGISTER).open("a+b", buffering=0) as register:
        lock(register.fileno(), wait=True)
        register.seek(0)
        before, lines = register.read(), io.StringIO()
        if before and not before.endswith(b"\n"):
            lines.write("\r\n")
        row = [inert(cell) for cell in astuple(approval)]
        csv.writer(lines).writerows([row] if before else [_COLUMNS, row])
        content, filed_before = lines.getvalue().encode(), approval.describes(folder)
        written = 0
        try:
            if not (filed_before or claim(stage, folder)):
                return False
            while written < len(content):
                written += register.write(content[written:])
            os.fsync(register.fileno())
        except BaseException:
            register.truncate(len(before))
            if not stage.exists():
                folder.rename(stage)
            raise
    return True


def holds_approved_runs(path: Path) -> bool:
    """Whether the path stands for approved runs, and not for one run."""
    named = path.name == APPROVED and not (path / MANIFEST).is_file()
    return named or (path / REGISTER).is_file()


def predates_registers(run: Path) -> bool:
    """Whether a release without ``calib approve`` wrote the run, so that it was filed by hand."""
    return "folder" not in read_json(run / MANIFEST)


def latest_approved(parent: Path, study: str, before: pd.Period) -> Path:
    """Find the study's approved run with the latest date before this one.

    A run that was filed by hand, before there was a register, counts too.
    """
    register = read_register(parent)
    approvals, listed = in_force(register, study), {one.folder for one in register}
    runs = {}
    for run in (run for run in runs_in(parent) if run.name not in listed):
        file = read_parameter_file(run)
        if file.study == study:
            runs[month_ending(file.as_of)] = run
    runs |= {date: parent / one.folder for date, one in approvals.items()}
    date = max((date for date in runs if date < month_ending(before)), default=None)
    if date is None:
        raise CalibError(
            f"{parent} has no approved run of {study!r} from before {before}. File one with "
            "`calib approve`. The first quarter has no previous run."
        )
    run = runs[date]
    if date in approvals and not approvals[date].describes(run):
        raise CalibError(
            f"{run} is missing, or is no longer the run that was {approvals[date]}. Restore it. "
            "`calib verify` says what has changed."
        )
    if date not in approvals and (parent / REGISTER).is_file() and not predates_registers(run):
        raise CalibError(
            f"{run} is not in {parent / REGISTER}. Approve it with `calib approve`, or move it out."
        )
    return run
