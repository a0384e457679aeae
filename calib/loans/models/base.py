"""What every way of pricing rows offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from calib.common.formats import number
from calib.findings import Finding, Subject, ranked
from calib.loans.stored_run import StoredRun
from calib.parameters import SYMBOLS
from calib.pricing.credit_loss.inputs import LoanInput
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
    """A run's parameters, ready to price rows."""

    name: ClassVar[str]
    inputs: ClassVar[Mapping[str, LoanInput]]
    by_segment: ClassVar[bool] = True
    """Whether it prices with a segment's six parameters or outlook."""
    optional: tuple[str, ...] = ()
    """The required inputs for which the model has a stand-in."""
    ratio: ClassVar[tuple[str, str, str]]
    """The name of a ratio of two totals, its numerator and its denominator."""
    shares: ClassVar[tuple[str, ...]]
    """The results that are fractions."""

    def __init__(self, run: StoredRun) -> None:
        self.run = run

    def with_study(self, options: LoanOptions) -> LoanOptions:
        """Give the options, and beneath them what the study says of the bank's tape."""
        return options

    @abstractmethod
    def price(self, tape: Tape, advance: Advance) -> PricedRows:
        """Price every row, or refuse those that cannot be."""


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
