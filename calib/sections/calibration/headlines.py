"""The headline figures, which the terminal and the first screen of a report share."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from calib.common.formats import BLANK
from calib.parameters import SYMBOLS
from calib.report.blocks import Table
from calib.sections.calibration.figures import MEANINGS, NOT_IDENTIFIED, shown

if TYPE_CHECKING:
    from calib.estimation.calibration import Calibration
    from calib.estimation.inference.uncertainty import Uncertainty

_METHOD = (
    "The published method is that of Hui, Lo, Wong and Man, “Measuring Provisions for "
    "Collateralised Retail Lending”. The default rate D follows dD/D = κ_D (ln θ_D − ln D) dt + "
    "σ_D dz_D, and the house price V follows dV/V = μ_V dt + σ_V dz_V, with correlation ρ. "
    "Changes in X = ln D and Y = ln V are fitted by maximum likelihood, each on its own whole "
    "sample, and ρ on the periods that they share. A problem-loan ratio is a stock of late loans, "
    "so it is only a proxy for a default rate."
)


def _interval(name: str, uncertainty: "Uncertainty") -> tuple[str, str]:
    """Its limits and its method. κ_D's allows for the rate's momentum, if it has any."""
    one, momentum = uncertainty.intervals[name], uncertainty.kappa_with_momentum
    lower, upper, method = one.lower, one.upper, one.method
    if name == "kappa_d" and momentum:
        lower, upper, method = momentum.lower, momentum.upper, "bootstrap, allowing for momentum"
    return f"{shown(name, lower, 3)} to {shown(name, upper, 3)}", method


def parameter_table(calibration: "Calibration", uncertainty: "Uncertainty") -> Table:
    header = ["", "", "estimate", f"{uncertainty.level * 100:g}% interval", "std. error", "method"]
    rows = []
    for name, symbol in SYMBOLS.items():
        if why := uncertainty.not_identified.get(name):
            cells = [NOT_IDENTIFIED, BLANK, BLANK, why]
        else:
            limits, method = _interval(name, uncertainty)
            cells = [
                shown(name, getattr(calibration.parameters, name)),
                limits,
                shown(name, calibration.standard_errors[name], 2),
                method,
            ]
        rows.append([symbol, MEANINGS[name], *cells])
    return Table(
        "The six parameters",
        header,
        rows,
        text_columns=(0, 1, 5),
        note=" ".join(_caveats(calibration, uncertainty)),
    )


def _caveats(calibration: "Calibration", uncertainty: "Uncertainty") -> Iterator[str]:
    yield (
        "Standard errors are by the delta method, and assume a long sample of independent normal "
        "shocks. Trust the intervals first. Volatilities are per √year."
    )
    if uncertainty.kappa_with_momentum:
        yield (
            "Changes in the default rate carry on from one period to the next, and κ_D's interval "
            "allows for that. The one in parameters.csv takes them as independent, so do not "
            "rely on it here."
        )
    if uncertainty.not_identified and calibration.parameters.theta_d is not None:
        yield (
            "parameters.json keeps a value of θ_D, as pricing needs one beside κ_D. It is no "
            "estimate of the long-run rate."
        )


def method_paragraphs(mapping: str, chosen: Mapping[str, Any] | None = None) -> list[str]:
    """The model, and what was ``chosen`` in fitting it."""
    said = [
        f"Estimates become annual parameters by the {mapping.replace('euler', 'Euler')} mapping."
    ]
    if chosen:
        said.append(f"κ_D, θ_D and σ_D are the {chosen['estimator']} set.")
        if chosen["rounding"]:
            said.append(f"Each rate is an interval {100 * chosen['rounding']:g} points wide.")
        drift = "estimated" if chosen["drift"] == "free" else "taken as zero"
        said.append(f"The drift of log prices is {drift}.")
        if chosen["sigma_v_horizon"]:
            said.append(f"σ_V comes from overlapping {chosen['sigma_v_horizon']:g}-year returns.")
    return [_METHOD, " ".join(said)]
