"""What every way of pricing rows offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from calib.common.formats import number
from calib.findings import Finding, ranked
from calib.loans.options import LoanOptions
from calib.loans.stored_run import StoredRun
from calib.parameters import SYMBOLS, Parameters
from calib.pricing.credit_loss.inputs import LoanInput
from calib.sections.outlook.headlines import DEALT_WITH
from calib.tapes.tape import Tape

Advance = Callable[[int], None]
"""Is told the number of rows in each batch that is done."""

_OTHER_MODELS = ("collateral-", "factor-", "portfolio-")  # their findings do not touch a price
_BOOK = ("loan-", "ecl-", "book-", "overlay-", "allowance-")  # nor those on the run's own tape
_DOUBTS_SHOWN = 3


@dataclass(frozen=True)
class PricedRows:
    """A tape's result columns, with what they rest on.

    Attributes:
        results: The new columns.
        amounts: What is owed and then the collateral, as they are totalled.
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
    optional: tuple[str, ...] = ()
    """The required inputs for which the model has a stand-in."""
    summed: tuple[str, ...]
    """The results that have totals."""
    ratio: ClassVar[tuple[str, str, str]]
    """The name of a ratio of two totals, its numerator and its denominator."""
    shares: ClassVar[tuple[str, ...]]
    """The results that are fractions."""

    def __init__(self, run: StoredRun) -> None:
        self.run = run

    def with_study(self, options: LoanOptions) -> LoanOptions:
        """The options, and beneath them what the study says of the bank's tape."""
        return options

    def require_segment(self, segment: str) -> None:
        """Refuse a segment that has no parameters."""
        self.run.segment(segment)

    @abstractmethod
    def price(self, tape: Tape, advance: Advance) -> PricedRows:
        """Price every row, or refuse those that cannot be."""


def published_words(run: StoredRun, parameters: Parameters | None) -> str:
    """The published set, in figures unless each segment has its own."""
    if run.is_panel or parameters is None:
        return "the published parameters of each segment"
    values = (f"{SYMBOLS[name]} {number(value, 3)}" for name, value in vars(parameters).items())
    return f"the published parameters: {', '.join(values)}"


def run_doubts(run: StoredRun, outlook: bool) -> Iterator[Finding]:
    """The run's open warnings about the set, and the segments, that were used."""
    settled = {*(run.file.accepted or ()), *(DEALT_WITH if outlook else ()), "override-expired"}
    others = (*_OTHER_MODELS, *_BOOK, *(() if outlook else ("outlook-",)))
    doubts: dict[str, str] = {}
    for one in ranked(finding for segment in run.used.values() for finding in segment.findings):
        if one.severity != "info" and one.code not in settled and not one.code.startswith(others):
            doubts.setdefault(one.code, one.headline)
    if doubts:
        shown, rest = list(doubts.values())[:_DOUBTS_SHOWN], len(doubts) - _DOUBTS_SHOWN
        more = f", which has {rest} more," if rest > 0 else ""
        yield Finding.of(
            "loan-parameters-doubted",
            "warning",
            "The run left doubts about the parameters that were used.",
            f"{' '.join(shown)} Read its report{more} before you rely on these prices.",
        )
