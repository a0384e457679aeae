"""The floor's part of a loss, and the sizes that findings give."""

import numpy as np
import pandas as pd
import pytest

import calib
from benchmarks.borrowers import ASSUMED, balances, random_loans
from calib.common.formats import amount
from calib.valuation import assumptions

STILL = calib.Parameters(kappa_d=0, theta_d=None, sigma_d=0, mu_v=0, sigma_v=0, rho=0)
LOAN = {
    "balance": 90_000,
    "collateral": 100_000,
    "interest_rate": 0.05,
    "remaining_months": 300,
    "pd": 0.05,
    "stage": 2,
}


def ecl(loans, **options):
    return calib.expected_credit_loss(STILL, loans, **ASSUMED | options)


def finding(result, code):
    return next((one for one in result.attrs["findings"] if one.code == code), None)


def test_the_floors_part_is_the_loss_with_it_less_that_without():
    loans = random_loans(50).assign(stage=[1, 2, 3, 1, 2] * 10)
    loans.loc[:4, "pd"] = 0
    floors = np.tile([0, 0.1], 25)
    floored, bare = (ecl(loans, lgd_floor=f, liquidation=1.1, fixed_cost=5e3) for f in (floors, 0))
    np.testing.assert_allclose(floored["ecl_from_floor"], floored["ecl"] - bare["ecl"], atol=1e-7)
    assert floored["ecl_from_floor"].sum() > 0
    assert "ecl_from_floor" not in bare
    assert not finding(bare, "ecl-no-lgd-floor")


def test_a_lapsed_floor_is_sized_on_a_performing_book(monkeypatch):
    loans = random_loans(400).assign(insurance=0)
    lapsed, floored = ecl(loans), ecl(loans, lgd_floor=0.1)
    warning, added = finding(lapsed, "ecl-no-lgd-floor"), floored["ecl_from_floor"].sum()
    assert warning.severity == "warning"
    assert f"add {amount(added, 3)} " in warning.headline
    assert [one.settings for one in warning.remedies] == [{"lgd_floor": 0.1}, {"lgd_floor": 0}]

    monkeypatch.setattr(assumptions, "_MOST_TRIED", 300)
    monkeypatch.setattr(assumptions, "_SAMPLE", 200)
    sampled = finding(ecl(loans), "ecl-no-lgd-floor").headline.split("about ")[1].split()[0]
    assert float(sampled.replace(",", "")) == pytest.approx(added, rel=0.2)


@pytest.mark.parametrize(
    ("repayment", "direction"),
    [("annuity", "higher"), ("linear", "higher"), ("interest-only", "lower")],
)
def test_us_mortgage_insurance_is_sized_as_its_terms_give_month_by_month(repayment, direction):
    loan = LOAN | {"repayment": repayment, "insurance_share": 0.25}
    terms = {"dispersion": 0, "sale_discount": 0.5, "cost": 0.1, "liquidation": 2, "lgd_floor": 0}
    result = ecl(loan, **terms, prepayment=0, cure=0)

    owed, months, growth = balances(pd.Series(loan)), np.arange(1, 301), 1 + 0.05 / 12
    chance = 0.95 ** ((months - 1) / 12) * (1 - 0.95 ** (1 / 12))
    cover = 0.25 * owed * (1 + 0.1 + 2 * 0.05) * (owed > 78_000)
    short = np.maximum(1.1 * owed - (50_000 + cover) / growth**24, 0)
    change = (chance * short / growth**months).sum() - result["ecl"][0]
    said = finding(result, "ecl-insurance-simplified").headline
    assert f" {amount(abs(change), 3)} " in said
    assert said.endswith(f"{direction}.")
    assert (change > 0) == (direction == "higher")


@pytest.mark.parametrize(
    ("inputs", "code", "severity"),
    [
        ({"balance": [0, 9e4, 9e4]}, "ecl-zero-balances", "warning"),
        ({"balance": [0, 0, 9e4]}, "ecl-zero-balances", "serious"),
        ({"balance": [0, 9e4], "remaining_months": [0, 9]}, "ecl-zero-balances", None),
        ({"pd": [0, 0, 1], "stage": [1, 2, 3]}, "loan-zero-pds", "serious"),
        ({"pd": [0, 0, 0.1]}, "loan-zero-pds", "warning"),
        ({"pd": [0, 0.1, 0.1]}, "loan-zero-pds", None),
        ({"balloon": 1e5}, "ecl-balloon-over-balance", "warning"),
        ({"insurance": 0}, "ecl-insurance-simplified", None),
    ],
)
def test_a_doubtful_book(inputs, code, severity):
    found = finding(ecl(LOAN | inputs, lgd_floor=0), code)
    assert (found and found.severity) == severity


def test_a_recommended_set_is_no_model_of_a_loans_whole_life(paper_run):
    outlook = calib.load_outlook(paper_run.folder)
    with pytest.warns(UserWarning, match="outlook"):
        calib.expected_credit_loss(outlook.parameters(1), LOAN, default_rate=0.01)
    long = calib.expected_credit_loss(outlook, LOAN | {"remaining_months": 500})
    assert finding(long, "ecl-beyond-outlook")
