"""The grid against routes that use no grid."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import norm

from calib.errors import CalibError
from calib.portfolio.grid import AssetGrid, quadrature_weights
from calib.portfolio.levy import AssetFactor
from calib.portfolio.model import Portfolio
from tests.portfolio.pools import ALL_JUMPS, GAUSSIAN, single_borrowers

FACTORS = [-0.05, 0.04, -0.13, 0.0, 0.06, -0.08]
BORROWERS = 1_000_000


def assert_within_sampling_error(losses, counted):
    assert np.abs((counted - losses) / np.sqrt(losses * (1 - losses) / BORROWERS)).max() < 4


@pytest.mark.parametrize("portfolio", [GAUSSIAN, ALL_JUMPS], ids=["gaussian", "jumps"])
def test_six_periods_match_a_million_single_borrowers(portfolio):
    counted, assets = single_borrowers(portfolio, FACTORS, BORROWERS, seed=1)
    assert_within_sampling_error(portfolio.losses(FACTORS).to_numpy(), counted)

    density = portfolio.after(FACTORS).state.density()
    cdf = integrate.cumulative_simpson(density, x=density.index, initial=0)
    assert np.searchsorted(np.sort(assets), density.index) / len(assets) == pytest.approx(
        cdf, abs=2e-3
    )


def test_schedules_of_instalments_and_newcomers_match_single_borrowers():
    paid, shares = [0.3, 0, 0, 0.8], [0.5, 0.9, 0, 0.3]
    counted, _ = single_borrowers(GAUSSIAN, FACTORS[:4], BORROWERS, 2, paid, shares)
    losses = GAUSSIAN.losses(FACTORS[:4], instalment=paid, newcomer_share=shares)
    assert_within_sampling_error(losses.to_numpy(), counted)


@pytest.mark.parametrize(("resolution", "error"), [(3, 3e-4), (5, 3e-6), (20, 1e-10)])
def test_the_second_period_matches_quadrature(resolution, error):
    portfolio = Portfolio(
        common=AssetFactor(0.1),
        individual=AssetFactor(0.2),
        initial_mean=0.3,
        initial_sigma=0,
        newcomer_mean=0.6,
        newcomer_sigma=0.1,
        newcomer_share=0.25,
        mu=0.05,
        grid=AssetGrid(resolution=resolution),
    )
    first, second = 0.05 - 0.02 + np.array([-0.07, 0.03])
    moved = norm(0.3 + first, 0.2)
    old, _ = integrate.quad(lambda a: moved.pdf(a) * norm.cdf(-(a + second) / 0.2), 0, 4)
    new = norm.cdf(-(0.6 + second) / np.hypot(0.1, 0.2))
    expected = [moved.cdf(0), 0.75 * old / moved.sf(0) + 0.25 * new]
    assert portfolio.losses([-0.07, 0.03]).tolist() == pytest.approx(expected, rel=error)


def test_the_end_weights_integrate_a_cut_off_density():
    assert 0.1 * quadrature_weights(400) @ np.exp(-0.1 * np.arange(400)) == pytest.approx(1, 1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_random_pools_keep_their_mass_and_agree_by_both_routes(seed):
    rng = np.random.default_rng(seed)
    portfolio = Portfolio(
        common=AssetFactor(rng.uniform(0.01, 0.2)),
        individual=AssetFactor(
            rng.uniform(0.1, 0.4), seed % 2, rng.normal(0, 0.3), rng.random() / 4
        ),
        newcomer_mean=rng.uniform(0, 1),
        newcomer_sigma=rng.choice([0, 0.3]),
        newcomer_share=rng.choice([0, 0.3, 1]),
        mu=rng.normal(0, 0.1),
        periods_per_year=int(rng.choice([1, 4, 12])),
    )
    factors = rng.normal(0, 0.05, 15)
    later = portfolio.after(factors[:10])
    assert sum(later.state.masses) == pytest.approx(1, abs=1e-9)
    # `losses` leaves out borrowers who are out of reach, and `after` carries them all.
    assert later.losses(factors[10:]).tolist() == pytest.approx(
        portfolio.losses(factors).iloc[10:].tolist(), rel=1e-9, abs=1e-14
    )
    assert later.losses([-0.01]).iloc[0] > later.losses([0.01]).iloc[0]


def test_a_pool_that_is_wiped_out_or_untouched_goes_on():
    losses = GAUSSIAN.losses([0, -5, 0, 9, 0]).to_numpy()
    assert losses[1] == pytest.approx(1)
    assert 0.3 < losses[2] < 0.5  # the last survivors stand at the threshold
    assert losses[3] == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize(
    "use",
    [lambda p: p.after(FACTORS), lambda p: p.losses(FACTORS), lambda p: p.simulate(6, paths=9)],
)
def test_a_short_grid_is_refused(use):
    with pytest.raises(CalibError, match=r"loses mass.*Raise its upper end, which is 0\.9"):
        use(replace(GAUSSIAN, grid=AssetGrid(upper=0.9)))


def test_a_long_enough_grid_gives_the_same_losses():
    capped = replace(GAUSSIAN, grid=AssetGrid(upper=2.2)).after(FACTORS)
    assert capped.state.density().index[-1] <= 2.2
    assert capped.loss_distribution().mean == pytest.approx(
        GAUSSIAN.after(FACTORS).loss_distribution().mean, rel=1e-9
    )


def test_a_coarse_grid_is_refused():
    with pytest.raises(CalibError, match="loses mass between its points"):
        AssetGrid(resolution=1)
    with pytest.raises(CalibError, match="points are too far apart"):
        replace(GAUSSIAN.after(FACTORS), individual=AssetFactor(0.05)).loss_distribution()


def test_an_enormous_grid_is_refused():
    with pytest.raises(CalibError, match="would need"):
        replace(GAUSSIAN, individual=AssetFactor(1e-6)).after([0])


def test_an_open_pool_keeps_its_assets_when_the_volatility_is_stressed():
    later = GAUSSIAN.after(FACTORS)
    stressed = replace(later, individual=AssetFactor(0.3), newcomer_share=0)
    assets = later.state.density().index
    expected = norm.cdf(-(assets + (0.05 - 0.3**2 / 2) / 4) / 0.15) @ later.state.masses
    assert stressed.losses([0]).iloc[0] == pytest.approx(expected)
