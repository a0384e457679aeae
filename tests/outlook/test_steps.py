import math
from dataclasses import replace

import numpy as np
import pytest

import calib
from calib.outlook.matching import implied_moments
from calib.outlook.steps import matched_steps
from calib.pricing.overrides import outlook_in_force

ANY = calib.Parameters(kappa_d=1, theta_d=0.5, sigma_d=1, mu_v=0, sigma_v=1, rho=0)
YEARS = np.sort(np.random.default_rng(0).uniform(0.5, 25, 400))


def law_of(table, default_rate, years):
    """The five moments, by the midpoint rule on the model's integrals."""
    edges = np.union1d(np.union1d(np.linspace(0, 40, 40_001), table.until), years)
    dt = np.diff(edges)
    p = table.iloc[np.searchsorted(table.until, edges[:-1] + dt / 2)]
    kappa, theta, sigma_d, mu_v, sigma_v, rho = p.to_numpy().T[1:]
    decay = np.cumsum(kappa * dt)
    weight, eta = np.exp(decay - kappa * dt / 2), np.exp(-decay)
    drift = kappa * np.log(theta) - sigma_d**2 / 2
    rate_sd = eta * np.sqrt(np.cumsum(weight**2 * sigma_d**2 * dt))
    price_sd = np.sqrt(np.cumsum(sigma_v**2 * dt))
    moments = [
        eta * (math.log(default_rate) + np.cumsum(weight * drift * dt)),
        rate_sd,
        np.cumsum((mu_v - sigma_v**2 / 2) * dt),
        price_sd,
        eta * np.cumsum(weight * rho * sigma_d * sigma_v * dt) / (rate_sd * price_sd),
    ]
    return np.array(moments)[:, np.searchsorted(edges, years) - 1]


def worst_misses(outlook, years=YEARS):
    m = outlook.moments(years)
    met = law_of(outlook.schedule_table(), outlook.default_rate, years)
    units = [m.rate_sd, m.rate_sd, m.price_sd, m.price_sd, np.ones(len(years))]
    return (np.abs(met - [*vars(m).values()]) / units).max(axis=1)


def assert_matches(outlook):
    table = outlook.schedule_table()
    assert worst_misses(outlook).max() < 0.03
    assert table.theta_d.between(0, 1, "neither").all()
    assert table.rho.between(-1, 1).all()
    assert outlook.schedule_findings() == ()


@pytest.mark.parametrize("as_of", ["2005", "2009", None])
def test_the_steps_have_the_law_at_every_horizon(us, as_of):
    assert_matches(calib.fit_outlook(*us, as_of=as_of))


def test_annual_data_and_a_strong_season_are_matched(us):
    annual = [one.groupby(one.index.asfreq("Y")).last() for one in us]
    assert_matches(calib.fit_outlook(*annual, as_of="2012"))
    seasonal = [one * np.where(one.index.quarter == 1, 1.08, 1) for one in us]
    assert_matches(calib.fit_outlook(*seasonal, as_of="2012"))


@pytest.mark.parametrize(
    "bounds",
    [
        {"sigma_v": (0.06, math.inf)},
        {"kappa_d": (0.5, 0.5), "rho": (-1, -0.8)},
        {"kappa_d": (0, 0)},
        {"theta_d": (0.05, math.inf), "mu_v": (-math.inf, 0), "sigma_d": (0, 0.2)},
    ],
)
def test_the_steps_follow_overrides(outlook, bounds):
    assert_matches(outlook_in_force(outlook, bounds))


def test_an_imposed_value_shows_in_every_step(outlook):
    held = outlook_in_force(outlook, {"sigma_v": (0.2, math.inf), "kappa_d": (0.5, 0.5)})
    assert set(held.schedules()["sigma_v"].values) == {0.2}
    assert set(held.schedules()["kappa_d"].values) == {0.5}


def test_constant_parameters_come_back_in_every_step():
    for seed in range(5):
        drawn = np.random.default_rng(seed).uniform([0.05, 0.01, 0.1, -0.1, 0.02, -0.9], 0.9)
        truth = dict(zip(vars(ANY), drawn, strict=True))
        steps = matched_steps(
            lambda years, p=truth: implied_moments(p, 0.02, years), 0.02, drawn[0], (0, math.inf)
        )
        for name, value in truth.items():
            np.testing.assert_allclose(steps.values[name], value, rtol=1e-7)


def test_a_falling_variance_stays_in_bounds_and_is_reported(outlook):
    shrink = np.ones((2, len(outlook.process.knots)))
    shrink[1, outlook.process.knots == 15] = 0.6
    covariance = outlook.process.covariance * np.einsum("ik,jl->ijkl", shrink, shrink)
    falling = replace(outlook, process=replace(outlook.process, covariance=covariance))
    (finding,) = falling.schedule_findings()
    assert (finding.code, finding.severity) == ("outlook-schedule-not-met", "info")
    miss = worst_misses(falling, np.arange(12, 601) / 24)[3]
    assert miss > 0.1
    assert f"deviation of ln V by {miss:.1%}" in finding.headline
    assert finding.message in falling.summary()
    assert worst_misses(falling, np.array([1.0, 3, 10, 40])).max() < 1e-5
    assert falling.schedule_table().rho.between(-1, 1).all()


def test_a_missing_series_has_zeros(us):
    rate, price = calib.fit_outlook(us[0], None), calib.fit_outlook(None, us[1])
    assert set(rate.schedules()["sigma_v"].values) == {0}
    assert set(price.schedules()["kappa_d"].values) == {0}
    assert all("outlook-one-series" in [f.code for f in one.findings] for one in (rate, price))
    assert price.schedule_table().theta_d.isna().all()
    assert rate.schedule_findings() == price.schedule_findings() == ()
    assert calib.expected_default_rate(rate, horizon=2) == pytest.approx(
        rate.moments(2).expected_rate
    )
    for one in (rate, price):
        with pytest.raises(calib.CalibError, match="both series"):
            calib.simulate_paths(one, default_rate=0.01, collateral=1, times=1)
