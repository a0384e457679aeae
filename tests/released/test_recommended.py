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
    1: [0.18459825, 0.00086386674, 0.218113632, 0.049968724, 0.0687651784, -0.566013573],
    3: [0.18459825, 0.000915774043, 0.317810598, 0.058442819, 0.0837527131, -0.572487168],
    10: [0.18459825, 0.00119825057, 0.468519687, 0.0640887869, 0.0891155946, -0.372846112],
}
US_2 = {
    1: [0.169045971, 0.0317030436, 0.138987177, 0.0304792887, 0.0472739073, -0.649277577],
    3: [0.169045971, 0.0462158531, 0.302362774, 0.0297548831, 0.0795410953, -0.745038772],
    10: [0.169045971, 0.0460287289, 0.350506039, 0.0372963287, 0.0826624967, -0.42083858],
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
