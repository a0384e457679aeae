"""Reading a series or a panel from a file."""

from pathlib import Path
from typing import Any

import pandas as pd

from calib.loaders.source import Source, load_panel_source, load_source


def read_series(path: str | Path, **options: Any) -> pd.Series:
    source = Source.parse({"path": str(path), **options}, "read_series")
    return load_source(source, lambda name: Path(name).read_bytes(), role="driver").series


def read_panel(path: str | Path, *, by: str | list[str], **options: Any) -> pd.DataFrame:
    source = Source.parse({"path": str(path), **options}, "read_panel")
    panel = load_panel_source(source, lambda name: Path(name).read_bytes(), by=by, role="driver")
    return pd.DataFrame(panel.series)
