"""Saving a factor model, and loading it again without its data or statsmodels."""

import json
from dataclasses import asdict
from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from calib import __version__
from calib.common.files import write_file
from calib.common.strict import explained
from calib.errors import CalibError
from calib.factors.anchored.process import AnchoredProcess
from calib.factors.model import FactorModel
from calib.factors.transforms import default_rate_from_factor
from calib.factors.var.process import VarProcess
from calib.periods import periods_per_year
from calib.stored.edits import checked_file
from calib.stored.parameter_file import FILE_NAME, SCHEMA, read_json

_WRITER = "save_factor_model"


def load_factor_model(path: str | Path) -> FactorModel:
    """The factor model of a run, or a saved one. It needs none of the data.

    Args:
        path: A parameters.json or its folder, or a file from ``save_factor_model``.

    Returns:
        A ``FactorModel``, which gives the same forecasts as the one that was fitted.

    Raises:
        CalibError: If the file holds no factor model, or a damaged one.
    """
    record = checked_file(path).factor_model
    if record is None:
        raise CalibError(f"{path} has no factor model. Add [factor_model] to the study and run it.")
    process = record.get("process", {})
    anchored = isinstance(process, dict) and process.get("form") == "anchored"
    kind = AnchoredProcess if anchored else VarProcess
    try:
        return FactorModel(process=kind.model_validate(process))
    except ValidationError as error:
        raise explained(error, f"{path}, factor_model.process") from None


def save_factor_model(model: FactorModel, path: str | Path, *, name: str = "factor-model") -> None:
    """Write a parameter file that holds only this model, for ``load_factor_model``.

    Args:
        model: From ``fit_factor_model`` or ``load_factor_model``.
        path: The file, or a folder in which to write parameters.json.
        name: What the file calls the study.

    Raises:
        CalibError: If the path holds a file other than a model that was saved in this way.
    """
    if not isinstance(model, FactorModel):
        raise CalibError(f"Give the model first, then the path; not a {type(model).__name__}.")
    if not isinstance(path, str | PathLike):
        raise CalibError(f"path must name a file or a folder to save the model in, not {path!r}.")
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    if file.is_file() and file.stat().st_size and not _is_saved_model(file):
        raise CalibError(f"{file} exists and is not a saved factor model. Choose another path.")
    process = model.process
    content = {
        "schema": SCHEMA,
        "study": str(name),
        "as_of": process.last_period,
        "periods_per_year": periods_per_year(process.last),
        "mapping": "euler",  # The schema requires one; it concerns only the six parameters.
        "parameters": None,
        "state": {
            "default_rate": default_rate_from_factor(process.latest_factors[0]),
            "default_rate_period": process.last_period,
        },
        "tests": {},
        "findings": [asdict(finding) for finding in getattr(model, "findings", ())],
        "provenance": {"written_by": _WRITER, "calib": __version__},
        "factor_model": {"process": process.model_dump(mode="json")},
    }
    write_file(file, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def _is_saved_model(file: Path) -> bool:
    try:
        provenance = read_json(file).get("provenance")
    except CalibError:
        return False
    return isinstance(provenance, dict) and provenance.get("written_by") == _WRITER
