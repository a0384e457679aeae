from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import calib
from benchmarks.borrowers import ASSUMED, market_paths, random_loans, simulated_loss
from calib import CalibError, PricePath

STILL = calib.Parameters(kappa_d=0, theta_d=None, sigma_d=0, mu_v=0, sigma_v=0, rho=0)
MOVING = calib.Parameters(
    kappa_d=0.3, theta_d=0.015, sigma_d=0.3, mu_v=0.03, sigma_v=0.12, rho=-0.5
)
LOAN = {
    "balance": 90,
    "collateral": 100,
    "interest_rate": 0.04,
    "remaining_months": 240,
    "pd": 0.02,
}
BOTH = ["ecl_12m", "ecl_lifetime"]


def ecl(loans, model=MOVING, **options):
    start = {"default_rate": 0.01} if isinstance(model, calib.Parameters) else {}
    return calib.expected_credit_loss(model, loans, **start | ASSUMED | options)


@pytest.fixture(scope="module")
def outlook(hong_kong):
    return calib.fit_outlook(*hong_kong)


def test_the_reference_loan():
    exact = [0.3048905825, 0.9994553484]
    assert ecl(LOAN, STILL, every_month=True)[BOTH].iloc[0].tolist() == pytest.approx(
        exact, abs=1e-10
    )
    assert ecl(LOAN, STILL)[BOTH].iloc[0].tolist() == pytest.approx(exact, rel=1e-6)
    assert ecl(LOAN)[BOTH].iloc[0].tolist() == pytest.approx([0.2975, 1.123], rel=0.003)


@pytest.mark.parametrize("liquidation", [0, 1.5])
def test_a_certain_market_gives_the_sum_of_the_payments_months(liquidation):
    falling = replace(STILL, kappa_d=0.5, theta_d=0.03, mu_v=-0.02)
    loans = random_loans(9, pds=(0.01, 0.9))
    loans.loc[:2, "interest_rate"], loans.loc[3, "remaining_months"] = [0, -0.01, 0.2], 600
    years = np.arange(1, 621)[None] / 12
    market = 3 ** (1 - np.exp(-0.5 * years)), np.exp(-0.02 * years)
    stated = {"dispersion": 0, "liquidation": liquidation}
    expected = [simulated_loss(loan, *market, **stated)[:, 0] for _, loan in loans.iterrows()]
    np.testing.assert_allclose(ecl(loans, falling, **stated)[BOTH], expected, rtol=1e-9)


@pytest.mark.parametrize("kind", ["parameters", "outlook"])
def test_it_is_within_three_percent_of_a_simulation(kind, outlook):
    model = outlook if kind == "outlook" else replace(MOVING, kappa_d=0.05, rho=-0.8)
    loans = random_loans(4, seed=2).assign(remaining_months=[30, 60, 120, 200])
    loans["collateral"] = loans["balance"] / [1.1, 0.8, 0.9, 0.75]
    market = market_paths(model, 0.01, months=212, paths=8192)
    expected = [simulated_loss(loan, *market).mean(axis=1) for _, loan in loans.iterrows()]
    np.testing.assert_allclose(ecl(loans, model)[BOTH], expected, rtol=0.03)


@pytest.mark.parametrize("kind", ["parameters", "outlook"])
def test_the_shortcut_is_within_a_thousandth_of_every_month(kind, outlook):
    model, loans = outlook if kind == "outlook" else MOVING, random_loans(400, pds=(0, 0.3))
    stated = {"dispersion": np.linspace(0, 0.3, 400), "paths": {"dip": PricePath([-0.2, 0.1])}}
    quick, full = ecl(loans, model, **stated), ecl(loans, model, **stated, every_month=True)
    np.testing.assert_allclose(quick, full, rtol=1e-3)
    assert (quick["ecl_lifetime"] != full["ecl_lifetime"]).mean() > 0.5


def test_the_loss_rises_with_pd_balance_and_stage_and_falls_with_collateral(outlook):
    loans = random_loans(200, seed=5).assign(stage=1)
    changes = {
        "same": {},
        "pd": {"pd": 1.2 * loans["pd"]},
        "balance": {"balance": 1.05 * loans["balance"]},
        "collateral": {"collateral": 1.05 * loans["collateral"]},
        "2": {"stage": 2},
        "3": {"stage": 3},
    }
    found = ecl(pd.concat({k: loans.assign(**v) for k, v in changes.items()}), outlook)
    same = found.loc["same"]
    for name, sign in (("pd", 1), ("balance", 1), ("collateral", -1)):
        assert (sign * (found.loc[name] - same)[BOTH] > 0).all(axis=None)
    assert same["ecl"].equals(same["ecl_12m"].rename("ecl"))
    assert (found.loc["2", "ecl"] >= same["ecl"]).all()
    assert (found.loc["3", "ecl"] > same["ecl"]).all()
    assert found.loc["3", "ecl"].sum() > found.loc["2", "ecl"].sum()
    for period in ("12m", "lifetime"):
        parts = found[[f"{name}_{period}" for name in ("pd", "lgd", "ead")]]
        np.testing.assert_allclose(parts.prod(axis=1), found[f"ecl_{period}"], rtol=1e-12)


def test_a_loan_s_loss_does_not_depend_on_its_neighbours():
    loans = random_loans(50).assign(liquidation=np.linspace(0.5, 0.7, 50))
    some = ecl(loans.iloc[::-7], liquidation=None)
    pd.testing.assert_frame_equal(ecl(loans, liquidation=None).iloc[::-7], some, rtol=1e-12)


def test_a_defaulted_loan_loses_what_its_sale_leaves():
    loan = LOAN | {"stage": 3, "pd": np.nan, "insurance": 4}
    found = ecl(loan, replace(STILL, mu_v=0.02), dispersion=0).iloc[0]
    loss = 0.7 * (94.5 - 4 - 73 * np.exp(0.02) / (1 + 0.04 / 12) ** 12)
    assert found[[*BOTH, "ecl", "pd_12m"]].tolist() == pytest.approx([loss] * 3 + [1])


def test_the_ends_of_the_inputs():
    loans = pd.DataFrame([LOAN] * 4).assign(pd=[0, 1, 0.02, 0.02], collateral=[100, 100, 0, 100])
    found = ecl(loans.assign(balance=[90, 90, 90, 0]), STILL, prepayment=0)
    assert found["pd_12m"].tolist() == pytest.approx([0, 1, 0.02, 0.02])
    assert found["ecl"].iloc[[0, 3]].tolist() == [0, 0]
    assert found["lgd_12m"][0] == pytest.approx(ecl(LOAN, STILL)["lgd_12m"][0], rel=0.01)
    assert found["lgd_lifetime"][2] == pytest.approx(0.7 * 1.05)
    assert ecl(loans.iloc[:0]).empty


def test_a_path_conditions_the_default_rate_and_the_model_carries_on_after_it():
    path, months = PricePath([-0.15, -0.1]), 72
    rng, dt, p = np.random.default_rng(0), 1 / 12, MOVING
    shocks = rng.standard_normal((2, months, 10_000))
    shocks = np.concatenate([shocks, -shocks], axis=2)
    drift = (p.mu_v - p.sigma_v**2 / 2) * dt
    shocks[0, :24] = (np.diff(path.log_prices(), prepend=0)[:, None] - drift) / p.sigma_v / dt**0.5
    prices, x = np.exp(np.cumsum(drift + p.sigma_v * dt**0.5 * shocks[0], axis=0)), [0.0]
    for common, own in zip(*shocks, strict=True):
        pull = (p.kappa_d * (np.log(1.5) - x[-1]) - p.sigma_d**2 / 2) * dt
        x.append(x[-1] + pull + p.sigma_d * dt**0.5 * (p.rho * common + 0.75**0.5 * own))
    loan = pd.Series(LOAN | {"remaining_months": 60, "repayment": "interest-only", "insurance": 0})
    expected = simulated_loss(loan, np.exp(x[1:]).T, prices.T).mean(axis=1)
    found = ecl(dict(loan) | {"stage": [1, 2]}, paths={"fall": path})
    np.testing.assert_allclose(found["ecl_fall"], expected, rtol=0.015)


def test_terms_and_valuations_by_date():
    index = pd.Series([80.0, 90, 100, 130], pd.period_range("2020Q1", periods=4, freq="Q"))
    loan = {k: v for k, v in LOAN.items() if k != "remaining_months"}
    dated = loan | {"maturity_date": pd.Timestamp("2040-09-15"), "collateral": 80}
    found = ecl(dated | {"valuation_date": "2020-02-01"}, as_of="2020-09", house_price=index[::-1])
    pd.testing.assert_frame_equal(found.drop(columns="indexed_collateral"), ecl(LOAN))
    pd.testing.assert_frame_equal(ecl(loan | {"remaining_years": 20}), ecl(LOAN))


def test_defaults_are_a_finding_until_they_are_stated():
    found = calib.expected_credit_loss(STILL, LOAN | {"cure": 0.1, "stage": 2}, cost=0)
    assert set(found.attrs["assumptions"]) == {*ASSUMED, "lgd_floor"} - {"cure", "cost"}
    assert [f.code for f in found.attrs["findings"]] == ["ecl-default-assumptions"]
    assert not ecl(LOAN | {"stage": 2}, lgd_floor=0).attrs["findings"]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"pd": [0.1, 2]}, {}, "row 1: pd is 2, but must be a fraction"),
        ({"pd": [np.nan]}, {}, "pd is blank"),
        ({"stage": 4}, {}, "is not 1, 2 or 3"),
        ({"repayment": "balloon"}, {}, "'balloon' is not annuity"),
        ({"valuation_date": "2020-01"}, {}, "Give house_price"),
        ({"valuation_date": "01/02/2020"}, {}, "is ambiguous"),
        ({}, {"default_rate": None}, "today's rate in the market"),
        ({}, {"cure": [0.1, 0.2]}, "one for each"),
        ({"pd": [0.1, 0.2]}, {"cure": pd.Series([0.1, 0.2], [1, 0])}, "different labels"),
        ({}, {"paths": {"12m": PricePath([0])}}, "cannot be called"),
        ({}, {"paths": {"a": PricePath([0], 0.4)}}, "add up to"),
        ({}, {"model": "outlook"}, "must be an outlook"),
    ],
)
def test_bad_input_is_refused(changes, options, message):
    with pytest.raises(CalibError, match=message):
        ecl(LOAN | changes, **options)
