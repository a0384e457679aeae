"""The manual's examples run, and its links and generated files are current."""

import json
import pydoc
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import calib
from calib.parameter_file import json_schema
from calib.study.file import Study
from calib.study.starter import copy_study
from docs.reference import PAGE, reference

pytestmark = pytest.mark.usefixtures("undrawn")

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
THE_READERS_OWN = ("arrears.", "Acquisition_", "originations_", "mortgages/", "/mortgages-")
"""Parts of the names of files that only a reader has. Such a command is parsed, and not run."""


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def desk(tmp_path_factory, undrawn):
    """What the examples assume: both studies copied, and both run."""
    folder = tmp_path_factory.mktemp("desk")
    for name, copy in (("hong-kong", "hk"), ("us-mortgages", "us")):
        copy_study(name, folder / copy)
        calib.run_study(folder / copy, out=folder / "reports")
    return folder


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_run(page, desk, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(desk, tmp_path / "desk"))
    names = {}
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), names)
    assert capsys.readouterr().out, "an example shows its result"


def test_the_us_study_has_every_model(desk):
    record = calib.load_parameter_file(desk / "reports" / "us-mortgages-2026Q2")
    assert all(
        [record.parameters, record.provision, record.lgd, record.factor_model, record.portfolio]
    )


def commands(page):
    """The arguments of each calib command in a page's shell examples, in order."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    split = (shlex.split(line, comments=True) for line in lines)
    return [tuple(words[1:]) for words in split if words[:1] == ["calib"]]


def test_the_shell_examples_run_or_at_least_have_real_options(desk, cli, tmp_path):
    shutil.copytree(desk / "reports", tmp_path / "reports")
    done = {("run",), ("run", "hong-kong"), ("run", "us-mortgages")}  # the desk has these runs
    for page in PAGES:
        own = set(THE_READERS_OWN)
        for words in commands(page):
            if any(name in word for word in words for name in own):
                own |= set(words[1:2]) if words[0] == "init" else set()
                assert cli(*words, "--help").status == 0, words
            elif words not in done:
                result = cli(*words)
                assert (result.status, bool(result.out)) == (0, True), (words, result.err)
                done.add(words)
    assert len(done) >= 15
    assert cli("run", "--no-such-option", "--help").status == 2


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "toml")], ids=lambda p: p.name)
def test_the_study_files_are_valid(page):
    """An example of a few tables is laid over a study that has the rest."""
    for text in blocks(page, "toml"):
        example = tomllib.loads(text)
        series = {
            "default_rate": {"path": "a.csv", "unit": "percent"},
            "house_price": {"path": "b"},
        }
        book = {"loans": {"tape": "tape.csv"}} if "overlays" in example else {}
        if "factor_model" in example:
            loss = {"path": "c", "unit": "percent", "annualised": True}
            drivers = {"prices": {"path": "d"}, "unemployment": {"path": "e"}}
            needed = {"sigma": 0.1, "loss_rate": loss, "drivers": drivers}
            example["factor_model"] = needed | example["factor_model"]
        study = Study.parse({"name": "example"} | series | book | example, page.name)
        assert study.model_fields_set >= example.keys() != set()


def test_links_lead_somewhere():
    dead = []
    for page in PAGES:
        for file, anchor in re.findall(
            r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")
        ):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                dead.append(f"{page.name}: {file}#{anchor}")
    assert dead == []


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run: python docs/reference.py"


@pytest.mark.parametrize("name", calib.__all__)
def test_help_is_readable(name):
    value = getattr(calib, name)
    assert value.__doc__
    assert "_SupportsArray" not in pydoc.render_doc(value)


def test_the_published_schema_is_current():
    def outline(schema):
        """What does not depend on pydantic's version."""
        parts = {"": schema} | schema["$defs"]
        return {
            name: (list(part["properties"]), part.get("required")) for name, part in parts.items()
        }

    published = json.loads((ROOT / "docs" / "parameters.schema.json").read_text())
    assert outline(published) == outline(json_schema())


def test_a_run_meets_the_published_schema(desk):
    validator = Draft202012Validator(json.loads((ROOT / "docs/parameters.schema.json").read_text()))
    record = json.loads((desk / "reports/us-mortgages-2026Q2/parameters.json").read_text())
    assert validator.is_valid(record)
    assert not validator.is_valid(record | {"parameters": {"kappa_d": "fast"}})
