"""What a run says when the outlook cannot serve its study."""

import pandas as pd
import pytest

from benchmarks.contradiction import hui_sample
from calib import Parameters

TRUTH = Parameters(kappa_d=0.5, theta_d=0.02, sigma_d=0.3, mu_v=0.03, sigma_v=0.08, rho=-0.5)
POOL = """
house_price = {path = "all.csv", column = "price"}
estimation = {draws = 99}
provision = {loan = 90, collateral = 100, horizon = 45, rate = 0.02, collateral_yield = 0.02}
"""
STRESS = """
estimation = {rounding = 0.01}
[factor_model]
lgd = {path = "all.csv", column = "lgd", unit = "fraction"}
sigma = 0.1
paths = 1000
backtest = false
"""


@pytest.mark.parametrize(
    ("tables", "code"),
    [(POOL, "outlook-horizon-too-long"), (STRESS, "outlook-left-out")],
    ids=["a pool beyond forty years", "a rounding step that the rates lack"],
)
def test_the_run_goes_on_with_a_finding(computed, tmp_path, tables, code):
    rates, prices = hui_sample(TRUTH, 10, 4, seed=0)
    table = pd.DataFrame({"rate": rates, "price": prices, "lgd": 30 / prices})
    table.to_csv(tmp_path / "all.csv", index_label="period")
    rate = 'default_rate = {path = "all.csv", column = "rate", unit = "fraction"}'
    outcome = computed(f'name = "mine"\n{rate}{tables}')
    assert code in [finding["code"] for finding in outcome.record["findings"]]
