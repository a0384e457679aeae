import numpy as np
import pytest
from scipy import stats

from calib.estimation.inference.resampling import bootstrap, correlation_draws, scale_draws

TAILS = [0.025, 0.975]


def normal_pairs(nobs, seed):
    return np.random.default_rng(seed).multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], nobs).T


def test_normal_shocks_give_the_textbook_intervals():
    x, y = normal_pairs(1500, seed=1)
    places = np.random.default_rng(0).integers(1500, size=(1999, 1500))
    exact = np.sqrt(1500 / stats.chi2(1499).isf(TAILS))
    assert np.quantile(scale_draws(x, places), TAILS) == pytest.approx(exact, abs=0.004)
    fisher = stats.pearsonr(x, y).confidence_interval()
    assert np.quantile(correlation_draws(x, y, places), TAILS) == pytest.approx(fisher, abs=0.006)


def test_studentising_covers_a_short_sample_s_sigma_more_often():
    generator, hits = np.random.default_rng(0), []
    for x in generator.standard_normal((2000, 14)):
        places = generator.integers(14, size=(199, 14))
        draws = x.std() * scale_draws(x, places), x.var() / x[places].std(axis=1)
        lower, upper = np.quantile(draws, TAILS, axis=1, method="weibull")
        hits.append((lower < 1) & (upper > 1))
    studentised, basic = np.mean(hits, axis=0)
    assert basic + 0.01 < studentised < 0.95


@pytest.mark.parametrize("x", [[1, -1] * 3, [0, 0, 0, 0, 0, 50]], ids=["two-values", "outlier"])
def test_degenerate_resamples_give_finite_draws(x):
    x = np.array(x, dtype=float)
    places = bootstrap(np.transpose, 999, np.random.default_rng(0), x)[0].T
    assert np.isfinite(np.log(scale_draws(x, places))).all()
    assert (np.abs(correlation_draws(x, 2 * x, places)) <= 1).all()
