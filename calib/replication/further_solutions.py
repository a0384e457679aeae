"""Yu, Lai and Wang's two "further solutions" of the provision's equation, put to the test.

A solution makes this residual 0, where τ is the time to the horizon:

    R = P_τ − [σ_D² D² P_DD/2 + σ_V² V² P_VV/2 + ρ σ_D σ_V D V P_DV
               + κ_D (ln θ_D − ln D) D P_D + (r − s) V P_V − r P].

The formulas are theorems 2.1 (with c = 1) and 2.2 of "Solutions to a partial differential equation
involving the provision of the pool of retail loans", reading √(2c) as √(2c₁). They are not prices.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from calib.parameters import Parameters
from calib.pricing.provisions import provision
from calib.pricing.put import put
from calib.pricing.transition import decayed_time
from calib.replication.hui_figures import PARAMETERS, POOL
from calib.report.blocks import Section, Table

Surface = Callable[[float, float, float], float]
"""P as a function of D, V and τ."""

_R, _S = POOL["rate"], POOL["collateral_yield"]
_STEP = 2e-3
_FIRST = np.array([1, -8, 0, 8, -1]) / (12 * _STEP)
_SECOND = np.array([-1, 16, -30, 16, -1]) / (12 * _STEP**2)


def _hui(p: Parameters, d: float, v: float, tau: float) -> float:
    pool: dict[str, Any] = POOL | {"default_rate": d, "collateral": v, "horizon": tau}
    return provision(p, **pool)


def _discounted_put(p: Parameters, v: float, tau: float, weighted_time: float) -> float:
    forward = v * math.exp((_R - _S) * tau + p.rho * p.sigma_d * p.sigma_v * weighted_time)
    return math.exp(-_R * tau) * put(forward, POOL["loan"], p.sigma_v * math.sqrt(tau))


def _theorem_1(p: Parameters, d: float, v: float, tau: float) -> float:
    """Only c = 1 meets the final condition, and then α = 0."""
    return d * _discounted_put(p, v, tau, tau)


def _theorem_2(p: Parameters, d: float, v: float, tau: float) -> float:
    """D^(η²) exp(∫α), with α = (2κ_D ln D − σ_D²/2) η² + σ_D² η⁴/2 and η = exp(−κ_D τ)."""
    second, fourth = (decayed_time(power * p.kappa_d, tau) for power in (2, 4))
    alpha = (2 * p.kappa_d * math.log(d) - p.sigma_d**2 / 2) * second + p.sigma_d**2 / 2 * fourth
    return (
        d ** math.exp(-2 * p.kappa_d * tau) * math.exp(alpha) * _discounted_put(p, v, tau, second)
    )


_FORMULAS = {
    "Hui et al., equation 6": _hui,
    "Yu et al., theorem 2.1": _theorem_1,
    "Yu et al., theorem 2.2": _theorem_2,
}


def relative_residual(surface: Surface, p: Parameters) -> float:
    """R/P at the paper's pool, by five-point differences in ln D, ln V and τ."""
    d, v, tau = POOL["default_rate"], POOL["collateral"], POOL["horizon"]
    steps = _STEP * np.arange(-2, 3)
    grid = np.array([[surface(d * x, v * y, tau) for y in np.exp(steps)] for x in np.exp(steps)])
    along_d, along_v, price = grid[:, 2], grid[2], grid[2, 2]
    reversion = p.kappa_d * math.log(p.theta_d / d) if p.theta_d else 0.0
    right_side = (
        p.sigma_d**2 / 2 * (_SECOND - _FIRST) @ along_d
        + p.sigma_v**2 / 2 * (_SECOND - _FIRST) @ along_v
        + p.rho * p.sigma_d * p.sigma_v * _FIRST @ grid @ _FIRST
        + reversion * _FIRST @ along_d
        + (_R - _S) * _FIRST @ along_v
        - _R * price
    )
    left_side = _FIRST @ [surface(d, v, tau + step) for step in steps]
    return float((left_side - right_side) / price)


def tables() -> dict[str, pd.DataFrame]:
    """Each formula's value and residual, by file stem."""
    rows = []
    for kappa, rho in ((0, 0), (0, -0.5), (0.5, 0), (0.5, -0.5)):
        parameters = replace(PARAMETERS, kappa_d=kappa, rho=rho)
        for name, formula in _FORMULAS.items():
            surface = partial(formula, parameters)
            value = surface(POOL["default_rate"], POOL["collateral"], POOL["horizon"])
            rows.append((kappa, rho, name, value, relative_residual(surface, parameters)))
    columns = ["kappa_d", "rho", "formula", "provision", "relative_residual"]
    return {"further_solutions": pd.DataFrame(rows, columns=columns)}


def section() -> Section:
    """The three formulas side by side."""
    table = tables()["further_solutions"]
    is_hui = table["formula"].str.startswith("Hui")
    noise = table.loc[is_hui, "relative_residual"].abs().max()
    gaps = 1 - table["provision"] / table["provision"].where(is_hui).ffill()
    wrong = gaps[~is_hui & (table["kappa_d"] > 0)]
    rows = [
        [f"{kappa:g}", f"{rho:g}", name, f"{value:.7f}", f"{round(residual, 6) + 0:.6f}"]
        for kappa, rho, name, value, residual in table.itertuples(index=False)
    ]
    return Section(
        "Yu, Lai and Wang: two further solutions",
        [
            "The paper offers two more solutions of Hui et al.'s equation. Without mean reversion "
            "both are Hui et al.'s formula. With it, neither solves the equation: θ_D appears in "
            f"neither, and here they fall {wrong.min():.0%} to {wrong.max():.0%} short of the "
            "provision. calib never prices with them.",
            Table(
                "Each formula at the inputs of Hui et al.'s figures",
                ["κ_D", "ρ", "Formula", "Provision P", "Residual / P, a year"],
                rows,
                text_columns=(2,),
                note="The residual is the left side of Hui et al.'s equation 4 less its right, by "
                f"finite differences. For Hui et al.'s it is below 1e{math.ceil(math.log10(noise))}"
                ", which is the error of the differences. Theorem 2.1 has c = 1, the only value "
                "that meets the final condition, and √(2c) is read as √(2c₁).",
            ),
        ],
    )
