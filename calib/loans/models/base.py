"""What every way of pricing rows offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from calib.common.formats import amount, number
from calib.errors import CalibError
from calib.findings import Finding, Subject, ranked
from calib.loans.stored_run import StoredRun
from calib.outlook.matching import LONGEST_HORIZON
from calib.parameters import SYMBOLS
from calib.pricing.credit_loss.inputs import LoanInput
from calib.remedies import Remedy
from calib.stored.parameter_file import SetName
from calib.tapes.faults import BadRows
from calib.tapes.layout import TapeLayout
from calib.tapes.tape import Tape

Advance = Callable[[int], None]
"""Is told the number of rows in each batch that is done."""

_DOUBTS_SHOWN = 3


@dataclass(frozen=True, kw_only=True)
class LoanOptions:
    """How to read a table, and how to total it."""

    layout: TapeLayout = field(default_factory=TapeLayout)
    values: Mapping[str, Any] = field(default_factory=dict)
    """One value of an input for every row, in place of any column."""
    by: Sequence[str] = ()
    segment: str | None = None
    segment_column: str | None = None


@dataclass(frozen=True)
class PricedRows:
    """A tape's result columns, with what they rest on.

    Attributes:
        results: The new columns.
        amounts: The columns that have totals: what is owed, the collateral, and the losses.
        assumptions: In words, what stood in for each absent input, and what else was assumed.
        findings: The doubts that pricing raised.
    """

    results: Mapping[str, np.ndarray]
    amounts: Mapping[str, np.ndarray]
    assumptions: Mapping[str, str]
    findings: list[Finding]


class LoanModel(ABC):
    """A run's parameters, ready to price rows.

    Args:
        run: The run.
        outlook: Whether to use the recommended set. None leaves that to the study's [pricing].
        otherwise: Whether to use it if the study does not say either.
    """

    name: ClassVar[str]
    inputs: ClassVar[Mapping[str, LoanInput]]
    optional: tuple[str, ...] = ()
    """The required inputs for which the model has a stand-in."""
    ratio: ClassVar[tuple[str, str, str]]
    """The name of a ratio of two totals, its numerator and its denominator."""
    shares: ClassVar[tuple[str, ...]]
    """The results that are fractions."""

    def __init__(self, run: StoredRun, outlook: bool | None, otherwise: bool = False) -> None:
        self.run, self.asked = run, outlook is not None
        if run.file.pricing:
            otherwise = self.headline_outlook = run.file.pricing.parameters == "recommended"
        else:
            self.headline_outlook = run.has_outlook
        self.outlook = otherwise if outlook is None else outlook

    @property
    def set_name(self) -> SetName:
        """The set of parameters with which it prices."""
        return "recommended" if self.outlook else "published"

    @property
    def needs_segments(self) -> bool:
        """Whether it prices with a segment's six parameters or outlook."""
        return True

    def with_study(self, options: LoanOptions) -> LoanOptions:
        """Give the options, and beneath them what the study says of the bank's tape."""
        return options

    @abstractmethod
    def price(self, tape: Tape, advance: Advance) -> PricedRows:
        """Price every row, or refuse those that cannot be."""

    def total(self, tape: Tape) -> float:
        """Give only the total loss."""
        return float(self.price(tape, lambda _: None).amounts[self.ratio[1]].sum())

    def other_set(self, tape: Tape, priced: PricedRows) -> Finding | None:
        """Give both totals, if the run's report leads with the other set of parameters."""
        if self.outlook == self.headline_outlook:
            return None
        other, column = copy(self), self.ratio[1]
        other.outlook, gives = self.headline_outlook, "cannot price these rows"
        with suppress(CalibError):
            gives = f"gives {amount(other.total(tape), 4)}"
        is_paper_s = self.name == "provision" and not self.outlook
        return Finding.of(
            "provision-published-set" if is_paper_s else "loan-other-set",
            "info" if self.asked else "warning",
            f"This total {column}, {amount(priced.amounts[column].sum(), 4)}, is from the "
            f"{self.set_name} set. The report leads with the {other.set_name} set, which {gives}.",
            remedies=[Remedy("To price with that", {"outlook": other.outlook})],
        )


def note_beyond_outlook(faults: BadRows, name: str, rows: Mapping[str, np.ndarray]) -> None:
    """Note the rows in which an input lies beyond the outlook's last year."""
    cause = f"{name} is over {LONGEST_HORIZON:g} years, where the outlook ends."
    faults.add_rows(np.flatnonzero(rows[name] > LONGEST_HORIZON), cause)


def published_words(run: StoredRun) -> str:
    """Name the published set, with its figures unless each segment has its own."""
    if run.is_panel:
        return "the published parameters of each segment"
    parameters = run.file.parameters
    values = (f"{sign} {number(getattr(parameters, name), 3)}" for name, sign in SYMBOLS.items())
    return f"the published parameters: {', '.join(values)}"


def run_doubts(run: StoredRun, *subjects: Subject) -> Iterator[Finding]:
    """Repeat the run's open warnings about these subjects, in the segments that were used.

    A finding that this release does not know may bear on anything.
    """
    doubts: dict[str, str] = {}
    for one in ranked(finding for segment in run.used.values() for finding in segment.findings):
        is_open = one.severity != "info" and one.code not in (run.file.accepted or ())
        if is_open and set(one.bears_on or subjects).intersection(subjects):
            doubts.setdefault(one.code, one.headline)
    if doubts:
        shown, rest = list(doubts.values())[:_DOUBTS_SHOWN], len(doubts) - _DOUBTS_SHOWN
        more = f" It has {rest} more." if rest > 0 else ""
        yield Finding.of(
            "loan-parameters-doubted",
            "warning",
            "The run left doubts about what these prices rest on.",
            f"{' '.join(shown)} Read the run's report before you rely on them.{more}",
        )
