"""Printing for the commands. Users' text is never read as markup."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Sequence

from calib.errors import CalibError
from calib.findings import Finding


def say(text: str = "", *, err: bool = False) -> None:
    """Print a line as it is."""
    print(text, file=sys.stderr if err else sys.stdout)


def say_findings(findings: Iterable[Finding], *, brief: bool = False, err: bool = False) -> None:
    """Print findings under their severities, in full or as headlines."""
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    for finding in findings:
        text = f"{finding.headline if brief else finding.message} [{finding.code}]"
        lines = textwrap.fill(
            text,
            max(width, 40),
            initial_indent=f"  {finding.severity:<8} ",
            subsequent_indent=" " * 11,
            break_on_hyphens=False,
        )
        say(lines, err=err)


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
