import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from calib.errors import CalibError
from calib.factors.fit import fit_factor_model
from calib.outlook.fit import fit_outlook
from tests.factors.cases import ANCHORED, codes, us

TABLE = us().loc["2000Q1":"2015Q4"]


def fitted(prices=TABLE["prices"], **options):
    options = {"sigma": 0.12, "lgd_from": "loss_rate", **ANCHORED, **options}
    return fit_factor_model(
        TABLE["default_rate"], TABLE["loss_rate"], exog={"prices": prices}, **options
    )


def test_the_collateral_follows_the_outlook_with_the_same_priors():
    priors = {"price_growth": -0.05, "real_price_growth": -0.07, "price_growth_sd": 0.001}
    law = fitted(outlook={"priors": priors}).process.prices
    years = np.array(law.steps) / 4
    expected = fit_outlook(None, TABLE["prices"], priors=priors).moments(years).price_mean
    assert_allclose(law.change.mean, expected, atol=1e-9)
    assert law.change.mean[-1] < 0 < fitted().process.prices.change.mean[-1]


def test_consumer_prices_are_used_only_from_when_they_were_known():
    index = pd.Series(1.02 ** np.arange(20), TABLE.index[-20:])
    given = {"outlook": {"consumer_prices": index}}
    assert fitted(**given).process.prices != fitted().process.prices
    assert fitted(end=2009, **given).process.prices == fitted(end=2009).process.prices


def test_a_change_of_base_is_no_crash_once_it_is_a_break():
    rebased = TABLE["prices"] * np.where(TABLE.index.year >= 2014, 0.5, 1)
    whole, unaware = fitted(), fitted(rebased)
    aware = fitted(rebased, outlook={"breaks": ["2014-02"]})
    assert_allclose(aware.params, whole.params, rtol=0.03)
    assert not np.allclose(unaware.params, whole.params, rtol=0.3)
    assert aware.process.drivers[0].last_value == rebased.iloc[-1]
    assert "factor-break-set-aside" in codes(aware) - codes(unaware)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"outlook": {"prior": {}}}, "Did you mean 'priors'"),
        ({"outlook": 2}, "must be a Mapping"),
        ({"outlook": {"breaks": ["soon"]}}, "soon"),
        ({"outlook": {"method": 1}, "collateral": None}, "Name that driver as collateral"),
    ],
)
def test_bad_settings_are_refused(options, words):
    with pytest.raises(CalibError, match=words):
        fitted(**options)
