import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import norm

from calib import CalibError, real_world_provision, simulate_paths
from calib.common.schedule import Schedule
from calib.pricing.provisions import provision
from tests.pricing.cases import HUI, POOL, SCHEDULES, agrees, euler_paths, scheduled


def test_matches_a_simulation_that_tells_the_direction_of_time():
    value = provision(HUI, **POOL, schedules=SCHEDULES)
    for coefficients, matches in ((scheduled, True), (lambda t: scheduled(3 - t), False)):
        d, v = euler_paths(coefficients, drift=0, paths=50_000 if matches else 5_000)
        assert agrees(math.exp(-0.075) * d * np.maximum(1 - v, 0), value) == matches


def test_matches_quadrature_over_the_solved_moment_equations():
    def moments(_, state, kappa, theta, sigma_d, sigma_v, rho):
        mean, variance, covariance, _ = state
        return [
            kappa * (math.log(theta) - mean) - sigma_d**2 / 2,
            sigma_d**2 - 2 * kappa * variance,
            rho * sigma_d * sigma_v - kappa * covariance,
            sigma_v**2,
        ]

    state = [math.log(0.05), 0, 0, 0]
    for span in pairwise(np.arange(0, 3.1, 0.5)):
        now = scheduled(sum(span) / 2)
        state = solve_ivp(moments, span, state, "DOP853", args=now, rtol=1e-13, atol=1e-14).y[:, -1]
    mean, variance, covariance, spread = state

    def loss_given_log_collateral(y):
        beta = covariance / spread
        rate = math.exp(mean + beta * (y + spread / 2) + (variance - beta * covariance) / 2)
        return rate * (1 - math.exp(y))

    loss = norm(-spread / 2, math.sqrt(spread)).expect(loss_given_log_collateral, lb=-8, ub=0)
    value = provision(HUI, **POOL, schedules=SCHEDULES)
    assert value == pytest.approx(math.exp(-0.075) * loss, abs=1e-11)


def test_steps_that_change_nothing_change_nothing():
    flat = {
        "kappa_d": Schedule(until=[0.3, 1.7], values=[0.5, 0.5]),
        "sigma_v": Schedule(until=np.array([9]), values=np.array([0.3]), then=2),
    }
    pool = POOL | {"horizon": [0, 0.3, 1, 3, 9]}
    assert provision(HUI, **pool, schedules=flat) == pytest.approx(
        provision(HUI, **pool), rel=1e-13
    )


def test_then_alone_replaces_the_parameter():
    value = provision(HUI, **POOL, schedules={"rho": Schedule(then=0)})
    assert value == provision(replace(HUI, rho=0), **POOL)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"until": [1], "values": [1, 2]}, "same length"),
        ({"until": [2, 1], "values": [1, 2]}, "rising"),
        ({"until": [0], "values": [1]}, "above 0"),
        ({"then": [1, 2]}, "one number"),
        ({}, "empty"),
    ],
)
def test_a_malformed_schedule_is_refused(keys, message):
    with pytest.raises(CalibError, match=message):
        Schedule(**keys)


@pytest.mark.parametrize(
    ("schedules", "message"),
    [
        ({"sigma_V": Schedule(then=1)}, "Did you mean 'sigma_v'"),
        ({"rho": Schedule(until=[1], values=[-2])}, "rho must be from -1 to 1"),
        ({"theta_d": Schedule(then=0)}, "theta_d must be above 0"),
        ({"kappa_d": Schedule(then=1)}, "Give theta_d a schedule"),
        ({"rho": 0.5}, "must be a calib.Schedule"),
        (Schedule(then=1), "must name their parameters"),
    ],
)
def test_a_schedule_must_suit_its_parameter(schedules, message):
    with pytest.raises(CalibError, match=message):
        provision(replace(HUI, kappa_d=0, theta_d=None), **POOL, schedules=schedules)


def test_a_schedule_of_growth_moves_the_real_world_and_not_the_price():
    falling = {"mu_v": Schedule(until=[1, 2], values=[-0.2, -0.1])}
    pool = {name: value for name, value in POOL.items() if name != "collateral_yield"}
    assert provision(HUI, **POOL, schedules=falling) == pytest.approx(provision(HUI, **POOL))
    d, v = euler_paths(lambda _: (0.5, 0.08, 0.11, 0.3, -0.5), drift=0, paths=20_000)
    loss = math.exp(-0.075) * d * np.maximum(1 - v * math.exp(-0.2 - 0.1 + HUI.mu_v), 0)
    assert agrees(loss, real_world_provision(HUI, **pool, schedules=falling))
    certain = replace(HUI, sigma_v=0)
    paths = simulate_paths(
        certain, default_rate=0.05, collateral=1, times=[0.5, 2, 3], paths=2, schedules=falling
    )
    assert np.log(paths.collateral[0]) == pytest.approx([-0.1, -0.3, -0.26])
