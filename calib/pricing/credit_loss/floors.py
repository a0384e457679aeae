"""Whether a committee's floor under a parameter lowers a loss that it was meant to raise.

It can. With a higher σ_V, a given fall in prices is less of a shock, so it brings fewer defaults.
With a higher σ_D, the mean of ln D settles lower, at ln θ_D − σ_D² / 4κ_D.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from calib.common.formats import percent
from calib.errors import listing
from calib.findings import Finding
from calib.outlook.matching import LONGEST_HORIZON
from calib.outlook.model import Outlook
from calib.parameters import SYMBOLS, Parameters
from calib.pricing.credit_loss.inputs import INPUTS
from calib.pricing.credit_loss.market import PricePath
from calib.pricing.credit_loss.pricer import Pricer
from calib.pricing.overrides import OverriddenOutlook, outlook_in_force

_MATERIAL = 0.01
_EXAMPLE = {"balance": 80, "collateral": 100, "interest_rate": 0.04, "pd": 0.01}
_EXAMPLE_MONTHS = 240
_WHY = {
    "sigma_v": "A higher σ_V makes a given fall in prices less of a shock, so it brings fewer "
    "defaults. A floor under σ_D, or a cap on ρ, would restore them.",
    "sigma_d": "At the same θ_D, a higher σ_D lowers the typical default rate. A floor under θ_D "
    "would hold it up.",
    "kappa_d": "Faster reversion shortens a spell of high default rates.",
}


def floor_findings(
    model: Parameters | Outlook, paths: Mapping[str, PricePath]
) -> Iterator[Finding]:
    """A warning for each floor that lowers an example loan's lifetime PD, or its stress losses.

    Args:
        model: The market with its overrides in force. Only an outlook keeps its estimate.
        paths: Those on which prices fall, or which state unemployment, count as stresses.
    """
    if not isinstance(model, OverriddenOutlook):
        return
    stresses = {
        name: PricePath(path.changes, None, path.periods_per_year, path.unemployment)
        for name, path in paths.items()
        if min(path.changes) < 0 or path.unemployment is not None
    }
    in_force: dict[str, np.ndarray] = {}
    for name, (floor, cap) in model.bounds.items():
        if floor == cap or not _binds(model.estimate, name, floor):
            continue
        in_force = in_force or _example_figures(model, stresses)
        unfloored = outlook_in_force(model.estimate, {**model.bounds, name: (-math.inf, cap)})
        lowered = []
        for what, without in _example_figures(unfloored, stresses).items():
            fall = float(np.max(1 - in_force[what] / without))
            if fall > _MATERIAL:
                lowered.append(f"{what} {percent(fall, 2)}")
        if lowered:
            why = _WHY.get(name, "A higher value of this parameter is the milder one.")
            yield Finding.of(
                "override-lowers-loss",
                "warning",
                f"The floor under {SYMBOLS[name]} lowers {listing(lowered)}.",
                "That is for an example loan, at 80% of value with a PD of 1% and 20 years to "
                f"run. {why}",
            )


def _binds(estimate: Outlook, name: str, floor: float) -> bool:
    horizons = np.arange(1, 12 * LONGEST_HORIZON + 1) / 12
    return bool((estimate.parameter_arrays(horizons)[name] < floor).any())


def _example_figures(outlook: Outlook, stresses: Mapping[str, PricePath]) -> dict[str, np.ndarray]:
    """The example loan's figures in stages 1 and 2, under the words that lead to a fall."""
    values = {name: one.default for name, one in INPUTS.items() if one.default is not None}
    values |= _EXAMPLE | {"remaining_months": _EXAMPLE_MONTHS}
    loans = {name: np.full(2, float(value)) for name, value in values.items()}
    loans["stage"] = np.array([1.0, 2.0])
    pricer = Pricer(outlook, None)
    figures = {"the lifetime PD by": pricer.price(loans)["pd_lifetime"]}
    for name, path in stresses.items():
        figures[f"the loss under {name!r} by up to"] = pricer.ecl(loans, path)
    return figures
