import math

import numpy as np
import pytest
from scipy import integrate

import calib
from calib.outlook.matching import Moments, implied_moments, match


def by_quadrature(p, start, years):
    """The five moments, from the integrals that define them."""

    def decayed(speed):
        return integrate.quad(lambda u: math.exp(-speed * u), 0, years, epsabs=0, epsrel=1e-13)[0]

    pull = p["kappa_d"] * math.log(p["theta_d"]) - p["sigma_d"] ** 2 / 2
    rate_sd = p["sigma_d"] * math.sqrt(decayed(2 * p["kappa_d"]))
    price_sd = p["sigma_v"] * math.sqrt(years)
    return (
        math.exp(-p["kappa_d"] * years) * math.log(start) + pull * decayed(p["kappa_d"]),
        rate_sd,
        (p["mu_v"] - p["sigma_v"] ** 2 / 2) * years,
        price_sd,
        p["rho"] * p["sigma_d"] * p["sigma_v"] * decayed(p["kappa_d"]) / (rate_sd * price_sd),
    )


def test_matched_parameters_give_back_any_feasible_moments():
    rng, raised = np.random.default_rng(0), 0
    for _ in range(300):
        start, years = np.exp(rng.uniform([-9, -5], [-3, math.log(40)]))
        others = rng.uniform([0.01, -1, 0.01, -0.3], [1, 1, 1, 0.3])
        wanted = Moments(math.log(start) + rng.uniform(-2, 1), *others)
        found = {name: float(v) for name, v in match(wanted, start, years, 0.1).items()}
        expected = pytest.approx(tuple(vars(wanted).values()), abs=1e-10)
        assert by_quadrature(found, start, years) == expected
        assert tuple(vars(implied_moments(found, start, years)).values()) == expected
        assert found["kappa_d"] >= 0.1
        assert abs(math.log(found["theta_d"]) - wanted.rate_mean - wanted.rate_sd**2) < 2.31
        raised += found["kappa_d"] > 0.1
    assert 0 < raised < 300


def test_kappa_is_raised_to_keep_theta_below_one():
    wanted = Moments(math.log(0.4), 0.3, 0, 0.1, 0)
    found = match(wanted, 0.25, 1, 0.1)
    assert found["kappa_d"] > 0.1
    assert found["theta_d"] < 1
    assert implied_moments(found, 0.25, 1).rate_mean == pytest.approx(wanted.rate_mean)


def test_implied_moments_without_reversion():
    walk = calib.Parameters(kappa_d=0, theta_d=None, sigma_d=0.2, mu_v=0, sigma_v=0.1, rho=-0.5)
    m = implied_moments(walk, 0.01, 4)
    assert (m.expected_rate, m.rate_sd, m.correlation) == pytest.approx((0.01, 0.4, -0.5))
