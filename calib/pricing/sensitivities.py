"""The derivatives of the provision P = W × Put(F, K, w), where W = e^(−rT) E D_T.

The put's slopes are in closed form. A parameter acts only through the transition's moments,
which are analytic, so a complex step differentiates them to rounding error under any schedule.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import partial, reduce
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from calib.common.display import Result
from calib.common.formats import number
from calib.common.schedule import Schedules
from calib.pricing.arguments import Values, evaluate, unwrapped
from calib.pricing.provisions import closed_form
from calib.pricing.put import deviation_change, put, put_slopes
from calib.pricing.schedules import Model, prepared
from calib.pricing.transition import Regime, Timeline, Transition, time_in, transition, within

if TYPE_CHECKING:
    import pandas as pd

_STEP = 1e-30
_THROUGH_MOMENTS = ("kappa_d", "theta_d", "sigma_d", "sigma_v", "rho", "horizon")


@dataclass(frozen=True, repr=False, kw_only=True)
class ProvisionSensitivities(Result):
    """The provision, and its derivative per unit of each parameter and argument.

    A scheduled parameter moves by the same amount at every date. ``mu_v`` is 0, because μ_V
    does not enter the price. ``kappa_d`` is NaN if there is no θ_D to revert to.
    """

    provision: Values
    kappa_d: Values
    theta_d: Values
    sigma_d: Values
    mu_v: Values
    sigma_v: Values
    rho: Values
    default_rate: Values
    collateral: Values
    loan: Values
    insurance: Values
    horizon: Values
    rate: Values
    collateral_yield: Values

    def summary(self) -> str:
        count = np.size(self.provision)
        scope = "" if count == 1 else f", summed over {count:,} loans"
        lines = [f"Provision {number(np.sum(self.provision))} and its derivatives{scope}"]
        for field in fields(self)[1:]:
            lines.append(f"  {field.name:<17}{number(np.sum(getattr(self, field.name))):>14}")
        return "\n".join(lines)

    def tidy(self) -> pd.DataFrame:
        """A row for each loan: its provision, then a column for each derivative."""
        import pandas as pd

        return pd.DataFrame({name: np.ravel(value) for name, value in vars(self).items()})


def provision_sensitivities(
    parameters: Model,
    *,
    default_rate: ArrayLike | None = None,
    collateral: ArrayLike,
    loan: ArrayLike,
    horizon: ArrayLike,
    rate: ArrayLike,
    collateral_yield: ArrayLike,
    insurance: ArrayLike = 0,
    dispersion: ArrayLike = 0,
    sale_discount: ArrayLike = 0,
    schedules: Schedules | None = None,
) -> ProvisionSensitivities:
    """∂P/∂x for each of the six parameters and each argument x of ``provision``.

    Args:
        parameters, default_rate, collateral, loan, horizon, rate: As in ``provision``.
        collateral_yield, insurance, dispersion, sale_discount, schedules: As in ``provision``.

    Returns:
        The ``provision``, and each derivative under its input's name, in the loan's currency per
        unit of that input.
    """
    path, pool = prepared(**locals())
    price = evaluate(partial(closed_form, path), pool)
    with np.errstate(invalid="ignore"):  # NaN marks a derivative that does not exist
        slopes = _derivatives(path, pool)
    zero = np.zeros_like(price)
    return ProvisionSensitivities(
        provision=price, mu_v=unwrapped(zero), **{k: unwrapped(v + zero) for k, v in slopes.items()}
    )


def _derivatives(path: Timeline, pool: Mapping[str, Values]) -> dict[str, Values]:
    default_rate, horizon, rate = pool["default_rate"], pool["horizon"], pool["rate"]
    law, drift = transition(path, horizon), rate - pool["collateral_yield"]
    unit_weight = np.exp(law.log_growth(default_rate) - rate * horizon)
    unit_forward = (1 - pool["sale_discount"]) * np.exp(drift * horizon + law.covariance)
    weight, forward = default_rate * unit_weight, pool["collateral"] * unit_forward
    variance = law.variance_v + pool["dispersion"] ** 2
    option = (forward, np.maximum(pool["loan"] - pool["insurance"], 0), np.sqrt(variance))
    value, slopes = put(*option), put_slopes(*option)

    def through_moments(name: str) -> Values:
        change = _moments_change(path, horizon, name)
        widening = deviation_change(variance, change.variance_v)
        if name == "sigma_v":
            widening = np.where(variance > 0, widening, np.sqrt(horizon))
        moved = slopes.along(forward * change.covariance, widening)
        return np.where(weight > 0, weight * (value * change.log_growth(default_rate) + moved), 0)

    derivatives = {name: through_moments(name) for name in _THROUGH_MOMENTS}
    by_growth, by_discount = weight * slopes.forward * forward, -weight * value
    derivatives["horizon"] += by_growth * drift + by_discount * rate
    # P is proportional to D^η, which rises vertically from D = 0 if η < 1.
    vertical = (default_rate == 0) & (law.reversion > 1e-50) & (value > 0)
    return derivatives | {
        "default_rate": np.where(vertical, np.inf, (1 - law.reversion) * unit_weight * value),
        "collateral": weight * slopes.forward * unit_forward,
        "loan": weight * slopes.strike,
        "insurance": -weight * slopes.strike,
        "rate": (by_growth + by_discount) * horizon,
        "collateral_yield": -by_growth * horizon,
    }


def _moments_change(path: Timeline, horizon: Values, name: str) -> Transition:
    """The derivative of each moment in a parameter, or as the horizon grows."""
    steps = []
    for regime in path:
        time = time_in(regime, horizon)
        if name == "horizon":
            last = (regime.start <= horizon) & (horizon < regime.end)
            steps.append(within(regime, time + 1j * _STEP * last))
        else:
            step = within(_nudged(regime, name), time)
            steps.append(step._replace(shift=np.where(time > 0, step.shift, 0)))
    return Transition(*(np.imag(m) / _STEP for m in reduce(Transition.followed_by, steps)))


def _nudged(regime: Regime, name: str) -> Regime:
    step = 1j * _STEP
    if name == "kappa_d":
        pull = regime.kappa_log_theta + step * regime.log_theta
        return replace(regime, kappa_d=regime.kappa_d + step, kappa_log_theta=pull)
    if name == "theta_d":
        slope = regime.kappa_d * np.exp(-regime.log_theta) if regime.kappa_d else 0
        return replace(regime, kappa_log_theta=regime.kappa_log_theta + step * slope)
    return replace(regime, **{name: getattr(regime, name) + step})
