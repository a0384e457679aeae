"""A study's files, each read once, so that the bytes which are fitted are the bytes kept."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from calib.common.naming import sha256, slug
from calib.errors import CalibError
from calib.loaders.formats.size_limits import read_bytes


@dataclass(frozen=True)
class Inputs:
    """``locate`` turns a path, as the study writes it, into a file or its content."""

    locate: Callable[[str], Path | bytes]
    contents: dict[str, bytes] = field(default_factory=dict)

    def read(self, path: str) -> bytes:
        if path not in self.contents:
            found = self.locate(path)
            self.contents[path] = found if isinstance(found, bytes) else read_bytes(found)
        return self.contents[path]

    def listed(self) -> list[dict[str, Any]]:
        """Each file that was read, with its place in the run folder and its hash."""
        return [
            {
                "path": path,
                "file": f"inputs/{number}-{slug(PureWindowsPath(path).name)}",
                "sha256": sha256(content),
                "bytes": len(content),
            }
            for number, (path, content) in enumerate(self.contents.items(), 1)
        ]


def kept_inputs(folder: Path, record: dict[str, Any]) -> Inputs:
    """The study's files, as the run folder holds them."""
    kept = {entry["path"]: entry["file"] for entry in record["provenance"].get("inputs", ())}

    def locate(path: str) -> Path:
        file = (folder / kept.get(path, "")).resolve()
        if path not in kept or not file.is_relative_to(folder.resolve()):
            raise CalibError(f"{folder} holds no copy of {path}.")
        return file

    return Inputs(locate)
