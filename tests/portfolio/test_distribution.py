import tracemalloc

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import multivariate_normal, norm

from calib.errors import CalibError
from calib.portfolio.levy import AssetFactor, log_step
from calib.portfolio.model import Portfolio
from tests.portfolio.pools import ALL_JUMPS


@pytest.mark.parametrize(("p", "rho"), [(0.02, 0.15), (0.0005, 0.04), (0.3, 0.6)])
def test_one_gaussian_period_of_equal_borrowers_is_vasicek(p, rho):
    sigma, mu, instalment = 0.3, 0.06, 0.02
    portfolio = Portfolio(
        common=AssetFactor(sigma * np.sqrt(rho)),
        individual=AssetFactor(sigma * np.sqrt(1 - rho)),
        newcomer_mean=-sigma * norm.ppf(p) - (mu - instalment - sigma**2 / 2),
        mu=mu,
        instalment=instalment,
    )
    loss, levels = portfolio.loss_distribution(), np.array([0.01, 0.5, 0.99, 0.999])
    quantiles = norm.cdf((norm.ppf(p) + np.sqrt(rho) * norm.ppf(levels)) / np.sqrt(1 - rho))
    density = np.sqrt((1 - rho) / rho) * norm.pdf(norm.ppf(levels)) / norm.pdf(norm.ppf(quantiles))
    joint = multivariate_normal(cov=[[1, np.sqrt(rho)], [np.sqrt(rho), 1]], seed=0)

    assert portfolio.asset_correlation == pytest.approx(rho)
    assert loss.mean == pytest.approx(p, rel=1e-12)
    assert loss.quantile(levels) == pytest.approx(quantiles, rel=1e-10)
    assert loss.cdf(quantiles) == pytest.approx(levels, rel=1e-10)
    assert loss.pdf(quantiles) == pytest.approx(density, rel=1e-9)
    assert loss.expected_shortfall(0.99) == pytest.approx(
        joint.cdf(norm.ppf([p, 0.01])) / 0.01, rel=1e-6
    )


@pytest.fixture(scope="module")
def seasoned():
    return ALL_JUMPS.after([0.02, -0.1, 0.0])


def test_with_jumps_the_density_gives_the_cdf_the_mean_and_the_shortfall(seasoned):
    loss = seasoned.loss_distribution()
    cut = loss.quantile(0.95)
    logs = np.linspace(np.log(cut), 0, 201)
    weighted = loss.pdf(np.exp(logs)) * np.exp(logs)
    assert integrate.simpson(weighted, x=logs) == pytest.approx(0.05, rel=1e-6)
    assert integrate.simpson(weighted * np.exp(logs), x=logs) / 0.05 == pytest.approx(
        loss.expected_shortfall(0.95), rel=1e-6
    )
    assert loss.expected_shortfall(1e-9) == pytest.approx(loss.mean, rel=1e-7)


def test_the_first_simulated_period_has_this_distribution(seasoned):
    loss, levels = seasoned.loss_distribution(), [0.05, 0.5, 0.95]
    paths = seasoned.simulate(1, paths=10_000, levels=levels, seed=3)
    assert loss.cdf(paths.quantiles.iloc[0]) == pytest.approx(levels, abs=0.012)
    assert paths.mean.iloc[0] == pytest.approx(loss.mean, abs=4 * paths.losses.std() / 100)


def test_shapes_ends_and_display(seasoned):
    loss = seasoned.loss_distribution()
    assert loss.cdf([[-1, 0], [1, 2]]).tolist() == [[0, 0], [1, 1]]
    assert loss.pdf([0, 1]).tolist() == [0, 0]
    assert isinstance(loss.quantile(0.5), float)
    assert "99.9%" in repr(loss)
    with pytest.raises(CalibError, match=r"Write 99% as 0\.99"):
        loss.quantile(99)


def test_a_vanishing_loss_is_printed_without_an_exponent():
    safe = Portfolio(common=AssetFactor(0.05), individual=AssetFactor(0.1), newcomer_mean=1)
    for result in (safe.loss_distribution(), safe.simulate(2, paths=10)):
        assert "< 0.0001%" in result.summary()
        assert "e-" not in result.summary()


def test_many_components_at_many_points_take_bounded_memory():
    law, x = log_step(AssetFactor(0.2, 50, -0.01, 0.01), 1), np.linspace(-2, 2, 60_000)
    tracemalloc.start()
    values, peak = law.cdf(x.reshape(3, -1)), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * x.size * len(law.weights) / 2
    np.testing.assert_allclose(values.ravel()[::100], law.cdf(x[::100]), rtol=1e-12)
