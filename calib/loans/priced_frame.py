"""``price_loans``: what ``calib price`` does, for a DataFrame."""

from __future__ import annotations

import inspect
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from calib.common.checks import require_choice
from calib.errors import CalibError
from calib.loans.models.credit_loss import CreditLossModel
from calib.loans.models.lgd import LgdModel
from calib.loans.models.provision import ProvisionModel
from calib.loans.options import LoanOptions
from calib.loans.pricing_job import PricingJob
from calib.loans.records import frame_records
from calib.loans.stored_run import StoredRun

_MODELS: dict[str, Any] = {m.name: m for m in (CreditLossModel, ProvisionModel, LgdModel)}


def price_loans(
    run: str | Path,
    loans: pd.DataFrame,
    measure: str = "ecl",
    *,
    segment_column: str | None = None,
    segment: str | None = None,
    columns: Mapping[str, str] | None = None,
    percent: Collection[str] = (),
    **options: Any,
) -> pd.DataFrame:
    """Price each row of a DataFrame with a run, in its own segment if the run is a panel.

    This is ``calib price`` without the files: the inputs, checks and results are the same, and
    "ecl" takes the mapping and assumptions in the study's [loans].

    Args:
        run: A run folder, or its parameters.json.
        loans: A row for each loan, with the columns that the measure needs.
        measure: "ecl" for the expected credit loss, "provision" or "lgd".
        segment_column: For a panel, the column of segments, unless it is called segment.
        segment: For a panel, the segment of every row.
        columns: Your own column for each input that has another name.
        percent: The inputs whose columns are in percentage points.
        options: One value of an input for every row, such as ``horizon=3`` or ``cure=0.4``. Also
            ``outlook`` (True by default for "ecl" alone); for "ecl", ``paths``, ``as_of`` and
            ``market_pd``; for "provision", ``scale_theta``, ``schedules`` and ``reversion``; and
            for "lgd", ``reversion``.

    Returns:
        The result columns, with the index of ``loans``. They are NaN in a row of totals.
        ``attrs`` holds the ``findings``, the ``assumptions``, and the ``run`` with its
        ``run_hash`` and ``run_status``.
    """
    require_choice("measure", measure, _MODELS)
    if not isinstance(loans, pd.DataFrame):
        raise CalibError(f"loans must be a DataFrame, not {type(loans).__name__}.")
    switches = inspect.signature(_MODELS[measure]).parameters
    stored = StoredRun(Path(getattr(run, "folder", run)))
    model = _MODELS[measure](stored, **{k: v for k, v in options.items() if k in switches})
    stated = LoanOptions(
        values={name: value for name, value in options.items() if name not in switches},
        columns=columns or {},
        percent=[percent] if isinstance(percent, str) else percent,
        segment=segment,
        segment_column=segment_column,
    )
    job = PricingJob(model, frame_records(loans, "loans"), model.with_study(stated))
    parts = [pd.DataFrame(one.results, one.chunk.row_numbers - 2) for one in job.chunks()]
    result = pd.concat(parts).reindex(np.arange(len(loans))).set_axis(loans.index)
    result.attrs = {"findings": job.findings(), "assumptions": job.sources(), **vars(stored.label)}
    return result
