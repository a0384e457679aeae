import math

import pytest

import calib
from calib.errors import CalibError
from calib.factors.scenarios import Scenario
from tests.factors.cases import GROWTH, anchored, codes, us, us_fit

FORMS = ["levels", "differences", "vecm"]


@pytest.mark.parametrize("form", FORMS)
def test_a_replay_steps_through_the_fitted_equations(form):
    model = us_fit(driven=True, form=form, trend="ct")
    first = model.replay("2008Q2", 4, paths=100).forecast.iloc[0]
    fitted = model.factors.at["2008Q3", "Y"] - model.resid.at["2008Q3", "Y"]
    assert first["default_rate_median"] == pytest.approx(calib.default_rate_from_factor(fitted))


@pytest.mark.parametrize("form", ["levels", "anchored"])
def test_a_refit_is_a_fit_to_the_origin_given_the_actual_drivers(form):
    options = {"form": form, "drivers": GROWTH["prices"]}
    whole, early = anchored(end="2018Q1", **options), anchored(end="2006Q4", **options)
    replays = [
        whole.replay(2006, 16, refit=True, paths=1000),
        early.replay("2006Q4", 16, paths=1000),
    ]
    given = early.simulate_losses(16, exog=us()["prices"]["2007":"2010"], paths=1000)
    for replay in replays:
        assert replay.expected_loss == pytest.approx(given.expected_loss)
        assert replay.actual_loss == pytest.approx(us()["loss_rate"]["2007":"2010"].sum() / 4)
        assert not replay.seen
        assert codes(replay) == {"factor-replay-misses"}


def test_the_worst_episode_is_found_and_drawn():
    replay = anchored().replay(steps=16, paths=1000)
    assert (str(replay.origin), replay.seen, replay.findings) == ("2007Q2", True, ())
    assert replay.lower < replay.actual_loss < replay.upper
    assert len(replay.plot().axes) == 2


def test_an_actual_loss_has_no_floor_and_may_be_unknown():
    assert anchored().replay("2019Q4", 8, paths=100).actual_loss < 0
    later = anchored().replay("2022Q4", 8, paths=100)
    assert math.isnan(later.actual_loss)
    assert not later.findings


@pytest.mark.parametrize(
    ("origin", "message"),
    [("1980", "outside the sample"), ("2025Q1", "ends in 2025Q2"), ("soon", "not understood")],
)
def test_a_bad_origin_is_explained(origin, message):
    with pytest.raises(CalibError, match=message):
        anchored().replay(origin, 4)


def test_repeated_years_make_their_moves_from_today():
    table = us()[:"2018Q1"].assign(late=lambda x: x["default_rate"].shift(9).bfill())
    model = calib.fit_factor_model(
        table["default_rate"],
        table["loss_rate"],
        sigma=0.12,
        lgd_from="loss_rate",
        exog=table[["prices", "late"]],
        drivers=GROWTH,
    )
    paths = model.stress([Scenario("a", repeat=(2007, 2010))], 16, paths=1000).drivers["a"]
    then, before, today = table["2007":"2010"], table.loc["2006Q4"], table.iloc[-1]
    assert list(paths["prices"]) == pytest.approx(list(then["prices"] / before["prices"] * 408.35))
    assert list(paths["late"]) == pytest.approx(list(then["late"] - before["late"] + today["late"]))


@pytest.mark.parametrize(
    ("repeat", "message"),
    [
        ((2010, 2007), "backwards"),
        ("2007", "a first and a last"),
        ((2007, 2007), "set steps to 4"),
        ((1991, 1995), "only from 1991Q1"),
        ((2024, 2025), "to 2025Q2"),
        (None, "either exog or repeat"),
    ],
)
def test_bad_years_are_explained(repeat, message):
    with pytest.raises(CalibError, match=message):
        anchored().forecast(8, exog=Scenario("a", repeat=repeat))
