"""Run folders, which appear whole or not at all and never replace one another."""

import errno
import itertools
import os
import shutil
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from calib.common.naming import sha256
from calib.errors import CalibError
from calib.stored.json_values import json_text
from calib.stored.parameter_file import FILE_NAME, SCHEMA, read_json

MANIFEST = "manifest.json"
LINE_ENDINGS = "has had its line endings changed"
_ATTRIBUTES = ".gitattributes"
_UNCONVERTED = b"# These files are hashed, so Git must not change their line endings.\n* -text\n"
_PARTIAL = ".partial-"
_ABANDONED_SECONDS = 3600


def publish(parent: Path, name: str, files: Mapping[str, bytes]) -> tuple[Path, bool]:
    """Write ``files`` as the folder ``name``, or as ``name-2`` and so on if that is another run.

    Gives the folder, and whether it is new: an identical run is left as it is.
    """
    files = {**files, _ATTRIBUTES: _UNCONVERTED}
    hashes = {file: sha256(content) for file, content in files.items()}
    created = datetime.now(UTC).isoformat(timespec="microseconds")
    manifest = json_text({"schema": SCHEMA, "created": created, "files": hashes}).encode()
    stage = parent / f"{_PARTIAL}{uuid.uuid4().hex[:12]}"
    try:
        refuse_run_folder(parent)
        parent.mkdir(parents=True, exist_ok=True)
        _sweep(parent)
        # What marks a folder as a run is written last.
        for file, content in sorted(
            {**files, MANIFEST: manifest}.items(), key=lambda f: f[0] == FILE_NAME
        ):
            _write(stage / file, content)
        for number in itertools.count(1):
            folder = parent / (name if number == 1 else f"{name}-{number}")
            if _claim(stage, folder):
                return folder, True
            if _holds(folder, hashes):
                break
        return folder, False
    except OSError as error:
        raise CalibError(
            f"Cannot write the run under {parent}: {error.strerror or error}. Nothing there was "
            "changed. Make room, or choose another folder with --out."
        ) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _claim(stage: Path, folder: Path) -> bool:
    """A rename is atomic, and fails if another run has taken the name meanwhile."""
    if os.path.lexists(folder):
        return False
    try:
        stage.rename(folder)
    except OSError as error:
        if error.errno in (errno.EEXIST, errno.ENOTEMPTY):
            return False
        raise
    return True


def _holds(folder: Path, hashes: Mapping[str, str]) -> bool:
    try:
        return manifest_hashes(folder) == hashes and not altered_files(folder)
    except CalibError:
        return False


def _sweep(parent: Path) -> None:
    """Remove what killed runs left behind. A live run stages for well under an hour."""
    for stage in parent.glob(f"{_PARTIAL}{'[0-9a-f]' * 12}"):
        with suppress(OSError):
            if time.time() - stage.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(stage)


def run_folder(path: str | Path) -> Path:
    """The run folder at ``path``, which may also be a file in it."""
    folder = Path(path).parent if Path(path).is_file() else Path(path)
    if not folder.is_dir():
        raise CalibError(f"There is no run at {path}. Check the path.")
    if not (folder / MANIFEST).is_file():
        inside = sorted(file.parent for file in folder.glob(f"[!.]*/{MANIFEST}"))
        hint = f" Name a run inside it, such as {inside[-1]}." if inside else ""
        raise CalibError(f"{folder} is not a run folder: it has no {MANIFEST}.{hint}")
    return folder


def refuse_run_folder(path: Path) -> None:
    """Nothing is written anywhere inside a finished run."""
    for folder in (path.resolve(), *path.resolve().parents):
        if all(os.path.isfile(folder / name) for name in (MANIFEST, FILE_NAME)):  # noqa: PTH113
            raise CalibError(
                f"{path} is within a finished run, which is never changed. Choose another --out."
            )


def read_kept(folder: Path, name: str) -> bytes:
    """A file of the run, which must lie inside its folder."""
    path = folder / name
    if not path.resolve().is_relative_to(folder.resolve()):
        raise CalibError(f"{folder / MANIFEST} lists {name}, which is outside the run.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise CalibError(f"Cannot read {path}: {error.strerror}.") from None


def manifest_hashes(folder: Path) -> dict[str, str]:
    hashes = read_json(folder / MANIFEST).get("files")
    if not isinstance(hashes, dict) or FILE_NAME not in hashes:
        raise CalibError(f"{folder / MANIFEST} is damaged: it does not list the run's files.")
    return hashes


def altered_files(folder: Path, hashes: Mapping[str, str] | None = None) -> dict[str, str]:
    """What has happened to each file that is no longer as the manifest, or ``hashes``, has it."""
    altered = {}
    for name, digest in (hashes or manifest_hashes(folder)).items():
        if name == _ATTRIBUTES:  # it holds no result, and many ways of copying drop hidden files
            continue
        if not (folder / name).is_file():
            altered[name] = "was removed"
        elif sha256(content := read_kept(folder, name)) != digest:
            unix = content.replace(b"\r\n", b"\n")
            converted = digest in (sha256(unix), sha256(unix.replace(b"\n", b"\r\n")))
            altered[name] = LINE_ENDINGS if converted else "was changed"
    return altered


def how_to_restore(altered: Mapping[str, str]) -> str:
    """The remedy for changed line endings. Empty if no file has them."""
    if LINE_ENDINGS not in altered.values():
        return ""
    return (
        "Git changes line endings when core.autocrlf is set. Put the line `* -text` in a file "
        f"{_ATTRIBUTES} in the run's folder, and check its files out again, or copy them from the "
        "original run."
    )
