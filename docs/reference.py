"""Writes reference.md from the docstrings of the public names.

python docs/reference.py           writes the page
python docs/reference.py --gaps    lists what the docstrings leave out
"""

import ast
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import calib

PAGE = Path(__file__).with_suffix(".md")
TOPICS = {
    "Reading files": ("loaders",),
    "The published fit": ("estimation", "sections"),
    "The outlook": ("outlook",),
    "Runs": ("runs", "review"),
    "Loading a run": ("stored",),
    "Pricing": ("pricing", "loans", "tapes", "valuation"),
    "The factor model": ("factors",),
    "The portfolio": ("portfolio",),
    "Vocabulary": ("parameters", "common", "findings", "errors"),
}
MOST_USED = {
    "read_series": "Read a series from a file, as its publisher issues it",
    "adf_test": "Test for a unit root",
    "fit_ou": "Fit κ_D, θ_D and σ_D to a default rate",
    "calibrate": "Fit all six parameters, by the method of Hui et al.",
    "fit_outlook": "Forecast the default rate and house prices",
    "run_study": "Run a study, and write its report and files",
    "verify_run": "Check that a run reproduces",
    "load_parameters": "Load a run's six parameters",
    "load_outlook": "Load a run's forecast, which prices at any horizon",
    "provision": "Price a pool's provision",
    "fit_factor_model": "Fit the VAR of default rates and LGD",
    "price_loans": "Give each loan's expected credit loss",
}
_OPENING = """# Python reference

Most users need only these.

| name | use |
|---|---|
{most_used}

This page is generated from the docstrings. Every name is in `calib`. Horizons are in years, steps
in periods, and rates are fractions. Bad input raises a `CalibError`. Most results print their
`summary()`, and give a table with `tidy()`.

The examples are tested. They assume `import calib`, `import numpy as np` and `import pandas as pd`,
and that `DATA` is the path of the bundled [data folder](../data/README.md).
"""
_ON_EVERY_RESULT = {"summary", "tidy"}
_LISTS = {"Args": "Arguments", "Attributes": "Attributes"}
_SECTION = re.compile(r"(?m)^(Args|Attributes|Returns|Yields|Raises|Examples?):\n((?: .*\n|\n)+)")


def documented() -> dict[str, dict[str, Any]]:
    """By topic, each public name, followed by the classes of the results that it gives."""
    public = {name: getattr(calib, name) for name in calib.__all__}
    topic_of = {package: topic for topic, packages in TOPICS.items() for package in packages}
    topics: dict[str, dict[str, Any]] = {topic: {} for topic in TOPICS}
    seen = set(public.values())
    for name in sorted(public, key=lambda name: (name[0].isupper(), name)):
        entries = topics[topic_of[public[name].__module__.split(".")[1]]]
        entries[name] = public[name]
        entries |= {result.__name__: result for result in _new_results(public[name], seen)}
    return topics


def docstrings() -> Iterator[tuple[str, Any]]:
    """Every function, class and member that the page shows, by its dotted name."""
    for entries in documented().values():
        for name, value in entries.items():
            yield name, value
            for member, function in _members(value).items():
                yield f"{name}.{member}", function


def gaps(name: str, value: Any) -> list[str]:
    """What a docstring leaves out. The class of a result need not explain how it is built."""
    if not value.__doc__:
        return ["a docstring"]
    if inspect.isclass(value) and (name not in calib.__all__ or issubclass(value, Exception)):
        return []
    explained = set(_listed(value.__doc__))
    if inspect.isclass(value):
        for base in _own_bases(value):
            explained |= {*_listed(base.__doc__), *_field_docstrings(base)}
    missing = [one.name for one in _parameters(value) if one.name not in explained]
    is_public_function = name in calib.__all__ and inspect.isfunction(value)
    returns = is_public_function and value.__annotations__.get("return") not in (None, "None")
    if returns and "Returns:" not in value.__doc__:
        missing.append("Returns")
    return missing


def reference() -> str:
    """The whole page."""
    rows = (f"| [`{name}`](#{name}) | {use} |" for name, use in MOST_USED.items())
    topics, blocks = documented(), [_OPENING.format(most_used="\n".join(rows)).rstrip()]
    contents = []
    for topic, entries in topics.items():
        links = [f"[{name}](#{name.lower()})" for name in entries if name in calib.__all__]
        contents.append(f"- **{topic}:** {', '.join(links)}")
    blocks.append("\n".join(contents))
    for topic, entries in topics.items():
        blocks.append(f"## {topic}")
        for name, value in entries.items():
            blocks += _entry(name, value)
    return "\n\n".join(block for block in blocks if block) + "\n"


def _entry(name: str, value: Any) -> Iterator[str]:
    yield f"### {name}"
    is_error = inspect.isclass(value) and issubclass(value, Exception)
    if name in calib.__all__ and not is_error:
        yield f"`{name}{_signature(value)}`"
    yield _markdown(value.__doc__)
    if not inspect.isclass(value):
        return
    if parent := _described_parent(value):
        yield f"It has all that [`{parent.__name__}`](#{parent.__name__.lower()}) has."
    attributes, methods = {}, []
    for base in reversed(_bases_shown(value)):
        attributes |= _field_docstrings(base)
    for member, function in _members(value).items():
        if inspect.isfunction(inspect.getattr_static(value, member)) or _parameters(function):
            methods += [
                f"#### `{name}.{member}{_signature(function)}`",
                _markdown(function.__doc__),
            ]
        else:
            attributes[member] = function.__doc__ or ""
    yield _bullets(attributes)
    yield from methods


def _own_bases(kind: type) -> list[type]:
    return [base for base in kind.__mro__ if base.__module__.startswith("calib.")]


def _described_parent(kind: type) -> type | None:
    """The nearest base that is public, and so has its own entry."""
    return next((base for base in _own_bases(kind)[1:] if base.__name__ in calib.__all__), None)


def _bases_shown(kind: type) -> list[type]:
    bases, parent = _own_bases(kind), _described_parent(kind)
    return bases[: bases.index(parent)] if parent else bases


def _members(value: Any) -> dict[str, Any]:
    """The function behind each of a class's documented methods and properties."""
    found: dict[str, Any] = {}
    for base in _bases_shown(value) if inspect.isclass(value) else ():
        for name, member in vars(base).items():
            wrapped = (getattr(member, part, None) for part in ("fget", "func", "__func__"))
            function = next(filter(None, wrapped), member)
            if name.startswith(("_", "model_")) or not inspect.isfunction(function):
                continue
            if _parameters(function) or (function.__doc__ and name not in _ON_EVERY_RESULT):
                found.setdefault(name, function)
    return found


def _new_results(value: Any, seen: set[Any]) -> Iterator[type]:
    """The classes of calib that a function or a class's methods return, and theirs in turn."""
    for function in _members(value).values() if inspect.isclass(value) else [value]:
        kind = inspect.get_annotations(function).get("return")
        if isinstance(kind, str):
            kind = vars(sys.modules[function.__module__]).get(kind)
        if inspect.isclass(kind) and kind.__module__.startswith("calib.") and kind not in seen:
            seen.add(kind)
            yield kind
            yield from _new_results(kind, seen)


def _parameters(function: Any) -> list[inspect.Parameter]:
    every = inspect.signature(function).parameters.values()
    return [one for one in every if one.name not in ("self", "cls") and one.name[0] != "_"]


def _signature(function: Any) -> str:
    """Without annotations, and with only those defaults that are plain values."""
    shown = []
    for one in _parameters(function):
        plain = isinstance(one.default, str | int | float | tuple | None)
        default = one.default if plain or one.default is one.empty else ...
        shown.append(one.replace(annotation=one.empty, default=default))
    return str(inspect.Signature(shown)).replace("Ellipsis", "...")


@cache
def _field_docstrings(kind: type) -> dict[str, str]:
    """The text below each public field of a class, which Python itself does not keep."""
    definition = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0]
    found = {}
    for field, below in pairwise(definition.body):
        match field, below:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = text
    return {name: text for name, text in found.items() if not name.startswith("_")}


def _items(section: str) -> dict[str, str]:
    """The entries of an Args section. One entry may explain several names, as in "a, b: text"."""
    entries = re.split(r"\n(?=\S)", textwrap.dedent(section).strip())
    return {names: text for names, _, text in (entry.partition(":") for entry in entries)}


def _listed(docstring: str | None) -> Iterator[str]:
    """The names that a docstring explains."""
    for heading, body in _SECTION.findall(inspect.cleandoc(docstring or "") + "\n"):
        if heading in _LISTS:
            yield from re.findall(r"\w+", " ".join(_items(body)))


def _bullets(items: dict[str, str]) -> str:
    lines = (f"- `{names}`: {' '.join(text.split())}" for names, text in items.items())
    return "\n".join(lines).replace("``", "`")


def _markdown(docstring: str | None) -> str:
    """A Google-style docstring, with its arguments as a list and its example as code."""

    def section(match: re.Match[str]) -> str:
        heading, body = match.groups()
        if heading in _LISTS:
            return f"**{_LISTS[heading]}**\n\n{_bullets(_items(body))}\n\n"
        if heading.startswith("Example"):
            return f"```pycon\n{textwrap.dedent(body).strip()}\n```\n\n"
        return f"**{heading}** {' '.join(body.split())}\n\n"

    return _SECTION.sub(
        section, inspect.cleandoc(docstring or "").replace("``", "`") + "\n"
    ).strip()


if __name__ == "__main__":
    if sys.argv[1:] == ["--gaps"]:
        for name, value in docstrings():
            if missing := gaps(name, value):
                print(f"{value.__module__}: {name} lacks {', '.join(missing)}")
    else:
        PAGE.write_text(reference(), encoding="utf-8")
