"""Dispersion and sale discount, from the losses on closed workouts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from calib.common.display import Result
from calib.common.formats import number
from calib.errors import CalibError
from calib.findings import Finding
from calib.pricing.arguments import Values, checked, unwrapped
from calib.pricing.put import put, put_slopes

_FEWEST = 10
_FITTED = ("dispersion", "sale_discount")
_LIMITS = np.array([[1e-3, -1], [2, 0.99]])
_STARTS = ((0.15, 0.25), (0.4, 0.0), (0.1, 0.6))
_VAGUE = 0.05


@dataclass(frozen=True, repr=False, kw_only=True)
class LgdCurve(Result):
    """The two estimates and their ``standard_errors``, for the ``cost`` and ``cure`` held."""

    dispersion: float
    sale_discount: float
    standard_errors: Mapping[str, float]
    correlation: float
    """Of the two estimates."""
    cost: float
    cure: float
    workouts: int
    findings: tuple[Finding, ...]

    @property
    def assumptions(self) -> dict[str, float]:
        """The arguments of ``expected_credit_loss`` that belong together with this fit."""
        return {name: getattr(self, name) for name in (*_FITTED, "cost", "cure")}

    def predict(self, loan_to_value: ArrayLike) -> Values:
        """The expected LGD at each ratio."""
        ratio = checked(loan_to_value=loan_to_value)["loan_to_value"]
        return unwrapped(_curve(ratio, **self.assumptions))

    def tidy(self) -> pd.DataFrame:
        rows = [(name, getattr(self, name), self.standard_errors[name]) for name in _FITTED]
        return pd.DataFrame(rows, columns=["parameter", "estimate", "standard_error"])

    def summary(self) -> str:
        lines = [
            f"LGD curve of {self.workouts:,} workouts, with cost {self.cost:g} and cure "
            f"{self.cure:g} held"
        ]
        for name, estimate, error in self.tidy().itertuples(index=False):
            lines.append(f"  {name:<14}{number(estimate, 3)} (standard error {number(error, 2)})")
        return "\n".join([*lines, *map(str, self.findings)])


def fit_lgd_curve(
    loan_to_value: ArrayLike, lgd: ArrayLike, *, cost: float = 0.0, cure: float = 0.0
) -> LgdCurve:
    """Fit E LGD = (1 − cure) E max(1 + cost − (1 − sale_discount) exp(ε − d²/2) / LTV, 0).

    ε is normal with deviation d, the dispersion. The fit is by least squares, with standard errors
    that allow for losses being more scattered at some ratios than at others.

    Such data fix only the curve's place and its bend. A higher cost, a longer wait for the sale
    and a deeper discount all move it alike, and cures flatten it much as dispersion does. So
    cost and cure are held at what the bank's records say.

    Args:
        loan_to_value: Each workout's balance at default, over the property's value indexed to
            the date of the sale, as a fraction.
        lgd: Its loss before insurance, over that balance. It may be a little outside 0 to 1.
        cost: The costs that the losses include, as a share of the balance.
        cure: The share of these workouts that cured. Leave it at 0 if they are all sales.

    Returns:
        The estimates ``dispersion`` and ``sale_discount``, ``standard_errors`` by those names,
        ``findings``, and ``assumptions`` to pass on to ``expected_credit_loss``.
    """
    ratio, loss = checked(loan_to_value=loan_to_value, lgd=lgd).values()
    if any(value.ndim for value in checked(cost=cost, cure=cure).values()) or cure == 1:
        raise CalibError("cost and cure must each be one number, and cure must be below 1.")
    if ratio.ndim != 1 or ratio.shape != loss.shape or len(ratio) < _FEWEST:
        raise CalibError(f"Give loan_to_value and lgd for each of at least {_FEWEST} workouts.")
    if np.ptp(ratio) < 0.01 or loss.max() <= 0:
        raise CalibError(
            "The workouts show no curve: they need different values of loan_to_value, and some "
            "losses. Add more of them."
        )

    def misses(values: np.ndarray) -> np.ndarray:
        return _curve(ratio, values[0], values[1], cost, cure) - loss

    def slopes(values: np.ndarray) -> np.ndarray:
        by = put_slopes((1 - values[1]) / ratio, 1 + cost, values[0])
        return (1 - cure) * np.column_stack([by.deviation, -by.forward / ratio])

    fits = (least_squares(misses, start, slopes, _LIMITS, gtol=1e-12) for start in _STARTS)
    best = min(fits, key=lambda fit: fit.cost)
    errors, correlation = _sandwich(best.jac, best.fun)
    return LgdCurve(
        dispersion=float(best.x[0]),
        sale_discount=float(best.x[1]),
        standard_errors=dict(zip(_FITTED, errors.tolist(), strict=True)),
        correlation=correlation,
        cost=cost,
        cure=cure,
        workouts=len(ratio),
        findings=tuple(_findings(best.x, errors, best.fun[np.argsort(ratio, kind="stable")])),
    )


def _curve(
    ratio: np.ndarray, dispersion: float, sale_discount: float, cost: float, cure: float
) -> np.ndarray:
    return (1 - cure) * put((1 - sale_discount) / ratio, 1 + cost, dispersion)


def _sandwich(slopes: np.ndarray, misses: np.ndarray) -> tuple[np.ndarray, float]:
    """White's standard errors and correlation. A parameter that moves nothing has no bound."""
    if np.linalg.cond(slopes) > 1e6:
        return np.full(2, np.inf), np.nan
    influence = np.linalg.pinv(slopes) * misses
    covariance = influence @ influence.T * len(misses) / (len(misses) - 2)
    errors = np.sqrt(covariance.diagonal())
    return errors, float(covariance[0, 1] / errors.prod()) if errors.all() else np.nan


def _findings(values: np.ndarray, errors: np.ndarray, misses: np.ndarray) -> Iterator[Finding]:
    if errors.max() > _VAGUE or np.isclose(values, _LIMITS, atol=1e-3).any():
        yield Finding(
            "lgd-curve-unidentified",
            "warning",
            "These workouts cannot tell dispersion from the sale discount. That takes more of "
            "them, at ratios from well secured to under water.",
        )
    if values[1] < 0:
        yield Finding(
            "lgd-curve-negative-discount",
            "warning",
            "The sales brought more than the properties' values, which pricing does not accept. "
            "Check that the values are indexed to the sale, and that cures and insurance are "
            "allowed for.",
        )
    bands = np.array_split(misses, 5)
    if len(misses) >= 100 and any(
        abs(band.mean()) > max(0.01, 3.3 * band.std() / np.sqrt(len(band))) for band in bands
    ):
        yield Finding(
            "lgd-curve-misfit",
            "warning",
            "The curve misses the mean loss in some fifth of the ratios by more than chance "
            "explains. Check the cost and the cure that were held.",
        )
    yield Finding(
        "lgd-curve-confounded",
        "info",
        "Workouts cannot tell the sale discount from cost or the time to sale, nor cures from "
        "dispersion. Any of those that the losses hold and that was not stated is now in the "
        "estimates: price with the same cost and cure, or it is counted twice. Dispersion "
        "includes errors of valuation.",
    )
