"""A loan's default and loss in one month. Each month is Black's put, as in the provision.

For month m, with balance E_m, monthly interest i and hazard λ = −ln(1 − pd):

    survival   S_m = (1 − prepayment)^((m − 1)/12) exp(−λ H_m)
    default    q_m = 1 − exp(−λ h_m)
    proceeds   W_m = (1 − sale_discount) collateral exp(Y + ε − d²/2) (1 + i)^(−12 liquidation)
    claim      C_m = E_m (1 + cost − insurance_share) − insurance
    loss_m     = max((1 − cure) max(C_m − max(W_m − fixed_cost, 0), 0), lgd_floor E_m)

The hazard h_m, its sum H_m over the earlier months, and the law of the log price Y at the sale
come from ``DefaultTable``. ε is one property's own departure from the index, with deviation d.

A lender writes a loan off sooner than sell at a loss, so the net proceeds are never below 0. The
floor only moves the strike, to K = max(C_m − lgd_floor E_m / (1 − cure), 0), and so

    E loss_m = lgd_floor E_m + (1 − cure) [Put(W_m, K + fixed_cost) − Put(W_m, fixed_cost)].

The bracket is called the shortfall here.
"""

from typing import NamedTuple

import numpy as np

from calib.pricing.credit_loss.balances import Loans, OtherParts, amortising_interest, outstanding
from calib.pricing.put import put, put_slopes


class Sale(NamedTuple):
    """The lognormal proceeds of a sale, and the two amounts that they must meet."""

    forward: np.ndarray
    deviation: np.ndarray
    strike: np.ndarray
    fixed_cost: np.ndarray

    def shortfall(self) -> np.ndarray:
        """Put(K + fixed_cost) − Put(fixed_cost)."""
        if not self.fixed_cost.any():
            return put(self.forward, self.strike, self.deviation)
        whole = put(self.forward, self.strike + self.fixed_cost, self.deviation)
        return np.maximum(whole - put(self.forward, self.fixed_cost, self.deviation), 0)

    def expansion(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shortfall, and its derivatives in the log of the forward and in the variance."""
        if not self.fixed_cost.any():
            return self._put_expansion(self.strike)
        whole = self._put_expansion(self.strike + self.fixed_cost)
        value, delta, vega = np.subtract(whole, self._put_expansion(self.fixed_cost))
        return np.maximum(value, 0), delta, vega

    def _put_expansion(self, strike: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        slopes = put_slopes(self.forward, strike, self.deviation)
        delta = self.forward * slopes.forward
        value = np.maximum(strike * slopes.strike + delta, 0)
        return value, delta, slopes.deviation / (2 * self.deviation)


class Months(NamedTuple):
    """Arrays with a row for each month and a column for each loan."""

    probability: np.ndarray
    """S_m q_m, the probability of a default in the month."""
    discounted: np.ndarray
    """The same, times (1 + i)^(−m)."""
    exposure: np.ndarray
    sale: Sale


class LoanTerms:
    """The constants of each loan in the equations above."""

    def __init__(self, loans: Loans) -> None:
        self.term, self.balance = loans["remaining_months"], loans["balance"]
        self.balloon, self.amortising_interest = loans["balloon"], amortising_interest(loans)
        self.log_interest = np.log1p(loans["interest_rate"] / 12)
        self.severity, self.floor = 1 - loans["cure"], loans["lgd_floor"]
        with np.errstate(divide="ignore"):
            # A PD of 0 is given a tiny hazard, so that the loan still has an LGD and an EAD.
            self.hazard = np.clip(-np.log1p(-loans["pd"]), 1e-30, 1e30)
            self.log_retention = np.maximum(np.log1p(-loans["prepayment"]) / 12, -1e3)
        floored = self.floor / np.maximum(self.severity, 1e-100)
        self.claim_ratio = 1 + loans["cost"] - loans["insurance_share"]
        self.strike_ratio = self.claim_ratio - floored
        self.insurance = loans["insurance"]
        self.fixed_cost = loans["fixed_cost"] * loans.get("property_share", 1)
        discount = np.exp(-12 * loans["liquidation"] * self.log_interest)
        self.proceeds = (1 - loans["sale_discount"]) * loans["collateral"] * discount
        self.own_variance = loans["dispersion"] ** 2
        self.other_parts = np.array([loans[n] for n in OtherParts._fields if n in loans])

    def take(self, places: np.ndarray) -> "LoanTerms":
        """The loans at these positions."""
        some = object.__new__(LoanTerms)
        for name, values in vars(self).items():
            setattr(some, name, values[..., places] if values.size else values)
        return some

    def at(self, months: np.ndarray, market: np.ndarray) -> Months:
        """The terms in ``months``, where ``market`` has the four quantities of the table."""
        log_cumulative_hazard, log_hazard, log_growth, variance = market
        cumulative_hazard = self.hazard * np.exp(log_cumulative_hazard)
        survival = np.exp(self.log_retention * (months - 1) - cumulative_hazard)
        probability = survival * -np.expm1(-self.hazard * np.exp(log_hazard))
        discounted = probability * np.exp(-self.log_interest * months)
        exposure = self._exposure(months)
        sale = self.sale(exposure, log_growth, variance, self._share_change(exposure, months))
        return Months(probability, discounted, exposure, sale)

    def sale(
        self,
        exposure: np.ndarray,
        log_growth: np.ndarray,
        variance: np.ndarray,
        share_change: np.ndarray | float = 1.0,
    ) -> Sale:
        """The sale after a default on ``exposure``, given ln E exp Y and Var Y at that time."""
        return Sale(
            forward=share_change * self.proceeds * np.exp(log_growth),
            deviation=np.sqrt(np.maximum(variance, 0) + self.own_variance),
            strike=np.maximum(exposure * self.strike_ratio - self.insurance, 0),
            fixed_cost=share_change * self.fixed_cost,
        )

    def unfloored(self, months: Months) -> Sale:
        """The same sales, as they would be with no floor."""
        claim = np.maximum(months.exposure * self.claim_ratio - self.insurance, 0)
        return months.sale._replace(strike=claim)

    def loss(self, exposure: np.ndarray, shortfall: np.ndarray) -> np.ndarray:
        """The loss after cures and the floor. It is linear, so it serves for sums over months."""
        return self.floor * exposure + self.severity * shortfall

    def outlives_another_part(self) -> np.ndarray:
        """Whether each loan's share of its property takes a turn, as another part is repaid."""
        if not self.other_parts.size:
            return np.zeros(len(self.term), dtype=bool)
        return OtherParts(*self.other_parts).first_maturity() < self.term - 0.5

    def _exposure(self, months: np.ndarray) -> np.ndarray:
        amortising = self.balance - self.balloon
        exposure = outstanding(amortising, self.amortising_interest, self.term, months)
        if self.balloon.any():
            return exposure + self.balloon * (months <= self.term)
        return exposure

    def _share_change(self, exposure: np.ndarray, months: np.ndarray) -> np.ndarray | float:
        """Each loan's share of the debt on its property, over that share today."""
        if not self.other_parts.any():
            return 1.0
        others = OtherParts(*self.other_parts)
        debt_today = self.balance + others.other_amortising + others.other_bullet
        at_todays_share = (exposure + others.at(months)) * self.balance
        return exposure * debt_today / np.where(at_todays_share > 0, at_todays_share, np.inf)
