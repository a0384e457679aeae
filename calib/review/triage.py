"""A run's findings and breaches, sorted by what the reader has to do about each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from calib.common.decisions import Decision
from calib.errors import suggestion
from calib.findings import Finding
from calib.sections.registry import FIGURES

LIMIT = "limit"
"""The code under which a study accepts the breaches of its limits."""


@dataclass(frozen=True)
class Breach:
    """A limit that a run went beyond. A limit on the severity of findings has no ``figure``."""

    figure: str | None
    segment: str
    words: str
    overridden: bool = False
    """The move would have been within the limit, but for an approved override."""
    code: str | None = None
    """The finding that is too grave."""

    @property
    def labelled(self) -> str:
        """Its sentence, with the figure's label in place of its key in the study."""
        return self._sentence(self.figure and FIGURES[self.figure].label)

    def __str__(self) -> str:
        return self._sentence(self.figure)

    def _sentence(self, subject: str | None) -> str:
        return " ".join(filter(None, [self.segment and f"{self.segment}:", subject, self.words]))


@dataclass(frozen=True)
class Triage:
    """Each list keeps the findings' order, the gravest first."""

    findings: Sequence[Finding] = ()
    decisions: Mapping[str, Decision] = field(default_factory=dict)
    """The study's acceptances that have not expired, by code."""
    dealt_with: Mapping[str, str] = field(default_factory=dict)
    """A few words for each code that concerns only the published set."""
    breaches: Sequence[Breach] = ()
    overridden: Sequence[Breach] = ()
    """The moves that only an approved override took beyond a limit. They are no breaches."""

    @property
    def open_breaches(self) -> Sequence[Breach]:
        """The breaches that need a decision."""
        return () if LIMIT in self.decisions else self.breaches

    @property
    def accepted_breaches(self) -> Sequence[Breach]:
        """The breaches that ``decisions["limit"]`` signs off."""
        return self.breaches if LIMIT in self.decisions else ()

    @property
    def undecided(self) -> list[Finding]:
        """The serious findings that need a decision."""
        return [one for one in self.open if one.severity == "serious"]

    @property
    def accepted(self) -> list[Finding]:
        return [one for one in self.findings if one.code in self.decisions]

    @property
    def published_only(self) -> list[Finding]:
        return [one for one in self._unaccepted if one.code in self.dealt_with]

    @property
    def open(self) -> list[Finding]:
        """The warnings and serious findings that are still the reader's problem."""
        return [one for one in self._own if one.severity != "info"]

    @property
    def notes(self) -> list[Finding]:
        return [one for one in self._own if one.severity == "info"]

    def published_limits(self) -> str:
        """One sentence, or nothing."""
        grave = (one for one in self.published_only if one.severity != "info")
        words = ", ".join(dict.fromkeys(self.dealt_with[one.code] for one in grave))
        return words and f"The recommended set allows for weaknesses of the published one: {words}."

    @property
    def _unaccepted(self) -> list[Finding]:
        return [one for one in self.findings if one.code not in self.decisions]

    @property
    def _own(self) -> list[Finding]:
        return [one for one in self._unaccepted if one.code not in self.dealt_with]


def acceptance_findings(
    accept: Mapping[str, Decision], findings: Sequence[Finding], dated: pd.Period
) -> Iterator[Finding]:
    """Report each acceptance of a finding that has lapsed, or that the run does not raise."""
    codes = list(dict.fromkeys(one.code for one in findings))
    for code, decision in accept.items():
        if code == LIMIT:
            continue
        if code not in codes:
            hint = suggestion(code, [*codes, LIMIT])
            headline = f"The study accepts {code!r}, which this run does not raise."
            detail = f"Remove it, or check the code. {hint}"
            yield Finding.of("acceptance-unused", "info", headline, detail)
        elif decision.expired(dated):
            headline = f"The acceptance of {code!r} expired after {decision.expires}."
            detail = "The finding counts against the limits again. Have it renewed, or remove it."
            yield Finding.of("acceptance-expired", "warning", headline, detail)
