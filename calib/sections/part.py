"""What each section of a study contributes to a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from calib.findings import Finding
from calib.report.blocks import Block, Card, Section
from calib.stored.json_values import json_value

Topic = Literal["allowance", "expected", "result", "movement", "evidence"]


@dataclass(frozen=True, kw_only=True)
class Part:
    """The outputs of one section of a study."""

    record: Mapping[str, Any]
    """Top-level keys of parameters.json. Dataclasses, frames, periods and NaN are converted."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Tidy tables by file name, without ".csv". The index is not written."""
    files: Callable[[Mapping[str, Any]], Mapping[str, bytes]] = lambda _: {}
    """Makes any other files, by name, from the finished record."""
    findings: Sequence[Finding] = ()
    summary: Sequence[str] = ()
    """A few short lines for the terminal."""
    cards: Sequence[Card] = ()
    """Headline figures, for the first screen of a study that has no six parameters."""
    lead: Sequence[Block] = ()
    """For the report's first screen."""
    conclusion: Mapping[Topic, str] = field(default_factory=dict)
    """Whole sentences that open the report and the terminal, read in the order of ``Topic``."""
    deals_with: Mapping[str, str] = field(default_factory=dict)
    """Codes of findings that concern only the published set, each with a few words for it."""
    more: Sequence["Part"] = ()
    """In a panel, what the other sections add to it as a whole."""
    leads: bool = False
    """It is shown before the parts that do not."""
    method: Sequence[str] = ()
    """Paragraphs for the report's account of the method."""
    sections: Callable[[], Sequence[Section]] = tuple
    """Draws the part's sections of the report."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "record", json_value(self.record))
