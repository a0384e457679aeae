"""What each earlier release could write into a run, as frozen in the folder ``layouts``."""

import json
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from calib.stored.parameter_file import FILE_NAME
from calib.study.file import STUDY_FILE

Keys = Mapping[str, "Keys"]
"""Keys, each with the keys under it. The entries of a list share theirs."""

ANY_NAME = "*"
"""In ``Keys``, a name that the study chooses, such as a segment's or a scenario's."""


def keys_under(keys: Keys, name: str) -> Keys | None:
    """The keys under ``name``, or None if it is not one of ``keys``."""
    return keys.get(name, keys.get(ANY_NAME))


def _numbers(version: str) -> tuple[int, ...]:
    """A version as numbers that sort, such as (0, 2, 0)."""
    return tuple(int(part) for part in re.findall(r"\d+", version)[:3])


@dataclass(frozen=True)
class Release:
    """An earlier release of calib.

    Attributes:
        version: Such as "0.2.0".
        study: The keys that it took in a study file.
        record: The keys that it wrote in parameters.json.
        tables: The CSV files that it wrote, each with its columns.
        findings: The codes of the findings that it could raise.
    """

    version: str
    study: Keys
    record: Keys
    tables: Mapping[str, list[str]]
    findings: list[str]

    def precedes(self, version: str) -> bool:
        """Whether it came before the release with that version."""
        return _numbers(self.version) < _numbers(version)

    def anachronisms(
        self, record: Mapping[str, Any], study_text: str, files: Iterable[str]
    ) -> list[str]:
        """What a run holds that this release could not have read or written.

        A layout comes from watching runs, so it may lack a rare key within a section's record.
        """
        study = tomllib.loads(study_text.removeprefix("\ufeff"))
        tables = (name for name in files if name.endswith(".csv") and "/" not in name)
        return [
            *(f"{key} in {STUDY_FILE}" for key in _unknown(study, self.study)),
            *(f"{key} in {FILE_NAME}" for key in record if key not in self.record),
            *(name for name in tables if name not in self.tables),
        ]


def _unknown(value: Any, known: Keys, place: str = "") -> Iterator[str]:
    """The dotted places of the value's keys that are not among those ``known``."""
    if isinstance(value, list):
        for entry in value:
            yield from _unknown(entry, known, place)
    elif isinstance(value, dict):
        for name, inner in value.items():
            below = keys_under(known, name)
            if below is None:
                yield f"{place}{name}"
            elif below:
                yield from _unknown(inner, below, f"{place}{name}.")


@cache
def earlier_releases() -> dict[str, Release]:
    """Every release before this one, by its version."""
    layouts = (resources.files("calib.runs") / "layouts").iterdir()
    releases = [Release(**json.loads(file.read_text(encoding="utf-8"))) for file in layouts]
    return {release.version: release for release in releases}
