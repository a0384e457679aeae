"""Writes reference.md from the docstrings of the public names:  python docs/reference.py"""

import inspect
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import calib

PAGE = Path(__file__).with_suffix(".md")
TOPICS = {
    "Runs": ("runs", "review"),
    "Reading files": ("loaders",),
    "Loading a run": ("stored",),
    "The outlook": ("outlook",),
    "Pricing": ("pricing", "loans"),
    "The published fit": ("estimation", "sections"),
    "The factor model": ("factors",),
    "The portfolio": ("portfolio",),
    "Vocabulary": ("parameters", "findings", "errors"),
}
_OPENING = """# API reference

Generated from the docstrings. Every name is in `calib`. Horizons are in years, steps in periods,
and rates are fractions. Most results print their `summary()`, and give a table with `tidy()`.
"""
_COMMON = {"summary", "tidy"}


def reference() -> str:
    by_package: dict[str, list[str]] = {one: [] for group in TOPICS.values() for one in group}
    for name in calib.__all__:
        by_package[getattr(calib, name).__module__.split(".")[1]].append(name)
    lines, described = [_OPENING], {getattr(calib, name) for name in calib.__all__}
    for topic, packages in TOPICS.items():
        lines.append(f"## {topic}\n")
        names = [name for package in packages for name in by_package[package]]
        for name in sorted(names, key=lambda name: (name[0].isupper(), name)):
            value = getattr(calib, name)
            lines += _entry(name, value)
            for result in _results(value):
                if result not in described and (members := list(_members(result))):
                    described.add(result)
                    lines += [f"Its result, `{result.__name__}`, has:\n", *members, ""]
    return "\n".join(lines).rstrip() + "\n"


def _entry(name: str, value: Any) -> list[str]:
    is_class = inspect.isclass(value)
    call = "" if is_class and issubclass(value, Exception) else f"`{name}{_arguments(value)}`\n\n"
    members = list(_members(value)) if is_class else []
    return [f"### {name}\n\n{call}{_markdown(value.__doc__)}\n", *members, *[""] * bool(members)]


def _arguments(function: Any) -> str:
    """Without annotations, and with only those defaults that are plain values."""
    shown = []
    for one in inspect.signature(function).parameters.values():
        plain = one.default is one.empty or isinstance(
            one.default, str | int | float | tuple | None
        )
        if one.name != "self":
            shown.append(one.replace(annotation=one.empty, default=one.default if plain else ...))
    return str(inspect.Signature(shown)).replace("Ellipsis", "...")


def _results(function: Any) -> Iterator[type]:
    """The class of calib that a function returns, if any."""
    kind = inspect.get_annotations(function).get("return")
    if isinstance(kind, str):
        kind = vars(sys.modules[function.__module__]).get(kind)
    if inspect.isclass(kind) and kind.__module__.startswith("calib."):
        yield kind


def _members(kind: type) -> Iterator[str]:
    """The documented methods and properties, without those of a base that has its own entry."""
    public = {getattr(calib, name) for name in calib.__all__} - {kind}
    seen = set(_COMMON)
    for base in kind.__mro__:
        if base in public:
            yield f"- All that `{base.__name__}` has."
            return
        for name, member in vars(base).items() if base.__module__.startswith("calib.") else ():
            function = getattr(member, "fget", None) or getattr(member, "func", member)
            if (
                inspect.isfunction(function)
                and function.__doc__
                and name[0] != "_"
                and name not in seen
            ):
                seen.add(name)
                call = _arguments(function) if function is member else ""
                first = _markdown(function.__doc__).partition("\n\n")[0]
                yield f"- `{name}{call}`: {' '.join(first.split())}"


def _markdown(docstring: str | None) -> str:
    """A Google-style docstring, with its arguments as a list."""
    blocks = []
    for block in inspect.cleandoc(docstring or "").replace("``", "`").split("\n\n"):
        heading, _, body = block.partition("\n")
        if heading in ("Args:", "Attributes:"):
            items = re.split(r"\n(?= {4}\S)", body)
            block = "\n".join(re.sub(r"^([^:]+):", r"- `\1`:", " ".join(x.split())) for x in items)
        elif heading in ("Returns:", "Raises:"):
            block = " ".join(block.split())
        blocks.append(block)
    return "\n\n".join(blocks)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
