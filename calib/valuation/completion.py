"""From the inputs as a tape gives them to those of the formula: terms, valuations and stages.

A date is a number of months since January 1970, as pandas counts them. An ID is a number that
stands for it, and NaN where it is blank.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.periods import periods_per_year
from calib.pricing.credit_loss.balances import Loans, Properties
from calib.pricing.credit_loss.inputs import DATES, IDS, TERMS, needless
from calib.remedies import Remedy
from calib.tapes.segments import Segments
from calib.valuation.doubts import count_implausible

_NO_DATE = "If it is a code for no date"


@dataclass(frozen=True)
class Book:
    """A tape's loans, completed for pricing.

    Attributes:
        loans: Every input of the formula, as ``Completion.complete`` gives them.
        segments: The positions of each segment's loans.
        counts: How many loans each doubt about the inputs concerns.
    """

    loans: Loans
    segments: Segments
    counts: Counter[str]

    def changed(self, **inputs: np.ndarray | float) -> Self:
        """Give the same loans with other values of some inputs."""
        count = len(self.loans["balance"])
        arrays = {name: np.broadcast_to(values, count) for name, values in inputs.items()}
        return replace(self, loans={**self.loans, **arrays})

    def only(self, keep: np.ndarray) -> Self:
        """Give the loans for which ``keep`` is true."""
        place = np.cumsum(keep) - 1
        segments = {name: place[some[keep[some]]] for name, some in self.segments.items()}
        return replace(
            self,
            loans={name: values[keep] for name, values in self.loans.items()},
            segments={name: some for name, some in segments.items() if len(some)},
        )


@dataclass(frozen=True)
class Completion:
    """Completes the loans of one market, and counts what it has had to assume.

    Attributes:
        today: The month from whose end the terms run.
        market_month: The month of the market's latest data.
        house_price: The market's index.
        counts: How many loans each doubt concerns. The markets of a panel add to the same.
    """

    today: pd.Period | None
    market_month: pd.Period | None
    house_price: pd.Series | None
    counts: Counter[str]

    def faults(self, rows: Loans) -> Iterator[tuple[np.ndarray, CalibError]]:
        """Give the rows whose dates cannot be used, and why."""
        if "maturity_date" in rows:
            years = np.where(needless("maturity_date", rows), 0, self._months_left(rows) / 12)
            remedy = Remedy(_NO_DATE, {"missing": None, "blanks": {"maturity_date": None}})
            for bad, gap in ((years > 100, "100 years after"), (years < -25, "25 years before")):
                cause = f"maturity_date is over {gap} {self.today}. Give its year in four digits."
                yield bad, CalibError(cause, remedies=[remedy])
        if "valuation_date" in rows:
            months, _ = self._index()
            first = pd.Period(ordinal=int(months[0]), freq="M")
            error = CalibError(
                f"valuation_date is before the house prices start, in {first}. Give a later "
                "valuation, or longer prices.",
                remedies=[Remedy(_NO_DATE, {"missing": None})],
            )
            yield rows["valuation_date"] < months[0], error

    def complete(self, rows: Loans) -> dict[str, np.ndarray]:
        """Give every input of the formula.

        Args:
            rows: All the loans on each of some properties, with every input that has a default.

        Returns:
            The loans. ``collateral`` is each one's own share of its property at today's value,
            and ``valuation`` is that share as the tape values it.
        """
        loans = {name: v for name, v in rows.items() if name not in (*TERMS, *DATES, *IDS, "ltv")}
        defaulted, months = rows["stage"] == 3, self._months_left(rows)
        balance = loans["balance"] = np.maximum(rows["balance"], 0)
        loans["pd"] = np.where(defaulted, 1, rows["pd"])
        loans["remaining_months"] = np.where(defaulted, 1, np.maximum(np.floor(months + 0.5), 1))
        if rows["balloon"].any():
            loans["balloon"] = np.minimum(rows["balloon"], balance)
        loans |= self._collateral(rows, loans)
        noted = {
            "in credit": rows["balance"] < 0,
            "balloon": rows["balloon"] > balance,
            "unpriced": (rows["balance"] == 0) & (months > 0) & ~defaulted,
            "performing": ~defaulted & (balance > 0),
            "riskless": (loans["pd"] == 0) & (balance > 0),
            "matured": (months <= 0) & ~defaulted & (balance > 0),
        }
        self.counts.update({name: int(where.sum()) for name, where in noted.items()})
        self.counts.update(count_implausible(loans))
        return loans

    def _collateral(self, rows: Loans, loans: Loans) -> dict[str, np.ndarray]:
        """Value each loan's share of its property, and describe the other loans on it.

        Where the rows differ on a property's value, it is the mean of the latest valuations.
        """
        properties = Properties(rows["property_id"]) if "property_id" in rows else None
        debt = properties.total(loans["balance"]) if properties else loans["balance"]
        stated = today = rows["collateral"] if "collateral" in rows else debt / rows["ltv"]
        if "valuation_date" in rows:
            today = stated * self._growth_since(rows["valuation_date"])
        if properties is None:
            return {"collateral": today, "valuation": stated}

        valued = ~np.isnan(stated)  # a part may leave the value to another
        dates = np.nan_to_num(rows.get("valuation_date", np.zeros(len(debt))), nan=np.inf)
        latest = valued & (dates == properties.greatest(np.where(valued, dates, -np.inf)))
        value = properties.mean(today, latest)
        at_odds = properties.total(latest & ~np.isclose(today, value, rtol=0.005)) > 0
        self.counts["values at odds"] += int(at_odds.sum())
        share = properties.shares(loans["balance"])
        return {
            "collateral": share * value,
            "valuation": share * properties.mean(stated, valued),
            "property_share": share,
            **properties.other_parts(loans)._asdict(),
        }

    def _months_left(self, rows: Loans) -> np.ndarray:
        if "remaining_years" in rows:
            return 12 * rows["remaining_years"]
        if "remaining_months" in rows:
            return rows["remaining_months"]
        if self.today is None:
            raise CalibError("maturity_date needs today's date. Give as_of, such as '2026-09'.")
        return rows["maturity_date"] - self.today.ordinal

    def _index(self) -> tuple[np.ndarray, np.ndarray]:
        """Give each month of the prices, and how far they have risen since."""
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
