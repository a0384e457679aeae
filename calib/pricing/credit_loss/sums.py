"""Each loan's probability of default, exposure and loss, summed over its months.

    PD = Σ S_m q_m,   PD · EAD = Σ S_m q_m (1 + i)^(−m) E_m,   ECL = Σ S_m q_m (1 + i)^(−m) E loss_m

The first year is summed month by month. Later months are summed by quadrature, from a few of them.
A loan for which that may be inexact is tried with more nodes, and then summed month by month.
"""

from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np

from calib.pricing.credit_loss.balances import Loans
from calib.pricing.credit_loss.default_table import DefaultTable, hazard_weights
from calib.pricing.credit_loss.losses import LoanTerms
from calib.pricing.credit_loss.quadrature import ERROR_TERMS, detrended, rule

_NODES = (20, 36)  # how many months stand for the rest of a life, at the first and second try
_TOLERANCE = 2e-3  # on the error estimates, which overstate the error several times
_LEAST_DEVIATION = 0.02  # with less the loss has kinks, which a few months could miss
_MARGIN = 4  # by which the estimates of the third and fourth orders are overstated likewise
_BLOCK = 32_000  # loan-months at a time, so that temporaries stay in the processor's cache


def loss_in_default(table: DefaultTable, loans: Loans, lag: int) -> np.ndarray:
    """Give the loss on each loan if it is in default today, and is sold ``lag`` months from now."""
    terms, variance = LoanTerms(loans), table.y_variance[lag]
    sale = terms.sale(terms.balance, table.y_mean[lag] + variance / 2, variance)
    return terms.loss(terms.balance, sale.shortfall())


def summed_losses(
    table: DefaultTable,
    loans: Loans,
    lag: int,
    *,
    lifetime: np.ndarray,
    monthly: int,
    unfloored: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Give the three sums above, for a sale ``lag`` months after the default.

    Args:
        table: The market.
        loans: Every input of the formula.
        lag: Whole months.
        lifetime: Whether each loan's lifetime is wanted. If not, its first year stands in for it.
        monthly: How many months, 12 or more, are always summed one by one.
        unfloored: Whether the loss with no floor is wanted too.

    Returns:
        An array indexed by 12 months or lifetime, by the three sums, and by loan. Then each
        loan's loss with no floor, over the period that its stage counts. That is NaN where the
        first try at quadrature does not give it, and 0 if it is not wanted.
    """
    order = np.argsort(loans["remaining_months"], kind="stable")
    terms, market = LoanTerms(loans).take(order), table.by_month(lag)
    everyone = np.arange(len(order))
    first_year = _month_by_month(market, terms, everyone, 0, 12, unfloored)
    first_year, bare_year = first_year[:3], first_year[3] if unfloored else np.zeros(len(order))
    bare_life = unfloored & (loans["stage"][order] == 2) & (terms.term > 12)
    bare_loss = np.empty(len(order))
    bare_loss[order] = np.where(bare_life, np.nan, bare_year)

    whole_life = first_year.copy()
    unfinished = everyone[(terms.term > 12) & lifetime[order]]
    whole_life[:, unfinished] += _month_by_month(market, terms, unfinished, 12, monthly)
    unfinished = unfinished[terms.term[unfinished] > monthly]
    if terms.term[unfinished].max(initial=0) >= monthly + 2 * _NODES[0]:
        quadrature = _Quadrature(market, monthly)
        for nodes, bare_too in product(_NODES, (False, True)):
            suited = quadrature.suits(terms, nodes)
            suited &= (bare_life & (nodes == _NODES[0]) & (monthly == 12)) == bare_too
            tried = unfinished[suited[unfinished]]
            sums, errors = quadrature.sums(terms, tried, nodes, bare_too)
            sums[:3] += whole_life[:, tried]
            if bare_too:
                sums[3] += bare_year[tried]
                known = (errors <= _TOLERANCE * sums)[[0, 1, 3]].all(axis=0)
                bare_loss[order[tried[known]]] = sums[3, known]
            accurate = (errors <= _TOLERANCE * sums)[:3].all(axis=0)
            whole_life[:, tried[accurate]] = sums[:3, accurate]
            unfinished = np.setdiff1d(unfinished, tried[accurate], assume_unique=True)
    whole_life[:, unfinished] += _month_by_month(market, terms, unfinished, monthly, table.months)

    in_the_given_order = np.empty((2, *whole_life.shape))
    in_the_given_order[..., order] = first_year, whole_life
    return in_the_given_order, bare_loss


def _blocks(terms: LoanTerms, chosen: np.ndarray, months: int) -> Iterator[tuple[slice, LoanTerms]]:
    size = max(_BLOCK // months, 1)
    for first in range(0, len(chosen), size):
        block = slice(first, first + size)
        yield block, terms.take(chosen[block])


def _month_by_month(
    market: np.ndarray,
    terms: LoanTerms,
    chosen: np.ndarray,
    start: int,
    end: int,
    unfloored: bool = False,
) -> np.ndarray:
    """Give the three sums from month ``start`` + 1 to ``end``, for loans in order of term.

    If ``unfloored``, a fourth is the loss with no floor.
    """
    sums = np.zeros((4 if unfloored else 3, len(chosen)))
    end = min(end, int(terms.term[chosen].max(initial=0)))
    if end <= start:
        return sums
    for block, loans in _blocks(terms, chosen, end - start):
        last = min(end, int(loans.term[-1]))
        months = np.arange(start + 1.0, last + 1)[:, None]
        each = loans.at(months, market[:, start:last] @ hazard_weights(loans.hazard))
        probability = (each.probability * (months <= loans.term)).sum(axis=0)
        exposure = (each.discounted * each.exposure).sum(axis=0)
        shortfall = (each.discounted * each.sale.shortfall()).sum(axis=0)
        sums[:3, block] = probability, exposure, loans.loss(exposure, shortfall)
        if unfloored:
            shortfall = (each.discounted * loans.unfloored(each).shortfall()).sum(axis=0)
            sums[3, block] = loans.severity * shortfall
    return sums


class _Quadrature:
    """Sums the months after ``start`` from a few of them.

    Quadrature needs smooth terms, but a market has seasons and kinks. So the nodes are priced on
    the market's trend, and its residuals come back by a Taylor expansion. With residuals a in the
    log hazard, b in the log cumulative hazard, g in the log forward and v in the variance,

        term ≈ trend's term × e^a (1 − λ H (e^b − 1)),
        shortfall ≈ trend's shortfall + delta (e^g − 1) + vega ((e^g − 1)² + v),

    where delta and vega are its derivatives in the log forward and in the variance. The third and
    fourth orders are left out, and count towards the error.
    """

    def __init__(self, market: np.ndarray, start: int) -> None:
        residuals = detrended(market[:, start:])
        in_cumulative_hazard, in_hazard, in_forward, in_variance = residuals
        self.start, self.trend = start, market[:, start:] - residuals
        self.least_variance = market[3, start:].min()
        first = np.expm1(in_forward)
        second = first**2 + in_variance
        third = first * (second - 2 / 3 * first**2)
        fourth = second**2 / 2
        orders = np.ones_like(first), np.expm1(in_cumulative_hazard), first, second, third, fourth
        self.factors = np.exp(in_hazard) * orders

    def suits(self, terms: LoanTerms, nodes: int) -> np.ndarray:
        """Say whether each loan is long enough, and its loss smooth enough."""
        long_enough = terms.term >= self.start + 2 * nodes
        uncertain = terms.own_variance + self.least_variance > _LEAST_DEVIATION**2
        return long_enough & uncertain & ~terms.outlives_another_part()

    def sums(
        self, terms: LoanTerms, chosen: np.ndarray, nodes: int, unfloored: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give the sums of ``_month_by_month``, and a bound on the likely error of each."""
        shape = (4 if unfloored else 3, len(chosen))
        sums, errors = np.empty(shape), np.empty(shape)
        for block, loans in _blocks(terms, chosen, nodes):
            months, market, weights, error_weights = self._nodes(loans, nodes)
            zeroth, cumulative, first, second, third, fourth = weights
            zeroth -= cumulative * loans.hazard * np.exp(market[0])
            each = loans.at(months, market)
            discounted = each.discounted
            for row, on_trend in enumerate([each.probability, discounted * each.exposure]):
                sums[row, block] = _weighted(zeroth, on_trend)
                errors[row, block] = np.abs(_weighted(error_weights, on_trend)).max(axis=0)

            sales = [each.sale, loans.unfloored(each)] if unfloored else [each.sale]
            for row, sale in enumerate(sales, 2):
                shortfall, delta, vega = sale.expansion()
                on_trend = discounted * shortfall
                total = _weighted(zeroth, on_trend)
                total += _weighted(first * delta + second * vega, discounted)
                convexity = discounted * vega / (shortfall + 1e-200)
                left_out = _weighted(third * delta, convexity), _weighted(fourth * vega, convexity)
                error = np.abs(_weighted(error_weights, on_trend)).max(axis=0)
                error += _MARGIN * np.abs(left_out).sum(axis=0)
                floor = loans.floor if sale is each.sale else 0
                sums[row, block] = floor * sums[1, block] + loans.severity * total
                errors[row, block] = floor * errors[1, block] + loans.severity * error
        return sums, errors

    def _nodes(self, loans: LoanTerms, nodes: int) -> tuple[np.ndarray, ...]:
        """Give the months, the trend in them, and the weights of the sums and of their errors."""
        hazards, size = hazard_weights(loans.hazard), len(loans.term)
        months = np.empty((nodes, size))
        market = np.empty((len(self.trend), nodes, size))
        weights = np.empty((len(self.factors), nodes, size))
        error_weights = np.empty((ERROR_TERMS, nodes, size))
        longer = np.flatnonzero(np.diff(loans.term)) + 1  # each run of equal terms has one rule
        for first, end in pairwise([0, *longer.tolist(), size]):
            length, same_term = int(loans.term[first]) - self.start, slice(first, end)
            chosen, own = rule(length, nodes), hazards[:, same_term]
            months[:, same_term] = chosen.nodes[:, None] + self.start + 1
            market[..., same_term] = self.trend[:, chosen.nodes] @ own
            to_nodes, factors = chosen.interpolation.T, self.factors[:, :length]
            if end - first > 8:  # the number of loans decides the cheaper order of the product
                weights[..., same_term] = (to_nodes @ factors) @ own
            else:
                weights[..., same_term] = to_nodes @ (factors @ own)
            error_weights[..., same_term] = chosen.error_weights[..., None]
        return months, market, weights, error_weights


def _weighted(weights: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Give each loan's weighted sum over the nodes."""
    return np.einsum("...ml,ml->...l", weights, terms)
