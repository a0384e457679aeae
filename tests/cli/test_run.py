import json

import jsonschema
import pandas as pd
import pytest

import calib
from calib.stored.parameter_file import json_schema

FIT = ("fit", "rates.csv", "prices.csv")


def test_the_papers_run(cli, paper, paper_run):
    done = cli("run", "hong-kong", "--as-of", "2004-02", "--json", "--out", paper_run.folder.parent)
    assert (done.status, "already in" in done.err) == (0, True)
    assert done.out == (paper_run.folder / "parameters.json").read_text()
    record = json.loads(done.out, parse_constant=pytest.fail)
    jsonschema.validate(record, json_schema())
    assert record["parameters"] == pytest.approx(vars(paper.parameters), rel=1e-10)
    assert (record["as_of"], record["periods_per_year"]) == ("2004-02", 12)
    assert record["state"]["default_rate"] == pytest.approx(paper.default_rate.iloc[-1])
    assert (
        record["provision"]["lower"] < record["provision"]["value"] < record["provision"]["upper"]
    )
    codes = [finding["code"] for finding in record["findings"]]
    assert codes[0] == "first-year-dependence"
    assert {"step-at-break", "smoothed-index"} <= set(codes)
    assert calib.load_parameters(paper_run.folder) == calib.Parameters(**record["parameters"])
    assert len(pd.read_csv(paper_run.folder / "fits.csv")) == 7


def test_init_then_run_with_a_limit(cli, tmp_path):
    assert cli("init", "mine").status == 0
    study = tmp_path / "mine" / "study.toml"
    text = study.read_text(encoding="utf-8").replace('"hong-kong"', '"../<i>mine</i>"')
    study.write_text(text + '[limits]\nseverity = "warning"\n', encoding="utf-8")
    assert (cli("init", "mine").status, "[limits]\ns" in study.read_text(encoding="utf-8")) == (
        2,
        True,
    )

    done = cli("run", study)
    assert (done.status, "The finding rounding" in done.err) == (1, True)
    assert all(words in done.out for words in ("0.04634", "not identified"))
    (report,) = (tmp_path / "reports").glob("*/report.html")
    assert "<i>" not in report.read_text(encoding="utf-8")


@pytest.fixture
def files(paper, tmp_path):
    def write(rates=lambda s: s, prices=lambda s: s):
        rates(100 * paper.default_rate).to_csv(tmp_path / "rates.csv", header=["ratio"])
        prices(paper.house_price).to_csv(tmp_path / "prices.csv")

    write()
    return write


def test_fit_needs_no_study(cli, files, paper, tmp_path):
    done = cli(*FIT, "--unit", "percent")
    assert (done.status, "1.798" in done.out) == (0, True)
    (tmp_path / "rates.csv").unlink()
    assert calib.verify_run(tmp_path / "reports" / "fit-2004-02").passed


def at(period, value):
    return lambda series: series.mask(series.index == period, value)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        ({"rates": lambda s: s.drop("2001-03")}, ["rates.csv", "2001-03"]),
        ({"rates": lambda s: pd.concat([s, 2 * s["2001-03":"2001-03"]])}, ["rates.csv", "2001-03"]),
        ({"rates": at("2001-03", 0)}, ["rates.csv", "ratio", "is 0 at 2001-03"]),
        ({"rates": at("2001-03", 100)}, ["rates.csv", "2001-03"]),
        ({"prices": at("2001-03", -1)}, ["prices.csv", "below 0 at 2001-03"]),
        ({"prices": lambda s: s * 0 + 100}, ["prices.csv", "constant"]),
        ({"rates": lambda s: s[:4]}, ["rates.csv", "too few"]),
        ({"prices": lambda s: s[:"1997-12"]}, ["no overlap", "1997-12"]),
    ],
)
def test_bad_data_exit_2_and_write_nothing(cli, files, tmp_path, spoil, words):
    files(**spoil)
    done = cli(*FIT, "--unit", "percent", "--json")
    assert (done.status, done.out) == (2, "")
    assert all(word in done.err for word in words), done.err
    assert not (tmp_path / "reports").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (FIT, "unit"),
        (("fit", "none.csv", "prices.csv", "--unit", "percent"), "none.csv"),
        ((*FIT, "--unit", "percent", "--as-of", "soon"), "'soon' is not understood"),
        ((*FIT, "--unit", "percent", "--as-of", "2004:2003"), "no quarter-end"),
        ((*FIT, "--unit", "percent", "--as-of", "1980:1980"), "No quarter could be run"),
        ((*FIT, "--unit", "percent", "--rate-where", "x"), "KEY=VALUE"),
        (("run", "--as-of", "2004-02-31"), "not understood"),
        (("run", "none.toml"), "none.toml"),
        (("run", "--previous", "nowhere"), "no run at nowhere"),
        (("verify", "."), "not a run folder"),
        (("history",), "no runs"),
        (("init", "x", "--from", "us"), "us-mortgages"),
    ],
)
def test_bad_commands_exit_2(cli, files, arguments, words):
    done = cli(*arguments)
    assert (done.status, words in done.err) == (2, True), done.err


def test_priced_loans_keep_their_decimal_commas(cli, paper_run, tmp_path):
    (tmp_path / "eu.csv").write_text("id;loan;exposure;collateral\n1;90.000;90.000;100.000\n")
    market = ["--horizon", 3, "--rate", 0, "--collateral-yield", 0, "--decimal", ","]
    assert cli("price", "provision", paper_run.folder, "eu.csv", *market).status == 0
    times = ["--default-time", 1, "--liquidation-time", 2, "--json"]
    done = cli("price", "lgd", paper_run.folder, "eu_provision.csv", *times)
    assert json.loads(done.out)["totals"]["exposure"] == 90_000


def test_a_backfill_runs_each_quarter_end_and_goes_past_a_failure(cli, files, tmp_path):
    done = cli(*FIT, "--unit", "percent", "--as-of", "1998Q4:1999Q2")
    assert (done.status, "1998Q4: " in done.err, "today's vintage" in done.out) == (1, True, True)
    table = calib.run_history(tmp_path / "reports").table
    assert list(table["as_of"]) == ["1999Q1", "1999Q2"]
    record = calib.load_parameter_file(tmp_path / "reports" / "fit-1999Q2")
    assert record.state.default_rate_period == "1999-06"
    assert "todays-vintage" in [finding.code for finding in record.findings]
