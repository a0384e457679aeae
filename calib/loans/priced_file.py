"""Prices a file of loans, and writes every row or none."""

from collections.abc import Callable
from contextlib import closing
from itertools import cycle
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from calib.common.checks import require_choice
from calib.common.files import replacing
from calib.errors import CalibError
from calib.loaders.options import Mark, require_encoding
from calib.loans.columns import find_column
from calib.loans.csv_results import CsvResults
from calib.loans.models.base import LoanModel
from calib.loans.options import LoanOptions, input_name
from calib.loans.outcome import Group, PricedFile
from calib.loans.pricing_job import PricedChunk, PricingJob
from calib.loans.records import Records, frame_records, read_records
from calib.loans.totals import Totals
from calib.stored.run_folder import refuse_run_folder
from calib.study.bundled import data_folder

EXAMPLE = "example"
"""In place of a file, this names the made-up loans that come with calib."""


def price_loan_file(
    model: LoanModel,
    loans: Path,
    options: LoanOptions,
    *,
    out: Path | None = None,
    progress: Callable[[int, Records], None] = lambda *_: None,
) -> PricedFile:
    """Write the file's own columns and each row's results to ``out``, with their totals.

    ``progress`` is told how many of the records are done.
    """
    out, totals_file = _destinations(loans, out or Path(f"{loans.stem}_{model.name}.csv"))
    bundled = str(loans) == EXAMPLE and not loans.is_file()
    options = model.with_study(options, layout=not bundled)
    job = PricingJob(model, _example(model, options) if bundled else _open(loans, options), options)
    by = _grouping(job, options)
    whole, segments, groups, done = Totals(model), Totals(model), Totals(model), 0

    with replacing(out) as scratch, closing(_results(out)(scratch, job)) as results:
        for priced in job.chunks():
            results.add(priced)
            values = {**priced.rows, **priced.results}
            whole.add(values)
            if priced.segments:
                segments.add(values, [priced.segments])
            if by:
                groups.add(values, [_labels(job, priced, header) for header in by.values()])
            progress(done := done + len(priced.chunk), job.records)
        in_order = sorted(groups.groups().items(), key=_order) if options.by else None
        outcome = PricedFile(
            source=job.records.name,
            study=model.run.file.study,
            as_of=model.run.file.as_of,
            **vars(model.run.label),
            out=out,
            totals_file=totals_file,
            inputs=job.sources(),
            totals=whole.groups()[()],
            by_segment={name: totals for (name,), totals in segments.groups().items()},
            by=list(by),
            groups=[Group(*group) for group in in_order or groups.groups().items()],
            findings=job.findings(),
        )
        results.finish(outcome)
    return outcome


def _open(loans: Path, options: LoanOptions) -> Records:
    decimal: Any = options.decimal
    require_choice("--decimal", decimal or ".", get_args(Mark))
    require_encoding(options.encoding)
    return read_records(loans, sheet=options.sheet, decimal=decimal, encoding=options.encoding)


def _example(model: LoanModel, options: LoanOptions) -> Records:
    """For a panel, the loans are dealt out among its segments."""
    file = "example_mortgage_loans.csv" if model.name == "ecl" else "example_loans.csv"
    table = pd.read_csv(data_folder() / file, dtype=object, na_filter=False)
    names = [name for name, one in (model.run.file.segments or {}).items() if one.parameters]
    if names and not options.segment:
        table["segment"] = [name for name, _ in zip(cycle(names), table.index)]
    return frame_records(table, "the made-up example")


def _results(out: Path) -> Any:
    if out.suffix.lower() == ".csv":
        return CsvResults
    from calib.loans.workbook import WorkbookResults

    return WorkbookResults


def _destinations(loans: Path, out: Path) -> tuple[Path, Path]:
    """The files for the rows and for the totals. A workbook holds both."""
    kind = out.suffix.lower()
    if kind not in (".csv", ".xlsx") or out.is_dir():
        raise CalibError(f"--out must name a .csv file or an .xlsx file, not {out}.")
    refuse_run_folder(out)
    paths = out, out.with_name(f"{out.stem}_totals.csv") if kind == ".csv" else out
    for path in paths:
        if loans.exists() and path.resolve().exists() and path.resolve().samefile(loans):
            raise CalibError(f"Writing {path} would overwrite the loans. Choose another --out.")
    return paths


def _grouping(job: PricingJob, options: LoanOptions) -> dict[str, str]:
    """The headers to total by, under their names in the totals. An input stands for its column."""
    if not options.by:
        return {"segment": job.segment_header} if job.segment_header else {}
    known = {name: column.header for name, column in job.inputs.columns.items()}
    known |= {"segment": job.segment_header} if job.segment_header else {}
    headers = []
    for text in options.by:
        for name in [text] if find_column(job.records, text) else text.split(","):
            found = find_column(job.records, name) or known.get(input_name(name))
            headers.append(str(found or find_column(job.records, name, required=True)))
    return {header: header for header in headers}


def _labels(job: PricingJob, priced: PricedChunk, header: str) -> list[str]:
    return (header == job.segment_header and priced.segments) or priced.chunk.texts(header)


def _order(group: tuple[tuple[str, ...], object]) -> list[tuple[int, str]]:
    """Whole numbers by size, and then words."""
    return [(len(label) if label.isdigit() else 99, label.casefold()) for label in group[0]]
