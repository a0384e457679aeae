import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from calib import CalibError
from calib.pricing.provisions import (
    expected_default_rate,
    provision,
    provision_term_structure,
    real_world_provision,
)
from tests.pricing.cases import HUI, POOL, agrees, euler_paths


def price(parameters=HUI, **changes):
    return provision(parameters, **POOL | changes)


@pytest.mark.parametrize(
    ("kappa", "rho", "by_quadrature"),
    [
        (0, 0, 0.009508806111841),
        (0, -0.5, 0.010440447482726),
        (0.5, 0, 0.013649441919028),
        (0.5, -0.5, 0.014335417331992),
    ],
)
def test_reference_values(kappa, rho, by_quadrature):
    value = price(replace(HUI, kappa_d=kappa, rho=rho))
    assert type(value) is float
    assert value == pytest.approx(by_quadrature, abs=1e-14)


def test_matches_a_simulation_of_the_two_equations():
    parameters = replace(HUI, sigma_d=0.5)
    d, v = euler_paths(lambda _: (0.5, 0.08, 0.5, 0.3, -0.5), drift=0.04)
    losses = math.exp(-0.05 * 3) * d * np.maximum(1.1 - 0.15 - v, 0)
    pool = POOL | {"loan": 1.1, "insurance": 0.15, "rate": 0.05, "collateral_yield": 0.01}
    assert agrees(losses, provision(parameters, **pool))
    assert not agrees(losses, provision(replace(parameters, rho=-0.3), **pool))
    del pool["collateral_yield"]
    assert agrees(losses, real_world_provision(parameters, **pool))
    assert agrees(d, expected_default_rate(parameters, default_rate=0.05, horizon=3))


@pytest.mark.parametrize("kappa", [5e-324, 1e-200, 1e-14, 1e-9, 1e-5])
def test_continuous_as_reversion_vanishes(kappa):
    without = price(replace(HUI, kappa_d=0, theta_d=None))
    assert price(replace(HUI, kappa_d=kappa)) == pytest.approx(without, abs=0.02 * kappa + 1e-16)


def test_instant_reversion_pins_the_rate_at_its_mean():
    pinned = price(replace(HUI, kappa_d=0, sigma_d=0), default_rate=0.08)
    assert price(replace(HUI, kappa_d=1e12)) == pytest.approx(pinned, rel=1e-10)


def test_at_horizon_zero_it_is_the_payoff():
    assert price(horizon=0, collateral=[0, 0.5, 1, 2]).tolist() == [0.05, 0.025, 0, 0]


def test_without_volatility_it_is_the_discounted_certain_loss():
    calm = replace(HUI, sigma_d=0, sigma_v=0)
    rate = 0.08 * (0.05 / 0.08) ** math.exp(-1.5)
    loss = math.exp(-0.15) * rate * (1.2 - math.exp(0.075))
    assert price(calm, loan=1.2, rate=0.05) == pytest.approx(loss, rel=1e-13)
    assert price(calm, loan=[0.9, 1]).tolist() == [0, 0]


def test_empty_corners():
    assert price(default_rate=0) == price(replace(HUI, kappa_d=500), default_rate=0) == 0
    assert price(loan=0) == price(loan=0, collateral=0) == price(insurance=2) == 0
    mean = expected_default_rate(HUI, default_rate=0.05, horizon=3)
    assert price(collateral=0) == pytest.approx(math.exp(-0.075) * mean)
    assert price(loan=[]).shape == (0,)


def test_blocks_and_broadcasting_equal_single_loans():
    loans, horizons = np.linspace(0.5, 1.5, 5000), np.array([[0], [1], [7]])
    grid = price(loan=pd.Series(loans), horizon=horizons, rate=[0.025])
    assert grid.shape == (3, 5000)
    for row, column in [(0, 4999), (1, 3191), (1, 3192), (2, 4999)]:
        assert grid[row, column] == pytest.approx(
            price(loan=loans[column], horizon=horizons[row, 0])
        )


def test_random_pools_are_monotone_and_scale_with_the_currency():
    generator = np.random.default_rng(0)
    for _ in range(30):
        kappa, sigma_d, sigma_v, rho = generator.uniform([0, 0, 0, -1], [3, 1, 0.5, 1])
        parameters = replace(HUI, kappa_d=kappa, sigma_d=sigma_d, sigma_v=sigma_v, rho=rho)
        loan, horizon = generator.uniform(0, [[2], [30]], (2, 100))
        base = price(parameters, loan=loan, horizon=horizon)
        assert (base >= 0).all()
        assert (price(parameters, loan=loan + 0.1, horizon=horizon) >= base).all()
        assert (price(parameters, loan=loan, horizon=horizon, collateral=1.1) <= base).all()
        scaled = price(parameters, loan=1e9 * loan, horizon=horizon, collateral=1e9)
        assert scaled / 1e9 == pytest.approx(base, rel=1e-9)


def test_term_structure_follows_an_amortising_loan():
    table = provision_term_structure(HUI, **POOL | {"horizon": [1, 3], "loan": [1.1, 1]})
    assert table["provision"].tolist() == pytest.approx([price(horizon=1, loan=1.1), price()])
    assert table["provision_given_default"][1] == pytest.approx(price() / 0.05)
    assert table["real_world_provision"][1] == pytest.approx(price(collateral_yield=-0.015))
    with pytest.raises(CalibError, match="list of years"):
        provision_term_structure(HUI, **POOL)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"default_rate": 5}, r"default_rate must be a fraction .* not 5\."),
        ({"rate": 2.5}, "2.5% is 0.025"),
        ({"loan": [1, np.nan, -1]}, r"loan .* not nan \(at position 1, and 1 more\)"),
        ({"collateral": np.inf}, "collateral must be an amount"),
        ({"horizon": -1}, "horizon must be a number of years"),
        ({"horizon": np.timedelta64(3, "D")}, "horizon must be a number or an array"),
        ({"loan": "many"}, "loan must be a number"),
        ({"default_rate": None}, "default_rate is missing"),
        ({"loan": [1, 2], "collateral": [1, 2, 3]}, r"collateral \(3,\), loan \(2,\)"),
        ({"horizon": 1e6, "rate": 0.5}, "too large"),
        ({"parameters": "parameters.json"}, "load_parameters"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(CalibError, match=message):
        price(**changes)


def test_pricing_loads_no_heavy_library():
    modules = ["provisions", "sensitivities", "simulation", "lgd"]
    script = "".join(f"import calib.pricing.{name}; " for name in modules)
    listing = subprocess.check_output(
        [sys.executable, "-c", script + "import sys; print(*sys.modules)"], text=True
    )
    assert not {"statsmodels", "arch", "matplotlib", "pandas"} & set(listing.split())


def test_pandas_objects_are_never_paired_against_their_labels():
    book = pd.DataFrame({"collateral": [1, 2, 3], "loan": [1, 2, 2.5]}, index=list("abc"))
    expected = provision(HUI, **POOL | book.to_dict("list"))
    assert (provision(HUI, **POOL | dict(book.items())) == expected).all()
    columns = {name: book[[name]] for name in book}
    assert (provision(HUI, **POOL | columns).ravel() == expected).all()
    for collateral in (book["collateral"][::-1], book[["collateral"]]):
        with pytest.raises(CalibError, match="collateral and loan have different labels"):
            provision(HUI, **POOL | {"collateral": collateral, "loan": book["loan"]})
    curve = {"horizon": pd.Series([1, 2]), "collateral_yield": pd.Series([0, 0.1], [1, 0])}
    with pytest.raises(CalibError, match="different labels"):
        provision_term_structure(HUI, **POOL | curve)


def test_a_masked_value_is_missing():
    with pytest.raises(CalibError, match=r"not nan \(at position 1"):
        provision(HUI, **POOL | {"collateral": np.ma.array([1, 2], mask=[False, True])})


def test_a_column_against_a_row_is_refused_before_it_fills_the_memory():
    crossed = {"loan": np.ones((100_000, 1)), "collateral": np.ones(100_000)}
    with pytest.raises(CalibError, match="broadcast to 10,000,000,000 values"):
        provision(HUI, **POOL | crossed)
