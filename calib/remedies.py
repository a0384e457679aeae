"""The settings that would mend an error or a doubt, and how each front end spells them."""

import json
import os
import re
import shlex
import subprocess
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Remedy:
    """Settings that would mend a fault.

    Attributes:
        purpose: The opening of a sentence, such as "To read them as percentages".
        settings: The values, by the keys that a study and Python share, such as
            ``{"percent": ["pd"]}``. A value is None if only the user can supply it.
        table: The study's table to which the keys belong, such as ``"loans"``. It is None for the
            arguments of a Python function.
    """

    purpose: str
    settings: dict[str, Any]
    table: str | None = None


Spelling = Callable[[Remedy], str | None]
"""Words a remedy's settings as an order, or gives None if its front end cannot follow it."""


def as_written(remedy: Remedy) -> str:
    """Spell the settings as keys of their table in a study, or else as Python's keywords."""
    settings = remedy.settings.items()
    if remedy.table is None:
        keywords = (key if value is None else f"{key}={_python(value)}" for key, value in settings)
        return f"pass {' and '.join(keywords)}"
    lines = [line for key, value in settings for line in _toml_lines(toml_key(key), value)]
    return f"set {' and '.join(lines)} under [{remedy.table}]"


def advice(remedies: Iterable[Remedy], spelling: Spelling = as_written) -> str:
    """Give a sentence for each remedy, with a space before each, to follow a message."""
    orders = ((remedy.purpose, spelling(remedy)) for remedy in remedies)
    return "".join(f" {purpose}, {order}." for purpose, order in orders if order)


def placed_in(table: str | None, remedies: Iterable[Remedy]) -> tuple[Remedy, ...]:
    """Give this table of a study to each remedy that names none."""
    return tuple(replace(remedy, table=remedy.table or table) for remedy in remedies)


def as_typed(words: Iterable[object]) -> str:
    """Join the words of a command line, quoted for this platform's shell."""
    texts = [str(word) for word in words]
    return subprocess.list2cmdline(texts) if os.name == "nt" else shlex.join(texts)


def toml_key(key: object) -> str:
    """Quote a key of a study if it needs quotes."""
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else _toml_value(str(key))


def _python(value: Any) -> str:
    """An entry whose value only the user can supply is written as an ellipsis."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name!r}: {_python(one)}" for name, one in value.items()) + "}"
    return "..." if value is None else repr(value)


def _toml_lines(key: str, value: Any) -> list[str]:
    """A table's entries take dotted keys, so that they can stand beside those that it has."""
    if value is None:
        return [key]
    if not isinstance(value, Mapping):
        return [f"{key} = {_toml_value(value)}"]
    entries = value.items()
    return [line for name, one in entries for line in _toml_lines(f"{key}.{toml_key(name)}", one)]


def _toml_value(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
