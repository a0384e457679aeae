"""The outlook in parameters.json: writing it, and reading it back."""

import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from calib.common.strict import explained
from calib.errors import CalibError
from calib.findings import Finding
from calib.outlook.matching import LONGEST_HORIZON
from calib.outlook.model import HORIZONS, LONGEST_TESTED, Outlook
from calib.outlook.process import JointProcess
from calib.pricing.overrides import bounds_from, outlook_in_force
from calib.stored.edits import checked_file
from calib.stored.parameter_file import ParameterFile

_SERIES = ("default_rate", "house_price", "unemployment")
_FIRST_WITH_FLOOR = [0, 3]


class _Process(BaseModel):
    """The changes from today at ``months`` ahead: of ln D, ln V and ln U, if each is there."""

    model_config = ConfigDict(allow_inf_nan=False)

    kappa: float = Field(ge=0)
    months: list[int]
    mean: list[float]
    covariance: list[float]
    """The lower triangle, row by row."""
    seasons: list[float]


class _Record(BaseModel):
    """What ``load_outlook`` reads of the key ``outlook``. Other keys are passed over."""

    model_config = ConfigDict(allow_inf_nan=False)

    today: str = Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")
    periods_per_year: Literal[1, 4, 12]
    default_rate: float | None = Field(gt=0, lt=1)
    house_price: float | None = Field(gt=0)
    findings: tuple[Finding, ...]
    method: int = Field(1, ge=1)
    """Absent from the files of release 0.2.0, as are the next two."""
    unemployment: float | None = Field(None, gt=0)
    price_gap: float | None = None
    process: _Process

    @model_validator(mode="after")
    def _whole(self) -> Self:
        process, series = self.process, len(_present(self))
        size, gaps = series * len(process.months), np.diff([0, *process.months])
        lengths = [len(process.mean), len(process.covariance), len(process.seasons)]
        whole = size and lengths == [size, size * (size + 1) // 2, 12 * series]
        if not whole or gaps.min() <= 0 or gaps.sum() < 12 * LONGEST_HORIZON:
            raise ValueError("the lists of its process do not fit together. Run the study again.")
        return self


def outlook_record(outlook: Outlook) -> dict[str, Any]:
    """Write an outlook as JSON values. The plain sets follow its ``parameters`` method."""
    process, present = outlook.process, _present(outlook)
    size = len(present) * (len(process.knots) - 1)
    blocks = process.covariance[np.ix_(present, present)][..., 1:, 1:]
    covariance = blocks.transpose(0, 2, 1, 3).reshape(size, size)
    return {
        "today": outlook.today,
        "periods_per_year": outlook.periods_per_year,
        "default_rate": outlook.default_rate,
        "house_price": outlook.house_price,
        "method": outlook.method,
        "unemployment": outlook.unemployment,
        "price_gap": outlook.price_gap,
        "parameters": {str(years): vars(outlook.parameters(years)).copy() for years in HORIZONS},
        "longest_tested_horizon": LONGEST_TESTED,
        "findings": [asdict(finding) for finding in outlook.findings],
        "process": {
            "kappa": outlook.kappa,
            "months": np.round(12 * process.knots[1:]).astype(int).tolist(),
            "mean": process.mean[present, 1:].ravel().tolist(),
            "covariance": covariance[np.tril_indices(size)].tolist(),
            "seasons": process.seasons[present].ravel().tolist(),
        },
    }


def outlook_from_record(record: Any, source: str) -> Outlook:
    """Read the outlook that ``outlook_record`` wrote. ``source`` names the record in errors."""
    try:
        stored = _Record.model_validate(record)
    except ValidationError as error:
        raise explained(error, source) from None
    process, present = stored.process, _present(stored)
    series, later = len(present), len(process.months)
    lower = np.zeros((series * later, series * later))
    lower[np.tril_indices(len(lower))] = process.covariance
    whole = lower + np.tril(lower, -1).T
    if lower.diagonal().min() <= 0 or np.linalg.eigvalsh(whole)[0] < -1e-9 * whole.max():
        raise CalibError(f"{source}: its covariance is not a valid one. Run the study again.")
    blocks = whole.reshape(series, later, series, later).transpose(0, 2, 1, 3)
    rows = 2 if stored.unemployment is None else 3
    mean, seasons = np.full((rows, later + 1), np.nan), np.full((rows, 12), np.nan)
    covariance = np.full((rows, rows, later + 1, later + 1), np.nan)
    mean[present] = np.pad(np.reshape(process.mean, (series, later)), [(0, 0), (1, 0)])
    covariance[np.ix_(present, present)] = np.pad(blocks, [(0, 0), (0, 0), (1, 0), (1, 0)])
    seasons[present] = np.reshape(process.seasons, (series, 12))
    return Outlook(
        **{name: value for name, value in stored if name != "process"},
        kappa=process.kappa,
        process=JointProcess(np.array([0, *process.months]) / 12, mean, covariance, seasons),
    )


def load_outlook(run: str | Path, segment: str | None = None) -> Outlook:
    """Read the outlook that a run stored, with the run's overrides in force.

    Args:
        run: The run's folder, or its parameters.json.
        segment: For a panel, the name of the segment.

    Returns:
        The forecast as it was made. Nothing is refitted, so a later method does not change it.
    """
    return outlook_in(checked_file(run), segment, str(run))


def outlook_in(file: ParameterFile, segment: str | None, run: str) -> Outlook:
    """Take the outlook in force from a file that is already read. Errors call the file ``run``."""
    whole = segment is None and file.segments is None
    holder = file if whole else file.segment(segment, run)
    if holder.outlook is None:
        raise CalibError(
            f"{run} has no outlook, as runs made by release 0.1.0 do not. Run its study again "
            "to get the recommended parameters."
        )
    place = "outlook" if whole else f"segments.{segment}.outlook"
    estimate = outlook_from_record(holder.outlook, f"{run}, under {place}")
    estimate = replace(estimate, predates_lgd_floor=predates_lgd_floor(file.provenance))
    return outlook_in_force(estimate, bounds_from(holder.overrides or {}))


def predates_lgd_floor(provenance: Mapping[str, Any] | None) -> bool:
    """Tell whether a parameter file's ``provenance`` names a release that had no LGD floor."""
    version = str((provenance or {}).get("versions", {}).get("calib", ""))
    numbers = [int(part) for part in re.findall(r"\d+", version)[:2]]
    return bool(numbers) and numbers < _FIRST_WITH_FLOOR


def _present(outlook: Outlook | _Record) -> list[int]:
    return [place for place, name in enumerate(_SERIES) if getattr(outlook, name) is not None]
