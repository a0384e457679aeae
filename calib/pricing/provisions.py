"""The provision of Hui, Lo, Wong and Man, "Measuring Provisions for Collateralised Retail Lending".

    P = e^(−rT) E[D_T max(L − I − V_T, 0)] = e^(−rT) E[D_T] × Put(F, L − I, w)

Weighting by the lognormal D_T moves the mean of ln V_T by their covariance c, so the put is
Black's, with forward F = V exp((r − s) T + c) and w² = ∫ σ_V². One property's dispersion d
adds d² to w², and a sale discount scales F.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from calib.common.schedule import Schedules
from calib.errors import CalibError
from calib.parameters import Parameters
from calib.pricing.arguments import Values, checked, evaluate
from calib.pricing.put import put
from calib.pricing.schedules import Model, prepared, regimes
from calib.pricing.transition import Timeline, mean_growth, transition

if TYPE_CHECKING:
    import pandas as pd

_DRAWN = ("kappa_d", "kappa_log_theta", "sigma_d", "sigma_v", "rho")


def provision(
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
) -> Values:
    """P = e^(−rT) E[D_T max(L − I − V_T, 0)], with V drifting at r − s.

    Arrays broadcast by position, and Series must share their index.

    Args:
        parameters: An outlook, which holds at every horizon up to 40 years; or six parameters.
            A recommended set holds at its own horizon alone, and warns at any other.
        default_rate: D, today's probability of default over the whole horizon. It reverts to θ_D.
            By default it is the outlook's.
        collateral: V, today's value, as an amount.
        loan: L, the amount owed at the horizon.
        horizon: T, in years.
        rate: r, the risk-free rate, as a yearly fraction that is continuously compounded.
        collateral_yield: s, a year's net rent as a share of the value.
        insurance: I, the amount of loss that an insurer bears first.
        dispersion: The deviation of one property's log value about the index.
        sale_discount: The share of its value that the property loses in a forced sale.
        schedules: Paths in calendar time, by the names of parameters.

    Returns:
        The provision in the loan's currency: a float for numbers, and otherwise an array. It is a
        market price. For an accounting figure, see ``expected_credit_loss``.

    Raises:
        CalibError: An argument is out of its range, or the arrays do not match.

    Example:
        >>> parameters = calib.Parameters(
        ...     kappa_d=0.5, theta_d=0.08, sigma_d=0.11, mu_v=0.04, sigma_v=0.3, rho=-0.5
        ... )
        >>> pool = dict(default_rate=0.05, collateral=100, loan=90, horizon=3)
        >>> round(calib.provision(parameters, **pool, rate=0.025, collateral_yield=0.025), 2)
        1.05
    """
    path, pool = prepared(**locals())
    return evaluate(partial(closed_form, path), pool)


def real_world_provision(
    parameters: Model,
    *,
    default_rate: ArrayLike | None = None,
    collateral: ArrayLike,
    loan: ArrayLike,
    horizon: ArrayLike,
    rate: ArrayLike,
    insurance: ArrayLike = 0,
    dispersion: ArrayLike = 0,
    sale_discount: ArrayLike = 0,
    schedules: Schedules | None = None,
) -> Values:
    """e^(−rT) E[D_T max(L − I − V_T, 0)], with V drifting at μ_V.

    Args:
        parameters, default_rate, collateral, loan, horizon: As in ``provision``.
        rate: The yearly rate of discount. With 0, the result is the undiscounted expected loss.
        insurance, dispersion, sale_discount, schedules: As in ``provision``.

    Returns:
        The expected loss in the loan's currency: a float for numbers, and otherwise an array.
    """
    path, pool = prepared(**locals())
    return evaluate(partial(_real_world, path), pool)


def expected_default_rate(
    parameters: Model,
    *,
    default_rate: ArrayLike | None = None,
    horizon: ArrayLike,
    schedules: Schedules | None = None,
) -> Values:
    """E D_T, the mean default rate at the horizon. D is lognormal, so this can pass 1.

    Args:
        parameters: The six parameters, or an outlook.
        default_rate: D, today's rate, as a fraction. By default, the outlook's.
        horizon: T, in years.
        schedules: Paths in calendar time, by the names of parameters.

    Returns:
        A fraction: a float for numbers, and otherwise an array.
    """
    path, pool = prepared(**locals())
    return evaluate(partial(_mean_rate, path), pool)


def provision_term_structure(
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
) -> pd.DataFrame:
    """One pool's provision at each ``horizon`` in a list, a row for each.

    Any other argument may be a list as long, such as a loan that amortises or a yield curve.

    Args:
        parameters, default_rate, collateral, loan, rate, collateral_yield: As in ``provision``.
        horizon: A list of years.
        insurance, dispersion, sale_discount, schedules: As in ``provision``.

    Returns:
        The columns horizon, expected_default_rate, provision, real_world_provision and
        provision_given_default. The last is the paper's P/D, with today's D, and NaN if D is 0.
    """
    path, pool = prepared(**locals())
    import pandas as pd

    price = evaluate(partial(closed_form, path), pool)
    del pool["collateral_yield"]
    today, horizons = pool["default_rate"], pool["horizon"]
    if horizons.ndim != 1 or np.shape(price) != horizons.shape:
        raise CalibError(
            "A term structure is of one pool: horizon must be a list of years, and each other "
            "argument one number or a list as long. For many pools, use provision."
        )
    rates = evaluate(partial(_mean_rate, path), {"default_rate": today, "horizon": horizons})
    return pd.DataFrame({"horizon": horizons, "expected_default_rate": rates}).assign(
        provision=price,
        real_world_provision=evaluate(partial(_real_world, path), pool),
        provision_given_default=price / np.where(today > 0, today, np.nan),
    )


def _mean_rate(path: Timeline, *, default_rate: Values, horizon: Values) -> Values:
    return default_rate * np.exp(transition(path, horizon).log_growth(default_rate))


def _real_world(path: Timeline, **pool: Values) -> Values:
    growth = mean_growth(path, pool["horizon"])
    return closed_form(path, collateral_yield=pool["rate"] - growth, **pool)


def closed_form(
    path: Timeline,
    *,
    default_rate: Values,
    collateral: Values,
    loan: Values,
    horizon: Values,
    rate: Values,
    collateral_yield: Values,
    insurance: Values,
    dispersion: Values = 0,
    sale_discount: Values = 0,
) -> Values:
    """Evaluate the formula itself, for arguments that are already checked."""
    law = transition(path, horizon)
    weight = default_rate * np.exp(law.log_growth(default_rate) - rate * horizon)
    forward = collateral * np.exp((rate - collateral_yield) * horizon + law.covariance)
    deviation = np.sqrt(law.variance_v + dispersion**2)
    return weight * put((1 - sale_discount) * forward, np.maximum(loan - insurance, 0), deviation)


def provision_band(
    parameters: Parameters,
    draws: Mapping[str, ArrayLike],
    pool: Mapping[str, ArrayLike],
    schedules: Schedules | None,
    level: float,
) -> np.ndarray:
    """Give the provision's lower end, median and upper end over joint draws of the parameters.

    ``draws`` has κ_D ln θ_D in place of θ_D; where κ_D is 0, that is a plain drift of ln D.
    While a schedule holds, its parameter is certain. While one of κ_D holds, θ_D is the estimate.
    """
    columns = {name: np.asarray(draws[name], dtype=float) for name in _DRAWN}
    against_draws = {name: value[..., None] for name, value in checked(**pool).items()}
    # A very short sample gives a few draws so wild that they overflow. They rank highest.
    with np.errstate(over="ignore", invalid="ignore"):
        prices = closed_form(regimes(parameters, schedules, columns), **against_draws)
    prices = np.where(np.isfinite(prices), prices, np.finfo(float).max / 1e10)
    return np.quantile(prices, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=-1)
