"""Advice on a tape works when it is followed, in a study, in a command and in Python."""

import ast
import json
import re
import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import calib

PLAIN = pd.DataFrame(
    {
        "balance": [90_000, 60_000],
        "collateral": 100_000,
        "interest_rate": 0.04,
        "pd": [0.02, 0.03],
        "maturity_date": "2040-06-30",
        "repayment": ["annuity", "interest-only"],
        "stage": 2,
    }
)
FAULTY = {
    "column": PLAIN.rename(columns={"balance": "Current UPB"}),
    "percent": PLAIN.assign(pd=[2, 3]),
    "code": PLAIN.assign(repayment=['Int\'l "A"', "interest-only"]),
    "blank": PLAIN.assign(maturity_date=["2040-06-30", None]),
    "thousands": PLAIN.assign(balance=[90, 60]),
}
DATE = "2040-06-30"


def advice(price):
    """The message of the error, or else of the serious finding."""
    try:
        return next(one for one in price() if one["severity"] == "serious")["message"]
    except calib.CalibError as error:
        return str(error)


@pytest.fixture(scope="module")
def run(opening, tmp_path_factory):
    file = tmp_path_factory.mktemp("advice") / "parameters.json"
    file.write_text(json.dumps(opening.record | {"loans": {"cure": 0.5}}))
    return file


@pytest.fixture(scope="module")
def right(run):
    return calib.price_loans(run, PLAIN)["ecl"].sum()


@pytest.mark.parametrize("fault", FAULTY)
def test_in_python(run, right, fault):
    said = advice(lambda: map(vars, calib.price_loans(run, FAULTY[fault]).attrs["findings"]))
    call = re.search(r", pass (\w+=.*?[\]}])\.", said)[1].replace("...", repr(DATE))
    keywords = ast.parse(f"f({call})", mode="eval").body.keywords
    settings = {one.arg: ast.literal_eval(one.value) for one in keywords}
    assert calib.price_loans(run, FAULTY[fault], **settings)["ecl"].sum() == pytest.approx(right)


@pytest.mark.parametrize("fault", FAULTY)
def test_in_a_command(cli, run, right, fault):
    FAULTY[fault].to_csv("tape.csv", index=False)
    command = "price", "ecl", run, "tape.csv", "--json"
    first = cli(*command)
    said = " ".join(first.err.split()) or advice(lambda: json.loads(first.out)["findings"])
    flags = re.search(r", give (--.*?)\.(\s|$)", said)[1].replace("VALUE", DATE)
    totals = json.loads(cli(*command, *shlex.split(flags)).out)["totals"]
    assert totals["ecl"] == pytest.approx(right)
    assert Path("tape_ecl.csv").exists()


@pytest.mark.parametrize("fault", FAULTY)
def test_in_a_study(outcome, keys, right, fault):
    def book(**settings):
        return outcome(FAULTY[fault], **dict.fromkeys(keys) | {"by": [], "cure": 0.5} | settings)

    said = advice(lambda: book().record["findings"])
    line = re.search(r", set (.*?) under \[loans\]", said)[1]
    settings = tomllib.loads(line if "=" in line else f"{line} = {DATE}")
    assert book(**settings).record["book"]["allowance"] == pytest.approx(right)
