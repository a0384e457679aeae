import math
from dataclasses import replace

import numpy as np
import pytest

from calib import CalibError, CollateralProcess
from calib.pricing.lgd import expected_lgd, lgd_sensitivities
from tests.pricing.cases import HUI, agrees, slope

STEADY = CollateralProcess(kappa=2, sigma=0.3, level=0.06, current=0.04)
FALLING = CollateralProcess(kappa=1, sigma=0.3, level=0.02, slope=-0.08, current=0.04)
SEASONAL = replace(FALLING, cosine=0.1, sine=-0.07)
LOAN = {
    "collateral": 100,
    "exposure": 100,
    "default_time": 1,
    "liquidation_time": 1.5,
    "cost": 0.05,
    "rate": 0.05,
    "residual_recovery": 0.25,
}


def lgd(process=STEADY, **changes):
    return expected_lgd(process, **LOAN | changes)


def test_reference_values():
    assert lgd(senior=[0, 50]) == pytest.approx([0.046952770626, 0.379660703579], abs=1e-12)
    late = lgd(FALLING, collateral=150, senior=50, liquidation_time=2.5)
    assert late == pytest.approx(0.285382972862, abs=1e-12)


@pytest.mark.parametrize("kappa", [0, 1])
def test_matches_a_simulation_of_the_equation_with_a_seasonal_trend(kappa):
    times, generator = np.linspace(0, 1.3, 131), np.random.default_rng(2)
    angle = 2 * np.pi * times
    psi = 0.02 - 0.08 * times + 0.1 * np.cos(angle) - 0.07 * np.sin(angle)
    y = np.full(50_000, 0.04)
    for step in range(130):
        pull = psi[step + 1] - psi[step] + kappa * (psi[step] - y) * 0.01
        y += pull + 0.03 * generator.standard_normal(len(y))
    proceeds = math.exp(-0.05 * 0.3) * 0.95 * 100 * np.exp(y)
    losses = 0.75 * np.clip(170 - proceeds, 0, 100) / 100
    assert agrees(losses, lgd(replace(SEASONAL, kappa=kappa), senior=70, liquidation_time=1.3))


def test_limits():
    assert lgd(replace(STEADY, kappa=1e-13)) == pytest.approx(lgd(replace(STEADY, kappa=0)), 1e-12)
    assert lgd(senior=1e-12) == pytest.approx(lgd(), rel=1e-10)
    assert lgd(collateral=0, senior=[0, 50]).tolist() == [0.75, 0.75]
    assert lgd(cost=1) == 0.75
    assert lgd(liquidation_time=1) == lgd(liquidation_time=1, rate=0.5)
    certain = 0.75 * (1 - 0.8 * 0.95 * math.exp(0.06 - 0.025))
    assert lgd(replace(STEADY, kappa=1e15), collateral=80) == pytest.approx(certain, rel=1e-12)
    assert lgd(replace(STEADY, sigma=0, current=0.06), collateral=80) == pytest.approx(certain)
    today = lgd(collateral=80, default_time=0, liquidation_time=0)
    assert today == pytest.approx(0.75 * (1 - 0.8 * 0.95 * math.exp(0.04)))


def test_random_loans_are_bounded_monotone_and_free_of_scale():
    collateral, exposure, senior = np.random.default_rng(0).uniform(1, 300, (3, 2000))
    base = lgd(SEASONAL, collateral=collateral, exposure=exposure, senior=senior)
    assert 0 <= base.min() < base.max() <= 0.75
    richer = lgd(SEASONAL, collateral=collateral + 1, exposure=exposure, senior=senior)
    assert (richer <= base + 1e-13).all()
    scaled = lgd(SEASONAL, collateral=7 * collateral, exposure=7 * exposure, senior=7 * senior)
    assert scaled == pytest.approx(base, abs=1e-12)


@pytest.mark.parametrize(
    "process", [STEADY, SEASONAL, replace(SEASONAL, kappa=0), replace(SEASONAL, sigma=0)]
)
def test_delta_and_tau_match_finite_differences(process):
    collateral = np.array([5, 60, 110, 190])
    loans = {"collateral": collateral, "senior": [[0], [50]], "liquidation_time": 1.8}
    found = lgd_sensitivities(process, **LOAN | loans)
    delta = slope(lambda h: lgd(process, **loans | {"collateral": collateral + h}), 1e-3)
    tau = slope(lambda h: lgd(process, **loans | {"liquidation_time": 1.8 + h}))
    assert found.delta == pytest.approx(delta, abs=1e-10)
    assert found.tau == pytest.approx(tau, abs=1e-8)
    assert len(found.tidy()) == 8
    assert "means of 8 loans" in repr(found)


def test_sensitivities_without_collateral_or_time():
    bare = lgd_sensitivities(STEADY, **LOAN | {"collateral": 0, "senior": [0, 50]})
    assert bare.delta == pytest.approx([lgd(collateral=1) - 0.75, 0])
    assert bare.tau.tolist() == [0, 0]
    now = {"collateral": 80, "default_time": 0, "liquidation_time": 0}
    one_sided = (lgd(**now | {"liquidation_time": 1e-7}) - lgd(**now)) / 1e-7
    assert lgd_sensitivities(STEADY, **LOAN | now).tau == pytest.approx(one_sided, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"liquidation_time": [2, 0.5]}, r"before default_time \(at position 1\)"),
        ({"exposure": 0}, "exposure must be above 0"),
        ({"cost": 5}, "5% is 0.05"),
        ({"senior": -1}, "senior must be"),
        ({"process": HUI}, "load_collateral_process"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(CalibError, match=message):
        lgd(**changes)
