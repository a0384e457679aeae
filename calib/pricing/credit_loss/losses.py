"""Each loan's loss, summed over its months. Each month is Black's put, as in the provision.

The first year is summed in full. Later months are summed from a few of them, priced in the market
without its ripples, which are put back by the put's first two derivatives. A loan for which that
may be inexact is tried with more months, and then summed in full.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from calib.pricing.credit_loss.defaults import Defaults, hazard_weights
from calib.pricing.credit_loss.month_sums import ripples, rule
from calib.pricing.put import put, put_slopes

Loans = Mapping[str, np.ndarray]
"""Checked inputs by name, each with a value for every loan."""

REPAYMENTS = ("annuity", "linear", "interest-only")
"""The input ``repayment`` is a place in this list."""

_COUNTS = (20, 36)  # how many months stand for the rest of a life, at the first and second try
_TOLERANCE = 2e-3  # on the checks, which overstate the error several times
_LEAST_DEVIATION = 0.02  # with less the loss has kinks, which a few months could miss
_MARGIN = 4  # by which the estimates of the third and fourth orders are overstated likewise
_BLOCK = 32_000  # loan-months at a time, so that temporaries stay in the processor's cache


def loss_today(defaults: Defaults, loans: Loans, lag: int) -> np.ndarray:
    """The loss on a loan that is in default now, and is sold ``lag`` months from now."""
    variance = defaults.y_variance[lag]
    option = _Loans(loans).option(loans["balance"], defaults.y_mean[lag] + variance / 2, variance)
    return (1 - loans["cure"]) * put(*option)


def losses(defaults: Defaults, loans: Loans, lag: int, in_full: int = 12) -> np.ndarray:
    """The chance of default, and the discounted exposure and loss that it is expected to bring.

    The result is indexed by 12 months or lifetime, by those three, and by loan. A loan whose PD
    is 0 is given a tiny one, so that the ratios of the three exist. The first ``in_full`` months
    are always summed one by one.
    """
    order = np.argsort(loans["remaining_months"], kind="stable")
    book, table = _Loans(loans).part(order), defaults.table(lag)
    everyone = np.arange(len(order))
    first_year = _in_full(table, book, everyone, 0, 12)
    lifetime, left = first_year.copy(), everyone[book.term > 12]
    lifetime[:, left] += _in_full(table, book, left, 12, in_full)
    left = left[book.term[left] > in_full]
    if len(left) and book.term[-1] >= in_full + 2 * _COUNTS[0]:
        shortcut = _Shortcut(table, in_full)
        for count in _COUNTS:
            tried = left[shortcut.suits(book, count)[left]]
            sums, errors = shortcut.sums(book, tried, count)
            sums += lifetime[:, tried]
            sound = (errors <= _TOLERANCE * sums).all(axis=0)
            lifetime[:, tried[sound]] = sums[:, sound]
            left = np.setdiff1d(left, tried[sound], assume_unique=True)
    lifetime[:, left] += _in_full(table, book, left, in_full, defaults.months)
    result = np.empty((2, *lifetime.shape))
    result[..., order] = first_year, lifetime
    result[:, 2] *= 1 - loans["cure"]
    return result


class _Loans:
    """What the months need to know of each loan. Arrays of months have a column for each loan."""

    def __init__(self, loans: Loans) -> None:
        self.term, self.insurance = loans["remaining_months"], loans["insurance"]
        self.interest = np.log1p(loans["interest_rate"] / 12)
        with np.errstate(divide="ignore"):
            self.hazard = np.clip(-np.log1p(-loans["pd"]), 1e-30, 1e30)
            self.staying = np.maximum(np.log1p(-loans["prepayment"]) / 12, -1e3)
        # A linear loan runs down as an annuity at no interest, and an interest-only one as an
        # annuity at boundless interest.
        running = np.choose(loans["repayment"].astype(int), [self.interest, 0, 1e3])
        self.running = np.where(running == 0, 1e-100, running)
        self.scale = loans["balance"] / np.expm1(-self.running * self.term)
        waiting = np.exp(-12 * loans["liquidation"] * self.interest)
        self.proceeds = (1 - loans["sale_discount"]) * loans["collateral"] * waiting
        self.with_costs, self.own_variance = 1 + loans["cost"], loans["dispersion"] ** 2

    def part(self, places: np.ndarray) -> "_Loans":
        part = object.__new__(_Loans)
        vars(part).update({name: values[places] for name, values in vars(self).items()})
        return part

    def option(
        self, exposure: np.ndarray, growth: np.ndarray, variance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The put's forward, strike and deviation, given ln E exp Y and Var Y at the sale."""
        claim = np.maximum(exposure * self.with_costs - self.insurance, 0)
        deviation = np.sqrt(np.maximum(variance, 0) + self.own_variance)
        return self.proceeds * np.exp(growth), claim, deviation

    def at(self, months: np.ndarray, market: np.ndarray) -> tuple[np.ndarray, ...]:
        """The chance of default, the same discounted, the balance, and the put's arguments."""
        earlier, hazard, growth, variance = market
        surviving = np.exp(self.staying * (months - 1) - self.hazard * np.exp(earlier))
        chance = surviving * -np.expm1(-self.hazard * np.exp(hazard))
        exposure = self.scale * np.expm1(self.running * np.minimum(months - 1 - self.term, 0))
        discounted = chance * np.exp(-self.interest * months)
        return chance, discounted, exposure, *self.option(exposure, growth, variance)


def _blocks(book: _Loans, chosen: np.ndarray, months: int) -> Iterator[tuple[slice, _Loans]]:
    size = max(_BLOCK // months, 1)
    for first in range(0, len(chosen), size):
        block = slice(first, first + size)
        yield block, book.part(chosen[block])


def _in_full(
    table: np.ndarray, book: _Loans, chosen: np.ndarray, start: int, end: int
) -> np.ndarray:
    """The three sums over the months after ``start``, up to ``end``, before cures."""
    sums = np.zeros((3, len(chosen)))
    end = min(end, int(book.term[chosen].max(initial=0)))
    for block, loans in _blocks(book, chosen, end - start) if end > start else ():
        last = min(end, int(loans.term[-1]))
        months = np.arange(start + 1.0, last + 1)[:, None]
        market = table[:, start:last] @ hazard_weights(loans.hazard)
        chance, discounted, exposure, *option = loans.at(months, market)
        terms = chance * (months <= loans.term), discounted * exposure, discounted * put(*option)
        sums[:, block] = [term.sum(axis=0) for term in terms]
    return sums


class _Shortcut:
    """Sums the months after ``start`` from a few of them."""

    def __init__(self, table: np.ndarray, start: int) -> None:
        rippled = ripples(table[:, start:])
        self.start, self.table = start, table[:, start:] - rippled
        self.least_variance = table[3, start:].min()
        earlier, price = np.expm1(rippled[[0, 2]])
        spread = price**2 + rippled[3]
        third, fourth = price * (spread - 2 / 3 * price**2), spread**2 / 2
        orders = np.ones_like(price), earlier, price, spread, third, fourth
        self.factors = np.exp(rippled[1]) * orders

    def suits(self, book: _Loans, count: int) -> np.ndarray:
        long_enough = book.term >= self.start + 2 * count
        return long_enough & (book.own_variance + self.least_variance > _LEAST_DEVIATION**2)

    def sums(self, book: _Loans, chosen: np.ndarray, count: int) -> np.ndarray:
        """The three sums before cures, and a bound on the likely error of each."""
        sums, errors = found = np.empty((2, 3, len(chosen)))
        for block, loans in _blocks(book, chosen, count):
            months, market, weights, checks = self._chosen_months(loans, count)
            chance, discounted, exposure, forward, strike, deviation = loans.at(months, market)
            slopes = put_slopes(forward, strike, deviation)
            by_price, by_spread = forward * slopes.forward, slopes.deviation / (2 * deviation)
            loss = np.maximum(strike * slopes.strike + by_price, 0)
            plain, earlier, price, spread, third, fourth = weights
            plain -= earlier * loans.hazard * np.exp(market[0])
            for place, term in enumerate((chance, discounted * exposure, discounted * loss)):
                sums[place, block] = _summed(plain, term)
                errors[place, block] = np.abs(_summed(checks, term)).max(axis=0)
            sums[2, block] += _summed(price * by_price + spread * by_spread, discounted)
            curving = discounted * by_spread / (loss + 1e-200)
            left_out = _summed(third * by_price, curving), _summed(fourth * by_spread, curving)
            errors[2, block] += _MARGIN * np.abs(left_out).sum(axis=0)
        return found

    def _chosen_months(self, loans: _Loans, count: int) -> tuple[np.ndarray, ...]:
        """The months, the market in them, their weights and their checks. Terms are in order."""
        hazards, size = hazard_weights(loans.hazard), len(loans.term)
        months = np.empty((count, size))
        market, weights, checks = (np.empty((rows, count, size)) for rows in (4, 6, 3))
        for first, end in pairwise([0, *(np.flatnonzero(np.diff(loans.term)) + 1).tolist(), size]):
            length, alike = int(loans.term[first]) - self.start, slice(first, end)
            few = rule(length, count)
            months[:, alike] = few.places[:, None] + self.start + 1
            market[..., alike] = self.table[:, few.places] @ hazards[:, alike]
            spread, factors, own = few.every_month.T, self.factors[:, :length], hazards[:, alike]
            many = end - first > 8  # which decides the cheaper order of the product
            weights[..., alike] = spread @ factors @ own if many else spread @ (factors @ own)
            checks[..., alike] = few.checks[..., None]
        return months, market, weights, checks


def _summed(weights: np.ndarray, terms: np.ndarray) -> np.ndarray:
    return np.einsum("...ml,ml->...l", weights, terms)
