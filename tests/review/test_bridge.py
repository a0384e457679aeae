"""The causes of a move: time, the news in each series and the decisions, and the words for them."""

import math
import pickle
import textwrap
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import calib
from calib.common.formats import BLANK
from calib.common.workers import Workers
from calib.report.blocks import Chart, Table
from calib.review import attribution
from calib.review.chain import Chain
from calib.review.comparison import compare_snapshots, comparison_along
from calib.review.moves import CAUSES
from calib.review.rereading import carried_on
from calib.runs.corrections import restate_for_0_3
from calib.runs.pipeline import compute
from calib.study.from_series import study_with_series

pytestmark = pytest.mark.usefixtures("undrawn")

POOL = {"loan": 90, "collateral": 100, "horizon": 3, "rate": 0.02}
FLOOR = {"sigma_v": {"floor": 0.2, "reason": "Homes vary.", "approved_by": "Committee"}}
PUBLISHED = {"parameters": "published"}


@pytest.fixture(scope="module")
def us(data):
    """The default rate and house prices up to 2007Q3, when the bust began."""
    table = pd.read_csv(data / "us_mortgages.csv", index_col=0)["1998Q1":"2007Q3"]
    table.index = pd.PeriodIndex(table.index, freq="Q")
    return table["delinquency_rate"] / 100, table["house_price_index"]


def outcome(rates, prices, previous=None, **keys):
    tables = {
        "default_rate": {"series": rates, "unit": "fraction"},
        "house_price": {"series": prices},
        "provision": POOL | {"collateral_yield": 0.02},
    }
    file = study_with_series({"name": "us", "draws": 99, **tables, **keys})
    return compute(file.study, file.text, file.inputs(), previous=previous and previous.snapshot)


def compared(old, new):
    """The comparison, and its bridge, whose causes must add up."""
    found = compare_snapshots(old.snapshot, new.snapshot)
    bridge = found.bridge.dropna().set_index("figure")
    moves = bridge["new"] - bridge["old"]
    assert list(bridge[list(CAUSES)].sum(axis=1)) == pytest.approx(list(moves), abs=1e-14)
    return found, bridge


def acting(bridge, figure):
    return [cause for cause in CAUSES if bridge.loc[figure, cause].any()]


@pytest.fixture(scope="module")
def old(us):
    return outcome(*(one[:-1] for one in us))


@pytest.fixture(scope="module")
def new(us):
    return outcome(*us)


@pytest.fixture(scope="module")
def quarter(old, new):
    return compared(old, new)


@pytest.fixture(scope="module")
def as_expected(us, old):
    """Both series, ending in the medians that the old run published. Rates are to 0.01%."""
    ahead = old.tables["outlook_forecast"].iloc[0]
    rates, prices = (one.copy() for one in us)
    rates.iloc[-1], prices.iloc[-1] = round(ahead["rate_median"], 4), ahead["price_median"]
    return rates, prices


def fitted(rates, prices):
    """Some figures of both sets, from the library and not from a run."""
    ours, theirs = calib.fit_outlook(rates, prices).parameters(3), calib.calibrate(rates, prices)
    pool = POOL | {"default_rate": rates.iloc[-1]}
    return pd.Series(
        {
            "rho": theirs.parameters.rho,
            "published_expected_loss": calib.real_world_provision(theirs.parameters, **pool),
            "recommended_theta_d": ours.theta_d,
            "recommended_provision": calib.provision(ours, collateral_yield=0.02, **pool),
            "recommended_expected_loss": calib.real_world_provision(ours, **pool),
        }
    )


def test_news_is_the_mean_over_both_orders_from_what_was_expected(us, as_expected, quarter):
    neither, rate, price, both = (
        fitted(rates, prices)
        for prices in (as_expected[1], us[1])
        for rates in (as_expected[0], us[0])
    )
    rows = quarter[1].loc[both.index]
    assert list(rows["old"] + rows["time"]) == pytest.approx(list(neither))
    assert list(rows["rate_news"]) == pytest.approx(list((rate - neither + both - price) / 2))
    assert list(rows["price_news"]) == pytest.approx(list((price - neither + both - rate) / 2))
    assert acting(quarter[1], "sigma_v") == ["time", "price_news"]
    assert acting(quarter[1], "sigma_d") == ["time", "rate_news"]


def test_a_quarter_that_goes_as_expected_has_no_news(old, as_expected):
    found, bridge = compared(old, outcome(*as_expected))
    assert acting(bridge, bridge.index) == ["time"]
    assert "Had all gone as expected" in found.conclusion


def test_a_series_that_lags_has_no_news_until_it_arrives(us, old, new):
    lagging = outcome(us[0], us[1][:-1])
    found, bridge = compared(old, lagging)
    assert acting(bridge, bridge.index) == ["time", "rate_news"]
    found, bridge = compared(lagging, new)
    assert acting(bridge, bridge.index) == ["time", "price_news"]
    nowcast = lagging.record["outlook"]["house_price"]
    assert found.news["expected"].item() == pytest.approx(nowcast, rel=0.005)


def test_the_conclusion_says_what_came_what_was_expected_and_what_that_did(
    us, as_expected, quarter
):
    found, bridge = quarter
    added = bridge.loc["recommended_provision", "rate_news"]
    last, came, expected = (f"{100 * x:.2f}%" for x in (*us[0][-2:], as_expected[0].iloc[-1]))
    said = f"rose from {last} to {came}, where {expected} was expected. That added {added:.3g}"
    assert said in found.conclusion
    assert "the expected loss has risen" in found.conclusion
    assert len(textwrap.wrap(found.conclusion, 100)) <= 5


def test_the_move_by_parameter_is_the_mean_over_every_order(old, new, quarter):
    names = ["default_rate", "kappa_d", "theta_d", "sigma_d", "sigma_v", "rho"]
    before, after = (
        run.record["outlook"]["recommended"] | {"default_rate": run.record["state"]["default_rate"]}
        for run in (old, new)
    )
    prices = {}

    def price(moved):
        if moved not in prices:
            values = before | {name: after[name] for name in moved}
            terms = POOL | {"default_rate": values.pop("default_rate"), "collateral_yield": 0.02}
            prices[moved] = calib.provision(calib.Parameters(**values), **terms)
        return prices[moved]

    effects = dict.fromkeys(names, 0)
    for order in permutations(names):
        for place, name in enumerate(order):
            step = price(frozenset(order[: place + 1])) - price(frozenset(order[:place]))
            effects[name] += step / math.factorial(len(names))
    assert list(quarter[0].by_parameter["effect"]) == pytest.approx([*effects.values(), 0])


def test_the_committee_has_one_table_and_one_waterfall(quarter):
    (section,) = (one for one in quarter[0].sections() if one.reader == "committee")
    table, chart = section.blocks
    assert (type(table), type(chart), len(table.rows)) == (Table, Chart, 2)
    bars = [bar.get_x() + bar.get_width() for bar in chart.figure.axes[0].patches]
    row = quarter[1].loc["recommended_provision"]
    assert [bars[0], *bars[-2:]] == pytest.approx([row["old"], row["new"], row["new"]])


@pytest.fixture(scope="module")
def decided(us, old):
    """A new quarter, with a new floor and the other set in force."""
    return outcome(*us, old, overrides=FLOOR, pricing=PUBLISHED)


def test_decisions_share_their_effects_whatever_their_order(old, new, decided):
    found, bridge = compared(old, decided)
    neither, switched = (run["provision"]["value"] for run in (new.record["outlook"], new.record))
    floored, both = (
        run["provision"]["value"] for run in (decided.record["outlook"], decided.record)
    )
    row = bridge.loc["provision_in_force"]
    assert (found.headline, row["new"], row["settings"]) == ("provision_in_force", both, 0)
    assert row["overrides"] == pytest.approx((floored - neither + both - switched) / 2)
    assert row["pricing"] == pytest.approx((switched - neither + both - floored) / 2)
    assert found.by_parameter["effect"].sum() == pytest.approx(row["new"] - row["old"])
    effect = decided.record["override_effect"]["published"]["change"]
    assert found.changes.set_index("quantity").at["provision", "overrides"] == pytest.approx(effect)
    assert ["overrides.sigma_v.floor", "not set", "0.2"] in found.settings.to_numpy().tolist()
    assert "overrides.sigma_v.floor = 0.2. That added" in found.conclusion
    assert list(decided.tables["parameter_bridge"]) == ["figure", "old", "new", *CAUSES]


def test_the_headline_is_that_of_the_set_in_force(quarter, decided):
    assert quarter[0].headline == "recommended_provision"
    assert compared(decided, decided)[0].headline == "provision"


def test_a_value_that_an_override_holds_has_not_left_its_interval(decided):
    tables = (one for x in compared(decided, decided)[0].sections() for one in x.blocks)
    (table,) = (x for x in tables if isinstance(x, Table) and x.header[-1] == "old interval")
    said = {row[0]: row[-1] for row in table.rows}
    assert (said["σ_V"], said["σ_D"]) == (BLANK, "inside")


def test_an_earlier_release_is_held_only_to_the_rows_that_it_wrote(decided):
    whole = {"key": "overrides", "old": "not set", "new": "set"}
    stored = {"comparison": {"changes": [], "settings": [whole]}}
    record, tables = {"comparison": dict(decided.record["comparison"])}, dict(decided.tables)
    restate_for_0_3(stored, record, tables)
    assert list(tables["comparison_settings"]["key"]) == ["pricing.parameters", "overrides"]
    lost = set(decided.tables["comparison_changes"]["quantity"]).difference(
        tables["comparison_changes"]["quantity"]
    )
    assert lost == {"published_expected_loss", "recommended_expected_loss"}


def test_without_a_forecast_or_with_fewer_periods_new_data_are_not_split(old, new):
    bare = replace(old.snapshot, record=old.record | {"outlook": None})  # as 0.1.0 wrote it
    for pair in ((replace(old, snapshot=bare), new), (new, old)):
        found, bridge = compared(*pair)
        assert (acting(bridge, bridge.index), len(found.news)) == (["unsplit_news"], 0)


@pytest.fixture(scope="module")
def regional(us):
    """The North has the national index, and the South another with the same last growth."""
    rates, prices = us
    south = prices**0.5 * 10
    south.iloc[-1] = south.iloc[-2] * prices.iloc[-1] / prices.iloc[-2]
    return outcome(rates, pd.DataFrame({"North": prices, "South": south}))


def test_regional_indices_in_place_of_a_national_one_are_a_setting(old, quarter, regional):
    found, bridge = compared(old, regional)
    north, south = bridge.loc["recommended_provision", list(CAUSES)].to_numpy()
    national = quarter[1].loc["recommended_provision", list(CAUSES)]
    assert list(north) == pytest.approx(list(national), abs=1e-12)
    assert list(national.index[~np.isclose(south, north)]) == ["settings"]
    assert (found.redefined, len(found.revisions)) == (("house_price",), 0)
    assert "averaged over the segments" in found.summary()


def test_and_so_is_going_back_on_any_workers(new, regional, monkeypatch):
    found, bridge = compared(regional, new)
    assert acting(bridge, bridge.index) == ["settings"]
    assert list(bridge.loc["sigma_v", "settings"] != 0) == [False, True]

    class Pickling(Workers):
        def map(self, work, tasks):
            return (pickle.loads(pickle.dumps(work(pickle.loads(pickle.dumps(x))))) for x in tasks)

    monkeypatch.setattr(attribution, "_CHUNK", 1)
    sent = comparison_along(Chain(regional.snapshot, new.snapshot, Pickling()), [])
    assert sent.bridge.equals(found.bridge)


@pytest.mark.parametrize("seed", range(3))
def test_shapley_values_add_up_ignore_the_order_and_give_an_idle_cause_nothing(seed):
    weights = np.random.default_rng(seed).normal(size=(3, 3))

    def value(some):
        present = np.array([cause in some for cause in "abc"])
        return math.exp(present @ weights @ present)

    effects = attribution.shapley("abcd", value)
    assert (effects["d"], sum(effects.values())) == (0, pytest.approx(value("abc") - 1))
    assert attribution.shapley("dcba", value) == pytest.approx(effects)


@pytest.mark.parametrize(
    ("last", "expected"), [(0.0013, [0.002, 0.0026]), (0.0, [0.0015, 0.002])], ids=["grown", "zero"]
)
def test_a_rate_is_carried_on_in_whole_periods_as_it_is_rounded(last, expected):
    past = pd.Series([0.0011, last], pd.period_range("2020Q1", periods=2, freq="Q"))
    path = pd.Series(
        np.linspace(0.001, 0.00236, 9), pd.period_range("2020-06", periods=9, freq="M")
    )
    found = carried_on("default_rate", past, path, path.index[-1])
    assert (str(found.index[-1]), list(found[2:])) == ("2020Q4", pytest.approx(expected))
