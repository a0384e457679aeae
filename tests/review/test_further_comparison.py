from functools import partial
from itertools import pairwise

import pandas as pd
import pytest

import calib
from calib.review.comparison import compare_snapshots
from calib.review.moves import PARTS
from calib.runs.pipeline import compute
from calib.stored.inputs import Inputs
from calib.study.file import parse_study

pytestmark = pytest.mark.usefixtures("undrawn")

RATE = """
name = "mine"
default_rate = {path = "us.csv", column = "delinquency_rate", unit = "percent", start = 2008}
"""
FACTORS = f"""{RATE}
[factor_model]
sigma = 0.12
lags = 1
steps = 4
paths = 1000
backtest = false
loss_rate = {{path = "us.csv", column = "charge_off_rate", unit = "percent", annualised = true}}
drivers.prices = {{path = "us.csv", column = "house_price_index", transform = "log_change"}}
scenarios.flat = {{path = "future.csv", column = "flat", weight = 1}}
"""
OTHERS = f"""{RATE}
house_price = {{path = "us.csv", column = "house_price_index"}}
estimation = {{draws = 99}}
lgd = {{collateral = 100, exposure = 90, default_time = 1, liquidation_time = 2}}
portfolio = {{start = 2012, steps = 1, paths = 100, warm_up = 1, grid_resolution = 3}}
"""


def write(folder, data, end, *revised):
    """Write the data as far as ``end``, with 2014Q1 of some columns revised; and scenarios."""
    table = pd.read_csv(data / "us_mortgages.csv", index_col=0)[:end]
    table.loc["2014Q1", list(revised)] *= 1.05
    table["other_losses"] = 1.5 * table["charge_off_rate"]
    table.to_csv(folder / "us.csv")
    price = table["house_price_index"].iloc[-1]
    periods = pd.period_range(end, periods=5, freq="Q")[1:]
    future = pd.DataFrame({"flat": price, "lower": 0.98 * price}, periods)
    future.to_csv(folder / "future.csv", index_label="quarter")


@pytest.fixture
def release(tmp_path, data):
    return partial(write, tmp_path, data)


@pytest.fixture(scope="module")
def old(tmp_path_factory, data):
    """The run of FACTORS on the files of 2016Q4."""
    folder = tmp_path_factory.mktemp("old")
    write(folder, data, "2016Q4")
    return compute(parse_study(FACTORS, "study.toml"), FACTORS, Inputs(folder.joinpath))


def compared(old, new):
    found = compare_snapshots(old.snapshot, new.snapshot)
    return found, found.changes.set_index("quantity")[list(PARTS)]


def test_each_cause_of_a_loss_is_a_whole_run(release, computed, old):
    release("2016Q4", "charge_off_rate")
    runs = [old, computed(FACTORS)]
    release("2017Q2", "charge_off_rate")
    runs += [computed(FACTORS), computed(FACTORS.replace("0.12", "0.2"))]
    found, parts = compared(runs[0], runs[-1])
    losses = [run.record["factor_model"]["weighted_loss"] for run in runs]
    assert list(parts.loc["weighted_loss"]) == pytest.approx(
        [b - a for a, b in pairwise(losses)] + [0]
    )
    assert (parts.drop("recommended_default_rate").iloc[:, :3] != 0).all(axis=None)
    assert list(found.revisions["period"]) == ["2014Q1"]
    assert "replaced" in set(found.observations["status"])
    assert found.notes == ()
    row = found.bridge.set_index("figure").loc["weighted_loss"]
    assert row["unsplit_news"] == parts.at["weighted_loss", "new_observations"]


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ('"charge_off_rate"', '"other_losses"', "changed_settings"),
        ('column = "flat"', 'column = "lower"', "changed_settings"),
        ("sigma =", 'end = "2018Q1"\nsigma =', None),
    ],
)
def test_another_column_is_a_setting(release, computed, old, before, after, cause):
    release("2016Q4")
    found, parts = compared(old, computed(FACTORS.replace(before, after)))
    assert [step for step in PARTS if parts[step].any()] == ([cause] if cause else [])
    assert found.revisions.empty


def test_a_later_end_of_the_section_brings_observations(release, computed):
    release("2016Q4")
    study = FACTORS.partition("scenarios")[0]
    _, parts = compared(computed(f"{study}end = 2015"), computed(f"{study}end = 2016"))
    assert [step for step in PARTS if parts[step].any()] == ["new_observations"]


def test_a_dropped_driver_is_explained(release, computed, old):
    release("2017Q1")
    found, parts = compared(old, computed(FACTORS.partition("drivers")[0]))
    assert "does not read [factor_model.drivers.prices]" in found.notes[0]
    assert list(parts.loc["expected_loss"] != 0) == [False, False, True, False]
    assert "weighted_loss" not in parts.index


def test_a_revision_moves_only_the_models_that_use_the_series(release, computed):
    release("2016Q4")
    limit = "limits = {change = {expected_lgd = 0, portfolio_loss = 0}}"
    old = computed(OTHERS + limit)
    release("2016Q4", "house_price_index")
    new = computed(OTHERS + limit, previous=old)
    _, parts = compared(old, new)
    assert list(parts.loc["expected_lgd"] != 0) == [True, False, False, False]
    assert not parts.loc[["asset_correlation", "portfolio_loss"]].any(axis=None)
    assert [text.split()[0] for text in new.record["limits"]["breaches"]] == ["expected_lgd"]


def test_adding_or_dropping_house_prices_is_a_setting(release, computed, old):
    release("2016Q4")
    priced = computed(OTHERS.partition("lgd")[0])
    for pair in ((old, priced), (priced, old)):
        _, parts = compared(*pair)
        assert list(parts.loc["recommended_default_rate"] != 0) == [False, False, True, False]


def test_a_study_without_prices_has_a_history(release, cli, tmp_path):
    (tmp_path / "study.toml").write_text(FACTORS)
    release("2016Q4")
    loss = calib.run_study("study.toml").record["factor_model"]["weighted_loss"]
    assert list(calib.run_history().table["weighted_loss"]) == [loss]
    shown = cli("history").out
    assert ("Weighted loss" in shown, "κ_D" in shown) == (True, False)


def test_a_limit_needs_its_section(computed):
    with pytest.raises(calib.CalibError, match=r"expected_lgd needs a \[lgd\]"):
        computed(FACTORS + "[limits]\nchange = {expected_lgd = 0.1}")
