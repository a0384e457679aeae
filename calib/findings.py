"""Doubts that do not stop a run."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

Severity = Literal["info", "warning", "serious"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)


@dataclass(frozen=True)
class Finding:
    """A doubt about the data or a result, which does not stop the run.

    Attributes:
        code: A name that stays the same from release to release, such as ``"gaps-filled"``. A
            study's ``[accept]`` table refers to findings by it.
        severity: ``"info"``, ``"warning"`` or ``"serious"``.
        message: What was found, what it means and what to do. Its first sentence stands alone.

    Example:
        >>> import calib
        >>> finding = calib.Finding("gaps-filled", "warning", "2020Q2 was filled. Supply it.")
        >>> finding.headline
        '2020Q2 was filled.'
    """

    code: str
    severity: Severity
    message: str

    @property
    def headline(self) -> str:
        """The first sentence of the message."""
        first, stop, _ = self.message.partition(". ")
        return first + stop.strip()

    @property
    def detail(self) -> str:
        """The message after its first sentence."""
        return self.message.partition(". ")[2]

    def __str__(self) -> str:
        return f"[{self.severity}] {self.code}: {self.message}"


def ranked(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The gravest first, without repeats; equals keep their order."""
    return tuple(sorted(dict.fromkeys(findings), key=lambda f: -SEVERITIES.index(f.severity)))
