"""Refreshing a study's files: download, compare, check as the run will, and replace."""

import datetime
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path

from calib.common.files import write_file
from calib.errors import CalibError, errors_in
from calib.fetch.download import Downloader
from calib.fetch.new_content import NewContent
from calib.fetch.revisions import changes_in
from calib.fetch.run_checks import check_as_run
from calib.loaders.formats.size_limits import read_bytes
from calib.loaders.options import SourceFile
from calib.remedies import Remedy, Spelling, advice, as_written
from calib.stored.run_folder import refuse_run_folder
from calib.study.file import Study

KEPT_FOLDER = "previous"
_MOST_NOTES = 12


@dataclass
class Refreshed:
    """One file of a study, and what becomes of it."""

    path: Path
    readers: list[tuple[str, SourceFile]] = field(default_factory=list)
    """The key of each series that draws on it, and the options with which it does."""
    old: bytes | None = None
    new: bytes | None = None
    """The download, for as long as nothing is found wrong with it."""
    state: str = "not changed"
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    error: str = ""

    def summary(self) -> str:
        """Say what changed, or why nothing did."""
        name = self.readers[0][1].path
        if self.error:
            return f"{name} was not changed. {self.error}"
        return "\n  ".join([f"{name}: {self.state}", *self.notes])


def refresh(
    study: Study,
    folder: Path,
    *,
    timeout: float = 60.0,
    dry_run: bool = False,
    allow_shorter: bool = False,
    spelling: Spelling = as_written,
) -> list[Refreshed]:
    """Refresh each file that has a ``fetch`` key. One file's failure does not stop the others.

    Every file is downloaded before any is checked, as a series may be spliced from several.
    """
    files, downloader = _fetched_files(study, folder), Downloader(timeout)
    contents = NewContent(downloader)

    @contextmanager
    def failing(file: Refreshed) -> Iterator[None]:
        try:
            yield
        except CalibError as error:
            file.new = None
            file.error = downloader.scrub(error.cause + advice(error.remedies, spelling))

    def on_disk(name: str) -> bytes:
        return read_bytes(folder / name)

    def downloaded(name: str) -> bytes:
        file = files.get((folder / name).resolve())
        return (file and file.new) or on_disk(name)

    def passes(file: Refreshed) -> bool:
        with failing(file):
            keys = dict.fromkeys(key for key, _ in file.readers)
            found = [note for key in keys for note in check_as_run(study, key, on_disk, downloaded)]
            file.doubts = [downloader.scrub(note) for note in dict.fromkeys(found)]
        return not file.error

    for file in files.values():
        with failing(file), errors_in(file.readers[0][0]):
            _download(file, study, contents, allow_shorter=allow_shorter)
    # Dropping one file can break a splice in another, so check again after each failure.
    while not all(passes(file) for file in files.values() if not file.error):
        pass
    for file in files.values():
        with failing(file):
            _finish(file, dry_run=dry_run)
    return list(files.values())


def _fetched_files(study: Study, folder: Path) -> dict[Path, Refreshed]:
    files: dict[Path, Refreshed] = {}
    for key, source in study.sources().items():
        for options in source.files():
            path = (folder / options.path).resolve()
            files.setdefault(path, Refreshed(path)).readers.append((key, options))
    files = {path: file for path, file in files.items() if any(o.fetch for _, o in file.readers)}
    if not files:
        raise CalibError(
            'The study has nothing to fetch. Add a key such as fetch = "fred:DRSFRMACBS", "hkma", '
            '"rvd" or a URL to a series table.'
        )
    return files


def _download(file: Refreshed, study: Study, contents: NewContent, *, allow_shorter: bool) -> None:
    _refuse_protected(file.path)
    file.old, sources = _existing(file.path), study.sources()
    new, notes = contents.of([options for _, options in file.readers], file.old)
    changes = dict.fromkeys(
        change
        for key, options in file.readers
        for change in changes_in(options, getattr(sources[key], "by", None), file.old, new)
    )
    lost = [one for one in changes if one.lost]
    if lost and not allow_shorter:
        raise CalibError(
            f"The download lacks figures that the file has: {lost[0].name!r} for "
            f"{lost[0].lost}. It may be old or cut short.",
            remedies=[Remedy("To accept it", {"allow_shorter": True})],
        )
    if variable := contents.downloader.key_within(new):
        raise CalibError(
            f"The server repeats the value of {variable} in its reply, so the file, and every "
            "run's copy of it, would give the key away. Ask for another format, such as CSV."
        )
    file.new, file.notes = new, [*(one.summary() for one in changes), *notes]


def _finish(file: Refreshed, *, dry_run: bool) -> None:
    if file.new is None:
        return
    file.notes += file.doubts[:_MOST_NOTES]
    if more := file.doubts[_MOST_NOTES:]:
        file.notes.append(f"And {len(more):,} more doubts, which the run will list.")
    if file.old == file.new:
        file.state = "up to date"
    elif dry_run:
        file.state = "would be written"
    else:
        file.notes += _replace(file.path, file.old, file.new)
        file.state = "created" if file.old is None else "updated"


def _existing(path: Path) -> bytes | None:
    return read_bytes(path) if os.path.exists(path) else None  # noqa: PTH110


def _refuse_protected(path: Path) -> None:
    try:
        refuse_run_folder(path)
    except CalibError:
        raise CalibError(
            "It is within a finished run, which is never changed. Fetch the study that the run "
            "was made from, or copy the study and its files to a folder of their own."
        ) from None
    with suppress(OSError):
        if not (path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP) and os.access(path, os.W_OK)):
            raise CalibError("It is read-only. Make it writable, or remove its fetch key.")


def _replace(path: Path, old: bytes | None, new: bytes) -> list[str]:
    """Write the file, and keep the old one beside it under a name that no earlier copy has."""
    if _existing(path) != old:
        raise CalibError("It was saved by someone else during the download. Fetch again.")
    if old is None:
        write_file(path, new)
        return []
    folder, today = path.parent / KEPT_FOLDER, datetime.date.today()
    endings = chain([""], (f"-{number}" for number in count(2)))
    names = (f"{path.stem}.{today}{ending}{path.suffix}" for ending in endings)
    copy = next(folder / name for name in names if not os.path.lexists(folder / name))
    try:
        write_file(copy, old, like=path)
        write_file(path, new)
    except CalibError:
        with suppress(OSError):
            copy.unlink(missing_ok=True)
            folder.rmdir()
        raise
    return [f"The old file is kept as {KEPT_FOLDER}/{copy.name}."]
