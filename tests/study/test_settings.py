"""Every key of a study is applied, or else refused or reported as unused.

The keys of [loans] and [overlays] are tried with the book.
"""

import copy
import re
from functools import cache
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from calib import CalibError
from calib.loaders.series.source import ParsedOnce
from calib.outlook.constants import NEWEST_METHOD
from calib.periods import parse_period
from calib.sections.context import Context
from calib.sections.registry import SECTIONS
from calib.stored.inputs import Inputs
from calib.study.file import SeriesTable, Study, study_from
from calib.study.reading import read_own_series
from calib.study.series import read_table
from calib.study.unused import unused_settings

DATA = Path(__file__).parents[2] / "data"


def column(name, file="us_mortgages.csv", **keys):
    return {"path": file, "column": name, "start": 2009} | keys


SIGNED = {"reason": "r", "approved_by": "c"}
LOSSES = column("charge_off_rate", unit="percent")
JOBS = column("unemployment_rate", "us_economy.csv", unit="percent")
RATES = {"name": "s", "default_rate": column("delinquency_rate", unit="percent"), "as_of": 2017}
PAIR = RATES | {"house_price": column("house_price_index"), "estimation": {"draws": 99}}
HONG_KONG = PAIR | {
    "default_rate": column("delinquency", "hk_problem_loans.csv", unit="percent", start=1998),
    "house_price": column("price_index", "hk_house_prices.csv", start=1998),
    "as_of": 2003,
}
POOL = {"loan": 90, "collateral": 100, "horizon": 3, "rate": 0.02, "collateral_yield": 0.02}
LOAN = {"collateral": 100, "exposure": 90, "default_time": 1, "liquidation_time": 2, "rate": 0.05}
VAR = {"sigma": 0.12, "paths": 1000, "steps": 2, "backtest": False, "max_lags": 2}
FACTORS = PAIR | {"factor_model": VAR | {"loss_rate": LOSSES | {"annualised": True}}}
POOLED = {"paths": 100, "steps": 2, "warm_up": 0.5, "grid_resolution": 3}
PORTFOLIO = RATES | {"as_of": 2014, "portfolio": POOLED}
JUMPS = {"individual_jump_rate": 0.1, "individual_jump_mean": -0.1}


def changed(study, key, value):
    study = table = copy.deepcopy(study)
    *outer, last = key.split(".")
    for name in outer:
        table = table.setdefault(name, {})
    table[last] = value
    return study


def dotted(table, key):
    return f"{table}.{key}".strip(".")


def factors(**keys):
    return FACTORS | {"factor_model": FACTORS["factor_model"] | keys}


MONTHLY = column("price_index", "hk_house_prices.csv", aggregate="last")
AHEAD = {"path": "us_economy.csv", "start": 2018, "end": "2018Q2", "allow_jump": True}
SCENARIO = factors(drivers={"jobs": JOBS | {"unit": None}}, scenarios={"a": AHEAD})

# A section, a study, a table, and for each of its keys a value that must change that section.
APPLIED = [
    ("calibration", PAIR, "", {
        "as_of": 2016, "seed": 1, "default_rate.breaks": ["2013Q1"],
        "house_price.breaks": ["2013Q1"], "estimation.level": 0.8, "estimation.draws": 199,
    }),
    ("calibration", HONG_KONG, "estimation", {
        "mapping": "exact", "drift": "zero", "estimator": "median-unbiased", "rounding": 1e-4,
        "sigma_v_horizon": 1, "adf.lags": 3, "adf.max_lags": 0,
        "adf.trend": "ct", "adf.lag_rule": "t-stat",
    }),
    ("provision", PAIR | {"provision": POOL}, "provision", {
        "loan": 95, "collateral": 90, "horizon": 2, "rate": 0.03, "collateral_yield": 0.03,
        "insurance": 5, "default_rate": 0.2, "schedules.sigma_v.then": 0.3,
    }),
    (
        "provision",
        PAIR | {"provision": POOL | {"schedules": {"sigma_v": {"until": [1], "values": [0.2]}}}},
        "provision.schedules.sigma_v",
        {"until": [2], "values": [0.3]},
    ),
    ("lgd", PAIR | {"lgd": LOAN}, "lgd", {
        "trend": "constant", "sigma_horizon": 1, "collateral": 80, "exposure": 110,
        "default_time": 0.5, "liquidation_time": 3, "senior": 20, "cost": 0.2, "rate": 0.2,
        "residual_recovery": 0.5,
    }),
    ("lgd", PAIR | {"lgd": LOAN | {"trend": "seasonal"}}, "lgd", {"cycle_years": 3}),
    ("outlook", PAIR | {"unemployment": JOBS}, "", {
        "consumer_prices": column("consumer_prices", "us_economy.csv"),
        "unemployment.breaks": ["2013Q1"],
    }),
    ("outlook", PAIR | {"unemployment": JOBS}, "outlook", {
        "price_growth": 0.1, "price_growth_sd": 0.05, "price_momentum": 0.1,
        "price_momentum_half_life": 1, "rate_momentum": 0.3, "rate_momentum_half_life": 1,
        "rate_half_life": 2, "elasticity": -1, "elasticity_sd": 0.2, "real_price_growth": 0.05,
        "unemployment_elasticity": 0.9, "method": 1,
    }),
    ("overrides", PAIR | {"overrides": {"rho": SIGNED | {"cap": 1}}}, "overrides", {
        "kappa_d": SIGNED | {"value": 0}, "theta_d": SIGNED | {"value": 0.3},
        "sigma_d": SIGNED | {"value": 0.5}, "mu_v": SIGNED | {"value": 0},
        "sigma_v": SIGNED | {"value": 0.3}, "rho.floor": 0.9, "rho.cap": -0.99,
    }),
    ("factor_model", FACTORS, "factor_model", {
        "loss_rate.annualised": False, "start": 2010, "end": 2016, "default_rate_floor": 0.04,
        "lgd_floor": 0.02, "lgd_cap": 0.2, "sigma": 0.2, "form": "differences", "trend": "ct",
        "house_price.lags": [0], "drivers.jobs": JOBS, "steps": 3, "level": 0.5,
        "confidence": 0.9, "paths": 2000, "parameter_uncertainty": True, "backtest": True,
    }),
    ("factor_model", factors(max_lags=4, criterion="aic"), "factor_model", {
        "criterion": "bic", "lags": 3, "max_lags": 1,
    }),
    ("factor_model", factors(backtest=True, max_lags=1, backtest_start="2017Q1"), "factor_model", {
        "backtest_steps": 1, "backtest_every": 3, "backtest_start": "2017Q2",
    }),
    (
        "factor_model",
        PAIR | {"factor_model": VAR | {"lgd": JOBS}},
        "factor_model",
        {"annualised": True, "lgd.end": 2016},
    ),
    (
        "factor_model",
        factors(sigma=None, sigma_rule={"volatility": 0.1, "term": 20}),
        "factor_model.sigma_rule",
        {"volatility": 0.05, "term": 10},
    ),
    (
        "factor_model",
        factors(house_price={"lags": [0]}, scenarios={"a": {"repeat": [2010, 2011]}}),
        "factor_model",
        {"scenarios.a.repeat": [2012, 2013], "scenarios.a.weight": 1},
    ),
    ("factor_model", factors(drivers={"jobs": JOBS}), "factor_model", {
        "drivers.jobs.transform": "log_change", "drivers.jobs.lags": [1], "adverse": ["jobs"],
        "favourable": ["jobs"], "collateral": "jobs",
    }),
    ("factor_model", factors(drivers={"index": MONTHLY}), "factor_model.drivers.index", {
        "aggregate": "mean",
    }),
    ("factor_model", SCENARIO, "factor_model.scenarios.a", {
        "columns.jobs": "consumer_prices", "base": 5,
    }),
    ("factor_model", factors(loss_rate=None, recovery=JOBS), "factor_model", {
        "recovery.end": 2016,
    }),
    ("portfolio", PORTFOLIO, "portfolio", {
        "measure": "flow", "start": "2009Q2", "common": "jumps", "persistent": True,
        "backtest": True, "newcomer_share": 0.3, "newcomer_mean": 0.6, "newcomer_sigma": 0.2,
        "estimate": ["newcomer_mean"], "instalment": 0.1, "individual_sigma": 0.3, "warm_up": 1,
        "steps": 3, "paths": 200, "levels": [0.3], "grid_resolution": 4, "grid_upper": 9,
    }),
    ("portfolio", PORTFOLIO | {"portfolio": POOLED | JUMPS}, "portfolio", {
        "individual_jump_rate": 0.2, "individual_jump_mean": -0.2, "individual_jump_sigma": 0.1,
    }),
]  # fmt: skip


def numbers(value, place=""):
    """Give every number in a record, with its place."""
    if isinstance(value, dict | list):
        inner = value.items() if isinstance(value, dict) else enumerate(value)
        return {pair for key, one in inner for pair in numbers(one, f"{place}.{key}")}
    return {(place, value)} if type(value) in (int, float) else set()


READ_FILE, OWN_SERIES = ParsedOnce(Inputs(DATA.joinpath).read), {}


def figures(settings, section, hook):
    """Give one section's numbers and the codes of its findings, with no other section run."""
    kind, study = next(one for one in SECTIONS if one.name == section), study_from(settings).study
    method = study.setting("outlook.method") or NEWEST_METHOD
    if (key := repr([study.own_series, study.as_of])) not in OWN_SERIES:
        OWN_SERIES[key] = read_own_series(study, READ_FILE, parse_period(study.as_of))
    own = OWN_SERIES[key]
    given = {"tables": study.tables, "dated": own.dated, "breaks": study.breaks, "method": method}
    part = getattr(kind, hook)(
        Context(READ_FILE, own.as_of, study.seed, **given, **own.for_context(method))
    )
    columns = {
        (f"{name}.{heading}", values.to_numpy(float).tobytes())
        for name, table in part.tables.items()
        for heading, values in table.select_dtypes("number").items()
    }
    return numbers(part.record) | columns | {("findings", one.code) for one in part.findings}


@pytest.mark.parametrize(
    ("section", "study", "table", "values"), APPLIED, ids=[f"{x[0]}-{x[2]}" for x in APPLIED]
)
def test_a_key_changes_a_figure(section, study, table, values):
    """Its own echo in the record does not count. The brief record is quick, and often enough."""
    before = cache(lambda hook: figures(study, section, hook))

    def moves(key, hook):
        after = figures(changed(study, dotted(table, key), values[key]), section, hook)
        return any(not place.endswith(key.rpartition(".")[2]) for place, _ in after ^ before(hook))

    assert [key for key in values if not (moves(key, "brief") or moves(key, "run"))] == []


# A file, and for each key of a series a value that must change what is read from it.
SERIES = """period,later,kind,a,b,c
2020-01,2021-01,x,1.100,2.100,5.100
2020-02,2021-02,x,1.200,2.200,5.200
2020-03,2021-03,x,1.300,,5.300
2020-04,2021-04,x,1.400,2.400,5.400
"""
READ = {
    "path": "other.csv", "column": "c", "where": {"period": "2020-01"}, "sheet": "a",
    "unit": "basis-points", "start": "2020-02", "end": "2020-02", "date_format": "%m/%Y",
    "date_column": "later", "frequency": "annual", "decimal": ",", "encoding": "utf-16",
    "missing": ["1.100"], "zero": ["1.100"], "blank_as_zero": ["b"], "divide_by": "c",
    "splice": [{"path": "other.csv", "column": "a", "unit": "percent", "overlap": "replace"}],
    "by": "kind",
}  # fmt: skip


def read(text=SERIES, **keys):
    """Give the values that a table reads, or None if it is refused."""
    usual = {"path": "a.csv", "column": "a", "unit": "percent", "date_column": "period"}
    files = {"a.csv": text.encode(), "other.csv": text.replace("1.4", "1.5").encode()}
    try:
        table = SeriesTable.parse(usual | keys, "")
        found = read_table(table, "default_rate", files.__getitem__, None)
    except CalibError:
        return None
    return {name: one.to_dict() for name, one in found.segments.items()}


def test_a_key_of_a_series_changes_what_is_read_or_is_refused():
    usual = read()
    assert len(usual[""]) == 4
    assert [key for key, value in READ.items() if read(**{key: value}) == usual] == []
    assert (read(column="b"), len(read(column="b", fill="linear")[""])) == (None, 4)
    other = {"path": "other.csv", "column": "a", "unit": "percent"}
    refused, replaced = (read(splice=[other | {"overlap": one}]) for one in ("agree", "replace"))
    assert (refused, replaced) == (None, read(path="other.csv"))
    ahead = SERIES.replace("2020-", "2120-")
    assert read(ahead) != read(ahead, projections=True)


def test_a_scenario_may_jump_only_if_the_study_allows_it():
    jumps = changed(SCENARIO, "factor_model.scenarios.a.columns.jobs", "consumer_prices")
    with pytest.raises(CalibError, match="allow_jump"):
        figures(changed(jumps, "factor_model.scenarios.a.allow_jump", False), "factor_model", "run")


UNUSED = [
    (RATES | {"portfolio": {}}, "estimation", {
        "mapping": "exact", "drift": "zero", "estimator": "median-unbiased", "sigma_v_horizon": 1,
        "level": 0.8, "draws": 199, "adf.lags": 1,
    }),
    (RATES | {"portfolio": {}}, "outlook", {
        "price_growth": 0.1, "price_growth_sd": 0.05, "price_momentum": 0.1,
        "price_momentum_half_life": 1, "elasticity": -1, "elasticity_sd": 0.2,
        "real_price_growth": 0.05, "unemployment_elasticity": 0.9,
    }),
    (RATES | {"portfolio": {}}, "", {"consumer_prices": column("a")}),
    (PAIR | {"outlook": {"method": 1}}, "", {
        "outlook.real_price_growth": 0.05, "outlook.unemployment_elasticity": 0.9,
        "unemployment": JOBS, "consumer_prices": column("a"),
    }),
    (changed(PAIR, "estimation.adf.lags", 1), "estimation.adf", {"lag_rule": "bic"}),
    (factors(lags=1, max_lags=None), "factor_model", {
        "max_lags": 3, "criterion": "aic", "backtest_steps": 1, "backtest_every": 2,
        "backtest_start": 2015,
    }),
    (factors(form="anchored"), "factor_model", {"criterion": "aic"}),
]  # fmt: skip


@pytest.mark.parametrize(("study", "table", "values"), UNUSED)
def test_a_key_with_nothing_to_do_is_reported(study, table, values):
    def reported(settings):
        parsed = study_from(settings).study
        found = unused_settings(parsed, parsed.setting("outlook.method") or NEWEST_METHOD)
        return sum(one.code in ("setting-unused", "drivers-unused") for one in found)

    counts = {key: reported(changed(study, dotted(table, key), x)) for key, x in values.items()}
    assert (reported(study), counts) == (0, dict.fromkeys(values, 1))


def test_no_key_that_is_applied_is_reported_as_unused():
    for _, study, table, values in APPLIED:
        for key in values.keys() - {"method", "lags"}:  # these two leave other keys idle
            parsed = study_from(changed(study, dotted(table, key), values[key])).study
            assert list(unused_settings(parsed, NEWEST_METHOD)) == []


ELSEWHERE = {
    "runs/test_approval.py": "name description label reason approved_by",
    "review/test_limits.py": "limits accept change expires",
    "review/test_comparison.py": "relative_change standard_errors",
    "sections/test_overrides.py": "severity",
    "loaders/series/test_meaning.py": "as_is",
    "sections/test_panel.py": "names",
    "sections/test_factor_model.py": "illustrative",
    "fetch/test_refresh.py": "fetch",
    "sections/test_pricing.py": "pricing parameters",
}
"""The keys that are no figure's, or need files of their own, under the tests that try them."""


def keys_of(model):
    """Give the names of a table's keys, and of those of every table within it."""

    def tables(annotation):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield annotation
        for inner in get_args(annotation):
            yield from tables(inner)

    for name, field in model.model_fields.items():
        if name not in ("loans", "overlays"):
            yield name
            for table in tables(field.annotation):
                yield from keys_of(table)


def test_every_key_is_tried():
    tried = {*READ, "fill", "projections", "overlap", "value", "allow_jump"}
    for file, names in ELSEWHERE.items():
        text = (Path(__file__).parents[1] / file).read_text(encoding="utf-8")
        tried.update(name for name in names.split() if re.search(rf"{name}( ?=|\.|\])", text))
    for _, _, table, values in APPLIED:
        tried.update(name for key in values for name in dotted(table, key).split("."))
    assert sorted(set(keys_of(Study)) - tried) == []
