import numpy as np
import pytest
from scipy import integrate, stats

from calib.common import scores


def test_the_crps_of_draws_is_its_definition():
    draws, outcomes = np.random.default_rng(0).gamma(2, size=(3, 40)), np.array([0.1, 2, 9])
    spread = np.abs(draws[:, None] - draws[..., None]).mean(axis=(1, 2))
    expected = np.abs(draws - outcomes[:, None]).mean(axis=1) - spread / 2
    assert scores.crps_sample(draws, outcomes) == pytest.approx(expected)


@pytest.mark.parametrize("outcome", [-3, 0.4, 2])
def test_the_normal_crps_is_twice_the_quantile_loss_over_all_probabilities(outcome):
    def loss(p):
        return scores.quantile_loss(stats.norm.ppf(p, 0.5, 2), outcome, p)

    area = integrate.quad(loss, 0, 1, points=[stats.norm.cdf(outcome, 0.5, 2)], epsabs=1e-6)[0]
    assert scores.crps_normal(0.5, 2, outcome) == pytest.approx(2 * area, rel=1e-5)


def test_an_unknown_outcome_counts_for_nothing():
    assert scores.coverage(0, 1, [0, 1, 2, 3, np.nan]) == 0.5
    assert np.isnan(scores.coverage(0, 1, [np.nan]))
    assert np.isnan(scores.score_ratio(1, 0))
