from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import calib
from benchmarks.simulated import euler_paths, world
from calib.estimation.estimates import Estimates, correlate, fit_price
from calib.estimation.rate_model import fit_rate
from calib.parameters import NAMES

MONTHS = pd.period_range("2000-01", periods=40, freq="M")


def codes(result):
    return [finding.code for finding in result.findings]


def test_the_papers_sample_gives_the_figures_of_r(paper):
    """The references are from R's lm and urca."""
    x, y = paper.fits["x_unrestricted"], paper.fits["y_unrestricted"]
    assert (x.alpha, x.beta, x.sigma) == pytest.approx(
        (-0.6363894168, -0.1498043572, 0.0369554054), abs=1e-10
    )
    assert list(x.t_values.values()) == pytest.approx([-11.0514, -11.4693, 11.6619], abs=5e-5)
    assert (y.alpha, y.sigma) == pytest.approx((-0.00107047, 0.0315580), abs=5e-8)
    assert paper.fits["x_restricted"].r_squared == pytest.approx(-0.121454, abs=5e-7)
    assert (paper.lr_x.statistic, paper.lr_y.statistic) == pytest.approx(
        (80.99906, 0.152943), abs=5e-6
    )
    assert (paper.adf.statistic, paper.adf.lags) == pytest.approx((-6.0401950277, 1), abs=1e-9)
    assert paper.rho_test.statistic == pytest.approx(-2.2430, abs=5e-5)
    expected = [1.79765229, 0.01435612, 0.12801728, 0.00598232, 0.10938303, -0.26613865]
    assert list(asdict(paper.parameters).values()) == pytest.approx(expected, abs=5e-9)


@pytest.mark.parametrize(("per_year", "freq"), [(12, "M"), (4, "Q"), (1, "Y")])
def test_the_exact_mapping_recovers_the_continuous_process(per_year, freq):
    """The paths take small Euler steps of the two SDEs, so they share no formula with it."""
    truth = calib.Parameters(
        kappa_d=0.9, theta_d=0.02, sigma_d=0.3, mu_v=0.02, sigma_v=0.1, rho=-0.6
    )
    length, within = 6000, 100
    dt = 1 / per_year / within
    own, other = np.random.default_rng(per_year).standard_normal((2, length * within)) * dt**0.5
    x = lfilter([1], [1, 0.9 * dt - 1], 0.3 * own - 0.3**2 / 2 * dt) + np.log(0.02)
    y = np.cumsum((0.02 - 0.1**2 / 2) * dt + 0.1 * (-0.6 * own + 0.8 * other))
    index = pd.period_range("1000-01", periods=length, freq=freq)
    series = (pd.Series(np.exp(z[::within]), index) for z in (x, y))
    found = calib.calibrate(*series, mapping="exact", drift="free")
    for name in NAMES:
        error = found.standard_errors[name]
        assert abs(getattr(found.parameters, name) - getattr(truth, name)) < 3.5 * error
        assert error < 0.25 * abs(getattr(truth, name))


@pytest.mark.parametrize("per_year", [12, 4, 1])
def test_standard_errors_equal_the_spread_over_paths(per_year):
    truth = world(0.3 * per_year, sigma_d=0.2)
    rates, prices = euler_paths(truth, 400, 150, seed=2, per_year=per_year)
    fits = [(fit_rate(rates[path]), fit_price(prices[path], "free")) for path in rates]
    pairs = [(x, y, x.unrestricted, correlate(x.unrestricted, y.chosen)) for x, y in fits]
    for mapping in ("exact", "euler"):
        found = [Estimates(*pair, mapping) for pair in pairs]
        whole = calib.calibrate(rates[0], prices[0], mapping=mapping, drift="free", lags=0)
        assert whole.parameters == found[0].parameters()
        assert whole.standard_errors == found[0].standard_errors()
        estimates = pd.DataFrame(vars(one.parameters()) for one in found)
        errors = pd.DataFrame(one.standard_errors() for one in found).mean()
        assert list(estimates.std() / errors) == pytest.approx([1] * 6, abs=0.2)
    bias = (estimates.mean() - pd.Series(asdict(truth))) / errors  # of the Euler mapping
    assert list(bias) == pytest.approx([0] * 6, abs=0.45)


def test_mixed_frequencies_keep_their_own_steps(paper):
    rates, prices = paper.default_rate, paper.house_price
    quarterly = prices[prices.index.month % 3 == 0]
    quarterly.index = quarterly.index.asfreq("Q")
    found = calib.calibrate(rates, quarterly)
    assert found.parameters.kappa_d == paper.parameters.kappa_d
    returns = np.log(quarterly).diff()
    assert found.parameters.sigma_v == pytest.approx(2 * np.sqrt(np.mean(returns**2)))

    ends = np.log(rates[rates.index.month % 3 == 0])
    ends.index = ends.index.asfreq("Q")
    surprises = ends - (1 + paper.fits["x_unrestricted"].beta) ** 3 * ends.shift()
    assert found.parameters.rho == pytest.approx(surprises.corr(returns))
    assert found.rho_test.nobs == 22
    assert "mixed-frequency" in codes(found)


def test_nothing_after_as_of_is_used(hong_kong, paper):
    rates, prices = (series.copy() for series in hong_kong)
    rates["2004-03":], prices["2004-03":] = -1.0, np.nan
    assert calib.calibrate(rates, prices, as_of="2004-02").parameters == paper.parameters


@pytest.mark.parametrize("day", ["2004-02-29", "2004-03-30", pd.Timestamp("2004-03-01")])
def test_a_month_counts_once_it_is_over(hong_kong, paper, day):
    assert calib.calibrate(*hong_kong, as_of=day).parameters == paper.parameters


def test_dates_order_and_the_price_base_do_not_matter(paper):
    rates = paper.default_rate.to_timestamp(how="end")[::-1]
    found = calib.calibrate(rates, 7 * paper.house_price.to_timestamp())
    assert asdict(found.parameters) == pytest.approx(asdict(paper.parameters))


@pytest.mark.parametrize(("drift", "fit"), [("free", "y_unrestricted"), ("zero", "y_restricted")])
def test_the_drift_can_be_forced(hong_kong, drift, fit):
    found = calib.calibrate(*hong_kong, drift=drift)
    y = found.fits[fit]
    assert found.parameters.mu_v == pytest.approx(12 * (y.alpha + y.sigma**2 / 2))


@pytest.fixture
def noise():
    return np.random.default_rng(0).standard_normal(40)


@pytest.fixture
def prices(noise):
    return pd.Series(100 * np.exp(0.02 * noise[::-1].cumsum()), MONTHS)


@pytest.mark.parametrize("mapping", ["euler", "exact"])
def test_no_mean_reversion_is_a_result(noise, prices, mapping):
    x = -7 + 0.1 * 1.08 ** np.arange(40) + 0.01 * noise
    found = calib.calibrate(pd.Series(np.exp(x), MONTHS), prices, mapping=mapping)
    assert (found.parameters.kappa_d, found.parameters.theta_d) == (0, None)
    assert found.parameters.sigma_d == pytest.approx(np.sqrt(12 * np.mean(np.diff(x) ** 2)))
    assert "no-mean-reversion" in codes(found)
    assert "θ_D" in found.summary()


def test_a_long_run_rate_above_one_is_a_finding(noise, prices):
    x = 2 - 9 * 0.99 ** np.arange(40) + 0.002 * noise
    found = calib.calibrate(pd.Series(np.exp(x), MONTHS), prices)
    assert found.parameters.theta_d > 1
    assert codes(found)[0] == "theta-above-one"


def test_an_alternating_rate_has_no_exact_mapping(noise, prices):
    rates = pd.Series(0.02 * np.exp(0.2 * (-1) ** np.arange(40) + 0.02 * noise), MONTHS)
    assert "alternating-rate" in codes(calib.calibrate(rates, prices))
    with pytest.raises(calib.CalibError, match="does not exist for b ≤ 0") as refusal:
        calib.calibrate(rates, prices, mapping="exact")
    assert calib.calibrate(rates, prices, **refusal.value.remedies[0].settings).mapping == "euler"


def test_a_rate_that_is_derived_from_the_prices_puts_rho_at_its_bound(prices):
    x = -7 + 0.1 * 1.08 ** np.arange(40) + np.log(prices / 100) / 10
    found = calib.calibrate(np.exp(x), np.exp(-x))
    assert (found.parameters.rho, codes(found)[0]) == (-1, "rho-at-bound")


def test_a_noisy_index_is_mended_by_a_horizon():
    rates, prices = (frame[0] for frame in euler_paths(world(1.8), 240, 1, seed=1))
    noisy = prices * np.exp(0.05 * np.random.default_rng(0).standard_normal(240))
    (finding,) = calib.calibrate(rates, noisy).findings
    assert finding.code == "noisy-index"
    mended = calib.calibrate(rates, noisy, **dict.fromkeys(finding.remedies[0].settings, 3))
    assert (codes(mended), mended.parameters.sigma_v) == ([], pytest.approx(0.11, rel=0.3))


def with_value(value):
    return lambda series: series.mask(series.index == "2001-03", value)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (with_value(np.nan), "gap: no value for 2001-03"),
        (with_value(0), "is 0 at 2001-03.*rounding"),
        (with_value(-0.1), "below 0 at 2001-03"),
        (with_value(1), "above 1.* at 2001-03.*percent"),
        (with_value(np.inf), "infinite at 2001-03"),
        (lambda s: pd.concat([s, s["2001-03":"2001-03"]]), "duplicate for 2001-03"),
        (lambda s: s * 0 + 0.02, "constant from 2000-01 to 2003-04"),
        (lambda s: s * 0 + np.linspace(0.01, 0.05, 40), "exactly linear"),
        (lambda s: s * 0 + np.geomspace(0.01, 0.05, 40), "exactly linear in logarithms"),
        (lambda s: s[:5], "too few values: 5"),
        (lambda s: s.set_axis(s.index + 100), "no overlap"),
        (lambda s: s.set_axis(s.index + 36), "too little overlap"),
        (lambda s: s.reset_index(drop=True), "has no dates"),
        (lambda s: s.to_numpy(), "must be a pandas Series"),
        (lambda s: s.set_axis(pd.period_range("2000-01-01", periods=40, freq="D")), "not monthly"),
    ],
)
def test_bad_rates_are_refused_by_cause(noise, prices, spoil, message):
    with pytest.raises(calib.CalibError, match=message):
        calib.calibrate(spoil(pd.Series(0.02 * np.exp(0.1 * noise), MONTHS)), prices)


def test_bad_prices_and_options_are_refused(noise, prices):
    rates = pd.Series(0.02 * np.exp(0.1 * noise), MONTHS)
    with pytest.raises(calib.CalibError, match=r"house price is at or below 0 at 2001-03"):
        calib.calibrate(rates, with_value(0)(prices))
    with pytest.raises(calib.CalibError, match="Did you mean 'exact'"):
        calib.calibrate(rates, prices, mapping="exakt")


def test_results_show_in_a_notebook(paper):
    page = paper._repr_html_()
    assert "<th>upper</th>" in page
    assert "smoothed-index" in page
    assert list(paper.tidy()["parameter"]) == list(NAMES)
    assert "Evidence that the rate reverts" in repr(paper)
