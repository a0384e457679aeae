"""Refreshing a study's files: download, compare, check as the run will, and replace."""

import datetime
import os
import stat
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path

from calib.common.files import write_file
from calib.errors import CalibError, errors_in
from calib.fetch.download import Downloader
from calib.fetch.new_content import NewContent
from calib.fetch.revisions import Changes, changes_in
from calib.fetch.run_checks import SeriesUse, check_as_run
from calib.loaders.formats.size_limits import read_bytes
from calib.loaders.options import SourceFile
from calib.remedies import Remedy, Spelling, advice, as_written
from calib.sections.kind import RATE
from calib.stored.run_folder import refuse_run_folder
from calib.study.file import Study

KEPT_FOLDER = "previous"
_MOST_NOTES = 12

_Readers = dict[Path, list[tuple[SeriesUse, SourceFile]]]
"""For each file, the series that draw on it, and the keys with which they do."""


@dataclass(frozen=True)
class Outcome:
    """What became of one file."""

    path: str
    state: str = "not changed"
    changes: tuple[Changes, ...] = ()
    notes: tuple[str, ...] = ()
    error: str = ""

    def summary(self) -> str:
        if self.error:
            return f"{self.path} was not changed. {self.error}"
        lines = [*(changes.summary() for changes in self.changes), *self.notes]
        return "\n  ".join([f"{self.path}: {self.state}", *lines])


def refresh(
    study: Study,
    folder: Path,
    *,
    timeout: float = 60.0,
    dry_run: bool = False,
    allow_shorter: bool = False,
    spelling: Spelling = as_written,
) -> list[Outcome]:
    """Refresh each file that has a ``fetch`` key. One file's failure does not stop the others."""
    readers: _Readers = {}
    for use in _uses(study):
        for file in use.source.files():
            readers.setdefault((folder / file.path).resolve(), []).append((use, file))
    readers = {path: found for path, found in readers.items() if any(f.fetch for _, f in found)}
    if not readers:
        raise CalibError(
            'The study has nothing to fetch. Add a key such as fetch = "fred:DRSFRMACBS", "hkma", '
            '"rvd" or a URL to a series table.'
        )
    job = _Job(folder, Downloader(timeout), readers, allow_shorter, spelling)
    job.stage()
    return [job.finish(path, dry_run) for path in readers]


def _uses(study: Study) -> list[SeriesUse]:
    calibrated = study.house_price is not None
    zeros = study.setting("estimation.rounding") is not None
    return [
        SeriesUse(key, one.source, one.role, calibrated and key == RATE, zeros, one.future)
        for key, one in study.readings().items()
    ]


class _Job:
    """Every file is downloaded before any is checked, as a series may be spliced from several."""

    def __init__(
        self,
        folder: Path,
        downloader: Downloader,
        readers: _Readers,
        allow_shorter: bool,
        spelling: Spelling,
    ) -> None:
        self.folder, self.downloader, self.readers = folder, downloader, readers
        self.allow_shorter, self.spelling = allow_shorter, spelling
        self.old: dict[Path, bytes | None] = {}
        self.staged: dict[Path, bytes] = {}
        self.doubts: dict[Path, list[str]] = {}
        self.outcomes = {path: Outcome(found[0][1].path) for path, found in readers.items()}

    def stage(self) -> None:
        contents = NewContent(self.downloader)
        for path in self.readers:
            try:
                _refuse_protected(path)
                with errors_in(self.readers[path][0][0].key):
                    self._download(path, contents)
            except CalibError as error:
                self._fail(path, error)
        # Dropping one file can break a splice in another, so check again after each failure.
        while not all(self._passes(path) for path in list(self.staged)):
            pass

    def finish(self, path: Path, dry_run: bool) -> Outcome:
        outcome = self.outcomes[path]
        if outcome.error:
            return outcome
        old, doubts = self.old[path], self.doubts[path]
        notes = [*outcome.notes, *doubts[:_MOST_NOTES]]
        if len(doubts) > _MOST_NOTES:
            notes.append(f"And {len(doubts) - _MOST_NOTES:,} more doubts, which the run will list.")
        if old == self.staged[path]:
            state = "up to date"
        elif dry_run:
            state = "would be written"
        else:
            state = "created" if old is None else "updated"
            try:
                notes += _replace(path, old, self.staged[path])
            except CalibError as error:
                return replace(outcome, error=str(error))
        return replace(outcome, state=state, notes=tuple(notes))

    def _download(self, path: Path, contents: NewContent) -> None:
        readers = self.readers[path]
        old = self.old[path] = _existing(path)
        new, notes = contents.of([file for _, file in readers], old)
        found = (changes_in(file, use.by, old, new) for use, file in readers)
        changes = tuple(dict.fromkeys(one for some in found for one in some))
        lost = [one for one in changes if one.lost]
        if lost and not self.allow_shorter:
            raise CalibError(
                f"The download lacks figures that the file has: {lost[0].name!r} for "
                f"{lost[0].lost}. It may be old or cut short.",
                remedies=[Remedy("To accept it", {"allow_shorter": True})],
            )
        if variable := self.downloader.key_within(new):
            raise CalibError(
                f"The server repeats the value of {variable} in its reply, so the file, and every "
                "run's copy of it, would give the key away. Ask for another format, such as CSV."
            )
        self.staged[path] = new
        self.outcomes[path] = replace(self.outcomes[path], changes=changes, notes=tuple(notes))

    def _passes(self, path: Path) -> bool:
        uses = {id(use): use for use, _ in self.readers[path]}.values()
        try:
            found = [note for use in uses for note in check_as_run(use, self._on_disk, self._new)]
        except CalibError as error:
            self._fail(path, error)
            return False
        self.doubts[path] = [self.downloader.scrub(note) for note in dict.fromkeys(found)]
        return True

    def _on_disk(self, name: str) -> bytes:
        return read_bytes(self.folder / name)

    def _new(self, name: str) -> bytes:
        return self.staged.get((self.folder / name).resolve()) or self._on_disk(name)

    def _fail(self, path: Path, error: CalibError) -> None:
        self.staged.pop(path, None)
        cause = self.downloader.scrub(error.cause + advice(error.remedies, self.spelling))
        self.outcomes[path] = replace(self.outcomes[path], error=cause)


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
