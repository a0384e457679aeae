"""Results as strict JSON."""

import dataclasses
import json
import math
import platform
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

import calib

_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "statsmodels",
    "arch",
    "python-calamine",
    "pydantic",
    "xlsxwriter",
)


def json_value(value: Any) -> Any:
    """Only what JSON holds. A number that is not finite becomes null."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if hasattr(value, "columns"):  # a DataFrame, as a list of its rows
        value = value.astype(object).where(value.notna(), None).to_dict("records")
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        return {str(key): json_value(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(inner) for inner in value]
    return str(value)


def json_text(record: Any) -> str:
    """ASCII, so that it reads the same under every default encoding."""
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


@cache
def versions() -> dict[str, str]:
    """Of everything that computes a result."""
    ours = {"calib": calib.__version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in _LIBRARIES}
