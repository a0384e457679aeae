"""calib init --loans, which puts a tape in a study."""

import io
import shlex
import sys

import pytest

from calib.study.file import load_study
from tests.loaders.writers import delimited, xlsx

OWN = ["Account No", "Owed", "Valuation", "Int Rate", "PD 12m", "Maturity", "IFRS9 Stage"]
USUAL = ["loan_id", "balance", "collateral", "interest_rate", "pd", "maturity_date", "stage"]
LOANS = [[f"A{n}", 100_000 + n, 200_000, 4.5, 0.01, "2045-06-30", 1 + n % 2] for n in range(12)]
IN_PERCENT = ("--loan-unit", "interest_rate=percent")
INIT = ("init", "mine", "--loans", "tape.csv")


@pytest.fixture
def tape(tmp_path):
    def save(header):
        (tmp_path / "tape.csv").write_text(delimited([header, *LOANS]))

    return save


def printed_command(text):
    return shlex.split(text.splitlines()[-1])[1:]


def test_two_commands_from_raw_files_to_a_study_of_the_book(cli, tape, data, tmp_path):
    tape(OWN)
    market = data / "us_mortgages.csv"
    first = cli(*INIT, "--rates", market, "--prices", market, "--currency", "USD")
    assert (first.status, (tmp_path / "mine").exists()) == (2, False)
    second = cli(*printed_command(first.err))
    assert "12, owing 1,200,066; median interest rate 4.50%, and PD 1.00%" in second.out
    study = load_study("mine").study
    assert study.loans.columns == dict(zip(USUAL, OWN, strict=True))
    assert (study.loans.tape, study.loans.currency) == ("../tape.csv", "USD")
    assert (study.loans.percent, study.provision) == (["interest_rate"], None)


def test_a_terminal_is_asked_for_the_sheet_and_each_column(cli, tmp_path, monkeypatch):
    rows = [["loan_id", "balance", "Figure", *OWN[3:]], *LOANS]
    (tmp_path / "tape.csv").write_bytes(xlsx({"May": rows, "June": rows}))
    typed = ["june", "figure", "collateral=fig", "", "", "", "stage=", "percent"]
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join([*typed, ""])))
    for stream in (sys.stdin, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    assert cli(*INIT).status == 0
    loans = load_study("mine").study.loans
    assert (loans.sheet, loans.columns["collateral"], loans.columns["stage"]) == (
        "June",
        "Figure",
        "",
    )


@pytest.mark.parametrize("own", ["", "\n[loans]  # ours\ncure = 0.6\n"])
def test_a_tape_joins_a_study_whose_text_stays(cli, tape, tmp_path, own):
    tape([*USUAL[:-1], "IFRS9 Stage"])
    before = f'name = "a"\n[default_rate]\npath = "a"\n[house_price]\npath = "b"  # why\n{own}'
    (path := tmp_path / "mine" / "study.toml").parent.mkdir()
    path.write_text(before)
    if own:
        assert "has its own cure" in cli(*INIT, *IN_PERCENT, "--loan-set", "cure=0.5").err
        assert path.read_text() == before
    others = ("--loan-set", "scale.balance=1000", "--loan-set", "cost=0.1")
    assert "--loan-column 'stage=IFRS9" in cli(*INIT, *IN_PERCENT, *others).out
    assert set(before.splitlines()) <= set(path.read_text().splitlines())
    loans = load_study("mine").study.loans
    assert (loans.scale, loans.cost, loans.cure) == ({"balance": 1000}, 0.1, 0.6 if own else None)
    assert "has a tape already" in cli(*INIT, *IN_PERCENT).err


@pytest.mark.parametrize(
    ("column", "cell", "filler"),
    [("repayment", "Int'l only", None), ("maturity_date", "", "2040-06-30"), ("pd", "999", "0.02")],
)
def test_advice_on_a_tape_works_when_followed(cli, tmp_path, column, cell, filler):
    header, rows = [*USUAL, "repayment"], [[*row, "annuity"] for row in LOANS]
    rows[3][header.index(column)] = cell
    (tmp_path / "tape.csv").write_text(delimited([header, *rows]))
    command = [*INIT, *IN_PERCENT]
    while (done := cli(*command)).status and len(command) < 12:
        advice = done.err.rpartition(", give ")[2].rstrip(".\n")
        command += shlex.split(advice.replace("VALUE", str(filler)))
    assert (done.status, "--loan-set" in command) == (0, True), done.err


@pytest.mark.parametrize(("options", "floor"), [((), 0.1), (("--loan-set", "lgd_floor=0"), 0)])
def test_the_lgd_floor_is_written_out(cli, tape, options, floor):
    tape(USUAL)
    assert cli(*INIT, *IN_PERCENT, "--pricing", "published", *options).status == 0
    study = load_study("mine").study
    assert (study.loans.lgd_floor, study.pricing.parameters) == (floor, "published")


def test_a_tape_alone_is_priced_in_an_example_s_market(cli, tape):
    tape(USUAL)
    done = cli(*INIT, *IN_PERCENT, "--from", "us-mortgages")
    assert "market is that of the example us-mortgages" in done.out
    assert load_study("mine").study.has_book


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--loan-column", "balance=Owd"), "no column 'Owd'"),
        (("--loan-column", "balanse=2"), "balance"),
        (("--loan-unit", "pd=permille"), "basis-points"),
        ((*IN_PERCENT, "--loan-set", "cure=55"), "cure"),
        ((*IN_PERCENT, "--loan-where", "stage=3"), "stage"),
        (("--unit", "percent"), "Give both --rates and --prices"),
    ],
)
def test_a_book_that_could_not_be_read_is_not_written(cli, tape, tmp_path, options, words):
    tape(USUAL)
    done = cli(*INIT, *options)
    assert (done.status, (tmp_path / "mine").exists()) == (2, False)
    assert words in done.err
