"""Freeze what a release can write into a run, for ``calib verify`` to hold its runs to.

In a checkout of the release: ``python tests/released/layout.py calib/runs/layouts``. It watches
every run that the release's own tests make, and keeps the names of what they hold.
"""

import json
import re
import sys
import tempfile
from pathlib import Path

import pytest

import calib
from calib.findings import catalogue
from calib.runs import pipeline
from calib.study.bundled import bundled_names

TESTS = ("tests/runs", "tests/sections", "tests/review", "tests/cli/test_run.py")
CHOSEN = re.compile(
    r"\.(segments|accepted|overrides|schedules|scenarios|loans\.paths|\*\.drivers|provenance\.series)$"
)
"""The places in parameters.json whose keys are names that a study chooses."""


def add_keys(tree, value, place=""):
    """Add a JSON value's keys to the tree. The entries of a list share theirs."""
    if isinstance(value, list):
        for entry in value:
            add_keys(tree, entry, place)
    elif isinstance(value, dict):
        for key, inner in value.items():
            name = "*" if CHOSEN.search(place) else key
            add_keys(tree.setdefault(name, {}), inner, f"{place}.{name}")


def add_schema(tree, schema, definitions):
    """Add the keys that a JSON Schema allows."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), schema.get("items")):
        if option:
            add_schema(tree, option, definitions)
    for name, inner in schema.get("properties", {}).items():
        add_schema(tree.setdefault(name, {}), inner, definitions)
    if isinstance(others := schema.get("additionalProperties"), dict):
        add_schema(tree.setdefault("*", {}), others, definitions)


def runs_of_the_tests():
    """The record, and each table's columns, of every run that the tests compute."""
    runs, initialise = [], pipeline.Outcome.__init__

    def watched(outcome, *args, **kwargs):
        initialise(outcome, *args, **kwargs)
        runs.append((outcome.record, {name: list(one) for name, one in outcome.tables.items()}))

    pipeline.Outcome.__init__ = watched
    pytest.main(["-q", *(path for path in TESTS if Path(path).exists())])
    with tempfile.TemporaryDirectory() as folder:
        for name in bundled_names():
            calib.run_study(name, out=folder)
    return runs


def layout(runs):
    study, record, tables = {}, {}, {}
    schema = pipeline.Study.model_json_schema()
    add_schema(study, schema, schema["$defs"])
    for one, columns in runs:
        add_keys(record, one)
        for name, some in columns.items():
            tables[f"{name}.csv"] = sorted({*tables.get(f"{name}.csv", ()), *some})
    if "loans" in study:  # the record has those of its keys that a study sets
        record["loans"] = study["loans"]
    if "override_effect" in record:  # no test has a panel with both an override and a pool
        record["segments"]["*"]["override_effect"] = record["override_effect"]
    record["provision"]["schedules"] = study["provision"]["schedules"]
    parts = {"study": study, "record": record, "tables": tables}
    return {"version": calib.__version__, **parts, "findings": sorted(catalogue())}


def as_text(frozen):
    """JSON with a line for each section or table."""

    def lines(part):
        if not isinstance(part, dict):
            return json.dumps(part)
        entries = (f'  "{name}": {json.dumps(part[name], sort_keys=True)}' for name in sorted(part))
        return "{\n" + ",\n".join(entries) + "\n }"

    return (
        "{\n" + ",\n".join(f' "{name}": {lines(part)}' for name, part in frozen.items()) + "\n}\n"
    )


if __name__ == "__main__":
    file = Path(sys.argv[1]) / f"{calib.__version__}.json"
    file.write_text(as_text(layout(runs_of_the_tests())), "utf-8")
