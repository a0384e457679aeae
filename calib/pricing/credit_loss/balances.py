"""What a loan owes in each month, and how the loans on one property share it.

A loan of B with n months left, a balloon A and a monthly interest rate i owes, as month m starts,

    E_m = A + (B − A) (1 − (1 + i)^(m − 1 − n)) / (1 − (1 + i)^(−n)).

That is an annuity. A linear loan is its limit at no interest, and an interest-only loan its limit
at boundless interest.

The parts of a mortgage rank equally. In each month a part has the share of the property that it
has of the debt, so the parts' losses add up to the loss of the whole.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

Loans = Mapping[str, np.ndarray]
"""Checked inputs by name, each with a value for every loan."""

_INTEREST_ONLY = 2  # the code of that repayment
_BOUNDLESS = 1e3


class OtherParts(NamedTuple):
    """What else is owed on each loan's property, as one amortising loan and one bullet.

    That is exact for two parts, and for more whose terms and rates agree. Otherwise the terms and
    the rate are means, weighted by the amounts.
    """

    other_amortising: np.ndarray
    other_amortising_months: np.ndarray
    other_log_interest: np.ndarray
    other_bullet: np.ndarray
    other_bullet_months: np.ndarray

    def at(self, months: np.ndarray) -> np.ndarray:
        """Their balance as each month starts."""
        term = np.maximum(self.other_amortising_months, 1)
        amortising = outstanding(self.other_amortising, self.other_log_interest, term, months)
        return amortising + self.other_bullet * (months < self.other_bullet_months + 0.5)

    def first_maturity(self) -> np.ndarray:
        """The month in which the first of the two is repaid, or infinity if there is neither."""
        months = np.array([self.other_amortising_months, self.other_bullet_months])
        return np.where(months > 0, months, np.inf).min(axis=0)


def amortising_interest(loans: Loans) -> np.ndarray:
    """ln(1 + i), for the i at which each loan's balance runs down as an annuity's would."""
    contract = np.log1p(loans["interest_rate"] / 12)
    return np.choose(loans["repayment"].astype(int), [contract, 0, _BOUNDLESS])


def outstanding(
    amount: np.ndarray, log_interest: np.ndarray, term: np.ndarray, months: np.ndarray
) -> np.ndarray:
    """What is left of an annuity as each month starts. It is 0 after the term."""
    log_interest = np.where(log_interest == 0, 1e-100, log_interest)
    scale = amount / np.expm1(-log_interest * term)
    return scale * np.expm1(log_interest * np.minimum(months - 1 - term, 0))


class Properties:
    """Which loans are secured on the same property.

    Args:
        ids: A number for each loan's property, or NaN for a loan that has one to itself.
    """

    def __init__(self, ids: np.ndarray) -> None:
        _, self.codes = np.unique(ids, return_inverse=True, equal_nan=False)

    def total(self, values: np.ndarray) -> np.ndarray:
        """For each loan, the sum of ``values`` over the loans on its property."""
        return np.bincount(self.codes, values)[self.codes]

    def mean(self, values: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """For each loan, the mean of ``values`` over the ``counted`` loans on its property."""
        return self.total(np.where(counted, values, 0)) / self.total(counted)

    def greatest(self, values: np.ndarray) -> np.ndarray:
        """For each loan, the greatest of ``values`` among the loans on its property."""
        found = np.full(len(values), -np.inf)
        np.fmax.at(found, self.codes, values)
        return found[self.codes]

    def shares(self, balance: np.ndarray) -> np.ndarray:
        """Each loan's share of the debt on its property. Where nothing is owed, they are equal."""
        weights = np.where(self.total(balance) > 0, balance, 1)
        return weights / self.total(weights)

    def other_parts(self, loans: Loans) -> OtherParts:
        """For each loan, the rest of the debt on its property. A part in default is not repaid."""
        defaulted, term = loans["stage"] == 3, loans["remaining_months"]
        is_bullet = defaulted | (loans["repayment"] == _INTEREST_ONLY)
        bullet = np.where(is_bullet, loans["balance"], loans["balloon"])
        amortising = loans["balance"] - bullet
        due = np.where(defaulted, self.greatest(term), term)
        log_interest = np.where(is_bullet, 0, amortising_interest(loans))
        return OtherParts(
            self._of_others(amortising),
            self._mean_of_others(term, amortising),
            self._mean_of_others(log_interest, amortising),
            self._of_others(bullet),
            self._mean_of_others(due, bullet),
        )

    def _of_others(self, values: np.ndarray) -> np.ndarray:
        return self.total(values) - values

    def _mean_of_others(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        weight = self._of_others(weights)
        return self._of_others(values * weights) / np.where(weight > 0, weight, np.inf)
