"""The allowance with one thing changed at a time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from calib.common.formats import number
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, INPUTS
from calib.sections.book.valuation import Valuation
from calib.tapes.tape import Tape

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

Case = tuple[str, str, pd.DataFrame, Mapping[str, float | str]]
"""A name, what changes in words, the loans and the assumptions."""


def sensitivities(
    tape: Tape,
    valuation: Valuation,
    modelled: float,
    overlays: float,
    advance: Callable[[int], None],
) -> pd.DataFrame:
    """A row for each case, with the allowance that it would give. Overlays stay as they are."""
    rows = []
    for name, what, loans, assumed in _cases(tape.loans, valuation.in_force(tape)):
        total = valuation.allowance(replace(tape, loans=loans), assumed).sum()
        rows.append((name, what, total + overlays, total - modelled))
        advance(1)
    table = pd.DataFrame(rows, columns=["case", "what", "allowance", "change"])
    return table.assign(relative_change=table["change"] / (modelled + overlays or np.nan))


def _cases(loans: pd.DataFrame, assumed: Mapping[str, float | str]) -> Iterator[Case]:
    if "collateral" in loans:
        fallen = loans.assign(collateral=loans["collateral"] * (1 - _FALL))
    else:
        fallen = loans.assign(ltv=loans["ltv"] / (1 - _FALL))
    yield "prices", f"House prices {_FALL:.0%} lower today", fallen, assumed

    stage = np.maximum(loans.get("stage", float(assumed.get("stage", 1))), 2)
    yield "stage_2", "Every performing loan in stage 2", loans.assign(stage=stage), assumed

    for name in ASSUMPTIONS:
        values = loans[name] if name in loans else float(assumed[name])
        step, limits = _step(name, loans["balance"]), INPUTS[name].limits
        assert limits
        if not limits.low <= np.mean(values) + step <= limits.high:
            step = -step
        changed = np.clip(values + step, limits.low, limits.high)
        if name in loans:
            yield name, _words(name, step), loans.assign(**{name: changed}), assumed
        else:
            yield name, _words(name, step), loans, {**assumed, name: float(changed)}


def _step(name: str, balance: pd.Series) -> float:
    """In the direction that raises the loss. An amount's is rounded to one digit."""
    if INPUTS[name].unit == "amount":
        return float(f"{_STEP_OF_AN_AMOUNT * balance.clip(lower=0).mean():.0e}")
    return _STEPS.get(name, _USUAL_STEP)


def _words(name: str, step: float) -> str:
    label, unit = LABELS.get(name, name), INPUTS[name].unit
    if unit == "years":
        return f"{label} {12 * abs(step):g} months {'longer' if step > 0 else 'shorter'}"
    size = f"{100 * abs(step):g} points" if unit == "fraction" else number(abs(step), 1)
    return f"{label} {size} {'lower' if step < 0 else 'higher'}"
