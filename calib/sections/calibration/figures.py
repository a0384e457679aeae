"""The six parameters, as they are followed from run to run."""

from functools import partial

from calib.parameters import SYMBOLS
from calib.sections.kind import Quantity, Record, at

NOT_IDENTIFIED = "not identified"
MEANINGS = {
    "kappa_d": "speed of reversion, a year",
    "theta_d": "long-run default rate",
    "sigma_d": "default-rate volatility",
    "mu_v": "house-price drift, a year",
    "sigma_v": "house-price volatility",
    "rho": "correlation of the shocks",
}


def _interval(name: str, record: Record) -> Record | None:
    """A panel's segment has κ_D's alone, which tells whether θ_D is identified."""
    if name in (at(record, "not_identified") or at(record, "uncertainty", "not_identified") or ()):
        return {"lower": None, "upper": None}
    kappa = at(record, "uncertainty", "kappa")
    implied = {"kappa_d": kappa}
    if at(kappa, "lower") == 0:
        implied["theta_d"] = {"lower": None, "upper": None}
    found: Record | None = at(record, "uncertainty", "intervals", name) or implied.get(name)
    return found


FIGURES = tuple(
    Quantity(
        name,
        symbol,
        MEANINGS[name],
        ("parameters", name),
        rate=name == "theta_d",
        interval=partial(_interval, name),
        exists_with="kappa_d" if name == "theta_d" else None,
        always=True,
    )
    for name, symbol in SYMBOLS.items()
)


def shown(name: str, value: float | None, digits: int = 4) -> str:
    """One of the six, as people read it."""
    return next(one for one in FIGURES if one.name == name).shown(value, digits)
