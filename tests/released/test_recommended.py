"""The recommended parameters of the bundled histories, pinned so that no change goes unnoticed.

Each row is κ_D, θ_D, σ_D, μ_V, σ_V and ρ. A released method's rows never change: a change to the
model is a new method.
"""

from dataclasses import astuple

import pandas as pd
import pytest

import calib

HONG_KONG = {
    1: [0.171932826, 0.00107578254, 0.239114663, 0.0558265315, 0.0837107336, -0.460990537],
    3: [0.171932826, 0.0014500848, 0.380807605, 0.0614806549, 0.110762496, -0.471412763],
    10: [0.171932826, 0.00265950497, 0.560241554, 0.0640072585, 0.127162259, -0.331468975],
}
US = {
    1: [0.175178716, 0.0289209314, 0.144353737, 0.0390173849, 0.0503975102, -0.510032666],
    3: [0.175178716, 0.0366332654, 0.267628977, 0.0391978063, 0.0755963147, -0.501541424],
    10: [0.175178716, 0.0508046147, 0.41420519, 0.041674776, 0.0946095927, -0.368634026],
}


def assert_pinned(outlook, pinned):
    for horizon, values in pinned.items():
        assert astuple(outlook.parameters(horizon)) == pytest.approx(values, rel=1e-7)


def test_hong_kong(hong_kong):
    breaks = {"default_rate": ["2000-12", "2001-10"]}
    assert_pinned(calib.fit_outlook(*hong_kong, breaks=breaks, method=1), HONG_KONG)


def test_the_us(data):
    table = pd.read_csv(data / "us_mortgages.csv", index_col=0)
    table.index = pd.PeriodIndex(table.index, freq="Q")
    pair = table.delinquency_rate / 100, table.house_price_index.dropna()
    assert_pinned(calib.fit_outlook(*pair, method=1), US)
