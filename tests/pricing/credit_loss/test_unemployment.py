"""A path's unemployment reaches the credit loss."""

import math

import numpy as np
import pytest

import calib
from calib.pricing.credit_loss.market import MarketLaw
from calib.pricing.overrides import outlook_in_force

LOAN = {"balance": 80, "collateral": 100, "interest_rate": 0.04, "pd": 0.01, "remaining_years": 20}
FALL = [-0.1, -0.05]


@pytest.fixture(scope="module")
def outlook(data):
    def read(file, column, **options):
        return calib.read_series(data / file, column=column, start=2005, **options)

    return calib.fit_outlook(
        read("us_mortgages.csv", "delinquency_rate", unit="percent"),
        read("us_mortgages.csv", "house_price_index"),
        unemployment=read("us_economy.csv", "unemployment_rate", unit="percent"),
    )


@pytest.mark.parametrize("bounds", [{}, {"sigma_v": (0.15, math.inf)}])
def test_the_law_under_a_path_is_the_one_given_prices_and_unemployment_at_once(outlook, bounds):
    model = outlook_in_force(outlook, bounds)
    path = calib.PricePath(FALL, unemployment=[0.08, 0.07])
    mean, covariance = model.joint(np.arange(1, 37) / 12, unemployment=True)
    assert np.linalg.eigvalsh(covariance)[0] > -1e-9
    known = [*range(36, 60), 72 + 11, 72 + 23]
    stated = [*path.log_prices(), *np.log(np.array([0.08, 0.07]) / outlook.unemployment)]
    slopes = np.linalg.solve(covariance[np.ix_(known, known)], covariance[known, :36]).T
    law = MarketLaw.of(model, model.default_rate, 36, path)
    expected = mean[:36] + slopes @ (stated - mean[known]) - np.log(model.default_rate)
    assert law.x[1:] == pytest.approx(expected, abs=1e-6)
    assert law.xx[1:, 1:] == pytest.approx(
        covariance[:36, :36] - slopes @ covariance[known, :36], abs=1e-6
    )


def test_higher_unemployment_raises_the_lifetime_loss_under_the_same_prices(outlook):
    paths = {
        f"u{rate}": calib.PricePath(FALL, unemployment=[rate / 100] * 2) for rate in (3, 6, 10)
    }
    losses = calib.expected_credit_loss(outlook, LOAN | {"stage": 2}, paths=paths).iloc[0]
    assert 1.05 * losses["ecl_u3"] < losses["ecl_u6"] < losses["ecl_u10"] / 1.05


def test_a_market_without_unemployment_refuses_the_path(outlook):
    paths = {"severe": calib.PricePath(FALL, unemployment=[0.08, 0.07])}
    with pytest.raises(calib.CalibError, match="'severe' states unemployment"):
        calib.expected_credit_loss(
            calib.Parameters(**vars(outlook.parameters(3))), LOAN, default_rate=0.02, paths=paths
        )
    with pytest.raises(calib.CalibError, match="2 changes in prices but 1 rates"):
        calib.PricePath(FALL, unemployment=[0.08])
