"""What each section of a study contributes to a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from calib.findings import Finding
from calib.report.blocks import Block, Card, Section
from calib.sections.kind import Record
from calib.stored.json_values import json_value

Topic = Literal["allowance", "expected", "result", "movement", "evidence"]
Place = Literal["front", "leading", "further"]
"""Parts are read in this order. One at the front takes the first page from the parameters."""
Tables = Mapping[str, pd.DataFrame]


def _no_files(_: Record, tables: Tables | None = None) -> dict[str, bytes]:
    """Make no further file.

    Args:
        _: The record of the finished run.
        tables: Its tables.

    Returns:
        No file.
    """
    return {}


def _no_sentences(_: Record) -> dict[Topic, str]:
    """Add no further sentence."""
    return {}


@dataclass(frozen=True, kw_only=True)
class Part:
    """The outputs of one section of a study."""

    record: Record
    """Top-level keys of parameters.json. Dataclasses, frames, periods and NaN are converted."""
    tables: Tables = field(default_factory=dict)
    """Tidy tables by file name, without ".csv". The index is not written."""
    files: Callable[[Record, Tables], Mapping[str, bytes]] = _no_files
    """Makes any other files, by name, from the record and the tables of the finished run."""
    findings: Sequence[Finding] = ()
    summary: Sequence[str] = ()
    """A few short lines for the terminal."""
    cards: Sequence[Card] = ()
    """Headline figures, for the first screen of a study that has no six parameters."""
    lead: Sequence[Block] = ()
    """For the report's first screen."""
    conclusion: Mapping[Topic, str] = field(default_factory=dict)
    """Whole sentences that open the report and the terminal, read in the order of ``Topic``."""
    closing: Callable[[Record], Mapping[Topic, str]] = _no_sentences
    """Makes further sentences for the conclusion, from the record of the finished run."""
    deals_with: Mapping[str, str] = field(default_factory=dict)
    """Codes of findings that concern only the published set, each with a few words for it."""
    place: Place = "further"
    subtitle: str = ""
    """A short sentence for the head of the report."""
    method: Sequence[str] = ()
    """Paragraphs for the report's account of the method."""
    before: Mapping[str, Callable[[], "Part"]] = field(default_factory=dict)
    """By release, the keys and tables that it changed, as they were written until then. With
    them, ``verify`` checks an earlier run in full."""
    sections: Callable[[], Sequence[Section]] = tuple
    """Draws the part's sections of the report."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "record", json_value(self.record))

    # Comparison.part() gives a Part to programs, so its released attributes remain.

    @property
    def leads(self) -> bool:
        """Whether it is shown before the further parts."""
        return self.place != "further"

    @property
    def more(self) -> tuple["Part", ...]:
        """The parts within this one, of which there are none."""
        return ()
