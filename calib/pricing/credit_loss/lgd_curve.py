"""Dispersion, the sale discount and the fixed cost, from the losses on closed workouts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from calib.common.display import Result
from calib.common.formats import amount, number
from calib.common.text_tables import text_table
from calib.errors import CalibError
from calib.findings import Finding
from calib.pricing.arguments import Values, checked, unwrapped
from calib.pricing.credit_loss.losses import Sale

_FEWEST = 10
# The search is over these three, with the fixed cost as a multiple of the median balance.
_FITTED = ("dispersion", "sale_discount", "fixed_cost")
_LIMITS = np.array([[1e-3, 0, 0], [1, 0.99, 10]])  # all within what pricing accepts
_STARTS = np.array([[0.15, 0.25, 0.05], [0.4, 0.02, 0.3], [0.1, 0.6, 0.01]])
_VAGUE = 0.05  # a standard error


@dataclass(frozen=True, repr=False, kw_only=True)
class LgdCurve(Result):
    """The mean LGD of a workout, by its loan-to-value and perhaps its size.

    Attributes:
        dispersion: The estimated deviation of one property's log value about the index.
        sale_discount: The estimated share of its value that a forced sale loses.
        fixed_cost: The estimated cost of each sale, in the balances' currency. It is None if no
            balances were given.
        standard_errors: Of each estimate, by its name.
        correlation: Of the estimates of dispersion and sale_discount.
        cost, cure: The fractions that were held.
        workouts: How many were fitted.
        findings: Doubts about the fit.
    """

    dispersion: float
    sale_discount: float
    fixed_cost: float | None = None
    standard_errors: Mapping[str, float]
    correlation: float
    cost: float
    cure: float
    workouts: int
    findings: tuple[Finding, ...]

    @property
    def assumptions(self) -> dict[str, float]:
        """The arguments of ``expected_credit_loss`` that belong together with this fit."""
        return {name: getattr(self, name) for name in (*self.standard_errors, "cost", "cure")}

    def predict(self, loan_to_value: ArrayLike, balance: ArrayLike | None = None) -> Values:
        """The expected LGD of each workout, as a fraction of its balance, with no floor.

        Args:
            loan_to_value: The balance over the property's value at the sale, as a fraction.
            balance: The amount owed. A curve that was fitted with balances needs it.

        Raises:
            CalibError: A value is out of range, or the balance is needed and not given.
        """
        if self.fixed_cost is not None and balance is None:
            raise CalibError("This curve has a fixed cost, so it needs each loan's balance too.")
        ratio, size = _checked_workouts(loan_to_value, balance).values()
        estimates = self.dispersion, self.sale_discount, self.fixed_cost or 0.0
        return unwrapped(_curve(ratio, size, self.cost, self.cure, *estimates))

    def tidy(self) -> pd.DataFrame:
        """A row for each estimate, with its standard error."""
        rows = [(name, getattr(self, name), error) for name, error in self.standard_errors.items()]
        return pd.DataFrame(rows, columns=["parameter", "estimate", "standard_error"])

    def summary(self) -> str:
        title = (
            f"LGD curve of {self.workouts:,} workouts, with cost {self.cost:g} and cure "
            f"{self.cure:g} held"
        )
        rows = [["", "estimate", "standard error"]]
        for name, estimate, error in self.tidy().itertuples(index=False):
            shown = amount if name == "fixed_cost" else number
            rows.append([name, shown(estimate, 3), shown(error, 2)])
        return "\n".join([title, text_table(rows, indent=2), *map(str, self.findings)])


def fit_lgd_curve(
    loan_to_value: ArrayLike,
    lgd: ArrayLike,
    *,
    balance: ArrayLike | None = None,
    cost: float = 0.0,
    cure: float = 0.0,
) -> LgdCurve:
    """Estimate the assumptions of ``expected_credit_loss`` from closed workouts.

        E LGD = (1 − cure) E max(1 + cost − max(W − fixed_cost / balance, 0), 0),
        W = (1 − sale_discount) exp(ε − d²/2) / loan_to_value,

    where ε is normal with deviation d, the dispersion. The fit is by least squares, within the
    ranges that pricing accepts. Its standard errors allow for uneven scatter.

    Such data fix only the curve's place and its bend. A higher cost, a longer wait for the sale
    and a deeper discount all move it alike, and cures flatten it much as dispersion does. So
    cost and cure are held at what the bank's records say. Use workouts that include a downturn.

    Args:
        loan_to_value: Each workout's balance at default, over the property's value indexed to
            the date of the sale, as a fraction.
        lgd: Its loss before insurance, over that balance. It may be a little outside 0 to 1.
        balance: Its balance at default, as an amount. With it, ``fixed_cost`` is estimated too.
        cost: The costs that the losses include, as a share of the balance.
        cure: The share of these workouts that cured. Leave it at 0 if they are all sales.

    Returns:
        The estimates, their ``standard_errors``, ``findings``, and ``assumptions`` to pass on to
        ``expected_credit_loss``.

    Raises:
        CalibError: A value is out of range, or the workouts are too few or too alike.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> ratio = rng.uniform(0.5, 1.3, 5000)
        >>> lgd = np.maximum(1 - 0.75 * rng.lognormal(-0.02, 0.2, 5000) / ratio, 0)
        >>> curve = calib.fit_lgd_curve(ratio, lgd)
        >>> round(curve.dispersion, 2), round(curve.sale_discount, 2)
        (0.2, 0.25)
    """
    ratio, size, loss = _checked_workouts(loan_to_value, balance, lgd=lgd).values()
    if any(value.ndim for value in checked(cost=cost, cure=cure).values()) or cure == 1:
        raise CalibError("cost and cure must each be one number, and cure must be below 1.")
    if ratio.ndim != 1 or ratio.shape != loss.shape or len(ratio) < _FEWEST:
        raise CalibError(f"Give loan_to_value and lgd for each of at least {_FEWEST} workouts.")
    if balance is not None and size.shape != ratio.shape:
        raise CalibError(f"Give a balance for each of the {len(ratio):,} workouts.")
    if np.ptp(ratio) < 0.01 or loss.max() <= 0:
        raise CalibError(
            "The workouts show no curve: they need different values of loan_to_value, and some "
            "losses. Add more of them."
        )
    count, median = (2 if balance is None else 3), float(np.median(size))

    def residuals(values: np.ndarray) -> np.ndarray:
        return _curve(ratio, size / median, cost, cure, *values) - loss

    fits = (
        least_squares(residuals, start, "3-point", _LIMITS[:, :count], gtol=1e-12)
        for start in _STARTS[:, :count]
    )
    best = min(fits, key=lambda fit: fit.cost)
    errors, correlation = _sandwich(best.jac, best.fun)
    units = np.array([1, 1, median])[:count]
    estimates = np.where(best.x < 1e-9, 0, best.x) * units  # the search stops just inside a limit
    return LgdCurve(
        **dict(zip(_FITTED, estimates.tolist(), strict=False)),
        standard_errors=dict(zip(_FITTED, (errors * units).tolist(), strict=False)),
        correlation=correlation,
        cost=cost,
        cure=cure,
        workouts=len(ratio),
        findings=tuple(_findings(best.x, errors, best.fun[np.argsort(ratio, kind="stable")])),
    )


def _checked_workouts(
    loan_to_value: ArrayLike, balance: ArrayLike | None, **others: ArrayLike
) -> dict[str, np.ndarray]:
    """The arguments in order. Without a fixed cost, every balance can be taken as 1."""
    found = checked(
        loan_to_value=loan_to_value, balance=1 if balance is None else balance, **others
    )
    if not found["balance"].all():
        raise CalibError("A workout with a balance of 0 has no LGD. Leave it out.")
    return found


def _curve(
    ratio: np.ndarray,
    balance: np.ndarray,
    cost: float,
    cure: float,
    dispersion: float,
    sale_discount: float,
    fixed_cost: float = 0.0,
) -> np.ndarray:
    """Pricing's own loss, for each unit of the balance."""
    terms = (1 - sale_discount) / ratio, dispersion, 1 + cost, fixed_cost / balance
    return (1 - cure) * Sale(*np.broadcast_arrays(*terms)).shortfall()


def _sandwich(jacobian: np.ndarray, residuals: np.ndarray) -> tuple[np.ndarray, float]:
    """White's standard errors, and the first two estimates' correlation.

    If some change of the parameters moves nothing, the errors have no bound.
    """
    workouts, count = jacobian.shape
    if np.linalg.cond(jacobian) > 1e6:
        return np.full(count, np.inf), np.nan
    influence = np.linalg.pinv(jacobian) * residuals
    covariance = influence @ influence.T * workouts / (workouts - count)
    errors = np.sqrt(covariance.diagonal())
    return errors, float(covariance[0, 1] / errors[:2].prod()) if errors.all() else np.nan


def _findings(values: np.ndarray, errors: np.ndarray, residuals: np.ndarray) -> Iterator[Finding]:
    """``residuals`` are in the order of loan-to-value."""
    lowest, highest = np.isclose(values, _LIMITS[:, : len(values)], atol=1e-3)
    if highest[0]:
        remedy = "Give each balance, so that a fixed cost can be fitted."
        yield Finding.of(
            "lgd-curve-flat",
            "warning",
            "The losses hardly depend on loan-to-value, so dispersion is held at 1, the most that "
            "pricing accepts.",
            f"{remedy if len(values) == 2 else 'Check the valuations.'}",
        )
    elif (errors[:2].max() > _VAGUE and not lowest[1]) or lowest[0] or highest.any():
        yield Finding.of(
            "lgd-curve-unidentified",
            "warning",
            "These workouts cannot tell dispersion from the sale discount.",
            "That takes more of them, at ratios from well secured to under water.",
        )
    if lowest[1]:
        yield Finding.of(
            "lgd-curve-negative-discount",
            "warning",
            "The sale discount is held at 0, as the best fit would have sales bring more than the "
            "properties' values.",
            "Use it only with the other estimates. Check that the values are "
            "indexed to the sale, and that cures and insurance are allowed for.",
        )
    bands = np.array_split(residuals, 5)
    if len(residuals) >= 100 and any(
        abs(band.mean()) > max(0.01, 3.3 * band.std() / np.sqrt(len(band))) for band in bands
    ):
        yield Finding.of(
            "lgd-curve-misfit",
            "warning",
            "The curve misses the mean loss in some fifth of the ratios by more than chance "
            "explains.",
            "Check the cost and the cure that were held.",
        )
    yield Finding.of(
        "lgd-curve-confounded",
        "info",
        "Workouts cannot tell the sale discount from cost or the time to sale, nor cures from "
        "dispersion.",
        "Any of those that the losses hold and that was not stated is now in the "
        "estimates: price with the same cost and cure, or it is counted twice. Dispersion "
        "includes errors of valuation.",
    )
