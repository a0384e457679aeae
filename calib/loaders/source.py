"""Loading the series that a study describes."""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from calib.errors import CalibError, suggestion
from calib.findings import Finding
from calib.loaders.options import Role, Source
from calib.periods import between, parse_period, period_index, regular
from calib.series_checks import price_findings, rate_findings

__all__ = [
    "Loaded",
    "LoadedPanel",
    "Role",
    "Source",
    "load_panel_source",
    "load_source",
    "without_secrets",
]


@dataclass(frozen=True)
class Loaded:
    series: pd.Series
    findings: tuple[Finding, ...]
    description: str


@dataclass(frozen=True)
class LoadedPanel:
    series: dict[str, pd.Series]
    errors: dict[str, str]
    findings: dict[str, tuple[Finding, ...]]
    description: str


def without_secrets(study_text: str) -> str:
    return re.sub(r"(?i)(key|token)=[^&\s\"']+", r"\1=***", study_text)


def _frame(source: Source, content: bytes) -> pd.DataFrame:
    frame = pd.read_csv(io.BytesIO(content))
    for name in frame.columns:
        try:
            periods = {text: parse_period(text) for text in frame[name].unique()}
        except CalibError:
            continue
        index = pd.PeriodIndex(frame.pop(name).map(periods))
        frame.index = period_index(index.to_timestamp(), source.path)
        for key, value in (source.where or {}).items():
            frame = frame[frame[key].astype(str) == str(value)]
        return frame
    raise CalibError(f"{source.path} has no dates.")


def _loaded(source: Source, frame: pd.DataFrame, role: Role, as_of: pd.Period | None) -> Loaded:
    column = source.column or list(frame.select_dtypes("number").columns[-1:])
    names = [column] if isinstance(column, str) else column
    for name in names:
        if name not in frame:
            raise CalibError(f"{source.path} has no column {name!r}. {suggestion(name, frame)}")
    if role == "rate" and source.unit is None:
        raise CalibError(f"{source.path} needs a unit.")
    frame = between(between(frame, source.start, source.end), None, as_of)
    total = frame[names].fillna(dict.fromkeys(source.blank_as_zero, 0)).sum(axis=1, skipna=False)
    scale = {"percent": 100, "basis-points": 10000}.get(source.unit or "", 1)
    series = regular(total.rename(" + ".join(names)) / scale, source.path)
    found = (
        rate_findings(series)
        if role == "rate"
        else price_findings(series)
        if role == "price"
        else []
    )
    return Loaded(series, tuple(found), f"Read {series.name} from {source.path}.")


def load_source(
    source: Source, read_file: Callable[[str], bytes], *, role: Role, as_of: pd.Period | None = None
) -> Loaded:
    return _loaded(source, _frame(source, read_file(source.path)), role, as_of)


def load_panel_source(
    source: Source,
    read_file: Callable[[str], bytes],
    *,
    by: str | Sequence[str],
    role: Role,
    as_of: pd.Period | None = None,
) -> LoadedPanel:
    panel = LoadedPanel({}, {}, {}, f"Read {source.path}.")
    keys = [by] if isinstance(by, str) else list(by)
    for key, rows in _frame(source, read_file(source.path)).groupby(keys, sort=False):
        name = ", ".join(map(str, key))
        try:
            loaded = _loaded(source, rows, role, as_of)
            panel.series[name], panel.findings[name] = loaded.series, loaded.findings
        except CalibError as error:
            panel.errors[name] = str(error)
    return panel
