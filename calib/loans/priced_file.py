"""Prices a file of loans, and writes every row or none."""

from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.findings import findings_spelt, ranked
from calib.loans.csv_results import write_csv
from calib.loans.models.base import LoanModel, LoanOptions, PricedRows
from calib.loans.models.credit_loss import CreditLossModel
from calib.loans.models.lgd import LgdModel
from calib.loans.models.provision import ProvisionModel
from calib.loans.outcome import Figures, Group, PricedFile
from calib.loans.pricing_job import Job, Progress, counting, quiet, read_job
from calib.remedies import Spelling
from calib.stored.run_folder import refuse_run_folder
from calib.study.bundled import data_folder
from calib.tapes.records import Records, open_frame, open_tape
from calib.tapes.segments import SEGMENT

MODELS: dict[str, Any] = {m.name: m for m in (CreditLossModel, ProvisionModel, LgdModel)}
EXAMPLE = "example"
"""In place of a file, this names the made-up loans that come with calib."""


def price_table(
    model: LoanModel,
    loans: object,
    options: LoanOptions,
    out: Path | None,
    command: str,
    progress: Progress = quiet,
    spelling: Spelling | None = None,
) -> tuple[Job, PricedRows, PricedFile]:
    """Price a table, and write its own columns and each row's results to ``out``, with totals.

    Args:
        model: The run, and what to price with it.
        loans: A file's path, or a frame.
        options: What the user says about it.
        out: A .csv or .xlsx file. With None, nothing is written.
        command: The command or the call, with every option, for the record.
        progress: Is told how far each step has come.
        spelling: Words the findings' remedies, if not as Python does.
    """
    totals_file = out and _totals_file(loans, out)
    if isinstance(loans, Path) and str(loans) == EXAMPLE and not loans.is_file():
        records = _example(model, options)
    else:
        options = model.with_study(options)
        records = open_tape(loans, options.layout)
    job, write = read_job(model, records, options, progress), write_csv
    if out and out == totals_file:
        from calib.loans.workbook import require_room, write_workbook

        require_room(job)
        write = write_workbook
    priced = job.price(progress)
    outcome = _outcome(job, priced, command, out, totals_file, spelling)
    if out:
        write(job, priced.results, outcome, counting(progress, "Wrote", len(job.tape)))
    return job, priced, outcome


def _outcome(
    job: Job,
    priced: PricedRows,
    command: str,
    out: Path | None,
    totals_file: Path | None,
    spelling: Spelling | None,
) -> PricedFile:
    model, tape = job.model, job.tape
    segments = tape.segments() if SEGMENT in tape.places else {}
    by_segment = {name: _totals(model, priced, places) for name, places in segments.items()}
    by, groups = list(tape.groups), _group_totals(model, priced, tape.groups)
    if by_segment and not by:
        by, groups = [SEGMENT], [Group([name], some) for name, some in by_segment.items()]
    notices = [notice] if (notice := model.other_set(tape, priced)) else []
    findings = [*model.run.findings(), *tape.findings, *priced.findings]
    if spelling:
        notices, findings = findings_spelt(spelling, notices), findings_spelt(spelling, findings)
    return PricedFile(
        source=job.records.name,
        source_hash=job.records.sha256,
        command=command,
        study=model.run.file.study,
        as_of=model.run.file.as_of,
        **vars(model.run.label),
        parameters=model.set_name,
        out=out,
        totals_file=totals_file,
        inputs=job.sources(priced),
        totals=_totals(model, priced, slice(None)),
        by_segment=by_segment,
        by=by,
        groups=groups,
        findings=ranked([*notices, *findings]),
        notice=notices[0].message if notices else None,
    )


def _example(model: LoanModel, options: LoanOptions) -> Records:
    """For a panel, the loans are dealt out among its segments."""
    file = "example_mortgage_loans.csv" if model.name == "ecl" else "example_loans.csv"
    table = pd.read_csv(data_folder() / file, dtype=object, na_filter=False)
    names = [name for name, one in (model.run.file.segments or {}).items() if one.parameters]
    if names and not options.segment:
        table[SEGMENT] = [name for name, _ in zip(cycle(names), table.index)]
    return open_frame(table, "the made-up example")


def _totals_file(loans: object, out: Path) -> Path:
    """Where the totals go. A workbook holds them with the rows."""
    kind = out.suffix.lower()
    if kind not in (".csv", ".xlsx") or out.is_dir():
        raise CalibError(f"The output must name a .csv file or an .xlsx file, not {out}.")
    refuse_run_folder(out)
    totals_file = out.with_name(f"{out.stem}_totals.csv") if kind == ".csv" else out
    for path in (out, totals_file) if isinstance(loans, Path) and loans.exists() else ():
        if path.resolve().exists() and path.resolve().samefile(str(loans)):
            raise CalibError(f"Writing {path} would overwrite the loans. Choose another name.")
    return totals_file


def _totals(model: LoanModel, priced: PricedRows, places: np.ndarray | slice) -> Figures:
    """Add up the rows at these positions."""
    sums = {name: float(values[places].sum()) for name, values in priced.amounts.items()}
    ratio, above, below = model.ratio
    share = sums[above] / sums[below] if sums[below] else None
    return {"rows": len(priced.amounts[below][places]), **sums, ratio: share}


def _group_totals(model: LoanModel, priced: PricedRows, labels: pd.DataFrame) -> list[Group]:
    """Add up each combination of categorical labels that occurs, in the labels' order."""
    if labels.columns.empty:
        return []
    numbers = labels.groupby(list(labels), observed=True).ngroup().to_numpy()
    order = np.argsort(numbers, kind="stable")
    starts = np.flatnonzero(np.diff(numbers[order], prepend=-1))
    names = labels.iloc[order[starts]].itertuples(index=False, name=None)
    return [
        Group(name, _totals(model, priced, places))
        for name, places in zip(names, np.split(order, starts[1:]), strict=True)
    ]
