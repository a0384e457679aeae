"""A quick check, for pricing, that parameters.json still holds what its study put there.

Hashes cannot show a deletion once they have been rewritten, and ``verify`` takes too long to run
before each price.
"""

import tomllib
from pathlib import Path
from typing import Any

from calib.errors import CalibError, listing
from calib.stored.parameter_file import FILE_NAME, ParameterFile
from calib.stored.run_folder import read_kept

_BEFORE_THE_OUTLOOK = "0.1.0"


def dropped_keys(folder: Path, file: ParameterFile) -> dict[str, str]:
    """What has happened to parameters.json, as ``altered_files`` puts it. Empty if it is whole."""
    try:
        study = tomllib.loads(read_kept(folder, "study.toml").decode("utf-8-sig"))
    except (CalibError, ValueError):
        return {"study.toml": "was changed"}
    has_outlook = file.provenance.get("versions", {}).get("calib") != _BEFORE_THE_OUTLOOK
    lost = ["loans"] if study.get("loans") and file.loans is None else []
    markets: list[Any] = [*file.segments.values()] if file.segments else [file]
    for one in markets:
        if one.parameters is None:
            continue
        kept = one.overrides or {}
        lost += [f"overrides.{name}" for name in study.get("overrides", ()) if not kept.get(name)]
        if has_outlook and one.outlook is None:
            lost.append("outlook")
    return {FILE_NAME: f"has lost {listing(dict.fromkeys(lost))}"} if lost else {}
