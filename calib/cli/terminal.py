"""Printing for the commands. Users' text is never read as markup."""

import errno
import io
import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from calib.errors import CalibError
from calib.findings import Finding


class GuardedStream:
    """A stream whose failure is remembered, so that it cannot stop a command halfway."""

    def __init__(self, stream: TextIO | None) -> None:
        self.failure: OSError | None = None
        self._closed = stream is None
        self._stream = stream or io.StringIO()
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")  # for κ and σ in a log file

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if self._closed and text:
            self.failure = OSError(errno.EBADF, "it is closed")
        with self._guarded():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._guarded():
            self._stream.flush()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            with suppress(OSError):  # or else Python would fail again, flushing it on exit
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


@contextmanager
def guarded_streams() -> Iterator[GuardedStream]:
    """Guard standard output and standard error, and yield the first."""
    before = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = out, _ = GuardedStream(sys.stdout), GuardedStream(sys.stderr)
    try:
        yield out
    finally:
        sys.stdout, sys.stderr = before


def say(text: str = "", *, err: bool = False) -> None:
    """Print a line as it is."""
    print(text, file=sys.stderr if err else sys.stdout)


def finding_lines(finding: Finding, *, brief: bool = False) -> list[str]:
    """Wrap a finding under its severity, in full or as its headline."""
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    return textwrap.wrap(
        f"{finding.headline if brief else finding.message} [{finding.code}]",
        max(width, 40),
        initial_indent=f"  {finding.severity:<8} ",
        subsequent_indent=" " * 11,
        break_on_hyphens=False,
    )


def say_findings(findings: Iterable[Finding], *, brief: bool = False, err: bool = False) -> None:
    """Print findings under their severities, in full or as headlines."""
    for finding in findings:
        say("\n".join(finding_lines(finding, brief=brief)), err=err)


def say_failures(failures: Sequence[str], most: int = 20) -> int:
    """Print the checks that failed, and give the exit status."""
    sys.stdout.flush()
    for failure in failures[:most]:
        say(f"Failed: {failure}", err=True)
    if len(failures) > most:
        say(f"And {len(failures) - most:,} more.", err=True)
    return int(bool(failures))


def key_values(
    option: str,
    texts: Iterable[str] | None,
    example: str = "KEY=VALUE",
    name: Callable[[str], str] = str,
) -> dict[str, str]:
    """The pairs of a repeated KEY=VALUE option. ``name`` gives each key its standard spelling."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise CalibError(f"Write {option} as in {example}, not {text!r}.")
        if name(key) in pairs:
            raise CalibError(f"{option} names {key} twice. Keep one.")
        pairs[name(key)] = value
    return pairs


def conditions(
    option: str, texts: Iterable[str] | None, example: str = "KEY=VALUE"
) -> dict[str, str | list[str]]:
    """The ``where`` of a repeated K=V option. A column that is named again gets a list."""
    found: dict[str, list[str]] = {}
    for text in texts or ():
        for column, value in key_values(option, [text], example).items():
            found.setdefault(column, []).append(value)
    return {column: values if values[1:] else values[0] for column, values in found.items()}
