import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg

import calib
from benchmarks.inference import momentum_rates
from benchmarks.simulated import euler_paths, world

ANNUAL = ["kappa_d", "theta_d", "sigma_d"]


@pytest.fixture(scope="module")
def fit(paper):
    return calib.fit_ou(paper.default_rate)


@pytest.mark.parametrize(
    ("kappa", "phi", "per_year", "mapping"),
    [(3, 0, 12, "euler"), (0.8, 0, 1, "exact"), (0.3, 0.7, 4, "exact"), (0.1, 0.5, 12, "euler")],
)
def test_the_rate_alone_gives_what_calibrate_does(kappa, phi, per_year, mapping):
    rates = momentum_rates(world(kappa), 90, 1, 3, per_year, phi)[0]
    prices = euler_paths(world(kappa), 90, 1, 0, per_year)[1][0]
    fit, both = (
        calib.fit_ou(rates, mapping=mapping),
        calib.calibrate(rates, prices, mapping=mapping),
    )
    assert [getattr(fit, name) for name in ANNUAL] == pytest.approx(list(both.params[ANNUAL]))
    assert np.exp(-fit.kappa_d * fit.half_life) == pytest.approx(0.5)

    limits = fit.conf_int(0.1, draws=199)
    pd.testing.assert_frame_equal(limits.loc[ANNUAL], both.conf_int(0.1, draws=199).loc[ANNUAL])
    kappa = calib.kappa_interval(rates, level=0.9, mapping=mapping, draws=199)
    assert list(limits.loc["kappa_d"]) == [kappa.lower, kappa.upper]
    assert list(limits.loc["half_life"]) == [kappa.half_life_lower, kappa.half_life_upper]
    assert limits.loc["theta_d"].isna().all() == (kappa.lower == 0)
    beta = limits.loc["beta", "lower"]
    assert kappa.upper == pytest.approx(
        -per_year * (np.log1p(beta) if mapping == "exact" else beta)
    )


def test_a_rate_that_does_not_revert_has_no_level():
    x = -7 + 0.1 * 1.08 ** np.arange(40) + 0.002 * np.random.default_rng(0).standard_normal(40)
    fit = calib.fit_ou(pd.Series(np.exp(x), pd.period_range("2000", periods=40, freq="Q")))
    assert (fit.kappa_d, fit.theta_d, fit.half_life) == (0, None, np.inf)
    assert fit.sigma_d == pytest.approx(np.sqrt(4 * np.mean(np.diff(x) ** 2)))
    assert fit.summary().splitlines()[3].split() == ["theta_d", "–", "–", "not", "identified"]
    terms = fit.conf_int(draws=99).iloc[:3].assign(estimate=fit.params)
    assert terms.eval("lower < estimate < upper").all()
    assert [line.get_label() for line in fit.plot().axes[0].lines] == ["Observed", "Median"]


def test_statsmodels_names_give_statsmodels_figures(fit, paper):
    theirs = AutoReg(np.log(paper.default_rate.to_numpy()), 1).fit()
    for name in ("llf", "aic", "bic", "nobs"):
        assert getattr(fit, name) == pytest.approx(getattr(theirs, name)), name
    assert list(fit.bse[["alpha", "beta"]]) == pytest.approx(theirs.bse)
    assert list(fit.resid) == pytest.approx(theirs.resid)
    drift = paper.fits["y_unrestricted"]
    theirs = AutoReg(np.diff(np.log(paper.house_price.to_numpy())), 0).fit()
    assert list(drift.conf_int(0.1).loc["alpha"]) == pytest.approx(theirs.conf_int(0.1)[0])


def test_every_fit_answers_to_the_same_names_with_the_same_labels(fit, paper):
    collateral = calib.fit_collateral_process(paper.house_price, trend="seasonal", draws=99)
    portfolio = calib.fit_portfolio(paper.default_rate[:20], warm_up=0)
    for one in (paper, *paper.fits.values(), collateral, portfolio):
        labels = list(dict(one.params))
        assert labels == list(one.bse.index) == list(one.conf_int().index)[: len(labels)]
        assert len(one.resid) == one.nobs
        terms = (one.bic - one.aic) / (np.log(one.nobs) - 2)
        assert one.aic == pytest.approx(2 * terms - 2 * one.llf)
    assert terms == pytest.approx(2)  # The asset correlation is derived.
    assert list(fit.conf_int(draws=99).index) == [*fit.params, *ANNUAL, "half_life"]


def test_in_a_long_sample_the_terms_intervals_are_the_usual_ones():
    fit = calib.fit_ou(euler_paths(world(3), 1500, 1, seed=8)[0][0])
    limits = fit.conf_int(draws=999).loc[list(fit.params)]
    scores = limits.sub(pd.Series(fit.params), axis=0).div(fit.bse, axis=0)
    np.testing.assert_allclose(scores, [[-1.96, 1.96]] * 3, atol=0.35)


def test_a_calibrations_likelihood_is_that_of_both_series_together(paper):
    both = calib.calibrate(paper.default_rate, paper.house_price["1998-06":], drift="free")
    joint = stats.multivariate_normal(cov=both.resid.cov(ddof=0)).logpdf(both.resid).sum()
    assert (both.llf, both.nobs) == (pytest.approx(joint), 68)
    assert (both.aic, both.bic) == pytest.approx((12 - 2 * joint, 6 * np.log(68) - 2 * joint))
    assert both.params.to_dict() == vars(both.parameters)
    assert both.bse.to_dict() == both.standard_errors


def test_the_summary_and_the_plot_show_the_annual_parameters(fit, paper):
    rows = {line.split()[0]: line.split()[1:] for line in fit.summary().splitlines()}
    lower, upper = fit.conf_int().loc["kappa_d"]
    assert rows["kappa_d"] == ["1.798", "0.16", f"{lower:.2f}", "to", f"{upper:.2f}"]
    assert "half_life" in fit._repr_html_()
    observed, median, level = fit.plot(years=10).axes[0].lines
    assert list(observed.get_ydata()) == pytest.approx(list(paper.default_rate))
    assert list(level.get_ydata()) == [fit.theta_d] * 2
    assert median.get_ydata()[-1] == pytest.approx(np.exp(-fit.alpha / fit.beta))


def test_adf_shows_its_critical_values(paper):
    assert paper.adf.summary().splitlines()[1] == (
        "Critical values: -3.532 (1%), -2.906 (5%), -2.590 (10%)"
    )
    assert "-2.906" in paper.adf._repr_html_()


def test_adf_refuses_a_lag_that_is_no_whole_number(paper):
    with pytest.raises(calib.CalibError, match="whole number"):
        calib.adf_test(np.log(paper.default_rate), lags=2.0)


@pytest.mark.parametrize("alpha", [0.95, 0, 5, "5%"])
def test_a_level_given_for_alpha_is_refused(fit, alpha):
    with pytest.raises(calib.CalibError, match=r"give 0\.05"):
        fit.conf_int(alpha)
