"""Method 2: real prices, booms, and how defaults follow them."""

import numpy as np
import pandas as pd
import pytest

import calib
from calib.outlook import constants

HORIZONS = np.array([1 / 12, 0.5, 1, 2.5, 3, 5, 10, 40])


def quarterly(logs, start="1970Q1"):
    return pd.Series(np.exp(logs), pd.period_range(start, periods=len(logs), freq="Q"))


def wiggles(count, seed, sd=0.01):
    return np.random.default_rng(seed).normal(0, sd, count).cumsum()


@pytest.fixture(scope="module")
def peak(us, drivers):
    return calib.fit_outlook(*us, as_of="2005Q4", consumer_prices=drivers["consumer_prices"])


def test_the_gap_is_the_real_price_over_its_last_ten_years(us, drivers):
    found = calib.fit_outlook(None, us[1], consumer_prices=drivers["consumer_prices"])
    real = np.log(us[1] / drivers["consumer_prices"]).dropna()
    direct = (real - sum(real.shift(4 * years) for years in range(10)) / 10).dropna()
    assert found.price_gaps()[direct.index].to_numpy() == pytest.approx(direct, abs=1e-12)
    assert found.price_gap == found.price_gaps().iloc[-1]


def test_a_boom_adds_to_the_downside_at_every_horizon(peak):
    boom, calm = peak.moments(HORIZONS), peak.without_boom().moments(HORIZONS)
    assert (boom.price_mean < calm.price_mean).all() and (boom.price_sd > calm.price_sd).all()
    assert (boom.rate_mean >= calm.rate_mean).all() and (boom.rate_sd >= calm.rate_sd).all()
    assert boom.expected_rate[4] > 1.1 * calm.expected_rate[4]
    assert "outlook-boom" in [finding.code for finding in peak.findings]
    # In forty years the whole correction has come.
    assert calm.price_mean[-1] - boom.price_mean[-1] == pytest.approx(peak.price_gap**2)
    assert boom.price_sd[-1] ** 2 - calm.price_sd[-1] ** 2 == pytest.approx(peak.price_gap**2)


def test_it_provides_before_the_us_bust(peak, us):
    loan = {"collateral": 100, "loan": 90, "rate": 0.03, "horizon": 3}
    before = calib.fit_outlook(*us, as_of="2005Q4", method=1)
    now, then = (
        calib.real_world_provision(one.parameters(3), default_rate=one.default_rate, **loan)
        for one in (peak, before)
    )
    assert now > 10 * then


def test_after_a_bust_there_is_no_correction_and_the_band_is_narrower(us):
    found, before = (calib.fit_outlook(*us, as_of="2012", method=method) for method in (2, 1))
    assert found.price_gap < 0 and before.price_gap is None
    assert found.parameters(3) == found.without_boom().parameters(3)
    assert found.moments(3).price_sd < before.moments(3).price_sd


def test_inflation_is_no_boom_and_old_inflation_does_not_live_on():
    real = 0.005 * np.arange(200) + wiggles(200, 1)
    steady = np.full(200, 0.025 / 4)
    inflation = {
        "none": steady,
        "old": np.where(np.arange(200) < 60, 0.15 / 4, steady),
        "recent": np.where(np.arange(200) >= 160, 0.15 / 4, steady),
    }
    found = {
        name: calib.fit_outlook(
            None, quarterly(real + moves.cumsum()), consumer_prices=quarterly(moves.cumsum())
        )
        for name, moves in inflation.items()
    }
    growth = {name: one.moments(10).price_mean / 10 for name, one in found.items()}
    assert found["recent"].price_gap == pytest.approx(found["none"].price_gap)
    assert growth["old"] == pytest.approx(growth["none"], abs=0.005)
    assert growth["recent"] > growth["none"] + 0.02


def test_a_break_in_prices_is_no_boom(us):
    prices = us[1][:"2015Q4"]
    rebased = prices.where(prices.index < "2012Q1", 2 * prices)
    plain, broken = (
        calib.fit_outlook(None, one, breaks={"house_price": "2012Q1"}) for one in (prices, rebased)
    )
    assert broken.price_gap == pytest.approx(plain.price_gap)
    assert broken.parameters(3).sigma_v == pytest.approx(plain.parameters(3).sigma_v)


def test_the_joint_law_agrees_with_a_monthly_simulation(us, drivers):
    """Paths of prices and jobs are drawn at the knots, and reach ln D by plain recursions."""
    found = calib.fit_outlook(*us, as_of="2005Q4", **drivers)
    months, rng = np.array(constants.KNOT_MONTHS[:7]), np.random.default_rng(0)
    price, jobs = np.arange(7) + 7, np.arange(7) + 14
    calm = found.without_boom().joint(months / 12, unemployment=True)[1]
    drawn = rng.multivariate_normal(np.zeros(21), calm, 100_000, method="eigh").T
    arrived = 1 - (1 + months / 18) * np.exp(-months / 18)
    correction = np.outer(arrived, rng.normal(0, found.price_gap, 100_000))

    def lag(at_knots, memories):
        weights = np.array([np.interp(np.arange(37), months, unit) for unit in np.eye(7)]).T
        lead, lags = np.zeros((2, 7)), [np.zeros(7)]
        for move in np.diff(weights, axis=0):
            lead = lead * np.exp(-1 / (12 * np.c_[list(memories)])) + move
            lags.append(lead[1] - lead[0])
        return np.array(lags)[months] @ at_knots

    equity, from_boom = (lag(one, constants.EQUITY_MEMORIES) for one in (drawn[price], correction))
    job_losses = lag(drawn[jobs] + equity, constants.UNEMPLOYMENT_MEMORIES)
    beta, delta = found.rate.posterior.forecast()[0][-2:]
    k, k_c = constants.METHODS[2].surprise, constants.CORRECTION_SURPRISE
    log_rate = k * (beta * equity + delta * job_losses) + k_c * beta * from_boom
    simulated = np.cov(
        [log_rate[-1], (drawn[price] + correction)[-1], (drawn[jobs] - from_boom)[-1]]
    )
    exact = found.joint([3], unemployment=True)[1]
    assert simulated[:, 1:] == pytest.approx(exact[:, 1:], rel=0.03)


def test_a_ratio_that_was_cleaned_up_is_drawn_back_less():
    logs = np.log(0.03) + np.maximum(1.8 - 0.075 * np.arange(48), 0) + wiggles(48, 3, 0.02)
    rises = [
        calib.fit_outlook(quarterly(logs), None, method=method).moments(5).rate_mean - logs[-1]
        for method in (1, 2)
    ]
    assert abs(rises[1]) < 0.75 * rises[0]


def test_each_method_has_its_own_priors_unless_they_are_stated(us):
    def half_life(**options):
        return calib.fit_outlook(None, us[1][:20], **options).priors.price_momentum_half_life

    assert (half_life(method=1), half_life(), half_life(priors=calib.OutlookPriors())) == (2, 4, 4)
    assert half_life(priors={"price_momentum_half_life": 2}) == 2
