"""A study's files, each read once, so that the bytes which are fitted are the bytes kept."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from calib.common.naming import sha256, slug
from calib.errors import CalibError
from calib.loaders.formats.size_limits import read_bytes


@dataclass(frozen=True)
class KeptExtract:
    """An extract in a run's folder, with the hash of the whole file from which it was taken."""

    file: Path
    original_sha256: str


Locate = Callable[[str], Path | bytes | pd.DataFrame | KeptExtract]
"""Turns a path, as the study writes it, into a file or its content."""
Reduce = Callable[[Path | pd.DataFrame], bytes]
"""Turns a file, or a frame given in its place, into the Parquet extract that a run keeps."""


@dataclass(frozen=True)
class Inputs:
    """The files that have been read, as the run's folder will keep them."""

    locate: Locate
    contents: dict[str, bytes] = field(default_factory=dict)
    originals: dict[str, str] = field(default_factory=dict)
    """The hash of each file of which ``contents`` has only an extract."""
    made_by: Mapping[str, Any] | None = None
    """The parameters.json of the run whose kept copies these are, if they are a run's."""

    def read(self, path: str) -> bytes:
        if path not in self.contents:
            found = self.locate(path)
            if isinstance(found, KeptExtract):
                self.originals[path], found = found.original_sha256, found.file
            self.contents[path] = found if isinstance(found, bytes) else read_bytes(found)
        return self.contents[path]

    def extract(self, path: str, reduce: Reduce) -> bytes:
        """What ``reduce`` keeps of a file. The file itself is hashed, and not copied."""
        if path in self.contents and path not in self.originals:
            raise CalibError(
                f"{path} also holds a series, so the run would keep a copy of every loan in it. "
                "Put the loans in a file of their own."
            )
        found = self.locate(path)
        if path not in self.contents and isinstance(found, Path | pd.DataFrame):
            digest = _whole_hash(found)
            extract = reduce(found)
            if isinstance(found, Path) and _whole_hash(found) != digest:
                raise CalibError(f"{found} changed while it was being read. Run the study again.")
            self.contents[path], self.originals[path] = extract, digest
        return self.read(path)

    def original_sha256(self, path: str) -> str:
        """Give the hash of the whole file from which an extract was taken."""
        return self.originals[path]

    def listed(self) -> list[dict[str, Any]]:
        """Each file that was read, with its place in the run folder and its hash."""
        entries = []
        for number, (path, content) in enumerate(self.contents.items(), 1):
            name = PureWindowsPath(path)
            entry = {
                "path": path,
                "file": f"inputs/{number}-{slug(name.name)}",
                "sha256": sha256(content),
                "bytes": len(content),
            }
            if path in self.originals:
                entry["file"] = f"inputs/{number}-{slug(name.stem)}.parquet"
                entry["original_sha256"] = self.originals[path]
            entries.append(entry)
        return entries


def _whole_hash(source: Path | pd.DataFrame) -> str:
    """Of a file's bytes; or of a frame's headings and cells, as pandas hashes them."""
    if isinstance(source, pd.DataFrame):
        try:
            rows = pd.util.hash_pandas_object(source)
        except TypeError:  # a cell holds a list or a mapping
            rows = pd.util.hash_pandas_object(source.astype(str))
        return sha256(repr(list(source.columns)).encode() + rows.to_numpy().tobytes())
    read_bytes(source, 1)  # explains a path that cannot be read
    with source.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def extract_entries(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Those of a run's inputs of which it keeps only an extract."""
    return [one for one in record["provenance"].get("inputs", ()) if "original_sha256" in one]


def kept_inputs(folder: Path, record: dict[str, Any]) -> Inputs:
    """The study's files, as the run folder holds them."""
    entries = {entry["path"]: entry for entry in record["provenance"].get("inputs", ())}

    def locate(path: str) -> Path | KeptExtract:
        entry = entries.get(path, {})
        file = (folder / entry.get("file", "")).resolve()
        if not entry or not file.is_relative_to(folder.resolve()):
            raise CalibError(f"{folder} holds no copy of {path}.")
        return KeptExtract(file, entry["original_sha256"]) if "original_sha256" in entry else file

    return Inputs(locate, made_by=record)
