"""Lists what a program can use of the installed calib: names, arguments, attributes and flags.

At a release, freeze it beside this file:  python tests/released/surface.py > VERSION.json
"""

import dataclasses
import inspect
import json
import re
import sys

import typer

import calib
from calib.cli.app import app
from calib.parameter_file import json_schema


def arguments(function):
    """Each argument's place (None if it is by keyword only) and default."""
    found = {}
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        positional = one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)
        plain = isinstance(one.default, str | int | float | None)
        required = one.default is one.empty and one.kind not in (
            one.VAR_KEYWORD,
            one.VAR_POSITIONAL,
        )
        found[one.name] = {
            "place": place if positional else None,
            "default": "required" if required else repr(one.default) if plain else "optional",
        }
    return found


def own_classes(function):
    """The classes of calib that a function or a class mentions in its annotations."""
    names = re.findall(r"[\w.]+", str(inspect.get_annotations(function)))
    home = vars(sys.modules[function.__module__])
    for name in names:
        module, _, last = name.rpartition(".")
        found = getattr(sys.modules.get(module), last, None) if module else home.get(last)
        if inspect.isclass(found) and found.__module__.startswith("calib."):
            yield found


def library():
    """The public names, and the classes that they give."""
    surface = {"parameter_file.json_schema": arguments(json_schema)}
    waiting = []
    for name in calib.__all__:
        value = getattr(calib, name)
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        surface[name] = {} if is_error else arguments(value)
        waiting += [value] if inspect.isclass(value) else own_classes(value)
    seen = set()
    while waiting:
        kind = waiting.pop()
        if kind in seen:
            continue
        seen.add(kind)
        for base in (base for base in kind.__mro__ if base.__module__.startswith("calib.")):
            fields = (
                [f.name for f in dataclasses.fields(base)] if dataclasses.is_dataclass(base) else []
            )
            for name in {*vars(base), *fields, *getattr(base, "model_fields", ())}:
                if not name.startswith(("_", "model_")):
                    member = inspect.getattr_static(kind, name, None)
                    is_method = inspect.isfunction(member)
                    surface[f"{kind.__name__}.{name}"] = arguments(member) if is_method else {}
                    waiting += own_classes(member) if is_method else []
    return surface


def commands(command=None, path="calib"):
    command = command or typer.main.get_command(app)
    found, places = {}, iter(range(99))
    for one in command.params:
        default = "required" if one.required else "optional"
        if one.param_type_name == "argument":
            place = next(places)
            found[f"argument {place}"] = {"place": place, "default": default}
        else:
            found |= {
                flag: {"place": None, "default": default}
                for flag in (*one.opts, *one.secondary_opts)
            }
    surface = {path: found}
    for name, inner in getattr(command, "commands", {}).items():
        surface |= commands(inner, f"{path} {name}")
    return surface


def surface():
    return library() | commands()


if __name__ == "__main__":
    lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(surface().items()))
    print("{\n" + ",\n".join(lines) + "\n}")
