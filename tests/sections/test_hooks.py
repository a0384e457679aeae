"""Each section has the hooks that it declares, and no modules import one another in a circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import calib
from calib.sections.registry import SECTIONS


@pytest.mark.parametrize("kind", SECTIONS, ids=lambda kind: kind.name)
def test_a_section_has_the_hooks_that_it_declares(kind):
    hooks = kind.hooks()
    assert kind.reconciles == (hooks.reconcile is not None)
    assert (hooks.segment is None) == (hooks.across is None)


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
