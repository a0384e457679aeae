"""Printing for the commands. Users' text is never read as markup."""

import shutil
import sys
import textwrap
from collections.abc import Iterable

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
