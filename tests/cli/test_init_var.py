"""calib init --lgd, which starts a study of the VAR."""

import shlex
import tomllib

import pandas as pd
import pytest

import calib
from calib.study.file import load_study
from tests.factors.cases import simulate

INIT = ("init", "var", "--rates", "rates.csv", "--lgd", "lgd.csv", "--unit", "fraction")


@pytest.fixture
def table(tmp_path):
    table = simulate(40, "Q").rename_axis("quarter")
    table["default_rate"].to_csv(tmp_path / "rates.csv")
    table["lgd"].to_csv(tmp_path / "lgd.csv")
    return table


def first_advice(done):
    assert done.status == 2
    return shlex.split(done.err.partition(", give ")[2].partition(". ")[0].rstrip(".\n"))


def test_two_files_and_two_commands_fit_the_var(cli, table, undrawn):
    started = cli(*INIT, "--var-set", "paths=1000", "--var-set", "backtest=false")
    assert "σ is 0.15, and is not estimated" in started.out
    done = cli("run", "var")
    model = calib.fit_factor_model(table["default_rate"], table["lgd"], sigma=0.15)
    lines = done.out.splitlines()
    rows = {line.split()[0]: line.split()[1:] for line in lines if line.startswith("  ")}
    for term, (y, i) in model.params.iterrows():
        assert [float(x) for x in rows[term][::2]] == pytest.approx([y, i], rel=1e-3)
    last = model.forecast(12).iloc[-1]
    assert float(rows["2002Q4"][0].rstrip("%")) == pytest.approx(100 * last["default_rate"], 0.01)
    assert "with 1 lag, chosen by BIC from 1 to 4" in done.out
    assert "σ = 0.150 is not estimated" in done.out
    assert (done.status, len(lines) <= 40) == (0, True)


def test_an_lgd_in_another_unit_does_not_take_that_of_the_rates(cli, table, tmp_path):
    (100 * table["lgd"]).to_csv(tmp_path / "lgd.csv")
    assert cli(*INIT).err.rstrip().endswith("--lgd-unit percent")


def test_one_long_file_holds_both_series(cli, table, tmp_path):
    long = table[["default_rate", "lgd"]].rename_axis(columns="measure").stack()
    pd.concat({"NV": long, "AK": long / 2}, names=["state"]).rename("value").to_csv(tmp_path / "a")
    where = ("--rate-where", "state=NV", "--rate-where", "measure=default_rate")
    first = cli("init", "var", "--rates", "a", "--lgd", "a", "--unit", "fraction", *where)
    assert cli(*shlex.split(first.err.splitlines()[-1])[1:]).status == 0
    assert load_study("var").study.factor_model.lgd.where == {"state": "NV", "measure": "lgd"}


def test_the_advice_leads_from_charge_offs_to_a_study(cli, data, tmp_path):
    file = data / "us_mortgages.csv"
    command = ["init", "var", "--rates", file, "--prices", file, "--lgd", file, "--unit", "percent"]
    command += ["--rate-column", "delinquency_rate", "--price-column", "house_price_index"]
    command += ["--lgd-column", "charge_off_rate", "--sigma", "0.12", "--lags", "2"]
    for _ in ("what the column holds", "its time basis", "its zeros"):
        command += first_advice(cli(*command))
    assert cli(*command).status == 0
    written = tomllib.loads(load_study("var").text)["factor_model"]
    assert written.pop("loss_rate")["annualised"] is True
    assert written == {"sigma": 0.12, "lags": 2, "end": "2018Q1"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((*INIT, "--pricing", "published"), "--pricing needs house prices"),
        ((*INIT, "--sigma", "12"), "sigma is 12"),
        ((*INIT, "--lags", "30"), "give --lags 7"),
        ((*INIT, "--lgd-from", "losses"), "loss_rate"),
        ((*INIT, "--var-set", "from=vecm"), "Did you mean 'form'"),
        (("init", "var", "--sigma", "0.2"), "as --lgd FILE"),
        (("init", "var", "--lgd", "lgd.csv"), "--rates and --lgd"),
    ],
)
def test_a_var_that_could_not_run_is_not_written(cli, table, tmp_path, arguments, words):
    done = cli(*arguments)
    assert (done.status, (tmp_path / "var").exists()) == (2, False)
    assert words in done.err
