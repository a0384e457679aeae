"""The floor, the fixed cost, balloons, cover as a share, and parts of one mortgage."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

import calib
from benchmarks.borrowers import ASSUMED, random_loans

FALLING = calib.Parameters(kappa_d=0, theta_d=None, sigma_d=0, mu_v=-0.01, sigma_v=0, rho=0)
MOVING = calib.Parameters(
    kappa_d=0.3, theta_d=0.015, sigma_d=0.3, mu_v=0.03, sigma_v=0.12, rho=-0.5
)
LOAN = {
    "balance": 90,
    "collateral": 100,
    "interest_rate": 0.04,
    "remaining_months": 240,
    "pd": 0.02,
    "stage": 2,
}
BOTH = ["ecl_12m", "ecl_lifetime"]
FIRST_RELEASE = Path(__file__).parents[2] / "fixtures" / "schema-1-run"


def ecl(loans, model=MOVING, **options):
    return calib.expected_credit_loss(model, loans, default_rate=0.01, **ASSUMED | options)


def codes(result):
    return [finding.code for finding in result.attrs["findings"]]


def by_the_definition(loan):
    """The lifetime loss in ``FALLING``, from the payments and from equally likely properties."""
    x = {"balloon": 0, "insurance": 0, "insurance_share": 0, "lgd_floor": 0, "fixed_cost": 0}
    x |= ASSUMED | loan
    i, n, d = x["interest_rate"] / 12, x["remaining_months"], x["dispersion"]
    payment = (x["balance"] - x["balloon"] / (1 + i) ** n) * i / (1 - (1 + i) ** -n)
    own = np.exp(d * ndtri((np.arange(20_000) + 0.5) / 20_000) - d**2 / 2)
    owed, surviving, total, q = x["balance"], 1, 0, 1 - (1 - x["pd"]) ** (1 / 12)
    for m in range(1, n + 1):
        value = x["collateral"] * np.exp(-0.01 * (m / 12 + x["liquidation"])) * own
        sale = (1 - x["sale_discount"]) * value / (1 + i) ** (12 * x["liquidation"])
        claim = owed * (1 + x["cost"] - x["insurance_share"]) - x["insurance"]
        shortfall = np.maximum(np.minimum(claim + x["fixed_cost"] - sale, claim), 0)
        loss = np.maximum((1 - x["cure"]) * shortfall, x["lgd_floor"] * owed).mean()
        total += surviving * q * loss / (1 + i) ** m
        surviving *= (1 - q) * (1 - x["prepayment"]) ** (1 / 12)
        owed = owed * (1 + i) - payment
    return total


@pytest.mark.parametrize(
    "terms",
    [
        {"lgd_floor": 0.1},
        {"lgd_floor": 0.2, "cure": 1},
        {"fixed_cost": 12},
        {"fixed_cost": 65, "lgd_floor": 0.15, "insurance": 5},
        {"balloon": 60, "insurance_share": 0.25},
    ],
)
def test_each_term_follows_its_definition(terms):
    loan = ASSUMED | LOAN | terms
    found = calib.expected_credit_loss(FALLING, loan)["ecl"][0]
    assert found == pytest.approx(by_the_definition(loan), rel=2e-4)


def test_a_small_loan_loses_no_more_than_its_balance_and_costs():
    loan = LOAN | {"balance": 5_000, "collateral": 10_000, "stage": 3}
    assert ecl(loan, fixed_cost=30_000, cure=0)["ecl"][0] == pytest.approx(5_000 * 1.05)


def test_the_floor_applies_unless_an_earlier_result_would_change():
    loan = LOAN | {"balance": 20, "stage": 3}
    floored = calib.expected_credit_loss(FALLING, loan)
    assert floored["ecl"][0] == pytest.approx(2)
    assert floored.attrs["assumptions"]["lgd_floor"] == 0.1

    earlier = calib.load_parameters(FIRST_RELEASE)
    assert earlier == calib.Parameters(**vars(earlier))
    for kept in (ecl(loan), calib.expected_credit_loss(earlier, loan, default_rate=0.01)):
        assert kept["ecl"][0] < 0.001
        assert "ecl-no-lgd-floor" in codes(kept)
    assert ecl(loan, earlier, lgd_floor=0.2)["ecl"][0] == pytest.approx(4)
    assert codes(ecl(loan, lgd_floor=0)) == []


def test_parts_lose_what_the_whole_loan_would():
    costs = {"fixed_cost": 8, "lgd_floor": 0.05}
    parts = {"balance": [50, 25, 15, 90], "property_id": ["a", "a", "a", None]}
    found = ecl(LOAN | parts | {"repayment": ["annuity", "IO", "annuity", "annuity"]}, **costs)
    whole = ecl(LOAN | {"balloon": [25, 0]}, **costs)
    np.testing.assert_allclose(found[BOTH][:3].sum(), whole[BOTH].iloc[0], rtol=1e-5)
    np.testing.assert_allclose(found[BOTH].iloc[3], whole[BOTH].iloc[1], rtol=1e-12)


def test_a_part_has_the_whole_property_once_the_other_is_repaid():
    parts = {"balance": [60, 40], "remaining_months": [240, 60], "repayment": "interest-only"}
    found = ecl(LOAN | parts | {"property_id": 1})["ecl"].sum()
    alone = LOAN | parts | {"balance": [100, 60, 60], "remaining_months": [60, 240, 60]}
    assert found == pytest.approx(ecl(alone)["ecl"] @ [1, 1, -1], rel=1e-3)


def test_loan_to_value_is_of_all_that_a_property_secures():
    loan = {name: value for name, value in LOAN.items() if name != "collateral"}
    parts = ecl(loan | {"balance": [60, 30], "ltv": 0.9, "property_id": "a"})
    assert parts["ecl"].sum() == pytest.approx(ecl(LOAN)["ecl"][0])
    at_odds = ecl(
        LOAN | {"balance": [60, 30], "collateral": [90, 110], "property_id": "a"}, lgd_floor=0
    )
    assert at_odds["ecl"].sum() == pytest.approx(ecl(LOAN)["ecl"][0])
    assert codes(at_odds) == ["ecl-property-values-differ"]


def test_quadrature_is_within_a_thousandth_with_every_term():
    rng, loans = np.random.default_rng(1), random_loans(400, pds=(0, 0.2))
    loans = loans.assign(
        property_id=rng.integers(0, 400, 400),
        balloon=loans["balance"] * rng.choice([0, 0.4], 400),
        insurance_share=rng.choice([0, 0.25], 400),
        lgd_floor=rng.choice([0, 0.1], 400),
        fixed_cost=loans["balance"] * rng.choice([0, 0.1, 0.8], 400),
    )
    model = replace(MOVING, sigma_v=0.05)
    quick, full = (ecl(loans, model, every_month=every) for every in (False, True))
    np.testing.assert_allclose(quick, full, rtol=1e-3, atol=1e-9)
