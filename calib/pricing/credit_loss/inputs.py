"""The table of a loan's inputs. The command, the study and the library's functions follow it.

A new input takes one entry here, and its mathematics in ``losses.py``. The command's help
is built from this module, so importing it loads no numerical library.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from calib.common.formats import joined
from calib.errors import CalibError

if TYPE_CHECKING:
    import numpy as np

    from calib.common.checks import Bounds

Unit = Literal["amount", "fraction", "months", "years", "date", "word", "id"]


class Limits(NamedTuple):
    """The least and the greatest value of an input, and the words that ask a user for one."""

    low: float
    high: float
    wanted: str


AMOUNT = Limits(0, math.inf, "an amount of 0 or more")
SHARE = Limits(0, 1, "a fraction from 0 to 1 (5% is 0.05)")
RATE = Limits(-1, 1, "an annual fraction from -1 to 1 (2.5% is 0.025)")


@dataclass(frozen=True)
class LoanInput:
    """One input of the credit loss: a column of a tape, or one value for every loan."""

    name: str
    unit: Unit
    help: str
    limits: Limits | None = None
    """None for a date, a word or an ID."""
    required: bool = False
    instead_of: str | None = None
    """The required input that this one can stand in for."""
    default: float | None = None
    """For a word, the code of its default."""
    absent: str = "none"
    """What it means to leave out an optional input for which no default is in force."""
    basis: str | None = None
    """The evidence for the default of an assumption. Only assumptions have any."""
    spellings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The choices for a word, each with its other spellings."""
    first_code: int = 0
    """The number that stands for the first choice. The others follow in order."""

    @property
    def bounds(self) -> Bounds | None:
        """The limits of a number, ready to check arrays."""
        from calib.common.checks import Bounds

        return None if self.limits is None else Bounds(*self.limits)

    @property
    def choices(self) -> tuple[str, ...]:
        return tuple(self.spellings)

    @property
    def wanted(self) -> str:
        """What a value must be, as the end of a sentence."""
        if self.limits:
            return self.limits.wanted
        if self.choices:
            return joined(self.choices, "or")
        return "a date such as 2031-06-30" if self.unit == "date" else "an ID"

    def when_absent(self, defaults: Mapping[str, float]) -> str | None:
        """Say what stands in for it, given the ``defaults`` in use, or None if nothing can."""
        if self.required or self.instead_of:
            return None
        if self.name in defaults:
            return f"{defaults[self.name]:g}, a default: {self.basis}"
        return self.absent


_TABLE = (
    LoanInput("balance", "amount", "The amount owed today.", AMOUNT, required=True),
    LoanInput("collateral", "amount", "The property's value.", AMOUNT, required=True),
    LoanInput(
        "ltv",
        "fraction",
        "Loan-to-value, in place of the collateral: all that is owed on a property over its value.",
        Limits(1e-6, 20, "a fraction above 0 (80% is 0.8), up to 20"),
        instead_of="collateral",
    ),
    LoanInput("interest_rate", "fraction", "The yearly contract rate.", RATE, required=True),
    LoanInput("pd", "fraction", "The chance of default within a year.", SHARE, required=True),
    LoanInput(
        "remaining_months",
        "months",
        "Months to maturity.",
        Limits(0, 1200, "a number of months from 0 to 1,200"),
        required=True,
    ),
    LoanInput(
        "remaining_years",
        "years",
        "Years to maturity, in place of months.",
        Limits(0, 100, "a number of years from 0 to 100"),
        instead_of="remaining_months",
    ),
    LoanInput(
        "maturity_date",
        "date",
        "The date of maturity, in place of months.",
        instead_of="remaining_months",
    ),
    LoanInput(
        "repayment",
        "word",
        "How the balance is repaid: annuity, linear or interest-only.",
        default=0,
        absent="annuity",
        spellings={
            "annuity": ("level payment", "repayment", "capital and interest"),
            "linear": ("straight line", "equal principal"),
            "interest-only": ("IO", "bullet"),
        },
    ),
    LoanInput("balloon", "amount", "The amount still owed at maturity.", AMOUNT, default=0),
    LoanInput(
        "stage",
        "word",
        "1 for the 12-month loss, 2 for the lifetime loss, 3 for a loan in default.",
        default=1,
        absent="1",
        spellings={number: (f"S{number}", f"stage {number}") for number in "123"},
        first_code=1,
    ),
    LoanInput("insurance", "amount", "The amount insured.", AMOUNT, default=0),
    LoanInput(
        "insurance_share",
        "fraction",
        "The share of the balance that is insured, undiscounted and for the loan's whole life.",
        SHARE,
        default=0,
    ),
    LoanInput("loan_id", "id", "The loan's ID, by which repeats are found."),
    LoanInput(
        "property_id",
        "id",
        "The property's ID. Loans with the same one share the property.",
        absent="none: each loan has a property to itself",
    ),
    LoanInput(
        "valuation_date",
        "date",
        "When the property was valued. The run's house prices bring its value to today.",
        absent="none: the collateral is at today's value",
    ),
    LoanInput(
        "dispersion",
        "fraction",
        "The standard deviation of one property's log value about the index.",
        SHARE,
        default=0.15,
        basis="2,978 Seattle repeat sales scatter 15% about their index",
    ),
    LoanInput(
        "sale_discount",
        "fraction",
        "The share of its value that a property loses in a forced sale.",
        SHARE,
        default=0.27,
        basis="Campbell, Giglio and Pathak's foreclosure discount",
    ),
    LoanInput(
        "cost",
        "fraction",
        "A workout's costs, as a share of the balance.",
        SHARE,
        default=0.12,
        basis="Fannie Mae's mean expenses of liquidation, 2000 to 2023",
    ),
    LoanInput(
        "cure",
        "fraction",
        "The share of defaults that end with no loss.",
        SHARE,
        default=0.3,
        basis="of Freddie Mac's late loans, 26% cured in 2008 and 79% in 2019",
    ),
    LoanInput(
        "liquidation",
        "years",
        "Years from a default to the sale.",
        Limits(0, 10, "years from the default to the sale, from 0 to 10"),
        default=2.0,
        basis="Fannie Mae's unpaid interest, 11%, is about two years' worth",
    ),
    LoanInput(
        "prepayment",
        "fraction",
        "The share of loans that are repaid early in a year.",
        SHARE,
        default=0.06,
        basis="the PSA convention for seasoned US mortgages",
    ),
    LoanInput(
        "lgd_floor",
        "fraction",
        "The least that a default loses, after cures, as a share of the balance.",
        SHARE,
        default=0.1,
        basis="well-secured defaults lost about 10%, at Freddie Mac and at a European bank",
    ),
    LoanInput(
        "fixed_cost",
        "amount",
        "The cost of selling one property, whatever the size of the loan.",
        AMOUNT,
        default=0,
        basis="it depends on the currency, so calib assumes none",
    ),
)

INPUTS = {one.name: one for one in _TABLE}
ASSUMPTIONS = tuple(one.name for one in _TABLE if one.basis)
DATES = tuple(one.name for one in _TABLE if one.unit == "date")
IDS = tuple(one.name for one in _TABLE if one.unit == "id")
WORDS = {one.name: one.wanted for one in _TABLE if one.unit == "word"}
"""The inputs that are words, and the choices for each."""
STUDY_VALUES = (*ASSUMPTIONS, *WORDS)
"""The inputs that a study's [loans] can state for every loan."""


def ways_to_give(name: str) -> tuple[str, ...]:
    """An input, and then those that can stand in for it."""
    return (name, *(one.name for one in _TABLE if one.instead_of == name))


TERMS = ways_to_give("remaining_months")
REQUIRED = tuple(one.name for one in _TABLE if one.required)
"""What every loan needs, in one of the ``ways_to_give`` it."""


def needless(name: str, rows: Mapping[str, np.ndarray]) -> np.ndarray | bool:
    """Say in which rows an input may be blank."""
    if name in ("pd", *TERMS) and "stage" in rows:
        return rows["stage"] == 3
    return name in ("valuation_date", *IDS)


def code_of(name: str, word: object) -> float:
    """The number that stands for a word of ``WORDS``, or NaN if it is not known."""
    one = INPUTS[name]
    for code, (choice, others) in enumerate(one.spellings.items(), one.first_code):
        if _letters(word) in map(_letters, (choice, *others)):
            return code
    return math.nan


def _letters(word: object) -> str:
    """A word without its case and its spaces, and a whole number without its decimals."""
    return re.sub(r"[\s_-]+|[.,]0+$", "", str(word).casefold())


def require_codes(codes: Mapping[str, object]) -> None:
    """Refuse a meaning, for one of a tape's own codes, that no input has."""
    for code, word in codes.items():
        if all(math.isnan(code_of(name, word)) for name in WORDS):
            choices = ", or ".join(WORDS.values())
            raise CalibError(f"The code {code!r} must mean {choices}, not {word!r}.")
