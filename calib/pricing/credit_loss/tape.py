"""From the inputs as a tape gives them to those of the formula: terms, valuations and stages.

A date is a number of months since January 1970, as pandas counts them.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.periods import periods_per_year
from calib.pricing.credit_loss.inputs import (  # noqa: F401
    DATES,
    INPUTS,
    REQUIRED,
    TERMS,
    WORDS,
    code_of,
    require_codes,
)
from calib.pricing.credit_loss.losses import Loans

_IMPLAUSIBLE = {"interest rate": 0.4, "loan-to-value ratio": 5, "PD in stage 1": 0.3}


def needless(name: str, rows: Loans) -> np.ndarray | bool:
    """Where an input may be blank."""
    if name in ("pd", *TERMS) and "stage" in rows:
        return rows["stage"] == 3
    return name == "valuation_date"


def spare_terms(given: Collection[str]) -> list[str]:
    """The ways of giving the term that are not needed, as an earlier one is given."""
    found = [name for name in TERMS if name in given]
    if not found:
        raise CalibError(f"The loans have no term. Give one of {listing(TERMS)}.")
    return [name for name in TERMS if name != found[0]]


@dataclass
class Tape:
    """Completes loans in one market, and counts what it has had to assume."""

    today: pd.Period | None
    """The month from whose end the terms run."""
    house_price: pd.Series | None
    counts: Counter[str] = field(default_factory=Counter)

    def faults(self, rows: Loans) -> Iterator[tuple[int, str]]:
        """The position and the cause, for each date that cannot be used."""
        if "maturity_date" in rows:
            years = np.where(needless("maturity_date", rows), 0, self._months_left(rows) / 12)
            for place in np.flatnonzero((years > 100) | (years < -25)).tolist():
                yield (
                    place,
                    f"maturity_date is {years[place]:+,.0f} years from {self.today}. Correct it, "
                    "with its year in four digits.",
                )
        if "valuation_date" in rows:
            months, _ = self._index()
            for place in np.flatnonzero(rows["valuation_date"] < months[0]).tolist():
                first = pd.Period(ordinal=int(months[0]), freq="M")
                yield (
                    place,
                    f"valuation_date is before the house prices start, in {first}. Give a later "
                    "valuation, or longer prices.",
                )

    def complete(self, rows: Loans) -> dict[str, np.ndarray]:
        """Every input of the formula."""
        count = len(rows["balance"])
        absent = {name: one.default for name, one in INPUTS.items() if one.default is not None}
        loans = {name: np.broadcast_to(float(value), count) for name, value in absent.items()}
        loans |= {name: v for name, v in rows.items() if name not in (*TERMS, *DATES)}
        defaulted, months = loans["stage"] == 3, self._months_left(rows)
        loans["pd"] = np.where(defaulted, 1, loans["pd"])
        loans["remaining_months"] = np.where(defaulted, 1, np.maximum(np.floor(months + 0.5), 1))
        if "valuation_date" in rows:
            loans["collateral"] = rows["collateral"] * self._growth_since(rows["valuation_date"])
        noted = {
            "matured": (months <= 0) & ~defaulted & (loans["balance"] > 0),
            "unstaged": np.full(count, "stage" not in rows),
        }
        ratio = loans["balance"] / np.where(loans["collateral"] > 0, loans["collateral"], np.inf)
        sizes = loans["interest_rate"], ratio, loans["pd"] * (loans["stage"] == 1)
        noted |= {k: v > most for (k, most), v in zip(_IMPLAUSIBLE.items(), sizes, strict=True)}
        self.counts.update({name: int(where.sum()) for name, where in noted.items()})
        return loans

    def _months_left(self, rows: Loans) -> np.ndarray:
        if "maturity_date" not in rows:
            years = "remaining_years" in rows
            return 12 * rows["remaining_years"] if years else rows["remaining_months"]
        if self.today is None:
            raise CalibError("maturity_date needs today's date. Give as_of, such as '2026-09'.")
        return rows["maturity_date"] - self.today.ordinal

    def _index(self) -> tuple[np.ndarray, np.ndarray]:
        """Each month of the prices, and how far they have risen since."""
        if self.house_price is None:
            raise CalibError("valuation_date needs the index since then. Give house_price.")
        prices, periods = self.house_price.to_numpy(), self.house_price.index
        growth = np.repeat(prices[-1] / prices, 12 // periods_per_year(periods))
        return periods[0].asfreq("M", "start").ordinal + np.arange(len(growth)), growth

    def _growth_since(self, dates: np.ndarray) -> np.ndarray:
        months, growth = self._index()
        unindexed = np.isnan(dates) | (dates > months[-1])
        self.counts["unindexed"] += int(unindexed.sum())
        return np.where(unindexed, 1, np.interp(dates, months, growth))


def tape_findings(counts: Counter[str]) -> Iterator[Finding]:
    """What the ``counts`` of one or more tapes call for."""
    if counts["unstaged"]:
        yield Finding(
            "ecl-no-stages",
            "warning",
            "No stage was given, so ecl is every loan's 12-month loss. calib does not assign "
            "stages. Give a stage column, or stage 2 for a lifetime loss on every loan.",
        )
    if count := counts["matured"]:
        yield Finding(
            "ecl-matured",
            "warning",
            f"A balance is still owed after maturity on {count:,} of the loans. Each was priced "
            "as due in one month. Check the terms and the reporting date, and whether those "
            "loans are in default (stage 3).",
        )
    if count := counts["unindexed"]:
        yield Finding(
            "ecl-valuations-unindexed",
            "info",
            f"The collateral was taken as today's value on {count:,} of the loans. Their "
            "valuation_date is blank, or later than the last house price.",
        )
    for name, most in _IMPLAUSIBLE.items():
        if count := counts[name]:
            yield Finding(
                "ecl-implausible-input",
                "warning",
                f"The {name} is over {most:.0%} on {count:,} of the loans. "
                "Check the units of the inputs.",
            )
