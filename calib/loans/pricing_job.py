"""Prices a table of loans a chunk at a time, each row in its own segment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.findings import Finding, ranked
from calib.loaders.cells import as_array
from calib.loans.columns import find_column
from calib.loans.inputs import BadRows, Faults, LoanInputs
from calib.loans.models.base import LoanModel, Rows
from calib.loans.options import LoanOptions
from calib.loans.records import Chunk, Records
from calib.loans.total_rows import TotalRows

_CHUNK_ROWS = 40_000

Groups = Mapping[str | None, np.ndarray]
"""The positions in a chunk of each segment's rows."""


@dataclass(frozen=True)
class PricedChunk:
    """Loans as written, their inputs, their results, and their segments if those differ."""

    chunk: Chunk
    rows: Rows
    results: Mapping[str, np.ndarray]
    segments: list[str] | None


class PricingJob:
    """A model, a table and the user's options. Ask for the findings after the last chunk."""

    def __init__(self, model: LoanModel, records: Records, options: LoanOptions) -> None:
        self.model, self.records = model, records
        self.segment = options.segment and model.run.segment_name(options.segment)
        self.segment_header = self._segment_header(options.segment_column)
        if self.segment_header is None:
            model.require_segment(self.segment)
        self.inputs = LoanInputs(records, model.arguments, options)
        headers = [column.header for column in self.inputs.columns.values()]
        self._total_rows = TotalRows(records.name, headers)

    def _segment_header(self, column: str | None) -> str | None:
        if not self.model.is_panel:
            if self.segment is not None or column is not None:
                raise CalibError(
                    "The run is not a panel. Leave out --segment and --segment-column."
                )
            return None
        if self.segment is not None:
            if column is not None:
                raise CalibError("Give --segment or --segment-column, not both.")
            return None
        header = find_column(self.records, column or "segment", required=column is not None)
        if header is None:
            raise CalibError(
                f"The run is a panel, and {self.records.name} has no column 'segment'. Name yours "
                "with --segment-column HEADER, or price every row with one --segment NAME."
            )
        return header

    def chunks(self) -> Iterator[PricedChunk]:
        """Chunks up to the first bad row. The rest are then read only to name every fault."""
        bad, empty = BadRows(self.records), True
        for chunk in self.records.chunks(_CHUNK_ROWS):
            chunk, rows, faults = self._loans(chunk)
            segments = self._segments(chunk)
            groups = (
                {self.segment: np.arange(len(chunk))} if segments is None else _groups(segments)
            )
            for segment, places in groups.items():
                for place, cause in self._faults(segment, _part(rows, places), len(places)):
                    faults.setdefault(int(places[place]), []).append(cause)
            bad.add(chunk, faults)
            if len(chunk) and not bad.count:
                empty = False
                yield PricedChunk(chunk, rows, self._results(rows, groups, len(chunk)), segments)
        bad.refuse()
        if empty:
            raise CalibError(f"{self.records.name} has a header but no rows.")

    def _loans(self, chunk: Chunk) -> tuple[Chunk, Rows, Faults]:
        """A chunk without its rows of totals."""
        faults: Faults = {}
        rows = self.inputs.read(chunk, faults)
        amounts = [rows[name] for name in self.model.summed[:2] if name in self.inputs.columns]
        keep = self._total_rows.loans(chunk, np.array(amounts))
        if keep.all():
            return chunk, rows, faults
        moved = keep.cumsum() - 1
        faults = {int(moved[place]): causes for place, causes in faults.items() if keep[place]}
        return chunk.only(keep), _part(rows, keep), faults

    def _segments(self, chunk: Chunk) -> list[str] | None:
        if self.segment_header is None:
            return None
        written = chunk.texts(self.segment_header)
        names = {text: self.model.run.segment_name(text.strip()) for text in set(written)}
        return [names[text] for text in written]

    def _faults(self, segment: str | None, rows: Rows, count: int) -> Iterator[tuple[int, str]]:
        try:
            self.model.require_segment(segment)
        except CalibError as error:
            cause = str(error) if segment else f"{self.segment_header} is blank."
            yield from ((place, cause) for place in range(count))
        else:
            yield from self.model.faults(segment, rows)

    def _results(self, rows: Rows, groups: Groups, count: int) -> dict[str, np.ndarray]:
        columns: dict[str, np.ndarray] = {}
        for segment, places in groups.items():
            priced = self.model.price(segment, _part(rows, places))
            columns = columns or {name: np.empty(count) for name in priced}
            for name, values in priced.items():
                columns[name][places] = values
        return columns

    def sources(self) -> dict[str, str]:
        """Where each input came from, and what else was assumed, in words."""
        said = self.inputs.sources()
        if self.segment_header is not None:
            said["segment"] = f"column {self.segment_header!r}"
        elif self.segment is not None:
            said["segment"] = f"{self.segment!r}, from --segment"
        return said | self.model.assumptions() | self.model.run.overrides()

    def findings(self) -> tuple[Finding, ...]:
        askers = (self.model.run, self._total_rows, self.inputs, self.model)
        return ranked(finding for one in askers for finding in one.findings())


def _groups(segments: list[str]) -> Groups:
    names = pd.Series(as_array(segments), dtype=object)
    return names.groupby(names, sort=False).indices


def _part(rows: Rows, places: np.ndarray) -> Rows:
    return {name: values[places] for name, values in rows.items()}
