import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import calib
from calib.common.formats import percent
from calib.outlook.matching import implied_moments
from calib.outlook.scores import expected_loss
from calib.pricing.overrides import (
    bounds_from,
    collateral_in_force,
    draws_in_force,
    outlook_in_force,
    parameters_in_force,
)
from tests.pricing.cases import HUI

RELEASED = Path(__file__).parents[1] / "fixtures" / "release-0.2.0" / "run"
WALK = replace(HUI, kappa_d=0, theta_d=None)


@pytest.fixture(scope="module")
def outlook():
    return calib.load_outlook(RELEASED).estimate


def test_a_floor_and_a_cap_bind_only_when_they_are_crossed():
    bounds = bounds_from({"sigma_v": {"floor": 0.5}, "sigma_d": {"cap": 9}, "rho": {"value": 0}})
    assert parameters_in_force(HUI, bounds) == replace(HUI, sigma_v=0.5, rho=0)


def test_reversion_needs_something_to_revert_to():
    bounds = {"kappa_d": (0.1, math.inf)}
    with pytest.raises(calib.CalibError, match="theta_d"):
        parameters_in_force(WALK, bounds)
    assert parameters_in_force(WALK, bounds | {"theta_d": (0.02, 1)}).theta_d == 0.02
    assert parameters_in_force(WALK, {"theta_d": (-math.inf, 0.02)}) == WALK


def test_draws_keep_within_the_bounds():
    kappa = np.array([0, 0.05, 0.5, 0.5])
    draws = {"kappa_d": kappa, "kappa_log_theta": kappa * np.log([1, 1e9, 0.01, 0.05])}
    held = draws_in_force(draws, HUI, {"kappa_d": (0.1, 1), "theta_d": (0.02, 1)})
    assert list(held["kappa_d"]) == [0.1, 0.1, 0.5, 0.5]
    theta = np.exp(held["kappa_log_theta"] / held["kappa_d"])
    assert theta == pytest.approx([HUI.theta_d, HUI.theta_d, 0.02, 0.05])


def test_the_collateral_takes_the_bounds_of_prices():
    process = calib.CollateralProcess(kappa=0, sigma=0.1, level=0, slope=0.05)
    held = collateral_in_force(process, {"sigma_v": (0.2, 1), "mu_v": (0, 0)})
    assert (held.sigma, held.slope) == (0.2, pytest.approx(-0.02))


@pytest.mark.parametrize("seed", range(4))
def test_the_joint_law_is_valid_and_has_the_moments_of_the_sets_in_force(outlook, seed):
    random = np.random.default_rng(seed)
    ranges = {"kappa_d": 1, "theta_d": 0.1, "sigma_d": 1, "mu_v": 0.1, "sigma_v": 0.5, "rho": -1}
    bounds = {
        name: (top * random.random(),) * 2 for name, top in ranges.items() if random.random() < 0.6
    }
    held, times = outlook_in_force(outlook, bounds), np.array([0, 0.5, 1, 3, 20])
    mean, covariance = held.joint(times)
    assert np.linalg.eigvalsh(covariance)[0] > -1e-9
    for at, years in enumerate(times[1:], 1):
        parameters = held.parameters(years)
        assert all(getattr(parameters, name) == low for name, (low, _) in bounds.items())
        sd = np.sqrt(covariance.diagonal()[[at, at + 5]])
        found = [mean[at], sd[0], mean[at + 5], sd[1], covariance[at, at + 5] / sd.prod()]
        wanted = implied_moments(parameters, outlook.default_rate, years)
        assert found == pytest.approx(list(vars(wanted).values()), abs=1e-9)


@pytest.mark.parametrize("growth", [-0.1, 0, 0.1])
def test_prices_that_an_override_makes_certain_have_a_certain_shortfall(outlook, growth):
    moments = outlook_in_force(outlook, {"sigma_v": (0, 0), "mu_v": (growth, growth)}).moments(1)
    shortfall = max(-math.expm1(growth), 0)
    assert expected_loss(moments) == pytest.approx(moments.expected_rate * shortfall)


def test_bounds_that_never_bind_change_nothing(outlook):
    held, times = outlook_in_force(outlook, {"sigma_v": (0, 9)}), [1, 2, 3]
    assert held.joint(times)[1] == pytest.approx(outlook.joint(times)[1])


def stressed(model):
    loan = {"balance": 80, "collateral": 100, "interest_rate": 0.04, "pd": 0.01, "stage": 2}
    loan |= {"remaining_years": 20, "lgd_floor": 0.1}
    return calib.expected_credit_loss(model, loan, paths={"fall": calib.PricePath([-0.15, -0.1])})


@pytest.fixture(scope="module")
def before(outlook):
    return stressed(outlook)


@pytest.mark.parametrize(
    ("name", "floor", "column", "words"),
    [
        ("sigma_v", 0.15, "ecl_fall", "the loss under 'fall' by up to"),
        ("sigma_d", 0.6, "pd_lifetime", "the lifetime PD by"),
        ("theta_d", 0.08, None, None),
    ],
)
def test_a_floor_that_lowers_a_stress_loss_or_a_pd_is_a_finding(
    outlook, before, name, floor, column, words
):
    after = stressed(outlook_in_force(outlook, {name: (floor, math.inf)}))
    found = [one.message for one in after.attrs["findings"] if one.code == "override-lowers-loss"]
    assert len(found) == (column is not None)
    if column:
        assert f"{words} {percent(1 - after[column][0] / before[column][0], 2)}" in found[0]
