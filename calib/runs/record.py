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

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "arch", "python-calamine", "pydantic")


def plain(value: Any) -> Any:
    """Only what JSON holds. A number that is not finite becomes null."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        return {str(key): plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    return str(value)


def json_text(record: Any) -> str:
    """ASCII, so that it reads the same under every default encoding."""
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


def recorded_values(record: Mapping[str, Any]) -> dict[str, float | None]:
    """The six parameters and the provision of a run, or of a panel's segment."""
    return {**record["parameters"], "provision": (record.get("provision") or {}).get("value")}


def recorded_interval(record: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    """The interval of one of those values, if it has one. A panel has it for κ_D alone."""
    uncertainty = record.get("uncertainty") or {}
    known = {"kappa_d": uncertainty.get("kappa"), "provision": record.get("provision")}
    if (known["kappa_d"] or {}).get("lower") == 0:
        known["theta_d"] = {"lower": None, "upper": None}
    return (known | uncertainty.get("intervals", {})).get(name) or {}


@cache
def versions() -> dict[str, str]:
    """Of everything that computes a result."""
    ours = {"calib": calib.__version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in _LIBRARIES}
