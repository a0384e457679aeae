"""A run as a comparison needs it, whether just computed or read from its folder."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from calib.errors import CalibError
from calib.outlook.constants import NEWEST_METHOD
from calib.periods import parse_period
from calib.report.csv_text import csv_text, original_text
from calib.stored.inputs import extract_entries, kept_inputs
from calib.stored.json_values import json_text
from calib.stored.parameter_file import FILE_NAME, read_json, read_parameter_file
from calib.stored.run_folder import altered_files, how_to_restore, read_kept, run_folder
from calib.study.file import STUDY_FILE, Study, parse_study
from calib.study.series import WHOLE, SeriesSet, series_from, series_table

SERIES_FILE = "series.csv"
PREVIOUS = {
    FILE_NAME: "previous/record.json",
    STUDY_FILE: "previous/study.toml",
    SERIES_FILE: "previous/series.csv",
}


@dataclass(frozen=True)
class Snapshot:
    record: dict[str, Any]
    study: Study
    text: str
    series: SeriesSet
    read_file: Callable[[str], bytes]

    @property
    def label(self) -> str:
        return f"{self.record['study']} as of {self.record['as_of']}"

    @property
    def as_of(self) -> pd.Period | None:
        """The date at which the run's series were cut, if any."""
        requested = self.record["provenance"]["as_of_requested"]
        return self.dated if requested or self.study.has_book else None

    @property
    def dated(self) -> pd.Period:
        return parse_period(self.record["as_of"])

    @property
    def method(self) -> int:
        return recorded_method(self.record)

    @property
    def segments(self) -> dict[str, dict[str, Any]]:
        """Each segment's part of the record. A single study is one segment."""
        return self.record.get("segments") or {WHOLE: self.record}

    def as_previous(self) -> dict[str, bytes]:
        """Give the files from which a later run's comparison with this one can be repeated."""
        texts = (json_text(self.record), self.text, csv_text(series_table(self.series)))
        files = {name: text.encode() for name, text in zip(PREVIOUS.values(), texts, strict=True)}
        for entry in extract_entries(self.record):
            files[f"previous/inputs/{Path(entry['file']).name}"] = self.read_file(entry["path"])
        return files


def recorded_method(record: dict[str, Any]) -> int:
    """Give the outlook's method in a stored run. Releases that recorded none had the first."""
    method = record["provenance"].get("method", 1)
    if type(method) is not int or not 1 <= method <= NEWEST_METHOD:
        raise CalibError(
            f"The run records method {method!r}, but this release has methods up to "
            f"{NEWEST_METHOD}. Upgrade calib."
        )
    return method


def open_snapshot(path: str | Path) -> Snapshot:
    """Open a run folder, or the parameters.json in one. Its files must be as they were written."""
    folder = run_folder(path)
    read_parameter_file(folder)
    altered = altered_files(folder)
    extracts = [entry["file"] for entry in extract_entries(read_json(folder / FILE_NAME))]
    for name in [*PREVIOUS, *extracts]:
        if name in altered:
            remedy = how_to_restore({name: altered[name]})
            raise CalibError(
                f"{folder / name} {altered[name]} since the run. "
                + (remedy or "Run `calib verify` to see how, and restore it.")
            )
    return _snapshot(folder, *PREVIOUS)


def open_previous(folder: Path) -> Snapshot | None:
    """Open the earlier run with which the run in ``folder`` was compared, if any."""
    return _snapshot(folder, *PREVIOUS.values()) if (folder / "previous").is_dir() else None


def _snapshot(folder: Path, record_file: str, study_file: str, series_file: str) -> Snapshot:
    record, text = read_json(folder / record_file), read_kept(folder, study_file).decode()
    table = pd.read_csv(io.BytesIO(read_kept(folder, series_file)), dtype=object, na_filter=False)
    series = {
        (key, original_text(segment)): one for (key, segment), one in series_from(table).items()
    }
    study = parse_study(text, str(folder / study_file))
    inputs = kept_inputs((folder / record_file).parent, record)
    return Snapshot(record, study, text, series, inputs.read)
