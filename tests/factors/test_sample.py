import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from calib.errors import CalibError
from calib.factors.drivers import Driver
from calib.factors.fit import fit_factor_model
from tests.factors.cases import SIGMA, codes, fit, simulate, us, us_fit


@pytest.fixture
def table():
    return simulate(60, "Q")


def test_lgd_from_recoveries_or_a_loss_rate(table):
    direct = fit(table)
    recovered = fit(table.assign(lgd=1 - table["lgd"]), lgd_from="recovery")
    proxy = fit(table.assign(lgd=table["lgd"] * table["default_rate"]), lgd_from="loss_rate")
    assert_allclose(recovered.factors, direct.factors)
    assert_allclose(proxy.factors, direct.factors)
    assert codes(proxy) - codes(direct) == {"factor-lgd-proxy"}


def test_dates_may_be_timestamps_in_any_order(table):
    pd.testing.assert_frame_equal(fit(table.to_timestamp().iloc[::-1]).factors, fit(table).factors)


def test_a_forecast_follows_on_from_fiscal_quarters():
    table = simulate(60, "Q-MAR")
    first = fit(table).forecast(1, paths=100).index[0]
    assert first.start_time == (table.index[-1] + 1).start_time


def test_a_missing_quarter_is_refused(table):
    with pytest.raises(CalibError, match="default rate has a gap: no value for 1992Q3"):
        fit(table.drop(table.index[10]))
    with pytest.raises(CalibError, match="driver 'prices' has a gap: no value for 1992Q3"):
        fit(table, exog=table["prices"].drop(table.index[10]))


def test_zero_charge_offs_are_refused_by_period_unless_floored():
    rates = us()["default_rate"], us()["loss_rate"]
    with pytest.raises(CalibError, match=r"2018Q2 \(0\)") as refusal:
        fit_factor_model(*rates, sigma=0.12, lgd_from="loss_rate")
    assert [x.settings for x in refusal.value.remedies] == [{"end": "2018Q1"}, {"lgd_floor": None}]
    result = fit_factor_model(*rates, sigma=0.12, lgd_from="loss_rate", lgd_floor=0.001)
    assert result.sample.limited.sum().tolist() == [0, 19]
    assert result.sample.rates["lgd"].min() == 0.001
    assert "factor-values-floored" in codes(result)
    messages = " ".join(finding.message for finding in result.findings)
    assert "moved 19 values" in messages
    assert "The loss rate ends in 2023Q2" in messages


def test_a_zero_default_rate_and_a_total_loss(table):
    table.loc["1991Q1", "default_rate"] = 0
    table.loc["1993Q1", "lgd"] = 1
    with pytest.raises(CalibError, match=r"1991Q1.*default_rate_floor"):
        fit(table)
    with pytest.raises(CalibError, match=r"1993Q1.*lgd_cap"):
        fit(table, default_rate_floor=1e-4)
    assert fit(table, default_rate_floor=1e-4, lgd_cap=0.99).sample.limited.sum().tolist() == [1, 1]


def test_percentages_are_refused(table):
    with pytest.raises(CalibError, match="check the unit"):
        fit(100 * table)


def test_series_that_do_not_match(table):
    with pytest.raises(CalibError, match="LGD is monthly, but the default rate is quarterly"):
        fit_factor_model(table["default_rate"], simulate(60)["lgd"], sigma=SIGMA)
    with pytest.raises(CalibError, match="no period in common"):
        fit_factor_model(table["default_rate"].iloc[:30], table["lgd"].iloc[30:], sigma=SIGMA)


def test_a_driver_that_lags_behind_shortens_the_sample(table):
    result = fit(table, exog=table["prices"].iloc[:-1])
    assert result.factors.index[-1] == table.index[-2]
    assert "factor-sample-trimmed" in codes(result)


@pytest.mark.parametrize("form", ["levels", "differences", "vecm"])
def test_series_without_variation_are_refused(table, form):
    with pytest.raises(CalibError, match="LGD is constant"):
        fit(table.assign(lgd=0.45), form=form)
    with pytest.raises(CalibError, match="'flat' is constant"):
        fit(table, form=form, exog=pd.Series(3.0, table.index, name="flat"))
    with pytest.raises(CalibError, match="'twice'"):
        fit(table, form=form, exog={"prices": table["prices"], "twice": 2 * table["prices"]})


def test_a_dummy_can_be_a_driver(table):
    crisis = pd.Series(np.arange(60) == 30, table.index, name="crisis")
    assert fit(table, exog=crisis).forecast(2, paths=100).notna().all().all()


@pytest.mark.parametrize(("aggregate", "first"), [("last", 2), ("mean", slice(0, 3))])
def test_a_monthly_driver_is_aggregated_only_on_request(table, aggregate, first):
    monthly = simulate(179, seed=5)["prices"]
    with pytest.raises(CalibError, match="aggregate"):
        fit(table, exog=monthly)
    result = fit(table, exog=monthly, drivers={"prices": Driver(aggregate=aggregate)})
    used = result.sample.driver_series["prices"]
    assert used.iloc[0] == pytest.approx(monthly.to_numpy()[first].mean())
    assert len(used) == 59  # the last quarter is incomplete


def test_badly_described_drivers(table):
    prices = table["prices"]
    with pytest.raises(CalibError, match="Did you mean 'prices'"):
        fit(table, exog=prices, drivers={"price": Driver()})
    with pytest.raises(CalibError, match="not positive at 1990Q1"):
        fit(table, exog=-prices, drivers={"prices": Driver("log_change")})
    with pytest.raises(CalibError, match="Rename"):
        fit(table, exog=prices.rename("Y"))
    with pytest.raises(CalibError, match="dated"):
        fit(table, exog=prices.to_numpy())
    for lags in (2, [], [1, 1], [-1]):
        with pytest.raises(CalibError, match="lag"):
            Driver(lags=lags)


def test_one_driver_describes_every_column(table):
    growth = Driver("log_change", (0, 1))
    named = fit(table, exog=table["prices"], drivers={"prices": growth})
    assert_allclose(fit(table, exog=table["prices"], drivers=growth).params, named.params)
    with pytest.raises(CalibError, match="Pass its series as exog"):
        fit(table, drivers=growth)
    with pytest.raises(CalibError, match="drivers must be"):
        fit(table, exog=table["prices"], drivers=["prices"])


def test_a_driver_cannot_be_named_like_a_lag(table):
    with pytest.raises(CalibError, match="Rename the driver"):
        fit(table, exog={"Y(-1)": table["prices"]})


def test_a_trending_driver_is_flagged_until_it_enters_as_a_change():
    assert "factor-driver-trends" not in codes(us_fit(driven=True))
    table = us().loc[:"2018Q1"]
    model = fit(table.assign(lgd=table["loss_rate"]), lgd_from="loss_rate", exog=table["prices"])
    assert "factor-driver-trends" in codes(model)
