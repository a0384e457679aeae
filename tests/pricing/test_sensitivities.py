import math
from dataclasses import replace

import numpy as np
import pytest

from calib.common.schedule import Schedule
from calib.parameters import NAMES
from calib.pricing.provisions import provision
from calib.pricing.sensitivities import provision_sensitivities
from tests.pricing.cases import HUI, POOL, SCHEDULES, slope

POOLS = POOL | {
    "loan": np.array([0.8, 1.1, 1.6]),
    "horizon": np.array([0.7, 2.2, 8]),
    "insurance": 0.1,
    "rate": 0.04,
}
POSITIVE = SCHEDULES | {"kappa_d": Schedule(until=[1], values=[2e-4], then=1.5)}


def moved(name, step, schedules):
    parameters, pools, schedules = HUI, dict(POOLS), dict(schedules)
    if name in pools:
        pools[name] = pools[name] + step
    else:
        parameters = replace(HUI, **{name: getattr(HUI, name) + step})
    if old := schedules.get(name):
        then = None if old.then is None else old.then + step
        schedules[name] = replace(old, values=np.add(old.values, step), then=then)
    return provision(parameters, **pools, schedules=schedules)


@pytest.mark.parametrize("schedules", [{}, POSITIVE], ids=["constant", "scheduled"])
@pytest.mark.parametrize("name", [*NAMES, *POOLS])
def test_each_derivative_matches_finite_differences(name, schedules):
    found = getattr(provision_sensitivities(HUI, **POOLS, schedules=schedules), name)
    expected = slope(lambda step: moved(name, step, schedules), 1e-6)
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-10)


@pytest.mark.parametrize("kappa", [0, 1e-13, 1e-9])
def test_the_slope_in_kappa_survives_kappa_near_zero(kappa):
    expected = slope(lambda step: provision(replace(HUI, kappa_d=1e-7 + step), **POOL), 1e-7)
    found = provision_sensitivities(replace(HUI, kappa_d=kappa), **POOL)
    assert found.kappa_d == pytest.approx(expected, rel=1e-6)


def test_without_theta_only_the_slope_in_kappa_is_unknown():
    found = provision_sensitivities(replace(HUI, kappa_d=0, theta_d=None), **POOL)
    assert [name for name, value in vars(found).items() if math.isnan(value)] == ["kappa_d"]
    assert found.theta_d == 0
    assert found.default_rate == pytest.approx(found.provision / 0.05)


def test_corners():
    today = provision_sensitivities(HUI, **POOL | {"horizon": 0, "loan": [0, 0.5, 1, 2]})
    assert today.loan.tolist() == [0, 0, 0.025, 0.05]
    assert today.horizon[:3].tolist() == [0, 0, np.inf]
    assert not today.tidy().isna().any(axis=None)

    zero = provision_sensitivities(HUI, **POOL | {"default_rate": 0})
    assert (zero.default_rate, zero.kappa_d, zero.horizon) == (np.inf, 0, 0)

    calm = replace(HUI, sigma_v=0, rho=0)
    one_sided = provision(replace(calm, sigma_v=1e-6), **POOL) / 1e-6
    assert provision_sensitivities(calm, **POOL).sigma_v == pytest.approx(one_sided)


def test_shows_itself():
    found = provision_sensitivities(HUI, **POOLS)
    assert "summed over 3 loans" in repr(found)
    assert found.tidy()["provision"].tolist() == provision(HUI, **POOLS).tolist()
