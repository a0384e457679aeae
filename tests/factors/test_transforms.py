import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from calib.errors import CalibError
from calib.factors.sigma_rule import SigmaRule
from calib.factors.transforms import (
    default_rate_from_factor,
    factor_from_default_rate,
    factor_from_lgd,
    lgd_from_factor,
)


def test_reference_values():
    assert lgd_from_factor(0, 0.12) == pytest.approx(0.044490536402578, abs=1e-14)
    assert lgd_from_factor(-0.1, 0.25) == pytest.approx(0.132985025823221, abs=1e-14)
    assert factor_from_lgd(0.25, 0.12) == pytest.approx(-0.294498996219296, abs=1e-14)


@pytest.mark.parametrize("sigma", [0.01, 0.12, 2, 30])
@pytest.mark.parametrize("z", [-20, -1, 0, 0.5, 7, 20])
def test_h_is_the_mean_shortfall(z, sigma):
    def shortfall(e):
        return -np.expm1(sigma * (z + e)) * np.exp(-e * e / 2) / np.sqrt(2 * np.pi)

    expected, _ = integrate.quad(shortfall, min(-z, 0) - 10, min(-z, 10), epsabs=0, epsrel=1e-12)
    assert lgd_from_factor(z * sigma, sigma) == pytest.approx(expected, rel=1e-9, abs=0)


def test_round_trip_over_the_whole_range():
    tail = np.geomspace(1e-10, 0.5, 400)
    lgd = np.r_[tail, 1 - tail, np.linspace(0.01, 0.99, 99), 1e-280, 1 - 2e-16][:, None]
    sigma = np.geomspace(0.01, 2, 40)
    back = lgd_from_factor(factor_from_lgd(lgd, sigma), sigma)
    assert np.abs(back / lgd - 1).max() < 1e-9


def test_the_inverse_resolves_recoveries_near_zero():
    lgd = 1 - 1e-10
    assert factor_from_lgd(lgd, 0.3) == pytest.approx(np.log(1 - lgd) - 0.045, rel=1e-12)


def test_h_falls_from_one_to_zero_without_overflow():
    factor = np.r_[-np.inf, -1e300, np.linspace(-800, 800, 4001), 1e300, np.inf]
    for sigma in (0.01, 2, 100):
        lgd = lgd_from_factor(factor, sigma)
        assert (lgd[0], lgd[-1]) == (1, 0)
        assert (np.diff(lgd) <= 0).all()


def test_containers_are_kept():
    rates = pd.Series([0.01, 0.6], pd.period_range("2020", periods=2, freq="Y"))
    pd.testing.assert_series_equal(default_rate_from_factor(factor_from_default_rate(rates)), rates)
    frame = rates.to_frame("a")
    pd.testing.assert_frame_equal(lgd_from_factor(factor_from_lgd(frame, 0.2), 0.2), frame)
    assert factor_from_default_rate(0.025) == pytest.approx(stats.norm.isf(0.025))
    assert type(factor_from_lgd(0.3, 0.2)) is float
    assert factor_from_lgd([], 0.2).shape == (0,)


@pytest.mark.parametrize("lgd", [0, 1, -0.1, 45, np.nan, "high"])
def test_an_lgd_without_a_factor_is_refused(lgd):
    with pytest.raises(CalibError, match="LGD"):
        factor_from_lgd([0.2, lgd], 0.12)


@pytest.mark.parametrize("sigma", [0, -1, np.inf, None, [0.1, 0.2, 0.3]])
def test_a_bad_sigma_is_refused(sigma):
    with pytest.raises(CalibError, match="sigma"):
        lgd_from_factor([0.0, 0.1], sigma)


def test_the_sigma_rule_matches_a_simulated_book():
    rng = np.random.default_rng(0)
    ages = rng.integers(1, 41, 600_000)
    ages = ages[rng.geometric(0.03, len(ages)) >= ages]
    drift = rng.normal(0, 0.08 * np.sqrt(ages / 4))
    rule = SigmaRule(volatility=0.08, term=10)
    assert rule.sigma(0.03, 4) == pytest.approx(drift.std(), rel=0.005)
    assert SigmaRule(volatility=0.1, term=2).sigma(0.5) == pytest.approx(0.1 * np.sqrt(4 / 3))
    with pytest.raises(CalibError, match=r"0\.08"):
        SigmaRule(volatility=8, term=30)


@pytest.mark.parametrize("transform", [lgd_from_factor, factor_from_lgd])
def test_a_sigma_with_other_labels_and_a_missing_argument_are_refused(transform):
    values = pd.Series([0.1, 0.2])
    with pytest.raises(CalibError, match="different labels"):
        transform(values, values[::-1])
    with pytest.raises(CalibError, match="not None"):
        transform(None, 0.1)
