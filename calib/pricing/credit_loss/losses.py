"""Each loan's loss, summed over its months. Each month is Black's put, as in the provision."""

from collections.abc import Mapping

import numpy as np

from calib.pricing.credit_loss.defaults import Defaults, Position, look_up
from calib.pricing.credit_loss.month_sums import Rule, every_month, few_months
from calib.pricing.put import put

Loans = Mapping[str, np.ndarray]
"""Checked inputs by name, each with a value for every loan."""

REPAYMENTS = ("annuity", "linear", "interest-only")
"""The input ``repayment`` is a place in this list."""

_COUNTS = (16, 32)  # how many months stand for the rest of a life, at the first and second try
_TOLERANCE = 1e-3
_SMOOTH = 0.02**2  # with less variance the loss has kinks, which a few months could miss
_BLOCK = 16_000  # loan-months whose temporaries stay in the processor's cache


def loss_today(defaults: Defaults, loans: Loans, lag: int) -> np.ndarray:
    """The loss on a loan that is in default now, and is sold ``lag`` months from now."""
    variance = defaults.y_variance[lag]
    terms = _Terms(loans)
    return terms.loss(loans["balance"], defaults.y_mean[lag] + variance / 2, variance)


def losses(defaults: Defaults, loans: Loans, lag: int, in_full: int = 12) -> np.ndarray:
    """The chance of default, and the discounted exposure and loss that it is expected to bring.

    The result is indexed by 12 months or lifetime, by those three, and by loan. A loan whose PD
    is 0 is given a tiny one, so that the ratios of the three exist. The first ``in_full`` months
    are always summed one by one.
    """
    table, term = defaults.table(lag), loans["remaining_months"].astype(int)
    sums = np.zeros((2, 3, len(term)))

    def add(chosen: np.ndarray, start: int, end: np.ndarray, count: int | None) -> np.ndarray:
        """Add the months after ``start`` to the lifetime. Gives the loans left for a finer rule."""
        chosen, left = chosen[np.argsort(end[chosen], kind="stable")], [chosen[:0]]
        size = _BLOCK // (count or max(end[chosen].max(initial=0) - start, 1))
        for first in range(0, len(chosen), size):
            block = chosen[first : first + size]
            lengths = end[block] - start
            rule = few_months(lengths, count) if count else every_month(lengths)
            terms = _Terms({name: values[block] for name, values in loans.items()})
            found = terms.summed(table, Rule(rule.months + start, rule.weights))
            total = sums[1][:, block] + found[0]
            sound = (np.abs(found[1:]) <= _TOLERANCE * total).all(axis=(0, 1))
            sums[1][:, block[sound]] = total[:, sound]
            left.append(block[~sound])
        return np.concatenate(left)

    add(np.arange(len(term)), 0, np.minimum(term, 12), None)
    sums[0] = sums[1]
    add(np.flatnonzero(np.minimum(term, in_full) > 12), 12, np.minimum(term, in_full), None)
    left = np.flatnonzero(term > in_full)
    smooth = loans["dispersion"] ** 2 + defaults.y_variance[in_full:][lag : lag + 1].sum() > _SMOOTH
    for count in _COUNTS:
        tried = (term[left] - in_full >= 2 * count) & smooth[left]
        left = np.concatenate([left[~tried], add(left[tried], in_full, term, count)])
    add(left, in_full, term, None)
    return sums


class _Terms:
    """What each month adds to the sums of some loans."""

    def __init__(self, loans: Loans) -> None:
        self.loans = loans
        self.interest = np.log1p(loans["interest_rate"] / 12)

    def loss(self, exposure: np.ndarray, growth: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """Given a default, with ``growth`` ln E exp Y and the ``variance`` of Y at the sale."""
        loans = self.loans
        waiting = np.exp(-12 * loans["liquidation"] * self.interest)
        proceeds = (1 - loans["sale_discount"]) * loans["collateral"] * waiting * np.exp(growth)
        claim = np.maximum(exposure * (1 + loans["cost"]) - loans["insurance"], 0)
        deviation = np.sqrt(variance + loans["dispersion"] ** 2)
        return (1 - loans["cure"]) * put(proceeds, claim, deviation)

    def exposure(self, months: np.ndarray) -> np.ndarray:
        """The balance at the start of each month."""
        # A linear loan runs down as an annuity at no interest, and an interest-only one as an
        # annuity at boundless interest.
        rate = np.choose(self.loans["repayment"].astype(int), [self.interest, 0, 1e3])
        rate, term = np.where(rate == 0, 1e-100, rate), self.loans["remaining_months"]
        return np.expm1(rate * (months - term - 1)) * (
            self.loans["balance"] / np.expm1(-rate * term)
        )

    def summed(self, table: np.ndarray, rule: Rule) -> np.ndarray:
        """The three sums of ``losses`` under each of the rule's weights."""
        with np.errstate(divide="ignore"):
            hazard = np.clip(-np.log1p(-self.loans["pd"]), 1e-30, 1e30)
            staying = np.maximum(np.log1p(-self.loans["prepayment"]) / 12, -1e3)
        month = look_up(table, Position.of(hazard), rule.months)
        months = rule.months.astype(float)
        surviving = np.exp(staying * (months - 1) - hazard * month.earlier)
        chance = surviving * -np.expm1(-hazard * month.hazard)
        weight, exposure = chance * np.exp(-self.interest * months), self.exposure(months)
        terms = (
            chance,
            weight * exposure,
            weight * self.loss(exposure, month.growth, month.variance),
        )
        return np.stack([np.einsum("wml,ml->wl", rule.weights, term) for term in terms], axis=1)
