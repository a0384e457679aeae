import numpy as np
import pandas as pd
import pytest

import calib
from benchmarks.inference import momentum_rates
from benchmarks.simulated import euler_paths, world
from calib.estimation.fits import INTERVAL_LIKELIHOOD
from calib.estimation.interval_likelihood import _lattice


@pytest.mark.parametrize("published", [[2, 2, 3, 2, 2], [1, 0, 0, 1, 1]])
def test_the_likelihood_is_the_chance_of_the_published_values(published):
    generator, (alpha, beta, sigma) = np.random.default_rng(0), (-0.9, -0.1, 0.3)
    x = np.log(1e-4 * (published[0] + generator.uniform(-0.5, 0.5, 1_000_000)))
    for value in published[1:]:
        x = x + alpha + beta * x + sigma * generator.standard_normal(len(x))
        x = x[np.round(np.exp(x) / 1e-4) == value]
    lattice = _lattice(1e-4 * np.array(published), 1e-4, sigma)
    found = lattice.loglik(np.array([[alpha, beta, sigma]]))[0]
    assert found == pytest.approx(np.log(len(x) / 1e6), abs=4 / np.sqrt(len(x)))


@pytest.mark.parametrize(("per_year", "seed"), [(4, 0), (12, 1)])
def test_results_tend_to_the_unrounded_ones_as_the_step_shrinks(per_year, seed):
    """The rate has momentum, and a monthly one is paired with quarterly prices."""
    exact = momentum_rates(world(2), 16 * per_year, 1, seed, per_year, phi=0.7)[0]
    ends = exact.groupby(exact.index.asfreq("Q")).last()
    prices = euler_paths(world(0.5), 64, 1, seed, 4)[1][0] / ends
    plain = calib.calibrate(exact, prices)
    limits = plain.conf_int(draws=299)
    for digits in (5, 7):
        gap = 10**-digits / exact.diff().std()  # the step, in shocks
        found = calib.calibrate(exact.round(digits), prices, rounding="auto")
        for ours, theirs in ((found.params, plain.params), (found.conf_int(draws=299), limits)):
            np.testing.assert_allclose(ours, theirs, rtol=gap, atol=gap / 10)
        np.testing.assert_allclose(found.bse, plain.bse, rtol=max(gap, 1e-3))
        ours, theirs = (one.fits["x_unrestricted"] for one in (found, plain))
        assert (ours.llf, ours.r_squared) == pytest.approx((theirs.llf, theirs.r_squared), gap, gap)
    assert [one.figures()["likelihood"] for one in (ours, theirs)] == ["interval", "density"]
    assert [INTERVAL_LIKELIHOOD in one.summary() for one in (ours, theirs)] == [True, False]


def test_under_coarse_rounding_sigma_s_interval_allows_for_momentum():
    truth, ours, likelihoods = world(0.5, 0.0004, 0.12), [], []
    for _, rates in momentum_rates(truth, 66, 20, 5, 4, phi=0.7).round(4).items():
        fit = calib.fit_ou(rates, rounding=1e-4)
        lower, upper = fit.conf_int(draws=199).loc["sigma"]
        ours.append(lower < truth.sigma_d / 2 < upper)
        likelihoods.append(abs(fit.sigma - truth.sigma_d / 2) < 1.96 * fit.bse["sigma"])
        assert lower < fit.sigma < upper
    assert np.mean(likelihoods) < 0.8 < np.mean(ours)


@pytest.mark.parametrize(("theta", "sigma", "has_zeros"), [(4e-4, 0.2, False), (1.6e-4, 0.6, True)])
def test_coarse_rounding_is_undone(theta, sigma, has_zeros):
    rates, prices = euler_paths(world(0.5, theta, sigma), 240, 8, seed=2)
    rates = rates.round(4)
    assert (rates == 0).any(axis=None) == has_zeros
    found = [calib.calibrate(rates[path], prices[path], rounding=1e-4) for path in rates]
    assert np.mean([one.parameters.sigma_d for one in found]) == pytest.approx(sigma, rel=0.1)
    assert np.mean([one.parameters.rho for one in found]) == pytest.approx(-0.26, abs=0.12)
    assert ("rounded-zeros" in {f.code for one in found for f in one.findings}) == has_zeros


def test_hong_kongs_rounding_is_found_and_matters_only_in_the_whole_sample(hong_kong, paper):
    assert calib.rounding_step(hong_kong[0]) == 1e-4
    assert calib.rounding_step(hong_kong[0] * np.pi) is None
    assert "rounding" not in [finding.code for finding in paper.findings]
    plain = calib.calibrate(*hong_kong)
    (remedy,) = next(one.remedies for one in plain.findings if one.code == "rounding")
    corrected = calib.calibrate(*hong_kong, **remedy.settings)
    assert "rounding" not in [finding.code for finding in corrected.findings]
    assert (plain.parameters.sigma_d, corrected.parameters.sigma_d) == pytest.approx(
        (0.45, 0.24), abs=0.005
    )


def test_a_step_in_the_wrong_unit_is_refused(hong_kong):
    with pytest.raises(
        calib.CalibError, match=r"not a multiple.*0\.01 percentage points is 0\.0001"
    ):
        calib.calibrate(*hong_kong, rounding=0.01)


def test_too_fine_a_step_is_a_finding(hong_kong):
    found = calib.calibrate(*hong_kong, as_of="2004-02", rounding=1e-5)
    assert found.findings[0].code == "rounding-step-too-fine"


def test_two_values_are_a_finding():
    rates, prices = euler_paths(world(0.5, 4e-4, 0.2), 240, 200, seed=4)
    found = calib.calibrate(rates[119].round(4), prices[119], rounding="auto")
    assert found.findings[0].code == "two-rounded-values"


def test_a_rate_that_barely_moves_is_refused():
    rates = pd.Series([0.001] * 20 + [0.002] * 20, pd.period_range("2000-01", periods=40, freq="M"))
    with pytest.raises(calib.CalibError, match="moves too seldom"):
        calib.fit_ou(rates, rounding=0.001)
