"""The inputs of ``calib price provision`` and ``calib price lgd``, declared as a loan's are."""

import math
from dataclasses import replace

from calib.pricing.credit_loss.inputs import AMOUNT, INPUTS, RATE, SHARE, Limits, LoanInput

# No loan runs longer, so a larger number is months, days or a calendar year.
_YEARS = Limits(0, 100, "years from today, from 0 to 100")


def _else_zero(name: str) -> LoanInput:
    return replace(INPUTS[name], absent="0")


_PROVISION = (
    LoanInput("loan", "amount", "The amount owed at the horizon.", AMOUNT, required=True),
    INPUTS["collateral"],
    LoanInput("horizon", "years", "Years to the horizon.", _YEARS, required=True),
    LoanInput("rate", "fraction", "The risk-free rate.", RATE, required=True),
    LoanInput("collateral_yield", "fraction", "The net rental yield.", RATE, required=True),
    LoanInput(
        "default_rate",
        "fraction",
        "The chance of default over the horizon. Else the run's latest rate.",
        SHARE,
        absent="the run's latest observed rate",
    ),
    INPUTS["insurance"],
    _else_zero("dispersion"),
    _else_zero("sale_discount"),
    INPUTS["loan_id"],
)
_LGD = (
    LoanInput(
        "exposure",
        "amount",
        "The amount owed at default.",
        Limits(math.ulp(0), math.inf, "above 0"),
        required=True,
    ),
    INPUTS["collateral"],
    LoanInput("default_time", "years", "Years from today to the default.", _YEARS, required=True),
    LoanInput("liquidation_time", "years", "Years from today to the sale.", _YEARS, required=True),
    LoanInput("senior", "amount", "Claims that rank ahead.", AMOUNT, absent="0"),
    LoanInput("cost", "fraction", "The share of the price lost in selling.", SHARE, absent="0"),
    LoanInput("rate", "fraction", "Discounts the sale to the default.", RATE, absent="0"),
    LoanInput(
        "residual_recovery",
        "fraction",
        "The share of a shortfall that is recovered otherwise.",
        SHARE,
        absent="0",
    ),
    _else_zero("dispersion"),
    INPUTS["loan_id"],
)

PROVISION_INPUTS = {one.name: one for one in _PROVISION}
LGD_INPUTS = {one.name: one for one in _LGD}
