import numpy as np
import pandas as pd
import pytest

from calib.errors import CalibError
from calib.factors.sigma_rule import SigmaRule
from tests.factors.cases import EFFECT, GROWTH, codes, fit, simulate, us_fit


def test_each_forecast_is_that_of_a_fit_that_never_saw_the_future():
    def fitted(table):
        rule = SigmaRule(volatility=0.05, term=20)
        return fit(table, sigma=rule, trend="ct", exog=table[["prices"]], drivers=GROWTH)

    table = simulate(60, "Q", effect=EFFECT)
    rows = fitted(table).backtest(3, first_origin="2003Q2").forecasts
    for origin in (pd.Period("2003Q2"), pd.Period("2004Q1")):
        then = fitted(table.loc[:origin]).forecast(3, paths=100)
        made = rows[(rows["origin"] == origin) & (rows["variable"] == "lgd")]
        assert made["forecast"].tolist() == then["lgd"].tolist()
        assert made["upper"].tolist() == then["lgd_upper"].tolist()
        assert made["actual"].tolist() == table["lgd"].loc[then.index].tolist()
        assert (made["random_walk"] == table["lgd"].loc[origin]).all()


def test_a_true_model_wins_and_its_bands_cover():
    table = simulate(300, a=np.diag([0.3, 0.3]), const=np.array([1.4, -0.07]))
    result = fit(table, lags=1).backtest(2, every=2)
    assert (result.scores["ratio"] < 0.9).all()
    assert result.scores["coverage"].between(0.84, 0.96).all()
    assert result.scores["forecasts"].tolist() == [75, 74] * 3
    walk = np.sqrt((table["default_rate"].diff().iloc[151::2] ** 2).mean())
    assert result.scores["rmse_random_walk"].iloc[0] == pytest.approx(walk)
    assert not result.findings


def test_a_loss_to_the_random_walk_is_reported():
    result = us_fit(driven=True).backtest(2, every=3)
    assert codes(result) == {"factor-loses-backtest", "factor-bands-too-narrow"}
    lost = result.scores.query("variable == 'lgd' and ratio > 1")
    assert f"LGD at {len(lost)} of 2 horizons" in result.summary()


def test_origins_with_too_little_data_are_listed():
    model = fit(simulate(24, "Y"))
    result = model.backtest(first_origin=1990)
    assert len(result.skipped) + len(result.origins) == 23
    assert result.skipped[-1] + 1 == result.origins[0]
    with pytest.raises(CalibError, match="no backtest"):
        model.backtest(first_origin=2013)


@pytest.mark.parametrize("origin", ["2017Q1", "2017", "2017-03", pd.Timestamp("2017-03-31")])
def test_the_first_origin_is_the_period_that_holds_the_date(origin):
    assert str(us_fit().backtest(1, first_origin=origin).origins[0]) == "2017Q1"
