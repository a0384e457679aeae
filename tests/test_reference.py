"""The public docstrings explain every argument, and their examples run."""

import doctest
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import calib
from docs.reference import docstrings, gaps, reference

pytestmark = pytest.mark.usefixtures("undrawn")

DOCUMENTED = dict(docstrings())
EXAMPLES = [name for name, value in DOCUMENTED.items() if ">>>" in (value.__doc__ or "")]


def test_every_public_argument_is_documented():
    missing = {name: gaps(name, value) for name, value in DOCUMENTED.items()}
    assert {name: what for name, what in missing.items() if what} == {}


def test_an_argument_that_is_only_mentioned_is_a_gap():
    def function(rate, term, cost):
        """Of a ``cost``.

        Args:
            rate, term: A year's rate, and the years
                cost: not an entry, but the rest of one.
        """

    assert gaps("function", function) == ["cost"]


def test_the_page_shows_arguments_fields_methods_and_examples():
    page = reference()
    assert len(EXAMPLES) >= 12
    assert page.count("```pycon") == len(EXAMPLES)
    for text in ("- `warm_up`: ", "- `log_likelihood`: ", "#### `FactorFit.replay(", "### Replay"):
        assert text in page


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"calib": calib, "np": np, "pd": pd, "DATA": Path(__file__).parent.parent / "data"}
    test = doctest.DocTestParser().get_doctest(DOCUMENTED[name].__doc__, names, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(test).failed == 0
