"""How much the priors matter. Moving one only reweights the posterior: nothing is refitted."""

import math
from dataclasses import replace

import pandas as pd

from calib.outlook.dynamics import DRAWN
from calib.outlook.history import History
from calib.outlook.joining import Filtered, joined

_PRIORS = {
    "price_growth": (1, "growth"),
    "price_momentum": (1, "momentum"),
    "price_momentum_half_life": (1, "half_life"),
    "rate_momentum": (0, "momentum"),
    "rate_momentum_half_life": (0, "half_life"),
    "rate_half_life": (0, "reversion"),
    "elasticity": (0, "elasticity"),
}
"""Each prior's series (the rate, then the price), and its name among that series' priors."""


def prior_sensitivity(
    history: History, rate: Filtered | None, price: Filtered | None, horizon: float
) -> pd.DataFrame:
    """A row as fitted, then one for each prior and direction: its value, moments and parameters."""

    def row(prior: str, shift: int, value: float, pair: list[Filtered | None]) -> dict[str, object]:
        outlook = joined(pair[0], pair[1], history.gap)
        figures = vars(outlook.moments(horizon)) | vars(outlook.parameters(horizon))
        return {"prior": prior, "shift": shift, "value": value, **figures}

    rows = [row("as fitted", 0, math.nan, [rate, price])]
    for prior, (series, name) in _PRIORS.items():
        pair = [rate, price]
        one = pair[series]
        if one is None or (prior == "elasticity" and price is None):
            continue
        centre, spread = one.posterior.prior(name)
        for shift in (-1, 1):
            value = centre * math.exp(shift * spread) if name in DRAWN else centre + shift * spread
            pair[series] = replace(one, posterior=one.posterior.shifted(name, shift))
            rows.append(row(prior, shift, value, pair))
    return pd.DataFrame(rows)
