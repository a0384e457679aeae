import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg

import calib


def index_about(psi, kappa, length, seed):
    """exp(Ψ + an OU deviation), monthly, with time in years from the last month."""
    b, years = np.exp(-kappa / 12), np.arange(1 - length, 1) / 12
    shocks = (
        0.1
        * np.sqrt((1 - b**2) / (2 * kappa))
        * np.random.default_rng(seed).standard_normal(length)
    )
    values = 100 * np.exp(psi(years) + lfilter([1], [1, -b], shocks))
    return pd.Series(values, pd.period_range("1900-01", periods=length, freq="M"))


def test_a_seasonal_process_comes_back_measured_from_today():
    prices = index_about(
        lambda t: 0.03 * t + 0.05 * np.cos(2 * np.pi * t) - 0.02 * np.sin(2 * np.pi * t), 2, 2400, 0
    )
    found = calib.fit_collateral_process(prices, trend="seasonal", draws=99)
    process = found.process
    assert (process.kappa, process.sigma) == pytest.approx((2, 0.1), rel=0.15)
    assert (process.slope, process.cosine, process.sine) == pytest.approx(
        (0.03, 0.05, -0.02), abs=0.004
    )
    assert (process.level, process.current) == pytest.approx(
        (np.log(100 / prices.iloc[-1]), 0), abs=0.02
    )
    assert found.trend_path.iloc[-1] == pytest.approx(
        prices.iloc[-1] * np.exp(process.level + process.cosine)
    )


def test_the_interval_allows_for_the_trend():
    paths = (index_about(lambda t: 0.04 * t, 0.3, 120, seed) for seed in range(400))
    found = [calib.fit_collateral_process(prices, draws=399).kappa_interval for prices in paths]
    assert np.mean([one.lower <= 0.3 <= one.upper for one in found]) == pytest.approx(
        0.95, abs=0.03
    )
    assert np.median([one.estimate for one in found]) > 0.8


def test_the_interval_allows_for_smoothing():
    covered, plain = [], []
    for seed in range(300):
        y = np.log(index_about(lambda t: 0.04 * t, 0.3, 360, seed))
        prices = np.exp(y.ewm(alpha=0.45, adjust=False).mean())
        found = calib.fit_collateral_process(prices, draws=399)
        covered.append(found.kappa_interval.lower <= 0.3 <= found.kappa_interval.upper)
        plain.append(found.interval_lags == 0)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.04)
    assert not any(plain)


def test_the_fit_has_statsmodels_figures():
    prices = index_about(lambda t: 0.04 * t, 2, 480, 1)
    found = calib.fit_collateral_process(prices, draws=199)
    y, years = np.log(prices.to_numpy() / prices.iloc[-1]), np.arange(-479, 1) / 12
    theirs = AutoReg(y, 1, trend="ct").fit()
    for name in ("llf", "aic", "bic", "nobs"):
        assert getattr(found, name) == pytest.approx(getattr(theirs, name)), name

    def step(_, kappa, level, slope):
        psi = level + slope * years
        return psi[1:] + np.exp(-kappa / 12) * (y - psi)[:-1]

    names, sd = ["kappa", "level", "slope"], np.full(479, found.resid.std(ddof=0))
    cov = curve_fit(step, years[1:], y[1:], found.params[names], sd, absolute_sigma=True)[1]
    assert list(found.bse[names]) == pytest.approx(np.sqrt(cov.diagonal()), rel=1e-3)
    limits, kappa = found.conf_int(draws=199), found.kappa_interval
    assert list(limits.loc["kappa"]) == [kappa.lower, kappa.upper]
    assert limits.loc["sigma", "lower"] < 0.1 < limits.loc["sigma", "upper"]


def test_what_a_random_walk_cannot_show_has_no_interval():
    y = 1.05 ** np.arange(60) / 20 + 0.002 * np.random.default_rng(0).standard_normal(60)
    prices = pd.Series(np.exp(y), pd.period_range("2000", periods=60, freq="Q"))
    found = calib.fit_collateral_process(prices, sigma_horizon=2, draws=99)
    assert list(found.bse.dropna().index) == ["kappa", "slope"]
    assert list(found.conf_int(draws=99).dropna().index) == ["kappa"]


def test_cycles_are_not_taken_for_quick_reversion():
    """These cycles fade at 0.2 a year, though an AR(1) of the same long-run pull has κ near 1."""
    root = np.exp((-0.2 + 0.6j) / 4)
    shocks = 0.001 * np.random.default_rng(0).standard_normal(4000)
    y = lfilter([1], [1, -2 * root.real, abs(root) ** 2], shocks)
    prices = pd.Series(np.exp(y), pd.period_range("1000", periods=4000, freq="Q"))
    interval = calib.fit_collateral_process(prices, draws=99).kappa_interval
    assert (interval.lower, interval.median_unbiased) == pytest.approx((0.2, 0.2), abs=0.04)
    assert interval.lower <= interval.median_unbiased < 0.8 < interval.upper


def test_without_reversion_the_process_is_a_walk_with_drift():
    prices = index_about(lambda t: np.exp(0.4 * t), 5, 120, 1) ** 3
    found = calib.fit_collateral_process(
        prices * np.exp(30 * np.exp(0.4 * np.arange(-119, 1) / 12))
    )
    returns = np.diff(np.log(prices)) + 30 * np.diff(np.exp(0.4 * np.arange(-119, 1) / 12))
    assert (found.process.kappa, found.process.level) == (0, 0)
    assert (found.process.slope, found.process.sigma) == pytest.approx(
        (12 * returns.mean(), 12**0.5 * returns.std())
    )
    assert found.findings[0].code == "collateral-no-reversion"


def test_annual_data_have_no_seasons():
    prices = index_about(np.zeros_like, 1, 30, 0).set_axis(
        pd.period_range("1990", periods=30, freq="Y")
    )
    with pytest.raises(calib.CalibError, match="annual") as refusal:
        calib.fit_collateral_process(prices, trend="seasonal")
    settings = refusal.value.remedies[-1].settings
    assert calib.fit_collateral_process(prices, draws=99, **settings).trend == "linear"


def test_the_walk_without_reversion_is_fitted_afresh(hong_kong):
    prices = hong_kong[1][:"2004-02"]
    fit, returns = calib.fit_collateral_process(prices, draws=99), np.diff(np.log(prices))
    assert [finding.code for finding in fit.findings] == ["collateral-reversion-unproven"]
    walk = fit.at_kappa(0)
    assert (walk.kappa, walk.level, walk.slope, walk.sigma) == pytest.approx(
        (0, 0, 12 * returns.mean(), 12**0.5 * returns.std())
    )
    loan = {"collateral": 100, "exposure": 90, "default_time": 1, "liquidation_time": 2}
    assert calib.expected_lgd(walk, **loan, cost=0.1, rate=0.05) == pytest.approx(0.096, abs=5e-4)
    assert vars(fit.at_kappa(fit.process.kappa)) == pytest.approx(vars(fit.process))
    assert np.isfinite(calib.expected_lgd(fit.at_kappa(np.inf), **loan))


def test_sigma_over_a_horizon_undoes_smoothing():
    y = np.log(index_about(lambda t: 0.03 * t, 0.2, 3600, 0))
    smoothed = np.exp(y.ewm(alpha=0.4, adjust=False).mean())
    plain, long = (
        calib.fit_collateral_process(smoothed, sigma_horizon=years, draws=99) for years in (None, 2)
    )
    assert plain.process.sigma < 0.06
    assert long.process.sigma == pytest.approx(0.1, rel=0.2)
    unsmoothed = calib.fit_collateral_process(np.exp(y), sigma_horizon=2, draws=99)
    assert unsmoothed.process.sigma == pytest.approx(0.1, rel=0.1)
    by_horizon = calib.volatility_by_horizon(smoothed).set_index("horizon")["sigma_v"]
    assert long.at_kappa(0).sigma == pytest.approx(by_horizon[2])


def test_a_cycle_of_several_years_is_fitted_and_priced():
    def psi(years):
        return 0.03 * years + 0.3 * np.sin(2 * np.pi * years / 8)

    prices = index_about(psi, 2, 900, 0)
    found = calib.fit_collateral_process(prices, trend="seasonal", cycle_years=8, draws=99)
    process = found.process
    assert (process.slope, process.cosine, process.sine) == pytest.approx((0.03, 0, 0.3), abs=0.03)
    assert found.kappa_interval.lower < 2 < found.kappa_interval.upper
    assert found.at_kappa(0).cycle_years == 8

    certain = calib.CollateralProcess(
        kappa=0, sigma=0, level=0, slope=0.03, sine=0.3, cycle_years=8
    )
    loan = {"collateral": 50, "exposure": 100, "default_time": 1}
    priced = calib.lgd_sensitivities(certain, **loan, liquidation_time=5)
    lgd = 1 - 0.5 * np.exp(psi(5 + np.array([-1e-6, 0, 1e-6])))
    assert (priced.expected_lgd, priced.tau) == pytest.approx((lgd[1], (lgd[2] - lgd[0]) / 2e-6))
    for trend, years, message in [
        ("linear", 8, "has no cycle"),
        ("seasonal", 0.1, "more than two periods"),
        ("seasonal", 80, "less than one cycle"),
    ]:
        with pytest.raises(calib.CalibError, match=message):
            calib.fit_collateral_process(prices, trend=trend, cycle_years=years)
