"""Doubts that do not stop a run."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

Severity = Literal["info", "warning", "serious"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)


@dataclass(frozen=True)
class Finding:
    """A stable code, a severity, and plain words on what it means and what to do.

    The first sentence of ``message`` stands alone as a headline.
    """

    code: str
    severity: Severity
    message: str

    @property
    def headline(self) -> str:
        first, stop, _ = self.message.partition(". ")
        return first + stop.strip()

    @property
    def detail(self) -> str:
        return self.message.partition(". ")[2]

    def __str__(self) -> str:
        return f"[{self.severity}] {self.code}: {self.message}"


def ranked(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The gravest first, without repeats; equals keep their order."""
    return tuple(sorted(dict.fromkeys(findings), key=lambda f: -SEVERITIES.index(f.severity)))
