"""Why a scenario that repeats past years does not lose what those years did."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from calib.common.formats import percent
from calib.errors import CalibError
from calib.factors.fit import FactorFit
from calib.factors.transforms import lgd_from_factor
from calib.periods import between, span

_PATHS = 5000
_MATERIAL = 0.1
"""A difference below this share is not offered as a cause."""


def then_and_now(fit: FactorFit, repeat: Sequence[str], steps: int, loss: float) -> str | None:
    """Sentences that set the worst scenario's ``loss`` against the actual one, if it is known.

    A replay has the same moves of the drivers, from the book as it stood then. So its distance
    from the scenario is due to the starting point, and its distance from the actual loss to the
    model.
    """
    years = between(fit.sample.rates, *repeat)
    if years.empty:
        return None
    origin = years.index[0] - 1
    try:
        replay = fit.replay(origin, steps, paths=_PATHS)
    except CalibError:
        return None
    actual, modelled = replay.actual_loss, replay.expected_loss
    if math.isnan(actual):
        return None
    then = "then" if len(years) == steps else f"in {span(replay.forecast)}"
    text = (
        f"The worst scenario, {repeat[0]} to {repeat[1]} again, loses {percent(loss)}. The "
        f"actual loss was {percent(actual)} {then}"
    )
    if not _differs(loss, actual):
        return f"{text}."
    less = loss < actual
    direction = "less" if less else "more"
    if _differs(loss, modelled) and (loss < modelled) == less:
        causes = list(_causes(fit, origin, less))
        text += f". It loses {direction} today because it starts {'stronger' if less else 'weaker'}"
        text += f": {', and '.join(causes)}" if causes else ", after the drivers' recent moves"
        if not (_differs(modelled, actual) and (modelled < actual) == less):
            return f"{text}."
        text += ". The model also"
    else:
        text += f". It loses {direction} today because the model"
    return (
        f"{text} {'understates' if less else 'overstates'} those years: starting from {origin} "
        f"it loses {percent(modelled)}."
    )


def _differs(first: float, second: float) -> bool:
    return abs(first - second) > _MATERIAL * max(abs(first), abs(second))


def _causes(fit: FactorFit, origin: pd.Period, less: bool) -> Iterator[str]:
    """Name each measure of the book that has moved since ``origin`` as the loss has."""
    rates, states = fit.sample.rates["default_rate"], (fit.process, fit.estimate.process_at(origin))
    lgds = [lgd_from_factor(x.latest_factors[1], x.sigma) for x in states]
    lgd = "the loss per late loan" if fit.sample.lgd_from == "loss_rate" else "the LGD"
    for name, (now, then), floor in (
        ("the default rate", (rates.iloc[-1], rates[origin]), 0),
        (lgd, lgds, fit.sample.lgd_floor or 0),
    ):
        if _differs(now, then) and (now < then) == less:
            under = f"under {percent(floor, 2)}"
            said = [under if x < floor else percent(x, 2) for x in (now, then)]
            yield f"{name} is {said[0]} now and was {said[1]} then"
