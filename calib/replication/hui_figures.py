"""Figures 1 to 4 of Hui et al., "Measuring Provisions for Collateralised Retail Lending".

They are redrawn from the inputs that the paper states, and set against what its text says of them.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from calib.common.formats import percent
from calib.parameters import Parameters
from calib.pricing.provisions import provision
from calib.pricing.sensitivities import provision_sensitivities
from calib.replication.curves import Curves, curves_chart, curves_table, statements_table
from calib.report.blocks import Section, Table

PARAMETERS = Parameters(kappa_d=0, theta_d=0.08, sigma_d=0.11, mu_v=0, sigma_v=0.3, rho=0)
POOL: dict[str, Any] = {
    "default_rate": 0.05,
    "collateral": 1.0,
    "loan": 1.0,
    "horizon": 3.0,
    "rate": 0.025,
    "collateral_yield": 0.025,
}

_LOANS = np.arange(40, 201, 2) / 100
_VOLATILITIES = (0.1, 0.2, 0.3)
_RATE = POOL["default_rate"]


def _price(loan: Any = 1.0, horizon: Any = 3.0, **changes: float) -> Any:
    return provision(replace(PARAMETERS, **changes), **POOL | {"loan": loan, "horizon": horizon})


def _slope(sigma_v: float, loan: Any) -> Any:
    """∂(P/D)/∂(L/V), which is what figure 2 calls the percentage change."""
    parameters = replace(PARAMETERS, sigma_v=sigma_v)
    return provision_sensitivities(parameters, **POOL | {"loan": loan}).loan / _RATE


def _effect(rho: float, **changes: float) -> float:
    """The relative change in the provision from its value at ρ = 0."""
    return _price(rho=rho, **changes) / _price(**changes) - 1


def _figures() -> list[Curves]:
    rhos, horizons = np.arange(-20, 21) / 20, np.arange(0, 101) / 20
    provisions = {f"σ_V = {s}": _price(_LOANS, sigma_v=s) for s in _VOLATILITIES}
    slopes = {f"σ_V = {s}": _slope(s, _LOANS) for s in _VOLATILITIES}
    effects = {
        f"κ_D = {kappa}, σ_D = {sigma}": [_effect(r, kappa_d=kappa, sigma_d=sigma) for r in rhos]
        for kappa, sigma in ((0, 0.22), (0, 0.11), (0.5, 0.11))
    }
    given = {
        f"ρ = {rho}, κ_D = {kappa}": _price(horizon=horizons, rho=rho, kappa_d=kappa) / _RATE
        for rho, kappa in ((-0.75, 0), (0, 0), (0.75, 0), (0, 0.5))
    }
    by_loan = _LOANS, "loan_to_value", "Loan to value"
    by_rho, by_time = (rhos, "rho", "Correlation ρ"), (horizons, "horizon", "Horizon, years")
    return [
        Curves(
            "Figure 1. Provision, as a share of the collateral", "provision", provisions, *by_loan
        ),
        Curves("Figure 2. Slope of P/D in the loan to value", "slope", slopes, *by_loan),
        Curves("Figure 3. Change in the provision from ρ = 0", "relative_change", effects, *by_rho),
        Curves(
            "Figure 4. Provision given default, P/D", "provision_given_default", given, *by_time
        ),
    ]


def tables() -> dict[str, pd.DataFrame]:
    """The numbers behind each figure, by file stem."""
    return {f"hui_figure_{n}": curves_table([figure]) for n, figure in enumerate(_figures(), 1)}


def section() -> Section:
    """The four figures, and the paper's statements beside its formula."""
    figures = _figures()
    return Section(
        "Hui et al.: figures 1 to 4",
        [
            "Redrawn from equation 6 of Hui, Lo, Wong and Man. Unless a line says otherwise, "
            "V = L = 1, T = 3 years, D = 5%, θ_D = 8%, r = s = 2.5%, σ_D = 0.11, σ_V = 0.3 and "
            "κ_D = ρ = 0. The ranges of the axes are calib's own.",
            curves_chart(
                figures[:2],
                "The collateral's volatility matters most when the loan is close to its value.",
            ),
            curves_chart(
                figures[2:],
                "A negative correlation raises the provision, and mean reversion damps that "
                "effect. Reversion from 5% towards 8% raises the provision at every horizon.",
            ),
            _statements(),
        ],
    )


def _statements() -> Table:
    low, high = _slope(0.3, 1.5), _slope(0.1, 1.5)
    limit = math.exp(-POOL["rate"] * POOL["horizon"])
    calm, volatile = _price(loan=1.6, sigma_v=0.1), _price(loan=1.6)
    rows = [
        [
            "1",
            "Above a loan to value of 1.6, σ_V hardly matters.",
            f"At 1.6, raising σ_V from 0.1 to 0.3 still lifts the provision from {percent(calm)} "
            f"to {percent(volatile)}.",
        ],
        [
            "2",
            "The slope tops out at 90% once the loan to value passes 1.5.",
            f"At 1.5 it is {percent(low)} to {percent(high)}, depending on σ_V. "
            f"Its limit is the discount factor, {percent(limit)}.",
        ],
        [
            "3",
            "With ρ = 0 and κ_D = 0 the provision is 1.1%.",
            f"It is {percent(_price(), 2)}. Even undiscounted it is {percent(_price() / limit)}.",
        ],
        [
            "3",
            "With σ_D = 0.22, a negative ρ adds up to 30%.",
            f"It adds {percent(_effect(-0.75, sigma_d=0.22))} at ρ = −0.75, and "
            f"{percent(_effect(-1, sigma_d=0.22))} at ρ = −1.",
        ],
    ]
    note = (
        "The last sentence of figure 3's caption is incomplete, and names κ_D = 0.11, which none "
        "of its cases has. Here each line is measured from its own provision at ρ = 0."
    )
    return statements_table(rows, note)
