import numpy as np
import pandas as pd
import pytest

import calib

FITS = {
    "adf_test": lambda rates, _: calib.adf_test(np.log(rates)),
    "calibrate": calib.calibrate,
    "fit_ou": lambda rates, _: calib.fit_ou(rates),
    "kappa_interval": lambda rates, _: calib.kappa_interval(rates, draws=99),
    "mean_reversion_test": lambda rates, _: calib.mean_reversion_test(rates, draws=99),
    "fit_collateral_process": lambda _, prices: calib.fit_collateral_process(prices, draws=99),
    "volatility_by_horizon": lambda _, prices: calib.volatility_by_horizon(prices).to_csv(),
}
VALUES = np.random.default_rng(0).standard_normal(60).cumsum()
MONTHS = pd.period_range("2000-01", periods=60, freq="M")
INDEXES = {
    "months": MONTHS,
    "month ends": MONTHS.to_timestamp(how="end").tz_localize("Asia/Hong_Kong"),
    "text": MONTHS.astype(str),
    "days as text": MONTHS.to_timestamp().astype(str),
    "dates": pd.Index(MONTHS.to_timestamp().date),
    "years": pd.Index(np.arange(1960, 2020)),
    "fiscal quarters": pd.period_range("2000Q1", periods=60, freq="Q-MAR"),
    "half years": pd.date_range("1990", periods=60, freq="6MS"),
    "weeks": pd.period_range("2000", periods=60, freq="W"),
}


@pytest.mark.parametrize("name", FITS)
def test_every_fit_honours_the_dates(paper, name):
    fit, pair = FITS[name], (paper.default_rate, paper.house_price)
    assert repr(fit(*(one.sample(frac=1, random_state=0) for one in pair))) == repr(fit(*pair))
    with pytest.raises(calib.CalibError, match="gap: no value for 2001-03"):
        fit(*(one.drop(pd.Period("2001-03")) for one in pair))
    with pytest.raises(calib.CalibError, match="duplicate for 2004-02"):
        fit(*(pd.concat([one, one.tail(1)]) for one in pair))


@pytest.mark.parametrize("kind", INDEXES)
def test_adf_honours_any_kind_of_date(kind):
    z = pd.Series(VALUES, INDEXES[kind])
    assert calib.adf_test(z.iloc[::-1]) == calib.adf_test(VALUES)
    with pytest.raises(calib.CalibError, match="gap"):
        calib.adf_test(z.drop(z.index[30]))
    with pytest.raises(calib.CalibError, match="duplicate"):
        calib.adf_test(z.iloc[[*range(60), 7]])


@pytest.mark.parametrize(
    "index",
    [None, np.arange(60)[::-1], [f"t{at}" for at in range(60)], pd.bdate_range("2020", periods=60)],
)
def test_adf_takes_undated_and_daily_series_as_they_are(index):
    assert calib.adf_test(pd.Series(VALUES, index)) == calib.adf_test(list(VALUES))


@pytest.mark.parametrize(
    "options",
    [
        {"rounding": 1e-300},
        {"rounding": float("nan")},
        {"sigma_v_horizon": 1e308},
        {"sigma_v_horizon": 1e-300},
        {"lags": 1.5},
        {"estimator": "median-unbiased", "draws": 10**12},
    ],
)
def test_absurd_settings_are_refused(paper, options):
    with pytest.raises(calib.CalibError):
        calib.calibrate(paper.default_rate, paper.house_price, **options)
