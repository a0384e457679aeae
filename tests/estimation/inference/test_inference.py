import numpy as np
import pandas as pd
import pytest
from scipy import stats

import calib
from benchmarks.simulated import euler_paths, world
from calib.estimation.horizon import volatility_over
from calib.estimation.inference.grid_bootstrap import shape_terms, t_statistics
from calib.estimation.inference.mean_reversion import null_statistics
from calib.estimation.rules import fit_ar1


def test_the_null_equals_that_of_independent_walks():
    paths = np.random.default_rng(5).standard_normal((20_000, 69)).cumsum(1)
    lag, change = paths[:, :-1], np.diff(paths)
    r = np.mean(stats.zscore(lag, axis=1) * stats.zscore(change, axis=1), axis=1)
    direct = np.log(np.mean(change**2, axis=1) / (change.var(axis=1) * (1 - r**2))) * 68
    assert stats.ks_2samp(null_statistics(68, 19_999, 0), direct).pvalue > 0.01
    assert np.mean(direct > 5.9915) == pytest.approx(0.19, abs=0.01)


def test_reusing_shocks_costs_no_precision():
    shares = [np.mean(null_statistics(40, 13_000, seed) > 9.3) for seed in range(60)]
    assert np.std(shares) < 1.3 * np.sqrt(0.05 * 0.95 / 13_000)


def test_the_test_is_seeded_and_sits_beside_chi_squared(hong_kong):
    rates = hong_kong[0]["1999-06":"2004-02"]
    first, again, other = (calib.mean_reversion_test(rates, draws=999, seed=s) for s in (1, 1, 2))
    assert first == again
    assert first.p_value != other.p_value
    assert first.p_value > first.p_value_chi2 == pytest.approx(stats.chi2.sf(first.statistic, 2))


@pytest.mark.parametrize("shape", ["constant", "linear", "seasonal"])
def test_shared_sums_equal_simulating_each_path(paper, shape):
    z, draws = np.log(paper.default_rate.to_numpy()), 99
    terms = shape_terms(shape, np.arange(68) / 12)
    fit = fit_ar1(z, terms)
    error = np.sqrt(fit.variance / fit.lag_squares)
    found = t_statistics(
        z,
        beta=fit.beta,
        std_error=error,
        sigma=fit.variance**0.5,
        dt=1 / 12,
        draws=draws,
        seed=3,
        shape=shape,
    )
    shocks = np.random.Generator(np.random.SFC64([3, 2])).standard_normal((draws, 68))
    for b, simulated in zip(found.grid, found.simulated, strict=True):
        target = z[1:] - b * z[:-1]
        drift = terms @ np.linalg.lstsq(terms, target)[0]
        paths = np.full((draws, 69), z[0])
        for t in range(68):
            paths[:, t + 1] = b * paths[:, t] + drift[t] + np.std(target - drift) * shocks[:, t]
        again = fit_ar1(paths, terms)
        assert simulated == pytest.approx(
            (1 + again.beta - b) / np.sqrt(again.variance / again.lag_squares), abs=1e-8
        )


def test_the_interval_covers_where_the_usual_one_does_not():
    rates, _ = euler_paths(world(0.1), 69, 500, seed=1)
    found = pd.concat(
        [calib.kappa_interval(series, draws=999).tidy() for _, series in rates.items()]
    )
    assert np.mean((found["lower"] <= 0.1) & (found["upper"] >= 0.1)) == pytest.approx(
        0.95, abs=0.03
    )
    assert found["estimate"].mean() > 0.8
    assert (found["lower"] <= found["median_unbiased"]).all()
    assert (found["median_unbiased"] <= found["upper"]).all()


def test_the_median_unbiased_kappa_is_too_low_half_the_time():
    rates, _ = euler_paths(world(1.8), 69, 500, seed=2)
    found = [calib.kappa_interval(series, draws=999) for _, series in rates.items()]
    assert np.mean([one.median_unbiased < 1.8 for one in found]) == pytest.approx(0.5, abs=0.07)
    assert np.mean([one.estimate < 1.8 for one in found]) < 0.35


def test_intervals_nest_and_follow_the_mapping(paper):
    wide, narrow = (calib.kappa_interval(paper.default_rate, level=level) for level in (0.99, 0.8))
    assert wide.lower < narrow.lower < narrow.upper < wide.upper
    exact = calib.kappa_interval(paper.default_rate, level=0.8, mapping="exact")
    assert exact.upper == pytest.approx(-12 * np.log(1 - narrow.upper / 12))
    assert narrow.half_life == pytest.approx(np.log(2) / narrow.median_unbiased)


def test_an_explosive_rate_has_the_interval_zero():
    x = -7 + 0.1 * 1.08 ** np.arange(40) + 0.002 * np.random.default_rng(0).standard_normal(40)
    found = calib.kappa_interval(
        pd.Series(np.exp(x), pd.period_range("2000", periods=40, freq="Q"))
    )
    assert (found.lower, found.median_unbiased, found.upper, found.half_life) == (0, 0, 0, np.inf)


@pytest.mark.parametrize("options", [{"level": 95}, {"draws": 5}, {"seed": -1}, {"mapping": "x"}])
def test_senseless_settings_are_refused(paper, options):
    with pytest.raises(calib.CalibError, match=next(iter(options))):
        calib.kappa_interval(paper.default_rate, **options)


def test_the_median_unbiased_set_is_consistent(paper, hong_kong):
    found = calib.calibrate(*hong_kong, as_of="2004-02", estimator="median-unbiased").parameters
    assert found.kappa_d == calib.kappa_interval(paper.default_rate).median_unbiased
    x = np.log(paper.default_rate.to_numpy())
    shocks = np.diff(x) + found.kappa_d / 12 * x[:-1]
    assert found.sigma_d == pytest.approx(np.sqrt(12) * shocks.std())
    assert found.kappa_d * np.log(found.theta_d) == pytest.approx(
        12 * shocks.mean() + found.sigma_d**2 / 2
    )
    whole = calib.calibrate(*hong_kong, estimator="median-unbiased").parameters
    assert (whole.kappa_d, whole.theta_d) == (0, None)


def test_dependent_residuals_get_a_block_bootstrap(paper):
    found = calib.parameter_uncertainty(paper)
    assert "block" in found.intervals["sigma_v"].method
    assert found.intervals["sigma_d"].method == "residual bootstrap"
    for name, interval in found.intervals.items():
        assert interval.lower < getattr(paper.parameters, name) < interval.upper
    limits = found.draws["kappa_d"].quantile([0.025, 0.975])
    assert list(limits) == pytest.approx([found.kappa.lower, found.kappa.upper], rel=2e-3)
    assert not found.findings


def test_in_a_long_normal_sample_intervals_agree_with_the_delta_method():
    rates, prices = euler_paths(world(3), 1500, 1, seed=8)
    calibration = calib.calibrate(rates[0], prices[0], drift="free")
    for name, interval in calib.parameter_uncertainty(calibration, draws=999).intervals.items():
        width = 2 * 1.96 * calibration.standard_errors[name]
        assert interval.upper - interval.lower == pytest.approx(width, rel=0.15), name


def test_theta_is_not_identified_when_kappa_may_be_zero(hong_kong):
    found = calib.parameter_uncertainty(calib.calibrate(*hong_kong), draws=499)
    assert found.kappa.lower == 0
    assert str(found.intervals["theta_d"]) == "not identified"
    assert [finding.code for finding in found.findings] == ["mean-reversion-unproven"]
    assert np.isfinite(found.draws.to_numpy()).all()


def test_momentum_in_the_rate_is_a_finding(data):
    file = data / "us_mortgages.csv"
    rates = calib.read_series(file, column="delinquency_rate", unit="percent")
    prices = calib.read_series(file, column="house_price_index")
    found = calib.parameter_uncertainty(calib.calibrate(rates, prices), draws=499)
    assert "autocorrelation 0.71" in found.findings[-1].message
    assert found.kappa_with_momentum.half_life_lower == pytest.approx(1.8, abs=0.2)


def test_overlapping_returns_are_unbiased_for_a_random_walk():
    _, prices = euler_paths(world(1), 60, 1500, seed=3)
    found = [volatility_over(series, 1) for _, series in prices.items()]
    assert np.mean([one.sigma_v**2 for one in found]) == pytest.approx(0.11**2, rel=0.04)
    covered = [lower < 0.11 < upper for lower, upper in (one.limits(0.95) for one in found)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)


def test_a_study_can_publish_sigma_v_for_a_horizon(hong_kong, paper):
    found = calib.calibrate(*hong_kong, as_of="2004-02", sigma_v_horizon=1)
    table = calib.volatility_by_horizon(paper.house_price).set_index("horizon")
    assert found.parameters.sigma_v == pytest.approx(table.loc[1, "sigma_v"])
    assert found.parameters.sigma_v > 1.9 * paper.parameters.sigma_v
    assert found.parameters.mu_v == pytest.approx(found.parameters.sigma_v**2 / 2)
    assert "smoothed-index" not in str(found.findings)
    with pytest.raises(calib.CalibError, match="a third of the house-price sample"):
        calib.calibrate(*hong_kong, as_of="2004-02", sigma_v_horizon=5)
