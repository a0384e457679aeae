"""Refreshing a study's files: download, check that the study still reads, compare, replace."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from calib.common.files import write_file
from calib.errors import CalibError
from calib.fetch.download import Downloader
from calib.fetch.new_content import Renewal
from calib.fetch.revisions import Changes, changes_in
from calib.loaders.formats.size_limits import read_bytes
from calib.loaders.options import SourceFile
from calib.loaders.series.source import Source, load_panel_source, load_source

KEPT_FOLDER = "previous"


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


@dataclass(frozen=True)
class _Reader:
    """A series table, and one of its files."""

    source: Source
    file: SourceFile

    @property
    def by(self) -> str | list[str] | None:
        return getattr(self.source, "by", None)


def refresh(
    sources: Mapping[str, Source],
    folder: Path,
    *,
    timeout: float = 60.0,
    dry_run: bool = False,
    allow_shorter: bool = False,
) -> list[Outcome]:
    """Refresh each file that has a ``fetch`` key. One file's failure does not stop the others."""
    readers: dict[Path, list[_Reader]] = {}
    for source in sources.values():
        for file in source.files():
            readers.setdefault((folder / file.path).resolve(), []).append(_Reader(source, file))
    readers = {path: found for path, found in readers.items() if any(r.file.fetch for r in found)}
    if not readers:
        raise CalibError(
            'The study has nothing to fetch. Add a key such as fetch = "fred:DRSFRMACBS", "hkma", '
            '"rvd" or a URL to a series table.'
        )
    job = _Job(folder, Downloader(timeout), readers, allow_shorter)
    job.stage()
    return [job.finish(path, dry_run) for path in readers]


class _Job:
    """Every file is downloaded before any is checked, as a series may be spliced from several."""

    def __init__(
        self,
        folder: Path,
        downloader: Downloader,
        readers: dict[Path, list[_Reader]],
        allow_shorter: bool,
    ) -> None:
        self.folder, self.downloader, self.readers = folder, downloader, readers
        self.allow_shorter = allow_shorter
        self.staged: dict[Path, bytes] = {}
        self.outcomes = {path: Outcome(found[0].file.path) for path, found in readers.items()}

    def stage(self) -> None:
        renewal = Renewal(self.downloader)
        for path in self.readers:
            try:
                self._download(path, renewal)
            except CalibError as error:
                self._fail(path, str(error))
        # Dropping one file can break a splice in another, so check again after each failure.
        while not all(self._still_reads(path) for path in list(self.staged)):
            pass

    def finish(self, path: Path, dry_run: bool) -> Outcome:
        outcome = self.outcomes[path]
        if outcome.error:
            return outcome
        old = _existing(path)
        if old == self.staged[path]:
            return replace(outcome, state="up to date")
        if dry_run:
            return replace(outcome, state="would be written")
        try:
            notes = [] if old is None else [f"The old file is kept as {_keep(path, old)}."]
            write_file(path, self.staged[path])
        except CalibError as error:
            return replace(outcome, error=str(error))
        state = "created" if old is None else "updated"
        return replace(outcome, state=state, notes=(*outcome.notes, *notes))

    def _download(self, path: Path, renewal: Renewal) -> None:
        readers, old = self.readers[path], _existing(path)
        new, notes = renewal.renewed([reader.file for reader in readers], old)
        found = (changes_in(reader.file, reader.by, old, new) for reader in readers)
        changes = tuple(dict.fromkeys(one for some in found for one in some))
        lost = [one for one in changes if one.lost]
        if lost and not self.allow_shorter:
            raise CalibError(
                f"The download lacks figures that the file has: {lost[0].name!r} for "
                f"{lost[0].lost}. It may be old or cut short. To accept it, give --allow-shorter."
            )
        self.staged[path] = new
        self.outcomes[path] = replace(self.outcomes[path], changes=changes, notes=tuple(notes))

    def _still_reads(self, path: Path) -> bool:
        try:
            for reader in self.readers[path]:
                if reader.by is None:
                    load_source(reader.source, self._read, role="driver")
                    continue
                panel = load_panel_source(reader.source, self._read, by=reader.by, role="driver")
                if not panel.series:
                    raise CalibError(next(iter(panel.errors.values())))
        except CalibError as error:
            self._fail(path, f"With the download, the study could not be read. {error}")
            return False
        return True

    def _read(self, name: str) -> bytes:
        path = (self.folder / name).resolve()
        return self.staged[path] if path in self.staged else read_bytes(self.folder / name)

    def _fail(self, path: Path, cause: str) -> None:
        self.staged.pop(path, None)
        self.outcomes[path] = replace(self.outcomes[path], error=self.downloader.scrub(cause))


def _existing(path: Path) -> bytes | None:
    return read_bytes(path) if path.exists() else None


def _keep(path: Path, content: bytes) -> str:
    """Save a copy beside the file, under a name that no earlier copy has."""
    today = datetime.date.today()
    names = (f"{path.stem}.{today}{f'-{n}' * (n > 1)}{path.suffix}" for n in count(1))
    name = next(name for name in names if not (path.parent / KEPT_FOLDER / name).exists())
    write_file(path.parent / KEPT_FOLDER / name, content)
    return f"{KEPT_FOLDER}/{name}"
