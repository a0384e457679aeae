"""A study's files, each read once, so that the bytes which are fitted are the bytes kept."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from calib.common.naming import sha256, slug
from calib.loaders.formats.size_limits import read_bytes


@dataclass(frozen=True)
class Inputs:
    """``locate`` turns a path, as the study writes it, into a file."""

    locate: Callable[[str], Path]
    contents: dict[str, bytes] = field(default_factory=dict)

    def read(self, path: str) -> bytes:
        if path not in self.contents:
            self.contents[path] = read_bytes(self.locate(path))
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
