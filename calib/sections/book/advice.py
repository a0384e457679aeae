"""The reader's advice names options of ``calib price``. In a study they are keys of [loans]."""

import json
import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from calib.errors import CalibError
from calib.findings import Finding

_TABLES = {
    "column": "columns",
    "where": "where",
    "blank": "blanks",
    "scale": "scale",
    "code": "codes",
}
"""The options that take NAME=VALUE."""
_LISTS = ("missing", "percent")
_KEYS = _TABLES | {name: name for name in (*_LISTS, "sheet", "decimal")}
_KEYS["date-format"] = "date_format"
_WORD = r"""(?:'[^'\n]*'|"[^"\n]*"|[^\s'",;])+?(?=[.,;]?(?:\s|$))|,"""
_OPTION = re.compile(rf"--({'|'.join(_KEYS)})\b(?: ({_WORD}))?")
_ONLY_FOR_THE_COMMAND = re.compile(
    r", or give every row one value, as in \S+ VALUE"
    r"|; --market-pd [^.]*|\n *pd: --market-pd [^.]*\."
)
_WHERE = "Such keys go under [loans] in the study."


@contextmanager
def errors_for_a_study() -> Iterator[None]:
    """Reword the advice in any error."""
    try:
        yield
    except CalibError as error:
        raise CalibError(_reworded(str(error), "\n  ")) from None


def findings_for_a_study(findings: Iterable[Finding]) -> list[Finding]:
    """The same findings, with their advice reworded."""
    return [replace(one, message=_reworded(one.message, " ")) for one in findings]


def without_command_advice(message: str) -> str:
    """The message without the advice that only ``calib price`` can follow."""
    return _ONLY_FOR_THE_COMMAND.sub("", message)


def _reworded(message: str, separator: str) -> str:
    """Each option as a study writes it, so that --percent pd is percent = ["pd"]."""
    reworded, count = _OPTION.subn(_as_key, without_command_advice(message))
    return f"{reworded}{separator}{_WHERE}" if count else reworded


def _as_key(found: re.Match[str]) -> str:
    option, word = found.groups()
    key, value = _KEYS[option], "".join(shlex.split(word or ""))
    if option in _TABLES and "=" in value:
        name, _, value = value.partition("=")
        name = name if name.isascii() and name.isidentifier() else _quoted(name)
        return f"{key}.{name} = {value if option in ('blank', 'scale') else _quoted(value)}"
    if option in _LISTS and value not in ("", "and", "cannot", "with"):
        return f"{key} = [{_quoted(value)}]"
    if option == "decimal" and value in (".", ","):
        return f"{key} = {_quoted(value)}"
    return f"{key} {word}" if word else key


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
