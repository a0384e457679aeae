from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from calib import CalibError, Parameters, expected_credit_loss, fit_lgd_curve

STILL = Parameters(kappa_d=0, theta_d=None, sigma_d=0, mu_v=0, sigma_v=0, rho=0)
REAL = Path(__file__).parents[4] / "shared" / "histories" / "workouts_north_carolina.csv"


def workouts(count, seed=0, ratios=(0.5, 1.3), cost=0.0, cure=0.0):
    rng = np.random.default_rng(seed)
    ratio = rng.uniform(*ratios, count)
    sale = 0.75 * np.exp(0.2 * rng.standard_normal(count) - 0.02) / ratio
    return ratio, np.maximum(1 + cost - sale, 0) * (rng.random(count) >= cure)


def codes(fit):
    return {finding.code for finding in fit.findings} - {"lgd-curve-confounded"}


def test_the_estimates_are_unbiased_and_scatter_as_their_errors_say():
    fits = [fit_lgd_curve(*workouts(600, seed)).tidy() for seed in range(60)]
    estimates, errors = (
        np.array([f[name] for f in fits]) for name in ("estimate", "standard_error")
    )
    assert estimates.mean(axis=0) == pytest.approx([0.2, 0.25], abs=0.008)
    assert errors.mean(axis=0) == pytest.approx(estimates.std(axis=0), rel=0.25)


def test_cost_and_cure_are_held_or_else_mistaken_for_the_two():
    data = workouts(20_000, cost=0.1, cure=0.3)
    held = fit_lgd_curve(*data, cost=0.1, cure=0.3)
    assert list(held.assumptions.values()) == pytest.approx([0.2, 0.25, 0.1, 0.3], abs=0.02)
    assert held.predict(data[0]).mean() == pytest.approx(data[1].mean(), abs=0.002)
    assert not codes(held)
    assert "cannot tell the sale discount from cost" in held.summary()
    assert "lgd-curve-misfit" in codes(fit_lgd_curve(*workouts(20_000, ratios=(0.4, 2), cure=0.5)))


def test_loans_that_are_all_under_water_show_no_dispersion():
    assert "lgd-curve-unidentified" in codes(fit_lgd_curve(*workouts(200, ratios=(1.8, 2))))


def test_bad_input_is_refused():
    ratio, lgd = workouts(20)
    for first, second, message in [
        (100 * ratio, lgd, "80% is 0.8"),
        (ratio, 100 * lgd, "40% is 0.4"),
        (ratio[:5], lgd[:5], "at least 10"),
        (ratio, 0 * lgd, "no curve"),
        (pd.Series(ratio), pd.Series(lgd)[::-1], "different labels"),
    ]:
        with pytest.raises(CalibError, match=message):
            fit_lgd_curve(first, second)


def sized_workouts(count, seed):
    rng = np.random.default_rng(seed)
    ratio, balance = rng.uniform(0.4, 1.3, count), rng.lognormal(11.3, 0.9, count)
    sale = 0.75 * np.exp(0.2 * rng.standard_normal(count) - 0.02) / ratio
    return ratio, np.clip(1 + 15_000 / balance - sale, 0, 1), balance


def test_balances_give_the_fixed_cost_and_its_error():
    fits = [
        fit_lgd_curve(ratio, lgd, balance=balance).tidy()
        for ratio, lgd, balance in (sized_workouts(500, seed) for seed in range(30))
    ]
    estimates, errors = (
        np.array([f[name] for f in fits]) for name in ("estimate", "standard_error")
    )
    assert estimates.mean(axis=0) == pytest.approx([0.2, 0.25, 15_000], rel=0.06)
    assert errors.mean(axis=0) == pytest.approx(estimates.std(axis=0), rel=0.3)


@pytest.mark.parametrize("with_balances", [False, True])
@pytest.mark.parametrize("kind", ["modelled", "flat", "falling", "tiny", "total"])
def test_any_workouts_give_assumptions_that_price_as_the_curve_predicts(kind, with_balances):
    ratio, lgd, balance = sized_workouts(200, 1)
    others = {"flat": 0.3 + 0 * lgd, "falling": 1.3 - ratio, "tiny": lgd / 100, "total": 2 + lgd}
    fit = fit_lgd_curve(ratio, others.get(kind, lgd), balance=balance if with_balances else None)
    loans = {"balance": balance, "ltv": ratio, "interest_rate": 0, "pd": 1, "remaining_months": 1}
    priced = expected_credit_loss(
        STILL, loans | {"stage": 3}, **fit.assumptions, liquidation=0, lgd_floor=0
    )
    np.testing.assert_allclose(priced["lgd_12m"], fit.predict(ratio, balance), atol=1e-12)


@pytest.mark.skipif(not REAL.exists(), reason="Fannie Mae's workouts are in ../shared/histories")
def test_real_workouts_are_predicted_out_of_sample():
    real = pd.read_csv(REAL).eval("ltv = balance / collateral")
    seen, unseen = real[::2], real[1::2]
    fit = fit_lgd_curve(seen["ltv"], seen["lgd"], balance=seen["balance"])
    misses = fit.predict(unseen["ltv"], unseen["balance"]) - unseen["lgd"]
    assert 1 - (misses**2).mean() / unseen["lgd"].var() > 0.12
    assert "lgd-curve-flat" in codes(fit_lgd_curve(seen["ltv"], seen["lgd"]))
    with pytest.raises(CalibError, match="needs each loan's balance"):
        fit.predict(0.8)


def test_sales_above_their_values_are_doubted():
    ratio = np.linspace(0.8, 1.6, 50)
    curve = fit_lgd_curve(ratio, np.maximum(1 - 1.2 / ratio, 0))
    assert curve.sale_discount == 0
    assert "lgd-curve-negative-discount" in [one.code for one in curve.findings]
