"""A made-up run in the working folder, and the commands on it."""

import csv
import json
from dataclasses import replace
from pathlib import Path

from typer.testing import CliRunner

from calib import CollateralProcess
from calib.cli.price import app
from tests.pricing.cases import HUI

PROCESS = CollateralProcess(kappa=0.2, sigma=0.15, level=0.05, slope=0.02)
MARKET = ["--horizon", "3", "--rate", "0.025", "--collateral-yield", "0.025"]
STORMY = replace(HUI, sigma_v=0.5)
PANEL = {
    "north": {"parameters": vars(HUI), "state": {"default_rate": 0.05}},
    "south": {"parameters": vars(STORMY), "state": {"default_rate": 0.02}},
    "west": {"error": "Too few values."},
}


def write_run(**changes):
    run = {
        "schema": 1,
        "study": "made-up",
        "as_of": "2020-12",
        "periods_per_year": 12,
        "mapping": "euler",
        "parameters": vars(HUI),
        "state": {"default_rate": 0.05},
        "tests": {},
        "findings": [],
        "provenance": {},
        "collateral_process": vars(PROCESS),
    }
    Path("parameters.json").write_text(json.dumps(run | changes))


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def price(text, *options, model="provision", run="."):
    """What the command reports, and the rows that it wrote."""
    Path("loans.csv").write_text(text, encoding="utf-8")
    report = json.loads(invoke(model, run, "loans.csv", "--json", *options))
    with Path(report["out"]).open(newline="", encoding="utf-8") as file:
        return report, list(csv.DictReader(file))


def codes(report):
    return {finding["code"] for finding in report["findings"]}
