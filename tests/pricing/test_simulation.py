import math
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from calib import CalibError
from calib.pricing.provisions import provision
from calib.pricing.simulation import simulate_paths
from tests.pricing.cases import HUI, POOL, SCHEDULES, agrees


def simulate(parameters=HUI, **changes):
    defaults = {"default_rate": 0.05, "collateral": 1, "times": [0, 1, 3], "paths": 100}
    return simulate_paths(parameters, **defaults | changes)


@pytest.mark.parametrize("times", [3, [0.4, 1.7, 3], np.linspace(0, 3, 13)])
def test_steps_of_any_length_give_the_provision(times):
    paths = simulate(times=times, paths=100_000, drift=0, schedules=SCHEDULES)
    losses = paths.default_rate[:, -1] * np.maximum(1 - paths.collateral[:, -1], 0)
    assert agrees(math.exp(-0.075) * losses, provision(HUI, **POOL, schedules=SCHEDULES))


def test_paths_have_the_model_s_drift_and_memory():
    paths = simulate(paths=100_000)
    assert agrees(paths.collateral[:, 2], math.exp(3 * HUI.mu_v))
    x = np.log(paths.default_rate)
    assert np.polyfit(x[:, 1], x[:, 2], 1)[0] == pytest.approx(math.exp(-1), abs=0.012)


def test_a_seed_repeats_and_time_zero_is_today():
    paths = simulate(seed=4)
    assert np.array_equal(paths.collateral, simulate(seed=4).collateral)
    assert not np.array_equal(paths.collateral, simulate(seed=5).collateral)
    assert set(paths.default_rate[:, 0]) == {0.05}
    assert paths.tidy().shape == (6, 6)
    assert repr(paths).startswith("100 simulated paths to year 3")


def test_an_amount_may_be_a_decimal():
    assert np.array_equal(simulate(collateral=Decimal(1)).collateral, simulate().collateral)


def test_singular_shocks():
    locked = simulate(replace(HUI, kappa_d=0, rho=-1))
    logs = np.log([locked.default_rate[:, 2], locked.collateral[:, 2]])
    assert np.corrcoef(logs)[0, 1] == pytest.approx(-1)
    assert np.ptp(simulate(replace(HUI, sigma_d=0)).default_rate[:, 2]) == 0
    assert not simulate(default_rate=0).default_rate.any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"times": [2, 1]}, "rising"),
        ({"times": []}, "rising"),
        ({"paths": 0}, "whole number"),
        ({"paths": True}, "whole number"),
        ({"paths": 10**12}, "too many to hold"),
        ({"times": [1e6], "drift": 0.5}, "too large"),
        ({"seed": -1}, "seed"),
        ({"collateral": [1, 2]}, "one number"),
        ({"drift": np.array([0.1, 0.2])}, "one number"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(CalibError, match=message):
        simulate(**changes)
