"""The catalogue of findings lists what the source can raise, and nothing else."""

import ast
import re
import tomllib
from collections import defaultdict
from pathlib import Path
from typing import get_args

import pytest

import calib
from calib.findings import SEVERITIES, Subject, catalogue
from docs.findings import PAGE, TOPICS, page

CODE = re.compile(r"[a-z]+(-[a-z0-9]+)+")


@pytest.fixture(scope="module")
def entries():
    return catalogue()


@pytest.fixture(scope="module")
def raised():
    """The severities that are written beside each code, in every call of Finding.of."""
    found = defaultdict(set)
    for file in Path(calib.__file__).parent.rglob("*.py"):
        source = file.read_text(encoding="utf-8")
        for statement in ast.parse(source).body if "Finding" in source else ():
            for call in ast.walk(statement):
                if isinstance(call, ast.Call) and ast.unparse(call.func) == "Finding.of":
                    code, severity, *_ = [*call.args, *(one.value for one in call.keywords)]
                    for name in codes(code, statement):
                        found[name] |= texts(severity) & set(SEVERITIES)
    return found


def texts(node):
    constants = (one.value for one in ast.walk(node) if isinstance(one, ast.Constant))
    return {value for value in constants if isinstance(value, str)}


def codes(argument, statement):
    """A code that is not written in the call is looked for in the function round it."""
    if isinstance(argument, ast.Constant):
        return {argument.value}
    if ast.unparse(argument) == "f'{side}-year-dependence'":
        return {"first-year-dependence", "last-year-dependence"}
    assert not isinstance(argument, ast.JoinedStr), f"write {ast.unparse(argument)} out in full"
    return set(filter(CODE.fullmatch, texts(statement)))


def test_every_finding_is_in_the_catalogue(raised, entries):
    assert sorted(raised.keys() - entries.keys()) == [], "add these to calib/catalogue"


def test_the_catalogue_has_no_finding_that_is_never_raised(raised, entries):
    assert sorted(entries.keys() - raised.keys()) == []


def test_the_catalogue_has_each_severity_that_a_finding_can_have(raised, entries):
    shared = raised.keys() & entries.keys()
    assert sorted(code for code in shared if raised[code] - set(entries[code]["severity"])) == []


def test_each_code_stands_once_with_its_meaning_and_what_to_do(entries):
    files = (Path(calib.__file__).parent / "catalogue").iterdir()
    assert len(entries) == sum(len(tomllib.loads(file.read_text("utf-8"))) for file in files)
    for code, entry in entries.items():
        assert entry.keys() == {"topic", "severity", "bears_on", "meaning", "action"}, code
        assert entry["topic"] in TOPICS, code
        assert entry["bears_on"] and set(entry["bears_on"]) <= set(get_args(Subject)), code
        assert entry["severity"] and set(entry["severity"]) <= set(SEVERITIES), code
        assert entry["meaning"].endswith(".") and entry["action"].endswith("."), code


def test_the_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run: python docs/findings.py"
