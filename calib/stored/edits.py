"""The one check, for Python's loaders and the commands alike, that a run is as it was written."""

import warnings
from collections.abc import Mapping
from pathlib import Path

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.stored import parameter_file
from calib.stored.dropped_keys import dropped_keys
from calib.stored.parameter_file import FILE_NAME, ParameterFile
from calib.stored.run_folder import MANIFEST, altered_files, how_to_restore


def load_parameter_file(path: str | Path) -> ParameterFile:
    """Read everything in a run's parameters.json.

    Like every loader, it warns if the run no longer matches its manifest.

    Args:
        path: A run folder, or its parameters.json.

    Returns:
        The file's content, checked against its schema. Keys that a later release added are kept.

    Raises:
        CalibError: The file is missing or damaged, or has a newer schema.

    Example:
        >>> import calib
        >>> run = calib.run_study("hong-kong", as_of="2004-02")
        >>> calib.load_parameter_file(run.folder).periods_per_year
        12
    """
    return checked_file(path)


def checked_file(path: str | Path) -> ParameterFile:
    """Read a run's file for a public loader, whose caller is warned if the run was edited."""
    file, folder = parameter_file.load_parameter_file(path), listing_folder(path)
    if folder and (altered := edits(folder, file)):
        warnings.warn(f"{folder}: {edited_finding(altered).message}", stacklevel=3)
    return file


def listing_folder(path: str | Path) -> Path | None:
    """Find the run folder whose manifest lists this file. A file on its own has none."""
    json = (Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)).resolve()
    return json.parent if json.name == FILE_NAME and (json.parent / MANIFEST).is_file() else None


def edits(folder: Path, file: ParameterFile) -> dict[str, str]:
    """Say what has happened to each file of a run that is no longer as it was written."""
    try:
        return altered_files(folder) or dropped_keys(folder, file)
    except CalibError:
        return {MANIFEST: "was damaged"}


def edited_finding(altered: Mapping[str, str]) -> Finding:
    """Word a run's edits, and how to undo them."""
    changes = listing(f"{name} {what}" for name, what in altered.items())
    remedy = how_to_restore(altered) or (
        "Restore it, or state the change under [overrides] in the study and run that again."
    )
    return Finding.of(
        "run-edited",
        "serious",
        f"This is not the approved run: {changes} since it was written.",
        f"It no longer matches its manifest. {remedy}",
    )
