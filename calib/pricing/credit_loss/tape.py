"""From the inputs as a tape gives them to those of the formula: terms, valuations and stages.

A date is a number of months since January 1970, as pandas counts them. An ID is a number that
stands for it, and NaN where it is blank.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.periods import periods_per_year
from calib.pricing.credit_loss.assumptions import NEGLIGIBLE_LGD, defaults_for
from calib.pricing.credit_loss.balances import Loans, Properties
from calib.pricing.credit_loss.doubts import count_implausible
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, DATES, IDS, INPUTS, TERMS

Fault = tuple[np.ndarray, str]
"""Which rows cannot be priced, and why."""


def needless(name: str, rows: Loans) -> np.ndarray | bool:
    """Where an input may be blank."""
    if name in ("pd", *TERMS) and "stage" in rows:
        return rows["stage"] == 3
    return name in ("valuation_date", *IDS)


@dataclass
class Completion:
    """Completes loans in one market, and counts what it has had to assume."""

    today: pd.Period | None
    """The month from whose end the terms run."""
    house_price: pd.Series | None
    counts: Counter[str] = field(default_factory=Counter)
    earlier_run: bool = False
    """Whether the market comes from a run that predates the floor under the LGD."""
    market_month: pd.Period | None = None
    """The month of the market's latest data, if that is not ``today``."""

    def faults(self, rows: Loans) -> Iterator[Fault]:
        """The dates that cannot be used."""
        if "maturity_date" in rows:
            years = np.where(needless("maturity_date", rows), 0, self._months_left(rows) / 12)
            remedy = (
                "Correct it, with its year in four digits. If it is a code for no date, give "
                "--missing with that code, and --blank maturity_date=DATE."
            )
            yield years > 100, f"maturity_date is over 100 years after {self.today}. {remedy}"
            yield years < -25, f"maturity_date is over 25 years before {self.today}. {remedy}"
        if "valuation_date" in rows:
            months, _ = self._index()
            first = pd.Period(ordinal=int(months[0]), freq="M")
            yield (
                rows["valuation_date"] < months[0],
                f"valuation_date is before the house prices start, in {first}. Give a later "
                "valuation, or longer prices. If it is a code for no date, give --missing with it.",
            )

    def complete(self, rows: Loans) -> dict[str, np.ndarray]:
        """Every input of the formula. ``rows`` must hold all the loans on each of its properties.

        ``collateral`` is then each loan's own share of its property, at today's value.
        """
        count = len(rows["balance"])
        if (in_credit := rows["balance"] < 0).any():
            self.counts["in credit"] += int(in_credit.sum())
            rows = {**rows, "balance": np.maximum(rows["balance"], 0)}
        absent = {name: one.default for name, one in INPUTS.items() if one.default is not None}
        absent |= dict.fromkeys(ASSUMPTIONS, 0.0) | defaults_for(rows, self.earlier_run)
        loans = {name: np.broadcast_to(float(value), count) for name, value in absent.items()}
        loans |= {name: v for name, v in rows.items() if name not in (*TERMS, *DATES, *IDS, "ltv")}
        defaulted, months = loans["stage"] == 3, self._months_left(rows)
        loans["pd"] = np.where(defaulted, 1, loans["pd"])
        loans["remaining_months"] = np.where(defaulted, 1, np.maximum(np.floor(months + 0.5), 1))
        if "balloon" in rows:
            self.counts["balloon"] += int((rows["balloon"] > rows["balance"]).sum())
            loans["balloon"] = np.minimum(rows["balloon"], rows["balance"])
        if "property_id" in rows:
            loans |= self._shared(rows, loans)
        else:
            loans["collateral"] = self._value_today(rows, rows["balance"])
        noted = {
            "matured": (months <= 0) & ~defaulted & (loans["balance"] > 0),
            "unstaged": np.full(count, "stage" not in rows),
        }
        self.counts.update(count_implausible(loans))
        self.counts.update({name: int(where.sum()) for name, where in noted.items()})
        return loans

    def count_losses(self, rows: Loans, loans: Loans, ecl: np.ndarray) -> None:
        """Count the loans in default that carry almost nothing, for want of a stated floor."""
        if "lgd_floor" not in rows:
            negligible = (loans["stage"] == 3) & (ecl < NEGLIGIBLE_LGD * loans["balance"])
            self.counts["negligible"] += int(negligible.sum())

    def _value_today(self, rows: Loans, debt: np.ndarray) -> np.ndarray:
        """The whole property's value, by each loan's own row. ``debt`` is all that it secures."""
        value = rows["collateral"] if "collateral" in rows else debt / rows["ltv"]
        if "valuation_date" in rows:
            return value * self._growth_since(rows["valuation_date"])
        return value

    def _shared(self, rows: Loans, loans: Loans) -> dict[str, np.ndarray]:
        """Each loan's share of its property and of the cost of selling it, and the other parts.

        Where the rows differ on a property's value, it is the mean of the latest valuations.
        """
        properties, balance = Properties(rows["property_id"]), rows["balance"]
        values = self._value_today(rows, properties.total(balance))
        valued = np.nan_to_num(rows.get("valuation_date", np.zeros(len(balance))), nan=np.inf)
        valued[np.isnan(values)] = -np.inf  # a part may leave the value to another
        latest = valued == properties.greatest(valued)
        value = properties.total(np.where(latest, values, 0)) / properties.total(latest)
        at_odds = properties.total(latest & ~np.isclose(values, value, rtol=0.005)) > 0
        self.counts["values at odds"] += int(at_odds.sum())
        share = properties.shares(balance)
        own = {"collateral": share * value, "fixed_cost": share * loans["fixed_cost"]}
        return own | properties.other_parts(loans)._asdict()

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
        if self.house_price.empty:
            raise CalibError(f"The house prices start after {self.today}. Give a later date.")
        prices, periods = self.house_price.to_numpy(), self.house_price.index
        growth = np.repeat(prices[-1] / prices, 12 // periods_per_year(periods))
        return periods[0].asfreq("M", "start").ordinal + np.arange(len(growth)), growth

    def _growth_since(self, dates: np.ndarray) -> np.ndarray:
        months, growth = self._index()
        unindexed = np.isnan(dates) | (dates > months[-1])
        self.counts["unindexed"] += int(unindexed.sum())
        known = [month.ordinal for month in (self.today, self.market_month) if month is not None]
        self.counts["valued later"] += int((dates > min(known, default=months[-1])).sum())
        return np.where(unindexed, 1, np.interp(dates, months, growth))
