"""What every way of pricing rows offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from calib.common.formats import number
from calib.errors import listing
from calib.findings import Finding
from calib.loans.options import LoanOptions
from calib.loans.stored_run import StoredRun
from calib.outlook.model import LONGEST_TESTED
from calib.parameters import SYMBOLS, Parameters
from calib.sections.outlook.headlines import DEALT_WITH

Rows = Mapping[str, Any]
"""Arrays by the name of each input."""

_OTHER_MODELS = ("collateral-", "factor-", "portfolio-")  # their findings do not touch a price


class LoanModel(ABC):
    """A run's parameters, ready to price rows."""

    name: ClassVar[str]
    arguments: Mapping[str, str | None]
    """What stands in for each input that is not given, in words; None if it must be given."""
    summed: tuple[str, ...]
    """The inputs and results that have totals. The first two are the amount owed and the
    collateral."""
    ratio: ClassVar[tuple[str, str, str]]
    """The name of a ratio of two totals, its numerator and its denominator."""
    shares: ClassVar[tuple[str, ...]]
    """The results that are fractions."""

    def __init__(self, run: StoredRun) -> None:
        self.run, self.is_panel = run, run.is_panel

    def with_study(self, options: LoanOptions, *, layout: bool = True) -> LoanOptions:
        """The options, and beneath them the study's. Its ``layout`` is that of the bank's tape."""
        return options

    def require_segment(self, segment: str | None) -> None:
        """Refuse a segment that has no parameters. None is the whole of a single run."""
        self.run.segment(segment)

    def faults(self, segment: str | None, rows: Rows) -> Iterable[tuple[int, str]]:
        """The position and the cause, for each row that cannot be priced as it stands."""
        return ()

    @abstractmethod
    def price(self, segment: str | None, rows: Rows) -> dict[str, np.ndarray]:
        """The result columns."""

    @abstractmethod
    def assumptions(self) -> dict[str, str]:
        """What the rows so far were priced with, in words."""

    @abstractmethod
    def findings(self) -> Iterator[Finding]:
        """Doubts about the rows priced so far."""


def published_words(run: StoredRun, parameters: Parameters | None) -> str:
    """The published set, in figures unless each segment has its own."""
    if run.is_panel or parameters is None:
        return "the published parameters of each segment"
    values = (f"{SYMBOLS[name]} {number(value, 3)}" for name, value in vars(parameters).items())
    return f"the published parameters: {', '.join(values)}"


def run_doubts(run: StoredRun, outlook: bool) -> Iterator[Finding]:
    """The run's open warnings about the set, and the segments, that were used."""
    found = [f for segment in run.used.values() for f in segment.findings]
    settled = {*(run.file.accepted or ()), *(DEALT_WITH if outlook else ()), "override-expired"}
    codes = {f.code for f in found if f.severity != "info"} - settled
    others = _OTHER_MODELS if outlook else (*_OTHER_MODELS, "outlook-")
    if doubts := {code for code in codes if not code.startswith(others)}:
        yield Finding(
            "loan-parameters-doubted",
            "warning",
            f"The run doubts its parameters: {listing(sorted(doubts))}. "
            "Read its report before you rely on these prices.",
        )


def untested_horizons(count: int) -> Iterator[Finding]:
    if count:
        yield Finding(
            "outlook-horizon-untested",
            "info",
            f"{count:,} of the rows look beyond the {LONGEST_TESTED} years at which the outlook "
            "was tested. That far ahead it rests on the model's form and its priors.",
        )
