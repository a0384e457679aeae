"""Run folders, which appear whole or not at all and never replace one another."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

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


@dataclass(frozen=True)
class RunName:
    """What the report, the workbooks and the commands call a run.

    Attributes:
        folder: The name of its folder.
        id: The first twelve digits of the SHA-256 of its parameters.json, which holds the hashes
            of its study and inputs. It stays the same wherever the folder goes.
    """

    folder: str
    id: str

    def __str__(self) -> str:
        return f"{self.folder} (ID {self.id})"


def run_id(record: Mapping[str, Any]) -> str:
    """Give the identifier of a finished run, from the content of its parameters.json."""
    return sha256(json_text(record).encode())[:12]


def run_name(path: str | Path) -> RunName:
    """Name a stored run, given its folder or a parameter file. A file on its own names itself."""
    file = Path(path).resolve()
    if file.is_dir():
        file /= FILE_NAME
    in_run = file.name == FILE_NAME and (file.parent / MANIFEST).is_file()
    return RunName(file.parent.name if in_run else file.name, run_id(read_json(file)))


def publish(
    parent: Path,
    name: str,
    files: Mapping[str, bytes],
    documents: Callable[[str], Mapping[str, bytes]] = lambda folder: {},
) -> tuple[Path, bool]:
    """Write ``files`` as the folder ``name``, or as ``name-2`` and so on if that is another run.

    ``documents`` makes the further files that show the folder's name. This gives the folder, and
    whether it is new: an identical run is left as it is.
    """
    refuse_run_folder(parent)
    folder, number = parent / name, 1
    while True:
        if not os.path.lexists(folder) or _holds(folder, files):
            whole = {**files, **documents(folder.name), _ATTRIBUTES: _UNCONVERTED}
            if _created(folder, whole):
                return folder, True
            if _holds(folder, whole):
                return folder, False
        number += 1
        folder = parent / f"{name}-{number}"


def _created(folder: Path, files: Mapping[str, bytes]) -> bool:
    """Write the files and their manifest as ``folder``, unless that name is taken."""
    if os.path.lexists(folder):
        return False
    manifest = {
        "schema": SCHEMA,
        "created": datetime.now(UTC).isoformat(timespec="microseconds"),
        "folder": folder.name,
        "files": {name: sha256(content) for name, content in files.items()},
    }
    with staged(folder.parent, {**files, MANIFEST: json_text(manifest).encode()}) as stage:
        return claim(stage, folder)


@contextmanager
def staged(parent: Path, files: Mapping[str, bytes]) -> Iterator[Path]:
    """Yield a hidden folder that holds the files, and remove it unless ``claim`` has named it."""
    stage = parent / f"{_PARTIAL}{uuid.uuid4().hex[:12]}"
    try:
        parent.mkdir(parents=True, exist_ok=True)
        _sweep(parent)
        # What marks a folder as a run is written last.
        for name in sorted(files, key=lambda name: name == FILE_NAME):
            _write(stage / name, files[name])
        yield stage
    except OSError as error:
        raise CalibError(
            f"Cannot write the run under {parent}: {error.strerror or error}. Nothing there was "
            "changed. Make room, or choose another folder."
        ) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def claim(stage: Path, folder: Path) -> bool:
    """Rename the stage, which is atomic, unless another run has taken the name."""
    if os.path.lexists(folder):
        return False
    try:
        stage.rename(folder)
    except OSError as error:
        if error.errno in (errno.EEXIST, errno.ENOTEMPTY):
            return False
        raise
    return True


def _holds(folder: Path, files: Mapping[str, bytes]) -> bool:
    """Whether the folder is a run, as it was written, that has these files."""
    try:
        listed = manifest_hashes(folder)
        same = all(listed.get(name) == sha256(content) for name, content in files.items())
        return same and not altered_files(folder)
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
        inside = runs_in(folder)
        hint = f" Name a run inside it, such as {inside[-1]}." if inside else ""
        raise CalibError(f"{folder} is not a run folder: it has no {MANIFEST}.{hint}")
    return folder


def runs_in(parent: Path) -> list[Path]:
    """List the run folders that lie directly in ``parent``."""
    return sorted(file.parent for file in parent.glob(f"[!.]*/{MANIFEST}"))


def refuse_run_folder(path: Path) -> None:
    """Nothing is written anywhere inside a finished run."""
    for folder in (path.resolve(), *path.resolve().parents):
        if all(os.path.isfile(folder / name) for name in (MANIFEST, FILE_NAME)):  # noqa: PTH113
            raise CalibError(
                f"{path} is within a finished run, which is never changed. Write elsewhere."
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
