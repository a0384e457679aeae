"""How much the priors matter. Moving one only reweights the posterior: nothing is refitted."""

import math
from dataclasses import replace

import pandas as pd

from calib.outlook.dynamics import DRAWN
from calib.outlook.history import History, Known
from calib.outlook.joining import joined
from calib.outlook.model import Outlook

_PRIORS = {
    "price_growth": ("price", "growth"),
    "price_momentum": ("price", "momentum"),
    "price_momentum_half_life": ("price", "half_life"),
    "rate_momentum": ("rate", "momentum"),
    "rate_momentum_half_life": ("rate", "half_life"),
    "rate_half_life": ("rate", "reversion"),
    "elasticity": ("rate", "elasticity"),
    "unemployment_elasticity": ("rate", "unemployment_elasticity"),
}
"""Each prior's series, and its name among that series' priors."""
_NEEDS = {"elasticity": "price", "unemployment_elasticity": "unemployment"}
"""The other series without which a prior has no effect."""


def prior_sensitivity(history: History, known: Known, horizon: float) -> pd.DataFrame:
    """Tabulate the moments and parameters as fitted, and with each prior moved either way."""

    def row(prior: str, shift: int, value: float, moved: Known) -> dict[str, object]:
        outlook = joined(history, moved)
        figures = vars(outlook.moments(horizon)) | vars(outlook.parameters(horizon))
        return {"prior": prior, "shift": shift, "value": value, **figures}

    rows = [row("as fitted", 0, math.nan, known)]
    for prior, (series, name) in _PRIORS.items():
        one = getattr(known, series)
        if one is None or getattr(known, _NEEDS.get(prior, series)) is None:
            continue
        centre, spread = one.posterior.prior(name)
        for shift in (-1, 1):
            value = centre * math.exp(shift * spread) if name in DRAWN else centre + shift * spread
            moved = replace(one, posterior=one.posterior.shifted(name, shift))
            rows.append(row(prior, shift, value, replace(known, **{series: moved})))
    return pd.DataFrame(rows)


def priors_alone(history: History) -> Outlook:
    """Make the outlook from each series' last value, with no past and no driver."""
    rates, prices = (seen and seen.latest() for seen in (history.rates, history.prices))
    blank = History(rates, prices, history.priors, history.seed, history.method)
    return joined(blank, *blank.known_by([blank.today]))
