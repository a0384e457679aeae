"""The studies and tables that ship with the package."""

from functools import cache
from pathlib import Path

import calib


@cache
def data_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(calib.__file__).resolve().parent
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def bundled_names() -> list[str]:
    return sorted(path.stem for path in data_folder().glob("*.toml"))
