import numpy as np
import pytest
import statsmodels.api as sm
from arch.unitroot import ADF
from statsmodels.tsa.stattools import adfuller

import calib
from benchmarks.simulated import euler_paths, world
from calib.estimation.inference.grid_bootstrap import shape_terms
from calib.estimation.rules import fit_ar1


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_the_four_fits_equal_statsmodels(seed):
    length = np.random.default_rng(seed).integers(12, 400)
    rates, prices = (frame[0] for frame in euler_paths(world(0.8), length, 1, seed))
    found = calib.calibrate(rates, prices)
    x, y = np.log(rates.to_numpy()), np.log(prices.to_numpy())
    designs = {"x": sm.add_constant(x[:-1]), "y": np.ones((length - 1, 1))}
    for name, z, test in (("x", x, found.lr_x), ("y", y, found.lr_y)):
        ols, fit = sm.OLS(np.diff(z), designs[name]).fit(), found.fits[f"{name}_unrestricted"]
        assert list(fit.params.values()) == close([*ols.params, np.sqrt(ols.ssr / ols.nobs)])
        errors = ols.bse * np.sqrt(ols.df_resid / ols.nobs)
        assert list(fit.std_errors.values())[:-1] == close(errors)
        assert (fit.loglik, fit.r_squared) == close((ols.llf, ols.rsquared))
        held = found.fits[f"{name}_restricted"]
        assert held.sigma == close(np.sqrt(np.mean(np.diff(z) ** 2)))
        assert test.statistic == close(ols.nobs * np.log(np.sum(np.diff(z) ** 2) / ols.ssr))


@pytest.mark.parametrize("shape", ["constant", "linear", "seasonal"])
def test_the_batched_kernel_equals_statsmodels(shape):
    paths = np.random.default_rng(0).standard_normal((2, 3, 50)).cumsum(-1)
    terms = shape_terms(shape, np.arange(49) / 12)
    found = fit_ar1(paths, None if shape == "constant" else terms)
    for place in np.ndindex(2, 3):
        ols = sm.OLS(np.diff(paths[place]), np.column_stack([terms, paths[place][:-1]])).fit()
        assert (found.beta[place], found.variance[place]) == close((ols.params[-1], ols.ssr / 49))
        assert 1 / found.lag_squares[place] == close(ols.normalized_cov_params[-1, -1])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_fixed_lag_is_not_a_maximum(paper):
    x = np.log(paper.default_rate)
    fixed, chosen = calib.adf_test(x, lags=4), calib.adf_test(x, max_lags=4)
    assert (fixed.lags, fixed.rule, fixed.nobs) == (4, "fixed", 64)
    assert (chosen.lags, chosen.rule, chosen.trend) == (1, "AIC, up to 4", "c")
    assert fixed.statistic == close(adfuller(x, maxlag=4, autolag=None)[0])
    with pytest.raises(calib.CalibError, match="not both"):
        calib.adf_test(x, lags=1, max_lags=4)
    with pytest.raises(calib.CalibError, match="69 values allow from 0 to 20"):
        calib.adf_test(x, lags=40)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("rule", ["aic", "bic", "t-stat"])
def test_the_numpy_engine_equals_arch(trend, rule):
    generator = np.random.default_rng(1)
    for _ in range(12):
        shocks = generator.standard_normal(generator.integers(45, 200))
        z = np.convolve(shocks, generator.uniform(-1, 1, 4), "valid").cumsum()
        ours = calib.adf_test(z, trend=trend, rule=rule, engine="numpy")
        theirs = ADF(z, trend=trend, method=rule, max_lags=10)
        assert (ours.lags, ours.nobs) == (theirs.lags, theirs.nobs)
        assert (ours.statistic, ours.p_value) == close((theirs.stat, theirs.pvalue))
        assert ours.critical_values == close(theirs.critical_values)


@pytest.mark.parametrize("engine", ["arch", "numpy"])
def test_an_adf_that_cannot_run_says_so(engine):
    assert "varies too little" in calib.adf_test([1.0, 2.0] * 20, engine=engine).verdict
