"""The headline figures, which the terminal and the first screen of a report share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from calib.common.formats import BLANK
from calib.parameters import SYMBOLS
from calib.report.blocks import Card, Table
from calib.sections.calibration.figures import MEANINGS, shown

if TYPE_CHECKING:
    from calib.estimation.calibration import Calibration
    from calib.estimation.inference.uncertainty import Uncertainty

_METHOD = (
    "The default rate D follows dD/D = κ_D (ln θ_D − ln D) dt + σ_D dz_D, and the house price V "
    "follows dV/V = μ_V dt + σ_V dz_V, with correlation ρ (Hui, Lo, Wong and Man, “Measuring "
    "Provisions for Collateralised Retail Lending”). Changes in X = ln D and Y = ln V are fitted "
    "by maximum likelihood, each on its own whole sample, and ρ on the periods that they share. "
    "A problem-loan ratio is a stock of late loans, so it is only a proxy for a default rate."
)


def _limits(name: str, uncertainty: "Uncertainty") -> str:
    interval = uncertainty.intervals[name]
    if interval.lower is None:
        return str(interval)
    return f"{shown(name, interval.lower, 3)} to {shown(name, interval.upper, 3)}"


def parameter_cards(calibration: "Calibration", uncertainty: "Uncertainty") -> list[Card]:
    cards = []
    for name, symbol in SYMBOLS.items():
        value = getattr(calibration.parameters, name)
        spread = f"{uncertainty.level * 100:g}% interval {_limits(name, uncertainty)}"
        if uncertainty.intervals[name].lower is None:
            spread = "Not identified by this sample"
        cards.append(
            Card(symbol, "none" if value is None else shown(name, value), MEANINGS[name], spread)
        )
    return cards


def parameter_table(
    calibration: "Calibration", uncertainty: "Uncertainty", brief: bool = False
) -> Table:
    header = ["", "", "estimate", f"{uncertainty.level * 100:g}% interval", "std. error", "method"]
    rows = [
        [
            symbol,
            MEANINGS[name],
            shown(name, getattr(calibration.parameters, name)),
            _limits(name, uncertainty),
            BLANK
            if uncertainty.intervals[name].lower is None
            else shown(name, calibration.standard_errors[name], 2),
            uncertainty.intervals[name].method,
        ]
        for name, symbol in SYMBOLS.items()
    ]
    width = 4 if brief else len(header)
    return Table(
        "The six parameters",
        header[:width],
        [row[:width] for row in rows],
        text_columns=(0, 1, 5),
        note="Standard errors are by the delta method, and assume a long sample of independent "
        "normal shocks. Trust the intervals first. Volatilities are per √year.",
    )


def method_paragraphs(mapping: str, chosen: Mapping[str, Any] | None = None) -> list[str]:
    """The model, and what was ``chosen`` in fitting it."""
    said = [f"Estimates become annual parameters by the {mapping} mapping."]
    if chosen:
        said.append(f"κ_D, θ_D and σ_D are the {chosen['estimator']} set.")
        if chosen["rounding"]:
            said.append(f"Each rate is an interval {100 * chosen['rounding']:g} points wide.")
        drift = "estimated" if chosen["drift"] == "free" else "taken as zero"
        said.append(f"The drift of log prices is {drift}.")
        if chosen["sigma_v_horizon"]:
            said.append(f"σ_V comes from overlapping {chosen['sigma_v_horizon']:g}-year returns.")
    return [_METHOD, " ".join(said)]
