"""The recommended parameters of the bundled histories, pinned so that no change goes unnoticed.

Each row is κ_D, θ_D, σ_D, μ_V, σ_V and ρ. A released method's rows never change: a change to the
model is a new method.
"""

from dataclasses import astuple

import pandas as pd
import pytest

import calib

HONG_KONG_1 = {
    1: [0.171932826, 0.00107578254, 0.239114663, 0.0558265315, 0.0837107336, -0.460990537],
    3: [0.171932826, 0.0014500848, 0.380807605, 0.0614806549, 0.110762496, -0.471412763],
    10: [0.171932826, 0.00265950497, 0.560241554, 0.0640072585, 0.127162259, -0.331468975],
}
US_1 = {
    1: [0.175178716, 0.0289209314, 0.144353737, 0.0390173849, 0.0503975102, -0.510032666],
    3: [0.175178716, 0.0366332654, 0.267628977, 0.0391978063, 0.0755963147, -0.501541424],
    10: [0.175178716, 0.0508046147, 0.41420519, 0.041674776, 0.0946095927, -0.368634026],
}
HONG_KONG_2 = {
    1: [0.18459825, 0.000843722909, 0.197135972, 0.0494645433, 0.060994167, -0.544269988],
    3: [0.18459825, 0.000915661336, 0.317739099, 0.0584052606, 0.0833030615, -0.573316272],
    10: [0.18459825, 0.00121691239, 0.474569624, 0.0641997086, 0.090351716, -0.374528753],
}
US_2 = {
    1: [0.169045971, 0.0314631775, 0.129420617, 0.0303008942, 0.0433362815, -0.649275242],
    3: [0.169045971, 0.0462159049, 0.302363401, 0.0297379927, 0.0793284625, -0.746119204],
    10: [0.169045971, 0.0464115132, 0.354477783, 0.0373548257, 0.0833671534, -0.420153409],
}


def assert_pinned(outlook, pinned):
    for horizon, values in pinned.items():
        assert astuple(outlook.parameters(horizon)) == pytest.approx(values, rel=1e-7)


def quarterly(file):
    table = pd.read_csv(file, index_col=0)
    return table.set_axis(pd.PeriodIndex(table.index, freq="Q"))


@pytest.mark.parametrize(("method", "pinned"), [(1, HONG_KONG_1), (2, HONG_KONG_2)])
def test_hong_kong(hong_kong, method, pinned):
    breaks = {"default_rate": ["2000-12", "2001-10"]}
    assert_pinned(calib.fit_outlook(*hong_kong, breaks=breaks, method=method), pinned)


def test_the_us(data):
    table, economy = quarterly(data / "us_mortgages.csv"), quarterly(data / "us_economy.csv")
    pair = table.delinquency_rate / 100, table.house_price_index.dropna()
    assert_pinned(calib.fit_outlook(*pair, method=1), US_1)
    drivers = {"consumer_prices": economy.consumer_prices}
    drivers["unemployment"] = economy.unemployment_rate / 100
    assert_pinned(calib.fit_outlook(*pair, **drivers, method=2), US_2)
