import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import calib
from benchmarks.contradiction import hui_sample
from calib.outlook.verdicts import CLEAR_EVIDENCE, evidence
from calib.remedies import Remedy


def forecasts(outcomes, correlations=(-0.5, 0.5), horizon=1.0):
    """Yearly standard normal forecasts, in which the two methods differ only in correlation."""
    origins = pd.period_range("1900-12", periods=12 * len(outcomes), freq="M")[::12]
    columns = {"origin": origins, "horizon": horizon, "rate_mean": 0.0, "price_mean": 0.0}
    columns |= {"rate_sd": 1.0, "price_sd": 1.0}
    columns |= dict(zip(["log_rate", "log_price"], np.transpose(outcomes), strict=True))
    pairs = zip(["outlook", "published"], correlations, strict=True)
    return pd.concat(pd.DataFrame(columns | {"method": m, "correlation": r}) for m, r in pairs)


def test_the_evidence_is_the_likelihood_ratio_of_forecasts_that_do_not_overlap():
    outcomes = np.random.default_rng(0).standard_normal((12, 2))
    own, rival = (multivariate_normal(cov=[[1, r], [r, 1]]).pdf(outcomes) for r in (-0.5, 0.5))

    def product(ratios):
        return ratios.prod() / max(ratios.max(), 1)

    yearly, chains = product(rival / own), [product((rival / own)[k::3]) for k in range(3)]
    both = pd.concat([forecasts(outcomes), forecasts(outcomes, horizon=3.0)])
    assert evidence(both) == pytest.approx((yearly + np.mean(chains)) / 2)


def test_a_true_outlook_is_seldom_contradicted_though_its_forecasts_overlap():
    generator, alarms = np.random.default_rng(0), 0
    for _ in range(100):
        shocks = generator.multivariate_normal([0, 0], [[1, -0.5], [-0.5, 1]], 26)
        outcomes = (shocks[:-2] + shocks[1:-1] + shocks[2:]) / math.sqrt(3)
        alarms += evidence(forecasts(outcomes, (-0.5, -0.1), 3.0)) >= CLEAR_EVIDENCE
    assert alarms <= 5


def test_neither_one_wild_year_nor_a_few_years_decide():
    assert evidence(forecasts([[9, 9]] + [[0, 0]] * 9)) == pytest.approx(1)
    assert math.isnan(evidence(forecasts([[9, 9]] * 3)))
    assert evidence(forecasts([[9, 9]] * 4)) > CLEAR_EVIDENCE


def test_a_wrong_sign_of_rho_is_serious_whichever_horizon_is_asked_for():
    truth = calib.Parameters(
        kappa_d=0.5, theta_d=0.02, sigma_d=0.3, mu_v=0.03, sigma_v=0.08, rho=0.7
    )
    outlook = calib.fit_outlook(*hui_sample(truth, 40, 4, seed=0))
    assert outlook.parameters(3).rho < 0
    record = outlook.backtest()
    finding = record.findings[0]
    assert (finding.code, finding.severity) == ("outlook-contradicted", "serious")
    assert finding.remedies == (
        Remedy("To price with the published set", {"parameters": "published"}, "pricing"),
    )
    assert set(record.forecasts.horizon) == {1, 3}
    assert outlook.backtest(5).evidence == pytest.approx(record.evidence)


def test_the_us_does_not_contradict_it(outlook, us):
    assert outlook.backtest().evidence < 1
    assert math.isnan(calib.fit_outlook(us[0][:60], None).backtest().evidence)


def test_the_priors_alone_know_nothing_but_todays_values(us, outlook):
    rates, prices = (one[:"2019Q4"] for one in us)
    other = calib.fit_outlook(rates.where(rates.index.year > 2015, rates * 3), prices[-30:])
    table = outlook.prior_ranges(3)
    pd.testing.assert_series_equal(other.prior_ranges(3).priors_alone, table.priors_alone)
    assert other.parameters(3) != outlook.parameters(3)
    assert table.fitted.iloc[:6].to_dict() == vars(outlook.parameters(3))
    assert ((table.lower < table.fitted) & (table.fitted < table.upper)).all()

    blank = calib.fit_outlook(rates, prices, method=1).priors_alone().moments(3)
    assert blank.price_mean == pytest.approx(3 * calib.OutlookPriors().price_growth)
    assert blank.rate_mean == pytest.approx(math.log(rates.iloc[-1]), abs=1e-4)
