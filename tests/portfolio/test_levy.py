import numpy as np
import pytest
from scipy import integrate, stats

from calib.errors import CalibError
from calib.portfolio.levy import AssetFactor, log_step
from calib.portfolio.mixture import Mixture
from tests.portfolio.pools import draw_steps

FACTORS = [AssetFactor(0.2), AssetFactor(0.1, 0.8, -0.3, 0.2), AssetFactor(0.05, 12, 0.04, 0)]


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("years", [1 / 12, 1])
def test_a_step_leaves_expected_assets_unchanged(factor, years):
    step = log_step(factor, years)
    mean, _ = integrate.quad(lambda x: np.exp(x) * step.pdf(x), *step.support(), limit=300)
    assert mean == pytest.approx(1, abs=1e-10)
    assert step.variance == pytest.approx(factor.variance * years, rel=1e-12)


@pytest.mark.parametrize("factor", FACTORS)
def test_the_law_and_its_draws_match_jumps_drawn_one_by_one(factor):
    rng, step = np.random.default_rng(1), log_step(factor, 0.25)
    assert stats.kstest(draw_steps(factor, 0.25, 20_000, rng), step.cdf).pvalue > 0.01
    assert stats.kstest(step.draw(20_000, rng), step.cdf).pvalue > 0.01


@pytest.mark.parametrize("probability", [1e-12, 0.001, 0.3, 0.31, 0.999])
def test_quantiles_are_found_across_a_gap_between_components(probability):
    law = Mixture(np.array([0.305, 0.695]), np.array([-5.0, 1.0]), np.array([0.01, 0.02]))
    x = law.quantile(probability)
    assert law.cdf(x) == pytest.approx(probability, rel=1e-8)
    assert law.normal_scores(x) == pytest.approx(stats.norm.ppf(probability), abs=1e-7)
    assert law.log_pdf(x) == pytest.approx(np.log(law.pdf(x)))


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((0,), "sigma"),
        (("0.2",), "sigma"),
        ((0.2, -1), "jump_rate"),
        ((0.2, 1, np.nan), "jump_mean"),
    ],
)
def test_a_bad_factor_is_refused(arguments, name):
    with pytest.raises(CalibError, match=name):
        AssetFactor(*arguments)
