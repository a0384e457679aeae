"""The allowance with one thing changed at a time."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from calib.common.formats import number
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, INPUTS
from calib.valuation.completion import Book

LABELS = {
    "dispersion": "Scatter of sale prices",
    "sale_discount": "Forced-sale discount",
    "cost": "Cost of a workout",
    "cure": "Cure rate",
    "liquidation": "Time to sale",
    "prepayment": "Prepayment rate",
    "lgd_floor": "Floor under the LGD",
    "fixed_cost": "Fixed cost of a sale",
}
CASES = 2 + len(ASSUMPTIONS)

_FALL = 0.1
_STEPS = {"cure": -0.1, "prepayment": -0.02, "liquidation": 0.5}
_USUAL_STEP = 0.05
_STEP_OF_AN_AMOUNT = 0.01
"""As a share of the mean balance."""


def sensitivities(
    book: Book,
    in_force: Mapping[str, float],
    loss: Callable[[Book], float],
    modelled: float,
    overlays: float,
) -> pd.DataFrame:
    """Give a row for each case, with the allowance that it would give.

    Args:
        book: The loans.
        in_force: The assumptions that have one value for every loan.
        loss: Gives the modelled allowance on some loans.
        modelled: That on these loans.
        overlays: Their sum, which stays as it is.
    """
    rows = []
    for name, what, changed in _cases(book, in_force):
        total = loss(changed)
        rows.append((name, what, total + overlays, total - modelled))
    table = pd.DataFrame(rows, columns=["case", "what", "allowance", "change"])
    return table.assign(relative_change=table["change"] / (modelled + overlays or np.nan))


def _cases(book: Book, in_force: Mapping[str, float]) -> Iterator[tuple[str, str, Book]]:
    """Give each case's name, what it changes in words, and the changed loans."""
    loans = book.loans
    fallen = book.changed(collateral=loans["collateral"] * (1 - _FALL))
    yield "prices", f"House prices {_FALL:.0%} lower today", fallen

    restaged = book.changed(stage=np.maximum(loans["stage"], 2))
    yield "stage_2", "Every performing loan in stage 2", restaged

    for name in ASSUMPTIONS:
        values = in_force.get(name, loans[name])
        step, limits = _step(name, loans["balance"]), INPUTS[name].limits
        assert limits
        if not limits.low <= np.mean(values) + step <= limits.high:
            step = -step
        changed = np.clip(values + step, limits.low, limits.high)
        yield name, _words(name, step), book.changed(**{name: changed})


def _step(name: str, balance: np.ndarray) -> float:
    """Give a step in the direction that raises the loss. An amount is rounded to one digit."""
    if INPUTS[name].unit == "amount":
        return float(f"{_STEP_OF_AN_AMOUNT * balance.mean():.0e}")
    return _STEPS.get(name, _USUAL_STEP)


def _words(name: str, step: float) -> str:
    label, unit = LABELS.get(name, name), INPUTS[name].unit
    if unit == "years":
        return f"{label} {12 * abs(step):g} months {'longer' if step > 0 else 'shorter'}"
    size = f"{100 * abs(step):g} points" if unit == "fraction" else number(abs(step), 1)
    return f"{label} {size} {'lower' if step < 0 else 'higher'}"
