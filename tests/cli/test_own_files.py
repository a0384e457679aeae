import io
import shlex
import sys
import tomllib

import pytest

from calib.cli import fit
from calib.study.file import load_study
from calib.study.toml_text import toml_text

INIT = ("init", "mine", "--rates", "late loans.csv", "--prices", "hpi.csv")
SETTLED = ("--unit", "percent", "--price-column", "index_sa", "--price-where", "state=NV")


@pytest.fixture(autouse=True)
def files(paper, tmp_path):
    """Rounded rates with a row for each state by name, and prices by postal code."""
    rates = (100 * paper.default_rate[:30]).round(1)
    rows = {"Name": rates.index, "United States": rates + 1, "Alaska": rates + 2}
    rows["Nevada"] = rates.mask(rates.index == "1998-07", 0.0)
    text = "".join(f"{name},{','.join(map(str, cells))}\n" for name, cells in rows.items())
    (tmp_path / "late loans.csv").write_text(text)
    prices = "".join(
        f"{state},{period},{value + 5},{value}\n"
        for state in ("AK", "NV")
        for period, value in paper.house_price["1998":"2000"].items()
    )
    (tmp_path / "hpi.csv").write_text("state,month,index_nsa,index_sa\n" + prices)


def printed_command(text):
    return shlex.split(text.splitlines()[-1])[1:]


def study(tmp_path, folder="mine"):
    return tomllib.loads((tmp_path / folder / "study.toml").read_text(encoding="utf-8"))


def test_three_commands_from_two_raw_files_to_a_provision(cli, tmp_path, computed):
    first = cli(*INIT)
    assert (first.status, (tmp_path / "mine").exists()) == (2, False)
    assert all(word in first.err for word in ("--rate-where", "--unit", "--price-column"))
    assert "Name=Alaska" in printed_command(first.err)  # the nation has no prices

    second = cli(*printed_command(first.err.replace("=Alaska", "=Nevada")))
    assert (second.status, printed_command(second.out)) == (0, ["run", "mine"])
    written = study(tmp_path)
    assert written["default_rate"] == {
        "path": "../late loans.csv",
        "where": {"Name": "Nevada"},
        "unit": "percent",
    }
    assert written["house_price"] == {
        "path": "../hpi.csv",
        "where": {"state": "NV"},
        "column": "index_sa",
    }
    assert (written["name"], written["description"][:7]) == ("nevada", "Nevada:")
    assert computed(load_study("mine").text.replace("../", "")).record["provision"]["value"] > 0
    assert "already has study.toml" in cli(*INIT).err


def test_the_state_carries_either_way_and_a_mismatch_is_noted(cli, tmp_path):
    options = ("--unit", "PERCENT", "--price-column", "index_sa", "--price-where", "state=NV")
    assert cli(*INIT, *options).status == 0
    assert study(tmp_path)["default_rate"]["where"] == {"Name": "Nevada"}
    done = cli("init", "other", *INIT[2:], *options, "--rate-where", "Name=Alaska")
    assert "rates are for Alaska, but the prices are for Nevada" in done.err


@pytest.mark.parametrize(("typed", "status"), [("9\nnv\n\nindex\n2\n", 0), ("nevada\n", 2)])
def test_a_terminal_is_asked(cli, tmp_path, monkeypatch, typed, status):
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
    for stream in (sys.stdin, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    done = cli(*INIT)
    assert (done.status, "3) Nevada" in done.err) == (status, True)
    if status == 0:
        assert study(tmp_path)["house_price"]["column"] == "index_sa"
        assert study(tmp_path)["house_price"]["where"] == {"state": "NV"}


@pytest.mark.parametrize(("typed", "chosen"), [("\n", "recommended"), ("3\npub\n", "published")])
def test_a_terminal_is_asked_for_the_set_in_force(cli, tmp_path, monkeypatch, typed, chosen):
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
    for stream in (sys.stdin, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    assert cli(*INIT, *SETTLED).status == 0
    assert study(tmp_path)["pricing"] == {"parameters": chosen}


def test_a_script_names_the_set_in_force_or_gets_none(cli, tmp_path):
    assert "[pricing]" in cli(*INIT, *SETTLED).out
    assert load_study("mine").study.pricing is None
    assert cli("init", "copy", "--pricing", "Published").status == 0
    assert load_study("copy").study.pricing.parameters == "published"
    assert cli("init", "bad", "--pricing", "best").status == 2
    assert not (tmp_path / "bad").exists()


@pytest.mark.parametrize("cell", ["", "n/q's"])
def test_advice_on_a_series_works_when_followed(cli, tmp_path, cell):
    lines = (tmp_path / "hpi.csv").read_text().splitlines()
    lines = [f"NV,1999-01,1,{cell}" if line.startswith("NV,1999-01") else line for line in lines]
    (tmp_path / "hpi.csv").write_text("\n".join(lines))
    command = [*INIT, *SETTLED]
    while (done := cli(*command)).status and len(command) < 20:
        command += shlex.split(done.err.rpartition(", give ")[2].rstrip(".\n"))
    assert done.status == 0
    assert "--price-set" in command


def test_a_column_of_changes_is_not_suggested_for_prices(cli, tmp_path):
    text = (tmp_path / "hpi.csv").read_text()
    (tmp_path / "hpi.csv").write_text(text.replace("index_sa", "house price index % change"))
    assert printed_command(cli(*INIT).err)[-2:] == ["--price-column", "index_nsa"]


def test_an_empty_table_is_written():
    settings = {"factor_model": {"sigma": 0.2, "house_price": {}}}
    assert tomllib.loads(toml_text(settings)) == settings


def test_help_opens_with_what_everyone_needs(cli):
    for command, needed in (("init", "--lgd FILE"), ("fit", "--unit UNIT")):
        first, _, rest = cli(command, "--help").out.partition("Example:")
        assert needed in first and first.count("\n  -") <= 10
        assert rest.split()[:2] == ["calib", command]
        assert "--unemployment-sheet" in rest


def test_fit_tells_the_same_and_how_to_carry_on(cli, tmp_path, monkeypatch):
    ran = []
    monkeypatch.setattr(fit, "execute", lambda file, *_: ran.append(file.study) or 0)
    first = cli("fit", "late loans.csv", "hpi.csv", "--missing", "-999", "--as-of", "2003-12")
    second = cli(*printed_command(first.err), "--rate-set", "fill=linear")
    assert (ran[0].house_price.where, ran[0].default_rate.fill) == ({"state": "AK"}, "linear")
    assert cli(*printed_command(second.out)).status == 0
    assert study(tmp_path, "my-study")["house_price"]["missing"] == ["-999"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (INIT[:4], ["both --rates and --prices"]),
        ((*INIT, "--from", "us-mortgages"), ["cannot go with"]),
        (("init", "mine", "--rates", "a.csv", "--prices", "b.csv"), ["a.csv does", "b.csv does"]),
        ((*INIT, "--rate-where", "Name=Nevda"), ["Did you mean 'Nevada'", "--price-column"]),
        (
            (*INIT, "--rate-column", "Nevada", "--price-column", "index_sa", "--unit", "fraction"),
            ["late loans.csv", "at or above 1"],
        ),
    ],
)
def test_a_study_that_could_not_run_is_not_written(cli, tmp_path, arguments, words):
    done = cli(*arguments)
    assert (done.status, (tmp_path / "mine").exists()) == (2, False)
    assert all(word in done.err for word in words), done.err


def test_a_county_is_chosen_by_way_of_its_state(cli, tmp_path):
    dates, _, *rows = (tmp_path / "late loans.csv").read_text().splitlines()
    places = [f"{state},{county}" for state in ("NV", "AK") for county in "ABC"]
    lines = [f"{place},{rows[0].partition(',')[2]}" for place in places]
    (tmp_path / "late loans.csv").write_text("\n".join([f"State,{dates}", *lines, ""]))
    assert cli(*printed_command(cli(*INIT).err)).status == 0
    tables = study(tmp_path)
    assert tables["default_rate"]["where"] == {"State": "NV", "Name": "A"}
    assert tables["house_price"]["where"] == {"state": "NV"}


def test_a_study_is_named_in_plain_words(cli, tmp_path):
    text = (tmp_path / "late loans.csv").read_text().replace("Name", "Measure")
    (tmp_path / "late loans.csv").write_text(text.replace("United States", "Balances as per cent"))
    (tmp_path / "hpi.csv").write_text((tmp_path / "hpi.csv").read_text().replace("AK", "Q:628"))
    options = ("--rate-where", "Measure=Balances as per cent", "--price-where", "state=Q:628")
    done = cli(*INIT, *options, "--unit", "percent", "--price-column", "index_sa")
    written = study(tmp_path)
    assert written["name"] == "mine"
    assert written["description"] == "Problem-loan ratios and house prices."
    assert "example pool" in done.out and "example pool" in load_study("mine").text


def test_consumer_prices_and_unemployment_are_asked_for(cli, tmp_path, monkeypatch):
    rows = [
        f"{state},{1990 + step // 4}Q{step % 4 + 1},{100 + step},2.5,{5 + step % 7 / 10}\n"
        for state in ("AK", "NV")
        for step in range(60)
    ]
    (tmp_path / "macro.csv").write_text("".join(["state,date,CPI,CPI rate,jobless\n", *rows]))
    drivers = ("--consumer-prices", "macro.csv", "--unemployment", "macro.csv")
    ran = []
    monkeypatch.setattr(fit, "execute", lambda file, *_: ran.append(file.study) or 0)
    first = cli("fit", "late loans.csv", "hpi.csv", "--rate-where", "Name=Nevada", *drivers)
    second = cli(*printed_command(first.err))
    assert (ran[0].consumer_prices.column, ran[0].unemployment.unit) == ("CPI", "percent")
    assert cli(*printed_command(second.out)).status == 0
    written, shared = (
        study(tmp_path, "my-study"),
        {"path": "../macro.csv", "where": {"state": "NV"}},
    )
    assert written["consumer_prices"] == shared | {"column": "CPI"}
    assert written["unemployment"] == shared | {"column": "jobless", "unit": "percent"}
    assert "as --consumer-prices FILE" in cli(*INIT, "--cpi-column", "CPI").err
