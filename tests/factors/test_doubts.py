"""What every form says of its own answers, and the sizes that it refuses."""

import re

import numpy as np
import pytest

import calib
from calib.errors import CalibError
from calib.factors.forecasting.forecast import most_paths
from calib.factors.scenarios import Scenario
from calib.factors.validation.diagnostics import TRACE_CRITICAL_VALUES, johansen
from tests.factors.cases import GROWTH, codes, fit, price_path, simulate, us, us_fit


def us_var(end, **options):
    table = us()
    options |= {
        "sigma": 0.12,
        "lgd_from": "loss_rate",
        "exog": table[["prices"]],
        "drivers": GROWTH,
    }
    return calib.fit_factor_model(table["default_rate"], table["loss_rate"], end=end, **options)


def test_a_worse_scenario_that_loses_less_is_serious():
    scenarios = [Scenario(str(x), price_path(x, 12, "2007Q1", 378.88)) for x in (-0.03, 0.02)]
    first = us_var("2006Q4").stress(scenarios, 12, paths=1000).findings[0]
    assert (first.code, first.severity) == ("scenario-worse-loses-less", "serious")


def test_the_range_over_forms_and_floors_is_given():
    fall = Scenario("fall", price_path(-0.025, 12, "2022Q1", 556.49))
    stress = us_var("2021Q4", lgd_floor=0.001).stress([fall], 12, paths=1000)
    table = stress.sensitivity
    assert list(table["form"]) == ["levels", "differences", "vecm", "anchored", "levels", "levels"]
    other = us_var("2021Q4", lgd_floor=0.01).simulate_losses(12, exog=fall, paths=1000)
    assert table["expected_loss"].iloc[-1] == pytest.approx(other.expected_loss)
    (finding,) = (x for x in stress.findings if x.code == "factor-stress-fragile")
    assert "the form and the floor" in finding.headline
    assert "(LGD floor 0.0001) to" in finding.message


@pytest.mark.parametrize(("effect", "idle"), [((0, 0), True), ((1.5, 2), False)])
def test_a_driver_that_explains_nothing(effect, idle):
    table = simulate(200, effect=effect)
    model = fit(table, exog=table[["prices"]], drivers=GROWTH)
    assert ("factor-drivers-explain-nothing" in codes(model)) == idle


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_johansens_critical_values_are_those_of_random_walks(trend):
    """The trace statistic's limit, from its definition: no statsmodels."""
    rng, steps = np.random.default_rng(0), 200
    fixed = np.linalg.qr(np.vander(np.linspace(0, 1, steps), len(trend) - (trend == "n")))[0]
    for walks, critical in zip((2, 1), TRACE_CRITICAL_VALUES[trend], strict=True):
        shocks = rng.standard_normal((4000, steps, walks))
        levels = shocks.cumsum(axis=1) - shocks
        basis = np.linalg.qr(levels - fixed @ (fixed.T @ levels))[0]
        trace = ((basis.swapaxes(1, 2) @ shocks) ** 2).sum(axis=(1, 2))
        assert (trace > critical).mean() == pytest.approx(0.05, abs=0.012)


def test_johansen_finds_one_relation_in_the_us_factors():
    model = us_fit()
    test = model.diagnostics.johansen
    assert test == johansen(model.factors.to_numpy(), 1, "c")
    assert test.suggested_form == "vecm"


def test_a_suggested_number_of_paths_is_allowed():
    model = us_fit()
    for call in (
        lambda: model.simulate_losses(12, paths=10**9),
        lambda: model.simulate_losses(12, confidence=0.99999),
    ):
        with pytest.raises(CalibError, match="paths to") as refusal:
            call()
        paths = int(re.findall(r"[\d,]{5,}", str(refusal.value))[-1].replace(",", ""))
        assert paths <= most_paths(model.process, 12, rows=1)
        assert paths * 12 * 8 < 1.5e9
    with pytest.raises(CalibError, match="Lower the confidence"):
        model.simulate_losses(12, confidence=1 - 1e-9)
    with pytest.raises(CalibError, match="too many values"):
        model.cdf("lgd", np.zeros(10**6), 100)
