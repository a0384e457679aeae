"""The expected LGD of Frontczak and Rostek, "Estimating LGD with stochastic collateral".

The sale brings S = (1 − k) e^(−r (T_L − T_D)) C exp(Y at T_L), and senior claims N come first:

    E LGD = (1 − γ) [E max(N + EAD − S, 0) − E max(N − S, 0)] / EAD.

Y at T_L is normal, with mean Ψ(T_L) − (Ψ(0) − Y_0) e^(−κ T_L) and variance
σ² (1 − e^(−2κ T_L)) / 2κ, so both expectations are Black's puts.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from calib.common.checks import require_type
from calib.common.display import Result
from calib.common.formats import number, percent
from calib.outlook.matching import decayed_time
from calib.parameters import CollateralProcess
from calib.pricing.arguments import Values, checked, evaluate, require_sale_after_default, unwrapped
from calib.pricing.put import deviation_change, put, put_slopes

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, kw_only=True)
class LgdSensitivities(Result):
    """``delta`` is per unit of collateral, and ``tau`` per year of later liquidation."""

    expected_lgd: Values
    delta: Values
    tau: Values

    def summary(self) -> str:
        count = np.size(self.expected_lgd)
        scope = "" if count == 1 else f" (plain means of {count:,} loans)"
        lgd, delta, tau = (float(np.sum(value)) / max(count, 1) for value in vars(self).values())
        return (
            f"Expected LGD {percent(lgd)}{scope}\n"
            f"  Delta {number(delta)} per unit of collateral\n"
            f"  Tau   {number(tau)} per year of later liquidation"
        )

    def tidy(self) -> pd.DataFrame:
        """A row for each loan."""
        import pandas as pd

        return pd.DataFrame({name: np.ravel(value) for name, value in vars(self).items()})


def expected_lgd(
    process: CollateralProcess,
    *,
    collateral: ArrayLike,
    exposure: ArrayLike,
    default_time: ArrayLike,
    liquidation_time: ArrayLike,
    senior: ArrayLike = 0,
    cost: ArrayLike = 0,
    rate: ArrayLike = 0,
    residual_recovery: ArrayLike = 0,
    dispersion: ArrayLike = 0,
) -> Values:
    """E LGD = (1 − γ) E min(max(N + EAD − S, 0), EAD) / EAD, where S is what the sale brings.

    Arrays broadcast by position, and Series must share their index.

    Args:
        process: The collateral's process.
        collateral: C, today's value, as an amount.
        exposure: EAD, the amount owed at default.
        default_time: T_D, in years from today.
        liquidation_time: T_L, the sale, also in years from today.
        senior: N, the amount of the claims that rank ahead of the loan.
        cost: k, the share of the price that is lost in selling.
        rate: r, the yearly rate that discounts the sale to the default, as a fraction.
        residual_recovery: γ, the share of a shortfall that is recovered by other means.
        dispersion: The deviation of one property's log value about the index.

    Returns:
        A fraction of the exposure: a float for numbers, and otherwise an array.

    Raises:
        CalibError: An argument is out of its range, or the sale is before the default.

    Example:
        >>> process = calib.CollateralProcess(kappa=2, sigma=0.3, level=0.06, current=0.04)
        >>> loan = dict(collateral=100, exposure=100, default_time=1, liquidation_time=1.5)
        >>> lgd = calib.expected_lgd(process, **loan, cost=0.05, rate=0.05, residual_recovery=0.25)
        >>> round(lgd, 4)
        0.047
    """
    loan = _checked_loan(**locals())
    return evaluate(partial(_closed_form, process), loan)


def lgd_sensitivities(
    process: CollateralProcess,
    *,
    collateral: ArrayLike,
    exposure: ArrayLike,
    default_time: ArrayLike,
    liquidation_time: ArrayLike,
    senior: ArrayLike = 0,
    cost: ArrayLike = 0,
    rate: ArrayLike = 0,
    residual_recovery: ArrayLike = 0,
    dispersion: ArrayLike = 0,
) -> LgdSensitivities:
    """Delta = ∂ E LGD/∂C and Tau = ∂ E LGD/∂T_L, for the arguments of ``expected_lgd``.

    Args:
        process, collateral, exposure, default_time, liquidation_time: As in ``expected_lgd``.
        senior, cost, rate, residual_recovery, dispersion: As in ``expected_lgd``.

    Returns:
        ``expected_lgd``, ``delta`` per unit of collateral, and ``tau`` per year.
    """
    loan = _checked_loan(**locals())
    lgd = evaluate(partial(_closed_form, process), loan)
    delta, tau = _delta_and_tau(process, **loan)
    return LgdSensitivities(expected_lgd=lgd, delta=unwrapped(delta), tau=unwrapped(tau))


def log_moments(process: CollateralProcess, time: Values) -> tuple[Values, Values]:
    """The mean and variance of Y at ``time`` years from today."""
    angle = 2 * np.pi * time / process.cycle_years
    trend = process.level + process.slope * time
    if process.cosine or process.sine:
        trend = trend + process.cosine * np.cos(angle) + process.sine * np.sin(angle)
    variance = process.sigma**2 * decayed_time(2 * process.kappa, time)
    return trend - _gap(process, time), variance


def _gap(process: CollateralProcess, time: Values) -> Values:
    """How far below Ψ the mean of Y still lies."""
    return (process.level + process.cosine - process.current) * np.exp(-process.kappa * time)


def _checked_loan(process: CollateralProcess, **arguments: ArrayLike) -> dict[str, np.ndarray]:
    hint = "Read a run's with calib.load_collateral_process."
    require_type("process", process, CollateralProcess, hint)
    loan = checked(**arguments)
    require_sale_after_default(loan)
    return loan


def _proceeds(process: CollateralProcess, loan: dict[str, Values]) -> tuple[Values, Values]:
    """E S for each unit of today's collateral, and the variance of ln S."""
    mean, variance = log_moments(process, loan["liquidation_time"])
    own = loan["dispersion"] ** 2
    discount = loan["rate"] * (loan["liquidation_time"] - loan["default_time"])
    return (1 - loan["cost"]) * np.exp(mean + variance / 2 - discount), variance + own


def _closed_form(process: CollateralProcess, **loan: Values) -> Values:
    unit, variance = _proceeds(process, loan)
    forward, deviation = unit * loan["collateral"], np.sqrt(variance)
    senior, exposure = loan["senior"], loan["exposure"]
    loss = put(forward, senior + exposure, deviation) - put(forward, senior, deviation)
    # The difference of the puts can round to just outside [0, EAD].
    return (1 - loan["residual_recovery"]) * np.clip(loss / exposure, 0, 1)


def _delta_and_tau(process: CollateralProcess, **loan: Values) -> tuple[Values, Values]:
    unit, variance = _proceeds(process, loan)
    forward, deviation = unit * loan["collateral"], np.sqrt(variance)
    whole = put_slopes(forward, loan["senior"] + loan["exposure"], deviation)
    ahead = put_slopes(forward, loan["senior"], deviation)
    time, frequency = loan["liquidation_time"], 2 * np.pi / process.cycle_years
    waves = process.sine * np.cos(frequency * time) - process.cosine * np.sin(frequency * time)
    mean_change = process.slope + frequency * waves + process.kappa * _gap(process, time)
    variance_change = process.sigma**2 * np.exp(-2 * process.kappa * time)
    forward_change = forward * (mean_change + variance_change / 2 - loan["rate"])
    later = forward_change, deviation_change(variance, variance_change)
    share = (1 - loan["residual_recovery"]) / loan["exposure"]
    delta = share * unit * (whole.forward - ahead.forward)
    with np.errstate(invalid="ignore"):  # at a kink at time 0 the slope is infinite
        return delta, share * (whole.along(*later) - ahead.along(*later))
