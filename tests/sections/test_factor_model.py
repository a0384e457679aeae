import json
import re
from dataclasses import replace

import pandas as pd
import pytest

from calib.errors import CalibError
from calib.factors.model import FactorModel
from calib.factors.scenarios import Scenario
from calib.factors.var.process import VarProcess
from calib.periods import between
from calib.report.blocks import Page
from calib.report.charts import BLUE, ORANGE
from calib.report.html import render
from calib.sections.context import Context
from calib.sections.factor_model import run as section
from calib.sections.factor_model.charts import scenario_colours
from calib.sections.factor_model.inputs import fit_study, study_scenarios
from calib.sections.factor_model.keys import FactorModelSpec
from calib.sections.outlook.keys import OutlookKeys
from tests.factors.cases import codes, price_path, simulate, us, us_fit

pytestmark = pytest.mark.usefixtures("undrawn")

LOSSES = {
    "path": "us_mortgages.csv",
    "column": "charge_off_rate",
    "unit": "percent",
    "annualised": True,
}


def scenario(name, **keys):
    table = {"path": "us_scenarios.csv", "column": "house_price_index", "where": {"scenario": name}}
    return table | keys


SECTION = {
    "end": "2018Q1",
    "sigma": 0.12,
    "paths": 1000,
    "backtest_start": "2017Q1",
    "loss_rate": LOSSES,
    "house_price": {"lags": [0, 1]},
    "scenarios": {
        "baseline": scenario("baseline", weight=0.7, illustrative=True),
        "<b>severe": scenario("severe", weight=0.3, illustrative=True),
    },
}


def parsed(**changes):
    keys = {key: value for key, value in (SECTION | changes).items() if value is not None}
    return FactorModelSpec.parse(keys, "study.toml")


@pytest.fixture(scope="module")
def run(data):
    def run(as_of=None, prices=True, seed=0, variants=False, **changes):
        table = between(us(), None, as_of)
        context = Context(lambda path: (data / path).read_bytes(), as_of and pd.Period(as_of), seed)
        spec = parsed(**changes)
        house_price = table["prices"].dropna() if prices else None
        series = {"default_rate": table["default_rate"], "house_price": house_price}
        with pytest.MonkeyPatch.context() as patch:
            if not variants:  # Refitting in the other forms takes most of a run's time.
                patch.setattr("calib.factors.validation.sensitivity._variants", lambda *_: ())
            part = section.run(spec, replace(context, **series))
        assert context.loaded.keys() <= spec.readings().keys()
        return part

    return run


@pytest.fixture(scope="module")
def part(run):
    return run(seed=3, variants=True)


def page(part):
    return render(Page("Study", "", [], part.sections()))


def test_the_record_is_strict_json_that_reproduces_and_reloads(run, part):
    text = json.dumps(part.record, allow_nan=False)
    assert text == json.dumps(run(seed=3, variants=True).record)
    record = json.loads(text)["factor_model"]
    model = FactorModel(process=VarProcess(**record["process"]))
    assert model.forecast(12).to_dict("list") == (
        pd.DataFrame(record["forecast"]).drop(columns="period").to_dict("list")
    )
    low, high = (x["expected_loss"] for x in record["scenarios"].values())
    assert low < high
    assert record["weighted_loss"] == pytest.approx(0.7 * low + 0.3 * high)
    assert {"factor-sample-ends-early", "factor-lgd-proxy"} <= codes(part)
    assert f"(illustrative), loses {high:.2%}" in part.summary[1]
    assert part.tables["factor_scenario_losses"].shape[0] == 2 * 2 * 12
    assert part.tables["factor_forecast"]["period"].iloc[0] == "2018Q2"


def test_the_report_says_what_a_validator_must_know(part):
    html = page(part)
    for words in (
        "Proxy LGD",
        "&lt;b&gt;severe (illustrative)",
        "not ρ",
        "uncertainty is left out",
        "over a random walk",
    ):
        assert words in html
    assert "<b>severe" not in html
    assert html.count("<figure>") == 7
    assert "The VAR: its fit" in html
    assert "The VAR's LGD is a proxy." in [one.headline for one in part.findings]
    assert "stress model" not in " ".join([html, *part.summary, *map(str, part.findings)])


def test_the_worst_scenario_is_drawn_in_red():
    scenarios = [Scenario("fall", price_path(-0.02)), Scenario("rise", price_path(0.01))]
    stress = us_fit(driven=True).stress(scenarios, 4, paths=1000)
    assert scenario_colours(stress) == {"fall": ORANGE, "rise": BLUE}


def test_floors_a_vecm_and_parameter_uncertainty_without_house_prices(run):
    part = run(
        prices=False,
        **dict.fromkeys(["end", "house_price", "scenarios", "sigma"]),
        sigma_rule={"volatility": 0.04, "term": 30},
        lgd_floor=0.001,
        form="vecm",
        steps=2,
        backtest=False,
        parameter_uncertainty=True,
    )
    json.dumps(part.record, allow_nan=False)
    assert len(part.record["factor_model"]["sample"]["floored"]["lgd"]) == 19
    assert part.tables["factor_history"]["lgd_floored"].sum() == 19
    html = page(part)
    assert "marked with a cross: 19" in html
    assert "Parameter uncertainty is in" in html


def test_a_loss_rate_is_put_on_the_default_rates_basis(run, part):
    quarterly = run(scenarios=None, backtest=False, steps=1, annualised=False)
    annual = part.tables["factor_history"]["lgd"]
    assert list(quarterly.tables["factor_history"]["lgd"]) == pytest.approx(list(annual / 4))


def test_the_forecast_is_set_against_the_runs_own_outlook(computed, tmp_path):
    simulate(40, "Q").rename_axis("quarter").to_csv(tmp_path / "a.csv")
    text = """name = "a"
default_rate = { path = "a.csv", column = "default_rate", unit = "fraction" }
house_price = { path = "a.csv", column = "prices" }
overrides.theta_d = { value = 0.9, reason = "Severe.", approved_by = "Committee" }
[factor_model]
lgd = { path = "a.csv", column = "lgd", unit = "fraction" }
sigma = 0.2
paths = 1000
backtest = false
"""
    outcome = computed(text)
    (found,) = (x for x in outcome.record["findings"] if x["code"] == "factor-forecast-implausible")
    assert "far from the outlook" in found["message"]


def test_an_ordinary_lgd_is_not_taken_for_a_wrong_unit():
    table = simulate(24, "Y").assign(recovery=lambda x: 1 - x["lgd"]).rename_axis("year")
    context = Context(lambda _: table.to_csv().encode())
    source = {"path": "a.csv", "column": "recovery", "unit": "fraction"}
    spec = FactorModelSpec.parse({"sigma": 0.2, "recovery": source, "paths": 1000}, "study.toml")
    part = section.run(spec, replace(context, default_rate=table["default_rate"]))
    assert not context.loaded["factor_model.recovery"].findings
    assert len(part.tables["factor_forecast"]) == 3


def test_an_earlier_as_of_leaves_the_scenarios_out(run):
    part = run("2010Q4")
    record = part.record["factor_model"]
    assert (record["forecast"][0]["period"], record["scenarios"]) == ("2011Q1", {})
    assert {"scenarios-left-out", "factor-no-backtest"} <= codes(part)
    assert "factor-sample-ends-early" not in codes(part)


def test_a_very_early_as_of_leaves_the_model_out_if_there_is_more_to_give(run):
    part = run("1993Q4")
    assert (part.record, codes(part)) == ({"factor_model": None}, {"factor-model-left-out"})
    with pytest.raises(CalibError, match="too few"):
        run("1992Q4", prices=False, house_price=None, scenarios=None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"end": "2017Q4"}, r"scenarios\.baseline\] \(us_scenarios\.csv.*must start in 2018Q1"),
        ({"end": "2017Q4", "as_of": "2020Q4"}, "must start in 2018Q1"),
        ({"steps": 13}, "too short"),
        ({"end": None}, r"us_mortgages\.csv, column 'charge_off_rate'.*2018Q2 \(0\)"),
        ({"end": "1993Q4"}, "too few"),
        ({"end": "1980Q4"}, "start and end"),
        ({"prices": False}, r"no \[house_price\]"),
    ],
)
def test_an_ordinary_run_refuses(run, changes, message):
    with pytest.raises(CalibError, match=message):
        run(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loss_rate": None}, "exactly one of lgd, recovery and loss_rate"),
        ({"sigma": None}, "exactly one of sigma and sigma_rule"),
        ({"loss_rate": {"path": "a.csv"}}, "annualised' is missing"),
        ({"lag": 2}, "Did you mean 'lags'"),
        ({"house_price": None}, "no driver to move"),
        ({"house_price": {"lags": []}}, "each lag once"),
        ({"drivers": {"jobs": {"path": "a.csv"}}}, "only a single driver"),
        ({"scenarios": {"a": {"path": "a.csv", "columns": {"prices": "x"}}}}, "not a driver"),
        ({"scenarios": {"a": scenario("severe", weight=0.5)}}, "add up to 0.5"),
        ({"scenarios": {"a": {"repeat": [2010, 2007]}}}, "in scenarios.a: repeat runs backwards"),
        ({"scenarios": {"a": {"repeat": [2007, 2010], "path": "a.csv"}}}, "unknown key 'path'"),
    ],
)
def test_a_bad_section_is_explained(changes, message):
    with pytest.raises(CalibError, match=message):
        parsed(**changes)


def test_the_feds_severely_adverse_scenario_loses_more(run, samples):
    def file(name):
        return str(samples / f"fed_2022_{name}_domestic.csv")

    history = {"path": file("historic"), "start": "1990Q1", "lags": [0, 1]}
    part = run(
        end="2021Q4",
        lgd_floor=0.001,
        backtest=False,
        house_price=None,
        drivers={
            "prices": history | {"column": "House Price Index (Level)", "transform": "log_change"},
            "unemployment": history | {"column": "Unemployment rate", "transform": "difference"},
        },
        scenarios={name: {"path": file(name)} for name in ("baseline", "severely_adverse")},
    )
    scenarios = part.record["factor_model"]["scenarios"]
    assert scenarios["severely_adverse"]["expected_loss"] > scenarios["baseline"]["expected_loss"]

    on_another_base = {"path": file("baseline"), "column": "House Price Index (Level)"}
    with pytest.raises(CalibError, match="different base"):
        run(end="2021Q4", lgd_floor=0.001, scenarios={"baseline": on_another_base})


ANCHORED = {
    "form": "anchored",
    "end": None,
    "house_price": {},
    "backtest_start": "2025Q1",
    "backtest_every": 12,
    "scenarios": {
        "calm": {"repeat": [1997, 2000], "weight": 0.9},
        "crisis": {"repeat": [2007, 2010], "weight": 0.1},
    },
}


def test_the_anchored_form_runs_to_today_and_repeats_past_years(run, data):
    part = run(**ANCHORED)
    record = json.loads(json.dumps(part.record, allow_nan=False))["factor_model"]
    assert record["forecast"][0]["period"] == "2026Q3"
    assert record["scenarios"]["crisis"]["repeat"] == ["2007", "2010"]
    assert [x["seen"] for x in record["replays"]] == [True, False]
    sections = part.sections()
    html = render(Page("Study", "", [], sections))
    for words in ("stays a stock", "not a severity", "The fit had seen this", "2007 to 2010 again"):
        assert words in html
    assert [x.reader for x in sections] == ["validator"] * 3
    assert len(part.summary) <= 3
    assert "The stress model's LGD is a proxy." in [one.headline for one in part.findings]
    why = sections[0].blocks[0]
    assert "was 3.96% in 2007Q1 to 2009Q4. It loses less today because it starts stronger" in why
    assert "The model also understates those years" in why  # as it does on FHFA's index alone

    series = {"default_rate": us()["default_rate"], "house_price": us()["prices"].dropna()}
    context = Context(lambda path: (data / path).read_bytes(), **series)
    brief = section.brief(parsed(**ANCHORED), context).record["factor_model"]
    assert brief["weighted_loss"] == pytest.approx(record["weighted_loss"])
    assert brief["cumulative_loss"]["expected_loss"] == pytest.approx(
        record["cumulative_loss"]["expected_loss"]
    )


def test_years_that_are_not_over_are_not_repeated(run):
    part = run("2008Q4", **ANCHORED | {"form": "levels", "backtest": False})
    assert "scenarios-left-out" in codes(part)


def test_the_paths_that_a_refusal_suggests_are_allowed(run, monkeypatch):
    monkeypatch.setattr("calib.factors.forecasting.forecast._MOST_VALUES", 2_500_000)
    with pytest.raises(CalibError, match="too many to hold") as refusal:
        run(paths=10**6)
    most = int(re.search(r"set paths to ([\d,]+)", str(refusal.value))[1].replace(",", ""))
    assert run(paths=most, backtest=False).record["factor_model"]["weighted_loss"] > 0


def test_a_scenario_file_keeps_its_fall(data):
    levels = [100, 104, 110, 99, 88, 77]
    kinds = ["actual"] * 3 + ["projection"] * 3
    quarters = pd.period_range("2016Q1", periods=6, freq="Q")
    table = pd.DataFrame({"quarter": quarters, "kind": kinds, "index": levels})
    files = {
        "marked.csv": table.to_csv(index=False).encode(),
        "plain.csv": table[3:].drop(columns="kind").to_csv(index=False).encode(),
    }
    context = Context(lambda path: files.get(path) or (data / path).read_bytes())
    scenarios = {"marked": {"path": "marked.csv"}, "plain": {"path": "plain.csv", "base": 110}}
    spec = parsed(scenarios=scenarios)
    fit = fit_study(spec, us()["default_rate"], us()["prices"].dropna(), context)
    found, notes = study_scenarios(spec, fit, 3, context)
    for path in fit.stress(found, 3, paths=1000).drivers.values():
        assert (path["house_price"] / 408.35).tolist() == pytest.approx([0.9, 0.8, 0.7])
    assert [note.code for note in notes] == ["scenario-history-left-out"]
    with pytest.raises(CalibError, match="give base"):
        study_scenarios(parsed(scenarios={"plain": {"path": "plain.csv"}}), fit, 3, context)


def test_the_studys_priors_and_breaks_reach_the_collateral_except_under_method_1(data):
    def prices(**settings):
        context = Context(lambda path: (data / path).read_bytes(), **settings)
        spec, table = parsed(**ANCHORED | {"start": "2015Q1"}), us()
        fit = fit_study(spec, table["default_rate"], table["prices"].dropna(), context)
        return fit.process.prices.change.mean

    priors = {"tables": {"outlook": OutlookKeys(price_growth=-0.05, price_growth_sd=0.001)}}
    breaks = {"breaks": {"house_price": ["2025Q1"]}}
    plain = prices()
    assert prices(**priors)[-1] < 0 < plain[-1]
    assert prices(**breaks) != plain
    inflation = pd.Series(1.03 ** pd.RangeIndex(len(us())).to_numpy(), us().index)
    assert prices(drivers={"consumer_prices": inflation}) != plain

    def rebased(factor):
        index = inflation.mask(inflation.index >= "2020Q1", factor * inflation)
        return prices(drivers={"consumer_prices": index}, breaks={"consumer_prices": ["2020Q1"]})

    assert rebased(0.7) == pytest.approx(rebased(1))
    assert prices(method=1, **priors, **breaks) == prices(method=1)
