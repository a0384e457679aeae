"""The command, ``price_loans``, ``expected_credit_loss`` and a run's book agree loan by loan."""

from pathlib import Path

import pandas as pd
import pytest

import calib
from benchmarks.made_up_book import made_up_book

pytestmark = pytest.mark.usefixtures("undrawn")

FIXTURES = Path(__file__).parents[1] / "fixtures"
IN_THE_WORKBOOK = {
    "Expected loss, 12 months": "ecl_12m",
    "Expected loss, lifetime": "ecl_lifetime",
    "Allowance": "ecl",
    "PD, lifetime": "pd_lifetime",
    "LGD, lifetime": "lgd_lifetime",
    "Loss under fall": "ecl_fall",
}
FLOOR = {"sigma_v": {"floor": 0.15, "reason": "For the test.", "approved_by": "Model committee"}}
CASES = {
    "outlook": {},
    "override": {"overrides": FLOOR},
    "panel": {"overrides": FLOOR},
}


def by_the_function(run, tape, segment=None):
    """All that the run recorded is passed on by hand."""
    file = calib.load_parameter_file(run)
    keys = file.loans or {}
    options = {name: keys.get(name) for name in ("cure", "sale_discount", "dispersion", "cost")}
    options["paths"] = {name: calib.PricePath(**one) for name, one in keys.get("paths", {}).items()}
    series = pd.read_csv(run / "series.csv", keep_default_na=False)
    prices = series[(series["series"] == "house_price") & (series["segment"] == (segment or ""))]
    options["house_price"] = prices["value"].set_axis(pd.Index(map(pd.Period, prices["period"])))
    if file.segment(segment).outlook:
        model = calib.load_outlook(run, segment)
    else:
        model, options["default_rate"] = calib.load_parameters(run), file.state.default_rate
    return calib.expected_credit_loss(model, tape, **options)


def assert_all_agree(cli, run, path):
    tape = pd.read_csv(path)
    if calib.load_parameter_file(run).segments:
        parts = [by_the_function(run, some, name) for name, some in tape.groupby("region")]
        expected = pd.concat(parts).sort_index()
    else:
        expected = by_the_function(run, tape)
    assert expected["ecl"].sum() > 0

    assert cli("price", "ecl", run, path, "--out", "priced.csv").status == 0
    for found in (pd.read_csv("priced.csv"), calib.price_loans(run, tape)):
        pd.testing.assert_frame_equal(found[list(expected)], expected, rtol=1e-10)
    if "book" in calib.load_parameter_file(run).model_extra:
        book = pd.read_excel(run / "allowance.xlsx", "Loans", engine="openpyxl")
        found = book[list(IN_THE_WORKBOOK)].rename(columns=IN_THE_WORKBOOK)
        pd.testing.assert_frame_equal(found, expected[list(found)], rtol=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_on_a_new_run(cli, data, case):
    table = pd.read_csv(data / "us_mortgages.csv", index_col=0)
    table = table.set_axis(pd.PeriodIndex(table.index, freq="Q"))["2012":"2025Q2"]
    rates, prices = table["delinquency_rate"] / 100, table["house_price_index"]
    tape = made_up_book(40, prices, seed=2).assign(region=["North", "South"] * 20)
    tape.loc[::7, ["stage", "pd"]] = 3, 1
    tape.loc[1::5, "stage"] = 2
    tape.assign(property_id=[*range(36), 0, 1, 2, 3]).to_csv("tape.csv", index=False)
    loans = {"tape": "tape.csv", "cure": 0.4, "paths": {"fall": {"changes": [-0.2]}}}
    if case == "panel":
        prices = pd.DataFrame({"North": prices, "South": prices**0.5})
        loans["segment_column"] = "region"
    run = calib.run_series(rates, prices, name="roads", loans=loans, draws=99, **CASES[case])
    assert_all_agree(cli, run.folder, Path("tape.csv"))


@pytest.mark.parametrize(
    ("run", "release"),
    [("schema-1-run", "0.2.0"), ("release-0.2.0/run", "0.2.0"), ("release-0.3.0/run", "0.3.0")],
)
def test_on_a_run_of_each_release(cli, run, release):
    assert_all_agree(cli, FIXTURES / run, FIXTURES / f"release-{release}" / "tape.csv")
