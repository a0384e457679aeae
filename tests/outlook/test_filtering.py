import numpy as np
import pytest
from scipy import linalg
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import calib
from calib.outlook import dynamics, filtering
from calib.outlook.constants import KNOT_MONTHS, price_priors
from calib.outlook.distributed_lag import DistributedLag
from calib.outlook.dynamics import MOVING, MOVING_DESIGN, dynamics_of
from calib.outlook.posterior import Regressor

DRAW = 17


@pytest.fixture
def prices():
    return dynamics_of(price_priors(calib.OutlookPriors(), 2), 0)


def test_a_month_equals_van_loans_exponential():
    rng = np.random.default_rng(0)
    drift, root = rng.normal(size=(2, 3, 3)) - np.diag([0, 0, 12])
    move, added = dynamics._one_month(drift[None], (root @ root.T)[None])
    whole = linalg.expm(np.block([[-drift, root @ root.T], [np.zeros((3, 3)), drift.T]]) / 12)
    assert move[0] == pytest.approx(whole[3:, 3:].T, abs=1e-12)
    assert added[0] == pytest.approx(whole[3:, 3:].T @ whole[:3, 3:], abs=1e-11)


def test_future_shocks_add_up_month_by_month(prices):
    move, shocks = prices.step(1)
    reach = [MOVING_DESIGN @ np.linalg.matrix_power(move[DRAW], k) for k in range(37)]
    direct = sum(reach[12 - m] @ shocks[:, DRAW].sum(0) @ reach[36 - m] for m in range(1, 13))
    loadings, added = prices.at_knots
    one, three = KNOT_MONTHS.index(12), KNOT_MONTHS.index(36)
    assert added[:, DRAW, one, three].sum() == pytest.approx(direct)
    assert loadings[DRAW, :, three] == pytest.approx(reach[36])


def test_without_its_robust_parts_the_filter_equals_statsmodels(prices, us, monkeypatch):
    monkeypatch.setattr(filtering, "OUTLIER", np.inf)
    logs = np.log(us[1].to_numpy()[:40])
    rows = np.column_stack([np.tile([*MOVING_DESIGN, 1], (40, 1)), np.arange(40) / 4])
    ours = filtering.KalmanFilters(prices, [Regressor("growth", rows[:, 4], 0.045, 0.02)], 4, 5)
    ours.scaled_variance = 0 * ours.scaled_variance

    move, shocks = prices.step(3)
    theirs = KalmanFilter(1, 5, MOVING, tolerance=0)
    theirs.bind(logs.copy())
    theirs["design"], theirs["obs_cov"] = rows.T[None], [[prices.noise_variance[DRAW]]]
    theirs["transition"] = linalg.block_diag(move[DRAW], np.eye(2))
    theirs["selection"], theirs["state_cov"] = np.eye(5, MOVING), shocks[:, DRAW].sum(0)
    unknown_level = np.diag([0, 0, 0, 1e6, 0])
    theirs.initialize_known(ours.state[:, DRAW].copy(), ours.state_cov[..., DRAW] + unknown_level)
    found = theirs.filter()

    ours.restart(rows[0], logs[0], 0)
    for row, value in zip(rows[1:], logs[1:], strict=True):
        ours.predict()
        ours.update(row, value, 0)
    assert ours.state[:, DRAW] == pytest.approx(found.filtered_state[:, -1], abs=1e-5)
    assert ours.state_cov[..., DRAW] == pytest.approx(found.filtered_state_cov[..., -1], abs=1e-6)


def test_the_gap_ahead_is_the_gap_that_those_prices_would_give(hong_kong):
    seen = calib.fit_outlook(None, hong_kong[1][:180]).history.prices
    today, known = 100, np.array(KNOT_MONTHS[:9])
    knots = np.interp(KNOT_MONTHS, known, [0, 0.01, 0, -0.05, -0.2, -0.3, -0.2, 0, 0.1])
    seen.logs[today:] = seen.logs[today] + np.interp(np.arange(80), KNOT_MONTHS, knots)
    gap = DistributedLag(seen, 0.045, (0.25, 4), seen.months[-1])
    carried, loadings = gap.ahead(seen.months[today])
    came = gap.past(seen.months[today + known])
    assert (carried + loadings @ knots)[:9] == pytest.approx(came, abs=1e-12)
