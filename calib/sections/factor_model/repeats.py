"""Why a scenario that repeats past years does not lose what those years did."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from calib.common.formats import percent
from calib.errors import CalibError
from calib.factors.fit import FactorFit
from calib.factors.process import Process
from calib.factors.transforms import lgd_from_factor
from calib.periods import between, span

_PATHS = 5000
_MATERIAL = 0.1
"""A difference below this share is not offered as a cause."""


@dataclass(frozen=True)
class _Start:
    """One measure of the book, today and before the repeated years."""

    name: str
    now: float
    then: float
    floor: float = 0.0

    def words(self) -> str:
        now, then = (
            f"under {percent(self.floor, 2)}" if value < self.floor else percent(value, 2)
            for value in (self.now, self.then)
        )
        return f"{self.name} is {now} now and was {then} then"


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
        causes = [
            start.words()
            for start in _starts(fit, origin)
            if _differs(start.now, start.then) and (start.now < start.then) == less
        ]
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


def _starts(fit: FactorFit, origin: pd.Period) -> list[_Start]:
    def lgd(process: Process) -> float:
        return float(lgd_from_factor(process.latest_factors[1], process.sigma))

    rates = fit.sample.rates["default_rate"]
    name = "the loss per late loan" if fit.sample.lgd_from == "loss_rate" else "the LGD"
    then = fit.estimate.process_at(origin)
    return [
        _Start("the default rate", rates.iloc[-1], rates[origin]),
        _Start(name, lgd(fit.process), lgd(then), fit.sample.lgd_floor or 0.0),
    ]
