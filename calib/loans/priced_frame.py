"""``price_loans``: what ``calib price`` does, from Python."""

from __future__ import annotations

import inspect
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from calib.common.checks import require_choice, require_same_labels
from calib.loans.models.base import LoanOptions
from calib.loans.priced_file import MODELS, price_table
from calib.loans.stored_run import StoredRun
from calib.tapes.layout import TapeLayout

_PLURALS = {"column": "columns", "blank": "blanks", "code": "codes", "path": "paths"}
_OPPOSITES = {"published": "outlook", "no_reversion": "reversion", "no_header": "header"}


def price_loans(
    run: str | Path,
    loans: pd.DataFrame | Any,
    measure: str = "ecl",
    *,
    segment_column: str | None = None,
    segment: str | None = None,
    columns: Mapping[str, str] | None = None,
    percent: Collection[str] = (),
    by: str | Collection[str] = (),
    out: str | Path | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Price each row of a table with a run, in its own segment if the run is a panel.

    This is ``calib price``: the options, checks and results are the same, and "ecl" takes the
    layout and the assumptions in the study's [loans].

    Args:
        run: A run folder, or its parameters.json.
        loans: A pandas, polars or Arrow table with a row for each loan, or a file's path.
        measure: "ecl" for the expected credit loss, "provision" or "lgd".
        segment_column: For a panel, the column of segments, unless it is called segment.
        segment: For a panel, the segment of every row.
        columns: Your own column for each input that has another name.
        percent: The inputs whose columns are in percentage points.
        by: The columns to total by. "ltv:60%,80%" gives the edges of bands.
        out: A .csv or .xlsx file to write, as the command does. By default none is written.
        options: One value of an input for every row, such as ``horizon=3`` or ``cure=0.4``. The
            rest of the layout, as in a study: ``where``, ``missing``, ``blanks``, ``scale``,
            ``codes``, ``date_format``, ``decimal``, and for a file ``sheet``, ``header`` and
            ``encoding``. Also ``outlook``, which is True for the recommended set and False for the
            published one. By default it follows the study's [pricing], or else is True for "ecl"
            alone. For "ecl", ``paths``, ``as_of`` and ``market_pd``; for "provision",
            ``scale_theta``, ``schedules`` and ``reversion``; and for "lgd", ``reversion``.

    Returns:
        The result columns, with the index of ``loans``, or a file's row numbers. They are NaN in a
        row of a frame that is no loan, or that ``where`` leaves out. ``attrs`` holds the
        ``findings``, the ``assumptions``, the ``totals`` and those of the ``groups``, the set of
        ``parameters``, and the ``run`` with its ``run_folder``, ``run_id``, ``run_hash`` and
        ``run_status``.
    """
    require_choice("measure", measure, MODELS)
    named = {"columns": columns, "percent": percent, "by": by, "segment": segment}
    named |= {"segment_column": segment_column}
    stated = {name: value for name, value in named.items() if value} | options
    call = ", ".join(
        [repr(measure), *(f"{name}={value!r:.2000}" for name, value in stated.items())]
    )
    options = _standard({"columns": columns, "percent": list(_several(percent))} | options)
    switches = _taken(options, inspect.signature(MODELS[measure]).parameters)
    layout = TapeLayout.parse(_taken(options, TapeLayout.model_fields), "price_loans")
    if isinstance(loans, pd.DataFrame):
        require_same_labels({"loans": pd.Series(0, loans.index), **options})
    asked = LoanOptions(
        layout=layout,
        values=options,
        by=_several(by),
        segment=segment,
        segment_column=segment_column,
    )
    stored = StoredRun(Path(getattr(run, "folder", run)))
    job, priced, outcome = price_table(
        MODELS[measure](stored, **switches),
        Path(loans) if isinstance(loans, str) else loans,
        asked,
        None if out is None else Path(out),
        f"calib.price_loans({call})",
    )
    result = job.tape.rows.in_frame(pd.DataFrame(priced.results, copy=False))
    result.attrs = {
        "findings": outcome.findings,
        "assumptions": outcome.inputs,
        "totals": outcome.totals,
        "groups": {tuple(group.labels): group.totals for group in outcome.groups},
        "parameters": outcome.parameters,
        **vars(stored.label),
    }
    return result


def _several(names: str | Collection[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _standard(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options under their names in Python, though some were given under the command's."""
    given = {name: value for name, value in options.items() if value is not None}
    opposed = {_OPPOSITES[name]: not given.pop(name) for name in given.keys() & _OPPOSITES}
    return {_PLURALS.get(name, name): value for name, value in given.items()} | opposed


def _taken(options: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """Remove the options that have these names, and give them."""
    return {name: options.pop(name) for name in names if name in options}
