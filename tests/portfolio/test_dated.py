"""Every function that takes a Series reads it by its dates."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from calib import AssetFactor, CalibError, Portfolio, fit_portfolio, implied_factors

POOL = Portfolio(
    common=AssetFactor(0.08),
    individual=AssetFactor(0.2),
    newcomer_mean=0.3,
    newcomer_share=0.2,
    periods_per_year=4,
    period="2020Q4",
)
VALUES = pd.Series(np.linspace(0.01, 0.05, 9), pd.period_range("2021Q1", periods=9, freq="Q"))
CALLS = {
    "losses": lambda given: POOL.losses(given).tolist(),
    "undated pool": lambda given: replace(POOL, period=None).losses(given).tolist(),
    "after": lambda given: POOL.after(given),
    "instalment": lambda given: POOL.simulate(9, paths=2, instalment=given).losses.tolist(),
    "newcomer_share": lambda given: POOL.losses(np.zeros(9), newcomer_share=given).tolist(),
    "implied": lambda given: implied_factors(POOL, given).factors.tolist(),
    "fit": lambda given: fit_portfolio(given, warm_up=0).params,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_order_gaps_and_duplicates(call):
    assert call(VALUES[::-1]) == call(VALUES[::-1].to_timestamp()) == call(VALUES)
    with pytest.raises(CalibError, match="no value for 2021Q3"):
        call(VALUES.drop(VALUES.index[2]))
    with pytest.raises(CalibError, match="duplicate for 2021Q1"):
        call(pd.concat([VALUES, VALUES[:1]]))


def test_dates_as_text_and_no_dates():
    expected = POOL.losses(VALUES.to_numpy())
    for given in (
        VALUES.rename(str)[::-1],
        VALUES.reset_index(drop=True),
        VALUES.set_axis([*"abcdefghi"]),
    ):
        assert POOL.losses(given).equals(expected)


def test_a_path_starts_in_the_next_period_or_replays_the_past():
    for shift in (-1, 1):
        with pytest.raises(CalibError, match="Start it in 2021Q1"):
            POOL.losses(VALUES.set_axis(VALUES.index + shift))
    with pytest.raises(CalibError, match="monthly, but the portfolio is quarterly"):
        POOL.after(VALUES.set_axis(pd.period_range("2021-01", periods=9, freq="M")))
    assert POOL.losses(VALUES.set_axis(VALUES.index - 40)).equals(POOL.losses(VALUES))


def test_a_schedule_gives_each_period_its_own_value():
    wider = VALUES.set_axis(VALUES.index - 2)
    assert POOL.losses([0, 0], instalment=wider).equals(
        POOL.losses([0, 0], instalment=wider.to_numpy()[2:4])
    )
    with pytest.raises(CalibError, match="instalment has no value for 2021Q1"):
        POOL.losses([0, 0], instalment=VALUES[1:])
