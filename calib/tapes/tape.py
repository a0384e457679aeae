"""A table of loans that has been read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from calib.findings import Finding
from calib.pricing.credit_loss.inputs import IDS
from calib.tapes.faults import RowNames
from calib.tapes.segments import SEGMENT, WHOLE, Segments

TEXT = pd.StringDtype("pyarrow")


@dataclass(frozen=True, eq=False)
class Tape:
    """The loans of a table, without its other columns and its rows that are not loans.

    Attributes:
        loans: A column of floats for each input that the tape gives, in the input's unit. A word
            is its code, and a date is its month, counted from January 1970. An ID is text, and
            ``segment`` is categorical. No assumption or default is among them.
        groups: An ordered categorical column for each thing to total by.
        rows: Where each loan is in the table.
        sources: Where each input came from, in words.
        findings: The doubts that reading raised.
        currency: The sign or code that the amounts show, if any.
        places: The place, from 0, of each input's column in the table. A run does not keep it.
        decimal: The decimal mark that the table shows, if any. A run does not keep it.
    """

    loans: pd.DataFrame
    groups: pd.DataFrame
    rows: RowNames
    sources: Mapping[str, str]
    findings: tuple[Finding, ...] = ()
    currency: str | None = None
    places: Mapping[str, int] = field(default_factory=dict)
    decimal: str | None = None

    @property
    def name(self) -> str:
        """The table, as messages give it."""
        return self.rows.table

    def __len__(self) -> int:
        return len(self.rows)

    def numbers(self) -> dict[str, np.ndarray]:
        """Give the inputs as the pricer takes them. A property's ID becomes a number, or NaN."""
        labels = (*IDS, SEGMENT)
        found = {
            name: one.to_numpy(float) for name, one in self.loans.items() if name not in labels
        }
        if "property_id" in self.loans:
            codes, _ = pd.factorize(self.loans["property_id"])
            found["property_id"] = np.where(codes < 0, np.nan, codes)
        return found

    def segments(self) -> Segments:
        """Locate each segment's loans. Without segments, they are all under WHOLE."""
        if SEGMENT not in self.loans:
            return {WHOLE: np.arange(len(self))}
        groups = self.loans.groupby(SEGMENT, observed=True).indices
        return dict(sorted(groups.items(), key=lambda group: group[1][0]))
