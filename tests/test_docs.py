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
from calib.cli.run_output import show_run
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


def examples(page, language):
    """Each example's code, and the output that a text block right after it shows, or None."""
    fenced = r"((?:(?!```).*\n)*)```\n"
    pattern = rf"(?m)^```{language}\n{fenced}(?:\s*```text\n{fenced})?"
    return [found.groups() for found in re.finditer(pattern, page.read_text(encoding="utf-8"))]


def unprinted(shown, printed):
    """The lines that a page shows and that were not printed, in order. "..." stands for any."""
    lines = iter([line.rstrip() for line in printed.splitlines()])
    wanted = [line.rstrip() for line in shown.splitlines() if line.strip() not in ("", "...")]
    return [line for line in wanted if line not in lines][:1]


@pytest.fixture(scope="module")
def runs(tmp_path_factory, undrawn):
    """What the examples assume: both studies copied, and both run."""
    folder, made = tmp_path_factory.mktemp("desk"), {}
    for name, copy in (("hong-kong", "hk"), ("us-mortgages", "us")):
        copy_study(name, folder / copy)
        made[name] = calib.run_study(folder / copy, out=folder / "reports")
    return made


@pytest.fixture(scope="module")
def desk(runs):
    return runs["hong-kong"].folder.parent.parent


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_run(page, desk, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(desk, tmp_path / "desk"))
    names, printed = {}, ""
    for code, shown in examples(page, "python"):
        exec(compile(code, page.name, "exec"), names)
        out = capsys.readouterr().out
        assert shown is not None or not out, f"show what this prints:\n{code}\n{out}"
        assert unprinted(shown or "", out) == [], out
        printed += out
    assert printed, "an example shows its result"


def test_a_wrong_figure_is_seen():
    assert unprinted("a 1\n...\nc 3", "a 1\nb 2\nc 3") == []
    assert unprinted("a 1\nc 3.1", "a 1\nb 2\nc 3") == ["c 3.1"]


def test_hong_kong_s_whole_history_shows_the_published_method_s_weaknesses(runs):
    codes = {finding.code for finding in runs["hong-kong"].triage.published_only}
    assert {"mean-reversion-unproven", "smoothed-index", "rounding", "weak-backtest"} <= codes


def test_the_us_study_has_every_model(desk):
    record = calib.load_parameter_file(desk / "reports" / "us-mortgages-2026Q2")
    assert all(
        [record.parameters, record.provision, record.lgd, record.factor_model, record.portfolio]
    )


def commands(code):
    """The arguments of each calib command in a shell example, in order."""
    split = (shlex.split(line, comments=True) for line in code.replace("\\\n", " ").splitlines())
    return [tuple(words[1:]) for words in split if words[:1] == ["calib"]]


def test_the_shell_examples_print_what_is_shown_or_at_least_have_real_options(
    runs, desk, cli, tmp_path, capsys
):
    shutil.copytree(desk / "reports", tmp_path / "reports")
    printed = {}
    for name, run in runs.items():
        show_run(run, as_json=False)
        printed["run", name] = capsys.readouterr().out
    printed[("run",)] = printed["run", "hong-kong"]
    for page in PAGES:
        own = set(THE_READERS_OWN)
        for code, shown in examples(page, "sh"):
            for words in commands(code):
                if any(name in word for word in words for name in own):
                    own |= set(words[1:2]) if words[0] == "init" else set()
                    assert cli(*words, "--help").status == 0, words
                elif words not in printed:
                    result = cli(*words)
                    assert (result.status, bool(result.out)) == (0, True), (words, result.err)
                    printed[words] = result.out
            out = "".join(printed.get(words, "") for words in commands(code))
            assert unprinted(shown or "", out) == [], (page.name, out)
    assert len(printed) >= 15
    assert max(out.count("\n") for words, out in printed.items() if words[0] == "run") <= 40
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
