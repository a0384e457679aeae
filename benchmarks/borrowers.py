"""Random loans, and their losses by simulation: the check on ``expected_credit_loss``."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

import calib

ASSUMED = {
    "dispersion": 0.15,
    "sale_discount": 0.27,
    "cost": 0.05,
    "cure": 0.3,
    "liquidation": 1.0,
    "prepayment": 0.08,
}


def random_loans(
    count: int, seed: int = 0, pds: tuple[float, float] = (0.001, 0.05)
) -> pd.DataFrame:
    """Every input differs from loan to loan."""
    rng = np.random.default_rng(seed)
    balance = rng.uniform(5e4, 8e5, count).round()
    return pd.DataFrame(
        {
            "balance": balance,
            "collateral": (balance / rng.uniform(0.4, 1.2, count)).round(),
            "interest_rate": rng.uniform(0, 0.09, count).round(4),
            "remaining_months": rng.integers(6, 361, count),
            "pd": rng.uniform(*pds, count).round(4),
            "repayment": rng.choice(["annuity", "linear", "interest-only"], count),
            "stage": rng.choice([1, 2], count),
            "insurance": (balance * rng.choice([0, 0, 0.1], count)).round(),
        }
    )


def balances(loan: pd.Series) -> np.ndarray:
    """The balance at the start of each month, from the payments."""
    months, rate, owed = (
        int(loan["remaining_months"]),
        loan["interest_rate"] / 12,
        [loan["balance"]],
    )
    payment = loan["balance"] / ((1 + rate) ** -np.arange(1.0, months + 1)).sum()
    for _ in range(months - 1):
        repaid = {"annuity": payment - rate * owed[-1], "linear": loan["balance"] / months}
        owed.append(owed[-1] - repaid.get(loan["repayment"], 0))
    return np.array(owed)


def market_paths(
    model: object, default_rate: float, months: int, paths: int, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Default rates and prices relative to today, by path and month from month 1."""
    times = np.arange(1, months + 1) / 12
    if isinstance(model, calib.Parameters):
        start = {"default_rate": default_rate, "collateral": 1}
        drawn = calib.simulate_paths(model, **start, times=times, paths=paths, seed=seed)
        return drawn.default_rate / default_rate, drawn.collateral
    mean, covariance = model.joint(times)
    variances, vectors = np.linalg.eigh(covariance)
    shocks = np.random.default_rng(seed).standard_normal((paths, len(mean)))
    levels = np.exp(mean + shocks @ (vectors * np.sqrt(np.maximum(variances, 0))).T)
    return levels[:, :months] / model.default_rate, levels[:, months:]


def simulated_loss(
    loan: pd.Series, rates: np.ndarray, prices: np.ndarray, drawn: bool = True, **assumed: float
) -> np.ndarray:
    """The 12-month and lifetime loss on each path of the market.

    ``rates`` and ``prices`` are relative to today, by path and month from month 1. A property is
    ``drawn`` for each path and month, or else averaged over exactly, which leaves less noise.
    """
    d, discount, cost, cure, wait, prepayment = (ASSUMED | assumed).values()
    owed, growth = balances(loan), 1 + loan["interest_rate"] / 12
    months = np.arange(1, len(owed) + 1)
    chance = 1 - (1 - loan["pd"]) ** (rates[:, : len(owed)] / 12)
    alive = np.cumprod((1 - chance) * (1 - prepayment) ** (1 / 12), axis=1)
    chance[:, 1:] *= alive[:, :-1]
    sale = (1 - discount) * loan["collateral"] * prices[:, months - 1 + round(12 * wait)]
    sale, claim = sale / growth ** (12 * wait), owed * (1 + cost) - loan["insurance"]
    if drawn:
        own = np.exp(d * np.random.default_rng(0).standard_normal(chance.shape) - d**2 / 2)
        short = np.maximum(claim - sale * own, 0)
    else:
        edge = np.log(np.maximum(claim, 1e-300) / sale) / d + d / 2
        short = claim * ndtr(edge) - sale * ndtr(edge - d)
    loss = chance * (1 - cure) * short / growth**months
    return np.array([loss[:, :12].sum(axis=1), loss.sum(axis=1)])
