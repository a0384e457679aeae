from dataclasses import replace

import numpy as np
import pytest

from calib.errors import CalibError
from tests.portfolio.pools import ALL_JUMPS, GAUSSIAN


def test_paths_are_seeded_and_a_longer_horizon_extends_them():
    short, long = GAUSSIAN.simulate(3, paths=200, seed=5), GAUSSIAN.simulate(6, paths=200, seed=5)
    assert long.losses[:, :3] == pytest.approx(short.losses, rel=1e-9)
    assert np.array_equal(short.losses, GAUSSIAN.simulate(3, paths=200, seed=5).losses)
    assert not np.allclose(short.losses, GAUSSIAN.simulate(3, paths=200, seed=6).losses)


def test_a_path_in_a_batch_equals_the_same_path_alone():
    paths = ALL_JUMPS.simulate(5, paths=150, seed=1)
    for row in (0, 149, paths.losses[:, -1].argmax()):
        alone = ALL_JUMPS.losses(paths.factors[row])
        assert alone.tolist() == pytest.approx(paths.losses[row], rel=1e-9)


def test_a_bad_period_raises_later_losses():
    assert (GAUSSIAN.losses([-0.1, 0, 0, 0]) > GAUSSIAN.losses([0, 0, 0, 0])).all()


def test_a_pool_that_is_all_new_has_no_memory():
    losses = replace(GAUSSIAN, newcomer_share=1).losses([0, -0.2, 0])
    assert losses[3] == pytest.approx(losses[1], rel=1e-12)


def test_the_tables_describe_the_paths():
    dated = replace(GAUSSIAN, period="2024Q4")
    paths = dated.simulate(4, paths=300, levels=[0.9, 0.1], newcomer_share=0)
    cumulative = 1 - np.prod(1 - paths.losses, axis=1)
    assert paths.quantiles.loc["2025Q4", 0.9] == np.quantile(paths.losses[:, 3], 0.9)
    assert paths.cumulative_mean["2025Q4"] == pytest.approx(cumulative.mean())
    last = paths.tidy().iloc[-1]
    assert (str(last["period"]), last["statistic"], last["level"]) == ("2025Q4", "quantile", 0.9)
    assert last["cumulative_loss"] == pytest.approx(np.quantile(cumulative, 0.9))
    assert "2025Q1" in repr(paths)
    assert str(dated.after([0, 0]).loss_distribution().period) == "2025Q3"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"common": 0.1}, "common must be an AssetFactor"),
        ({"newcomer_share": 20}, "newcomer_share must be a finite number from 0 to 1"),
        ({"newcomer_sigma": -1}, "newcomer_sigma"),
        ({"initial_mean": np.inf}, "initial_mean"),
        ({"initial_mean": np.ones(2)}, "initial_mean"),
        ({"periods_per_year": [4]}, "1, 4 or 12"),
        ({"mu": None}, "mu must"),
        ({"periods_per_year": 52}, "1, 4 or 12"),
        ({"period": "2020-01"}, "not quarterly"),
        ({"state": [0.5, 0.5]}, "state must come from"),
    ],
)
def test_a_bad_model_is_refused(change, words):
    with pytest.raises(CalibError, match=words):
        replace(GAUSSIAN, **change)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"steps": 0}, "steps must be a whole number"),
        ({"steps": 2, "paths": 1.5}, "paths must be a whole number"),
        ({"steps": 2, "seed": -1}, "seed must"),
        ({"steps": 2, "levels": [95]}, "levels must be a number above 0 and below 1"),
        ({"steps": 100, "paths": 10**6}, "Ask for fewer"),
        ({"steps": 2, "instalment": [0, 0, 0]}, "3 values for 2 steps"),
        ({"steps": 2, "newcomer_share": [0, 2]}, "from 0 to 1, not 2"),
    ],
)
def test_a_bad_simulation_is_refused(arguments, words):
    with pytest.raises(CalibError, match=words):
        GAUSSIAN.simulate(**arguments)


@pytest.mark.parametrize("factors", [[], [[0, 0]], [np.nan], ["bad"]])
def test_a_bad_scenario_is_refused(factors):
    with pytest.raises(CalibError, match="factors must"):
        GAUSSIAN.losses(factors)


def test_each_default_quantile_has_paths_beyond_it():
    paths = GAUSSIAN.simulate(1)
    assert (paths.losses > paths.quantiles.max(axis=None)).sum() >= 10
