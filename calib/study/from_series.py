"""A study whose series are in memory. Each becomes a file, which its run folder then keeps."""

import json
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, TypeAlias

import pandas as pd

from calib.errors import CalibError, listing
from calib.periods import period_index, regular
from calib.sections.registry import SECTIONS
from calib.study.file import Study, StudyFile, study_from

Data: TypeAlias = pd.Series | pd.DataFrame
_TAPE = "loans"
"""The path under which a study names a tape that it was given as a frame. Errors call it that."""


def study_with_series(settings: Mapping[str, Any]) -> StudyFile:
    """Any table in ``settings`` may have ``series``, a Series or a frame, in place of ``path``.

    The ``tape`` of [loans] may be a frame too.
    """
    nested = _nested(settings)
    files: dict[str, bytes | pd.DataFrame] = {}
    tape = nested.get("loans", {}).get("tape")
    if not isinstance(tape, str | PathLike | None):
        files[_TAPE] = _frame(tape)
        nested["loans"] = {**nested["loans"], "tape": _TAPE}
    study = study_from(_with_paths(nested, "", files))
    return replace(study, kept=lambda path: files.get(path, study.folder / path))


def _frame(tape: Any) -> pd.DataFrame:
    if isinstance(tape, pd.DataFrame):
        return tape
    if not hasattr(tape, "to_pandas"):
        raise CalibError(
            f"The tape is a {type(tape).__name__}. Give a file's path, or a pandas, polars or "
            "Arrow table with a row for each loan."
        )
    return tape.to_pandas()


def _nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A key of a table that every study has, such as ``mapping``, may be given without it."""
    nested = dict(settings)
    for kind in SECTIONS:
        if kind.keys and kind.table and not kind.optional:
            own = (kind.keys.model_fields.keys() & nested.keys()) - Study.model_fields.keys()
            if own:
                moved = {key: nested.pop(key) for key in sorted(own)}
                nested[kind.table] = {**(nested.get(kind.table) or {}), **moved}
    return nested


def _with_paths(table: Mapping[str, Any], place: str, files: dict[str, Any]) -> dict[str, Any]:
    written = {
        key: _with_paths(value, f"{place}.{key}".lstrip("."), files)
        if isinstance(value, Mapping)
        else value
        for key, value in table.items()
        if key != "series"
    }
    for key, value in written.items():
        if isinstance(value, Data):
            raise CalibError(
                f'Give the data for {key} as {key}={{"series": ...}}, with its other keys.'
            )
    if "series" not in table:
        return written
    data = table["series"]
    if isinstance(data, pd.DataFrame):
        keys = {
            "path": f"{place}.json",
            "column": "value",
            "by": "segment",
            "date_column": "period",
        }
        files[keys["path"]] = _panel_file(data, place)
    else:
        series = regular(data, place)
        rows = (
            f"{period},{value!r}\n"
            for period, value in zip(series.index, series.tolist(), strict=True)
        )
        label = place.rpartition(".")[2] if series.name is None else str(series.name)
        keys = {"path": f"{place}.csv", "label": label, "decimal": "."}
        files[keys["path"]] = "".join(["period,value\n", *rows]).encode()
    return keys | written


def _panel_file(frame: pd.DataFrame, place: str) -> bytes:
    """JSON, in which a segment's name is text whatever it looks like. A blank is null."""
    names = pd.Index(map(str, frame.columns))
    if names.empty:
        raise CalibError(f"{place} needs one column for each segment.")
    if names.has_duplicates:
        twice = listing(names[names.duplicated()].unique())
        raise CalibError(f"{place} needs one column for each segment, but it repeats {twice}.")
    try:
        numbers = frame.astype(float)
    except (TypeError, ValueError) as error:
        raise CalibError(f"{place} holds something that is not a number: {error}.") from None
    periods = period_index(frame.index, place).astype(str)
    rows = (
        json.dumps({"segment": name, "period": period, "value": None if pd.isna(value) else value})
        for name, (_, column) in zip(names, numbers.items(), strict=True)
        for period, value in zip(periods, column.tolist(), strict=True)
    )
    return ("[\n" + ",\n".join(rows) + "\n]\n").encode()
