"""Each section has the hooks that it declares, and no modules import one another in a circle."""

import ast
import inspect
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import calib
from calib.sections import hooks
from calib.sections.registry import SECTIONS


def functions(protocol):
    return {name: one for name, one in vars(protocol).items() if not name.startswith("_")}


@pytest.mark.parametrize("kind", SECTIONS, ids=lambda kind: kind.name)
def test_a_section_has_the_hooks_that_it_declares(kind):
    module = import_module(f"calib.sections.{kind.name}.run")
    for protocol in hooks.protocols(kind):
        for name, declared in functions(protocol).items():
            arguments = list(inspect.signature(declared).parameters)[1:]
            assert inspect.signature(getattr(module, name)).bind(*arguments)
    if not kind.pools:
        assert not functions(hooks.PanelHooks).keys() & vars(module).keys(), "declare pools=True"


def imported(file, modules):
    """Imports within functions and under TYPE_CHECKING count too."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in modules else node.module


def test_no_import_cycles():
    root = Path(calib.__file__).parent
    paths = {file.relative_to(root.parent).with_suffix(""): file for file in root.rglob("*.py")}
    files = {".".join(path.parts).removesuffix(".__init__"): file for path, file in paths.items()}
    graph = {name: set(imported(file, files)) & files.keys() for name, file in files.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(files)
