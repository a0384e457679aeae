"""The one check, for Python's loaders and the commands alike, that a run is as it was written."""

import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.stored.parameter_file import FILE_NAME, ParameterFile, read_parameter_file
from calib.stored.run_folder import MANIFEST, altered_files, how_to_restore, read_kept

_BEFORE_THE_OUTLOOK = "0.1.0"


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
    file, folder = read_parameter_file(path), listing_folder(path)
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
        return altered_files(folder) or _dropped_keys(folder, file)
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


def _dropped_keys(folder: Path, file: ParameterFile) -> dict[str, str]:
    """Say which keys parameters.json has lost, of those that its study put there.

    Hashes cannot show a deletion once they are rewritten, and ``verify`` is too slow to run here.
    """
    try:
        study = tomllib.loads(read_kept(folder, "study.toml").decode("utf-8-sig"))
    except (CalibError, ValueError):
        return {"study.toml": "was changed"}
    has_outlook = file.provenance.get("versions", {}).get("calib") != _BEFORE_THE_OUTLOOK
    lost = ["loans"] if study.get("loans") and file.loans is None else []
    markets: list[Any] = [*file.segments.values()] if file.segments else [file]
    for one in markets:
        if one.parameters is None:
            continue
        kept = one.overrides or {}
        lost += [f"overrides.{name}" for name in study.get("overrides", ()) if not kept.get(name)]
        if has_outlook and one.outlook is None:
            lost.append("outlook")
    return {FILE_NAME: f"has lost {listing(dict.fromkeys(lost))}"} if lost else {}
