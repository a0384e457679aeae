from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from calib.errors import CalibError
from calib.portfolio.grid import AssetGrid
from calib.portfolio.implied import implied_factors
from calib.portfolio.levy import log_step
from tests.portfolio.pools import ALL_JUMPS, GAUSSIAN, history


@pytest.mark.parametrize("portfolio", [GAUSSIAN, ALL_JUMPS], ids=["gaussian", "jumps"])
def test_the_factors_behind_a_history_are_recovered(portfolio):
    losses, factors = history(portfolio, 40, seed=1)
    implied = implied_factors(portfolio, losses)
    assert implied.factors.tolist() == pytest.approx(factors, abs=1e-10)
    assert implied.portfolio.period == losses.index[-1]
    assert implied.tidy().columns.tolist() == ["period", "loss", "factor", "score"]
    assert f"worst in {losses.index[factors.argmin()]}" in repr(implied)


def test_the_likelihood_has_the_jacobian_of_the_whole_history():
    losses, factors = history(ALL_JUMPS, 5, seed=2)
    jacobian = [
        (ALL_JUMPS.losses(factors + h) - ALL_JUMPS.losses(factors - h)) / 2e-6
        for h in 1e-6 * np.eye(5)
    ]
    density = log_step(ALL_JUMPS.common, 0.25).pdf(factors).prod() / abs(np.linalg.det(jacobian))
    assert implied_factors(ALL_JUMPS, losses).log_likelihood == pytest.approx(np.log(density))


def test_new_losses_continue_from_the_state():
    losses, _ = history(GAUSSIAN, 12, seed=3)
    whole, early = implied_factors(GAUSSIAN, losses), implied_factors(GAUSSIAN, losses.iloc[:8])
    late = implied_factors(early.portfolio, losses.iloc[8:])
    assert late.factors.tolist() == pytest.approx(whole.factors.iloc[8:].tolist())
    assert early.log_likelihood + late.log_likelihood == pytest.approx(whole.log_likelihood)
    with pytest.raises(CalibError, match="Start it in 1802Q1"):
        implied_factors(early.portfolio, losses.iloc[9:])
    with pytest.raises(CalibError, match="already has a state"):
        implied_factors(early.portfolio, losses.iloc[8:], warm_up=1)


def test_a_warm_up_is_the_first_loss_repeated():
    losses, _ = history(GAUSSIAN, 14, seed=4)
    losses.iloc[:8] = losses.iloc[8]
    warmed = implied_factors(GAUSSIAN, losses.iloc[8:], warm_up=2)
    pd.testing.assert_series_equal(warmed.factors, implied_factors(GAUSSIAN, losses).factors[9:])


@pytest.mark.parametrize(
    ("value", "words"),
    [(0, "zero or less at 1800Q3"), (3.1, "100% or more at 1800Q3"), (np.nan, "gap.*1800Q3")],
)
def test_a_loss_that_no_factor_gives_is_named(value, words):
    losses, _ = history(GAUSSIAN, 5, seed=1)
    losses.iloc[2] = value
    with pytest.raises(CalibError, match=words):
        implied_factors(GAUSSIAN, losses)


def test_other_refusals():
    losses, _ = history(GAUSSIAN, 9, seed=1)
    with pytest.raises(CalibError, match="is quarterly, but the portfolio is monthly"):
        implied_factors(replace(GAUSSIAN, periods_per_year=12), losses)
    with pytest.raises(CalibError, match=r"In 180.Q.: The grid loses mass"):
        implied_factors(replace(GAUSSIAN, grid=AssetGrid(upper=1.6)), losses)
    with pytest.raises(CalibError, match="spends the first loss"):
        implied_factors(GAUSSIAN, losses.iloc[:1], warm_up=1)


def test_one_timestamp_is_one_more_period():
    dated = replace(GAUSSIAN, period="2024Q4")
    latest = pd.Series([0.02], index=pd.to_datetime(["2025-03-31"]))
    assert str(implied_factors(dated, latest).portfolio.period) == "2025Q1"


def test_a_result_is_not_taken_for_its_portfolio():
    losses, _ = history(GAUSSIAN, 4, seed=1)
    with pytest.raises(CalibError, match="A fit has one"):
        implied_factors(implied_factors(GAUSSIAN, losses), losses)
