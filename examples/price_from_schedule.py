"""Price a pool from parameter_schedule.csv, with the standard library alone.

    python examples/price_from_schedule.py RUN/parameter_schedule.csv DEFAULT_RATE HORIZON [SEGMENT]

docs/pricing-code.md gives the equations.
"""

import csv
import sys
from math import erfc, exp, expm1, log, sqrt
from pathlib import Path

Steps = list[dict[str, float]]


def read_steps(path: str | Path, segment: str | None = None) -> Steps:
    """Read the file's rows, or in a panel those of one segment. A blank theta_d is not used."""
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row.pop("segment", None) == segment]
    if not rows:
        raise ValueError(f"{path} has no steps for the segment {segment}.")
    return [{name: float(value or "nan") for name, value in row.items()} for row in rows]


def moments(steps: Steps, default_rate: float, horizon: float) -> tuple[float, ...]:
    """Give E ln D, Var ln D, the integral of mu_v, Var ln V and Cov(ln D, ln V) at the horizon."""
    if not 0 < horizon <= steps[-1]["until"]:
        raise ValueError(f"The horizon must be above 0 and at most {steps[-1]['until']} years.")
    mean_d, var_d, growth, var_v, cov, start = log(default_rate), 0, 0, 0, 0, 0
    for step in steps:
        years = min(step["until"], horizon) - start
        if years <= 0:
            break
        kappa, sigma_d, sigma_v = step["kappa_d"], step["sigma_d"], step["sigma_v"]
        decay = exp(-kappa * years)
        b1 = -expm1(-kappa * years) / kappa if kappa else years
        b2 = b1 * (1 + decay) / 2
        pull = kappa * log(step["theta_d"]) if kappa else 0
        mean_d = decay * mean_d + (pull - sigma_d**2 / 2) * b1
        var_d = decay**2 * var_d + sigma_d**2 * b2
        cov = decay * cov + step["rho"] * sigma_d * sigma_v * b1
        growth += step["mu_v"] * years
        var_v += sigma_v**2 * years
        start = step["until"]
    return mean_d, var_d, growth, var_v, cov


def provision(
    steps: Steps,
    default_rate: float,
    collateral: float,
    loan: float,
    horizon: float,
    rate: float,
    collateral_yield: float | None = None,
) -> float:
    """Give the market price, or without a yield the real-world provision, in which mu_v enters."""
    mean_d, var_d, growth, var_v, cov = moments(steps, default_rate, horizon)
    if collateral_yield is not None:
        growth = (rate - collateral_yield) * horizon
    forward, w = collateral * exp(growth + cov), sqrt(var_v)
    put = max(loan - forward, 0)
    if w:
        d = log(forward / loan) / w + w / 2
        put = loan * normal_cdf(w - d) - forward * normal_cdf(-d)
    return exp(-rate * horizon + mean_d + var_d / 2) * put


def normal_cdf(x: float) -> float:
    return erfc(-x / sqrt(2)) / 2


if __name__ == "__main__":
    path, default_rate, horizon, *segment = sys.argv[1:]
    pool = (read_steps(path, *segment), float(default_rate), 100, 90, float(horizon), 0.025)
    print(f"A loan of 90 on a home of 100 needs a provision of {provision(*pool, 0.025):.6g}.")
    print(f"The real-world provision is {provision(*pool):.6g}.")
