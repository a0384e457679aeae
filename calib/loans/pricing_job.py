"""Reads a table of loans and prices it, each row in its own segment."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.loans.models.base import Advance, LoanModel, LoanOptions, PricedRows
from calib.remedies import Remedy
from calib.tapes.faults import BadRows
from calib.tapes.reading import read_tape
from calib.tapes.records import Records
from calib.tapes.segments import SEGMENT, WHOLE, own_names
from calib.tapes.tape import Tape

Progress = Callable[[str, int, int | None], None]
"""Is told a verb such as "Priced", how many rows are done, and of how many if that is known."""


def quiet(*_: Any) -> None:
    """Show no progress."""


def counting(progress: Progress, verb: str, total: int | None) -> Advance:
    """Make a function that adds up the batches of one step, and reports the sum."""
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        progress(verb, done, total)

    return advance


@dataclass(frozen=True)
class Job:
    """A table that has been read and checked for a model."""

    model: LoanModel
    records: Records
    options: LoanOptions
    tape: Tape

    def price(self, progress: Progress = quiet) -> PricedRows:
        return self.model.price(self.tape, counting(progress, "Priced", len(self.tape)))

    def sources(self, priced: PricedRows) -> dict[str, str]:
        """Say where each input came from, and what else was assumed, in words."""
        said = {**priced.assumptions, **self.tape.sources, **self.model.run.overrides()}
        if self.tape.currency:
            said["currency"] = f"{self.tape.currency}, as the amounts show"
        return {name: said[name] for name in self.model.inputs if name in said} | said


def read_job(
    model: LoanModel, records: Records, options: LoanOptions, progress: Progress = quiet
) -> Job:
    """Read the model's inputs, and refuse any row that is bad or is in no known segment."""
    names = list(model.run.file.segments or ())
    segment = _only_segment(model, records, options)
    if segment is not None and model.needs_segments:
        model.run.segment(segment)
    tape = read_tape(
        records,
        options.layout,
        values=options.values,
        by=options.by,
        segment_column=options.segment_column,
        segments=names if segment is None else (),
        optional=model.optional,
        inputs=model.inputs,
        advance=counting(progress, "Read", None),
    )
    if not len(tape):
        raise CalibError(f"{records.name} has a header but no rows.")
    if segment is None:
        _refuse_unknown_segments(model, tape)
    elif segment != WHOLE:
        tape.loans[SEGMENT] = pd.Categorical.from_codes(np.zeros(len(tape), int), [segment])
        tape = replace(tape, sources={**tape.sources, SEGMENT: f"{segment!r}, as stated"})
    return Job(model, records, options, tape)


def _only_segment(model: LoanModel, records: Records, options: LoanOptions) -> str | None:
    """Give the segment of every row, or None if a column gives each its own."""
    if not model.run.is_panel:
        if options.segment is not None or options.segment_column is not None:
            raise CalibError("The run is not a panel. Name no segment, and no column of them.")
        return WHOLE
    if options.segment is not None:
        if options.segment_column is not None:
            raise CalibError("Name one segment or a column of them, not both.")
        return own_names([options.segment], model.run.file.segments or ())[0]
    if options.segment_column is None and records.find(SEGMENT) is None:
        raise CalibError(
            f"The run is a panel, and {records.name} has no column 'segment'.",
            remedies=[
                Remedy("To name your column", {"segment_column": None}),
                Remedy("To price every row in one segment", {"segment": None}),
            ],
        )
    return None


def _refuse_unknown_segments(model: LoanModel, tape: Tape) -> None:
    faults = BadRows(tape.rows)
    for segment, places in tape.segments().items():
        try:
            model.run.segment(segment)
        except CalibError as error:
            faults.add_rows(places, str(error) if segment else "segment is blank.")
    faults.refuse()
