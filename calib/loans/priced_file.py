"""Prices a file of loans a chunk at a time, and writes every row or none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.common.files import replacing, write_file
from calib.common.formats import number, percent
from calib.errors import CalibError, require_choice
from calib.findings import Finding, ranked
from calib.loaders.options import Mark, require_encoding
from calib.loans.inputs import BadRows, LoanInputs, LoanOptions, find_column
from calib.loans.models import LoanModel, Rows
from calib.loans.records import Chunk, Records, read_records
from calib.report.csv_text import csv_text
from calib.stored.run_folder import refuse_run_folder

_CHUNK_ROWS = 20_000

Groups = Mapping[str | None, np.ndarray]
"""The positions in a chunk of each segment's rows."""


@dataclass(frozen=True, repr=False, kw_only=True)
class PricedFile(Result):
    """What was priced and where it went. ``by_segment`` is empty without a segment column."""

    source: str
    study: str
    as_of: str
    out: Path
    totals_file: Path
    inputs: Mapping[str, str]
    totals: Mapping[str, float | None]
    by_segment: Mapping[str, Mapping[str, float | None]]
    findings: Sequence[Finding]

    def summary(self) -> str:
        (_, rows), *amounts, (ratio, share) = self.totals.items()
        segments = f" in {len(self.by_segment):,} segments" if len(self.by_segment) > 1 else ""
        return "\n".join(
            [
                f"Priced {rows:,.0f} row{'' if rows == 1 else 's'}{segments} of {self.source}",
                f"with the parameters of {self.study}, as of {self.as_of}",
                "\nInputs",
                *(f"  {name:<22}{source}" for name, source in self.inputs.items()),
                "\nTotals",
                *(f"  {name:<22}{number(total):>18}" for name, total in amounts),
                f"  {ratio:<22}{percent(share):>18}",
                f"\nWrote {self.out} and {self.totals_file}",
            ]
        )

    def tidy(self) -> pd.DataFrame:
        """The totals: a row for each segment, and a last one, with no segment, for the file."""
        if not self.by_segment:
            return pd.DataFrame([self.totals])
        groups = [*self.by_segment.items(), ("", self.totals)]
        return pd.DataFrame([{"segment": name, **totals} for name, totals in groups])


def price_loan_file(
    model: LoanModel,
    loans: Path,
    options: LoanOptions,
    *,
    out: Path | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    segment: str | None = None,
    segment_column: str | None = None,
) -> PricedFile:
    """Write the file's own columns and each row's results to ``out``, and the totals beside it."""
    out, totals_file = _destinations(loans, out or Path(f"{loans.stem}_{model.name}.csv"))
    records = _open(loans, sheet, decimal, encoding)
    inputs = LoanInputs(records, model.arguments, options)
    by = _segment_header(model, records, segment, segment_column)
    mark = records.written_mark
    sums: dict[str | None, np.ndarray] = {}

    with replacing(out) as scratch:
        with scratch.open("w", encoding="utf-8", newline="") as file:
            for chunk, rows, groups in _valid_chunks(model, inputs, by, segment):
                first, results = not sums, _results(model, chunk, rows, groups)
                file.write(csv_text(_frame(chunk, results), header=first, decimal=mark))
                amounts = np.array([{**rows, **results}[name] for name in model.summed])
                for name, places in groups.items():
                    subtotal = np.append(len(places), amounts[:, places].sum(axis=1))
                    sums[name] = sums.get(name, 0) + subtotal
        if not sums:
            raise CalibError(f"{records.name} has a header but no rows.")
        priced = PricedFile(
            source=records.name,
            study=model.run.study,
            as_of=model.run.as_of,
            out=out,
            totals_file=totals_file,
            inputs=inputs.sources()
            | _segment_source(by, segment)
            | ({} if model.reverts else {"kappa": "0, from --no-reversion"}),
            totals=_totals(model, np.sum(list(sums.values()), axis=0)),
            by_segment={str(name): _totals(model, sums[name]) for name in sums if by},
            findings=ranked([*inputs.findings(), *model.findings()]),
        )
        write_file(totals_file, csv_text(priced.tidy(), decimal=mark))
    return priced


def _open(loans: Path, sheet: str | None, decimal: Any, encoding: str | None) -> Records:
    require_choice("--decimal", decimal or ".", get_args(Mark))
    require_encoding(encoding)
    return read_records(loans, sheet=sheet, decimal=decimal, encoding=encoding)


def _destinations(loans: Path, out: Path) -> tuple[Path, Path]:
    if out.suffix.lower() != ".csv" or out.is_dir():
        raise CalibError(f"Results are written as CSV, so --out must name a .csv file, not {out}.")
    refuse_run_folder(out)
    paths = out, out.with_name(f"{out.stem}_totals.csv")
    for path in paths:
        if loans.exists() and path.resolve().exists() and path.resolve().samefile(loans):
            raise CalibError(f"Writing {path} would overwrite the loans. Choose another --out.")
    return paths


def _segment_header(
    model: LoanModel, records: Records, segment: str | None, column: str | None
) -> str | None:
    if not model.is_panel:
        if segment is not None or column is not None:
            raise CalibError("The run is not a panel. Leave out --segment and --segment-column.")
        return None
    if segment is not None:
        if column is not None:
            raise CalibError("Give --segment or --segment-column, not both.")
        model.require_segment(segment)
        return None
    header = find_column(records, column or "segment", required=column is not None)
    if header is None:
        raise CalibError(
            f"The run is a panel, and {records.name} has no column 'segment'. Name yours with "
            "--segment-column HEADER, or price every row with one --segment NAME."
        )
    return header


def _segment_source(header: str | None, segment: str | None) -> dict[str, str]:
    if header is not None:
        return {"segment": f"column {header!r}"}
    return {} if segment is None else {"segment": f"{segment!r}, from --segment"}


def _valid_chunks(
    model: LoanModel, inputs: LoanInputs, by: str | None, segment: str | None
) -> Iterator[tuple[Chunk, Rows, Groups]]:
    """Chunks up to the first bad row. The rest are then read only to name every fault."""
    bad = BadRows(inputs.records.name)
    for chunk in inputs.records.chunks(_CHUNK_ROWS):
        faults: dict[int, list[str]] = {}
        rows = inputs.read(chunk, faults)
        for place, cause in model.faults(rows).items():
            faults.setdefault(place, []).append(cause)
        groups = {segment: np.arange(len(chunk))} if by is None else _groups(chunk, by)
        for name, places in groups.items():
            try:
                model.require_segment(name)
            except CalibError as error:
                for place in places.tolist():
                    faults.setdefault(place, []).append(str(error) if name else f"{by} is blank.")
        bad.add(chunk, faults)
        if not bad.count:
            yield chunk, rows, groups
    bad.refuse()


def _groups(chunk: Chunk, header: str) -> Groups:
    names = pd.Series([cell.strip() for cell in chunk.columns[chunk.header.index(header)]])
    return names.groupby(names, sort=False).indices


def _results(model: LoanModel, chunk: Chunk, rows: Rows, groups: Groups) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for segment, places in groups.items():
        priced = model.price(segment, {name: values[places] for name, values in rows.items()})
        columns = columns or {name: np.empty(len(chunk)) for name in priced}
        for name, values in priced.items():
            columns[name][places] = values
    return columns


def _frame(chunk: Chunk, results: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """The user's cells as written, then the results under names that the user has not taken."""
    prefix, taken = "", {name.casefold() for name in chunk.header}
    while any(prefix + name in taken for name in results):
        prefix += "calib_"
    cells = [pd.Series(column, dtype=object) for column in chunk.columns]
    frame = pd.DataFrame(dict(enumerate([*cells, *results.values()])))
    frame.columns = [*chunk.header, *(prefix + name for name in results)]
    return frame


def _totals(model: LoanModel, sums: np.ndarray) -> dict[str, float | None]:
    totals = dict(zip(model.summed, sums[1:].tolist(), strict=True))
    ratio, above, below = model.ratio
    share = totals[above] / totals[below] if totals[below] else None
    return {"rows": int(sums[0]), **totals, ratio: share}
