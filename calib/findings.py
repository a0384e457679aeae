"""Doubts that do not stop a run, and the catalogue that declares what each bears on."""

import tomllib
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from importlib import resources
from typing import Any, Literal, Self, get_args

from calib.remedies import Remedy, Spelling, advice, placed_in

Severity = Literal["info", "warning", "serious"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)

Subject = Literal[
    "published", "recommended", "pool", "lgd", "book", "paths", "stress", "portfolio", "run"
]
"""What a finding can put in doubt: either set of parameters, the example pool's provision, the
example loan's LGD, a tape and its loss, the study's paths of house prices, the stress model, the
portfolio, or the run's sign-off."""


@dataclass(frozen=True)
class Finding:
    """A doubt about the data or a result, which does not stop the run.

    Attributes:
        code: A name that stays the same from release to release, such as ``"gaps-filled"``. A
            study's ``[accept]`` table refers to findings by it.
        severity: ``"info"``, ``"warning"`` or ``"serious"``.
        message: What was found, what it means and what to do.
        headline: The sentence with which the message opens, which stands alone. If none is given,
            it is the message up to its first full stop.
        remedies: The settings that would mend it, as a ``CalibError`` has them.

    Example:
        >>> import calib
        >>> finding = calib.Finding("gaps-filled", "warning", "2020Q2 was filled. Supply it.")
        >>> finding.headline
        '2020Q2 was filled.'
    """

    code: str
    severity: Severity
    message: str
    _: KW_ONLY
    headline: str = field(default="", compare=False, repr=False)
    remedies: tuple[Remedy, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        # A run of 0.3.0 or earlier stores no headline.
        if not (self.headline and self.message.startswith(self.headline)):
            first, stop, _ = self.message.partition(". ")
            object.__setattr__(self, "headline", first + stop.strip())

    @classmethod
    def of(
        cls,
        code: str,
        severity: Severity,
        headline: str,
        detail: str = "",
        remedies: Iterable[Remedy] = (),
    ) -> Self:
        """Make a finding whose message is its headline, then its detail, then its remedies.

        Args:
            code: Its code.
            severity: Its severity.
            headline: A sentence that stands alone.
            detail: Any further sentences.
            remedies: The settings that would mend it.

        Returns:
            The finding.
        """
        remedies = tuple(remedies)
        message = f"{headline} {detail}".rstrip() + advice(remedies)
        return cls(code, severity, message, headline=headline, remedies=remedies)

    @property
    def detail(self) -> str:
        """The message after its headline."""
        return self.message.removeprefix(self.headline).lstrip()

    @property
    def bears_on(self) -> tuple[Subject, ...]:
        """The results that it puts in doubt, such as ``"published"`` or ``"stress"``."""
        return tuple(catalogue().get(self.code, {}).get("bears_on", ()))

    def __str__(self) -> str:
        return f"[{self.severity}] {self.code}: {self.message}"


def findings_in(table: str | None, findings: Iterable[Finding]) -> list[Finding]:
    """Place the findings' remedies in this table of a study."""
    placed = []
    for one in findings:
        remedies = placed_in(table, one.remedies)
        placed.append(replace(one, message=_cause(one) + advice(remedies), remedies=remedies))
    return placed


def findings_spelt(spelling: Spelling, findings: Iterable[Finding]) -> list[Finding]:
    """Word the findings' remedies as a command spells them."""
    return [
        replace(one, message=_cause(one) + advice(one.remedies, spelling), remedies=())
        for one in findings
    ]


def _cause(finding: Finding) -> str:
    return finding.message.removesuffix(advice(finding.remedies))


def ranked(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Put the gravest first. Of those that differ only in their remedies, keep the first."""
    distinct: dict[tuple[str, ...], Finding] = {}
    for one in findings:
        distinct.setdefault((one.code, one.severity, _cause(one)), one)
    return tuple(sorted(distinct.values(), key=lambda one: -SEVERITIES.index(one.severity)))


@cache
def catalogue() -> dict[str, dict[str, Any]]:
    """Give each code's entry in the folder ``catalogue``, with the ``topic`` of its file."""
    entries = {}
    for file in (resources.files("calib") / "catalogue").iterdir():
        topic = file.name.removesuffix(".toml")
        for code, entry in tomllib.loads(file.read_text(encoding="utf-8")).items():
            entries[code] = entry | {"topic": topic}
    return entries
