"""The provision's band under uncertain parameters."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from calib.common.schedule import Schedules
from calib.parameters import Parameters
from calib.pricing.arguments import checked
from calib.pricing.provisions import closed_form
from calib.pricing.schedules import regimes

DRAWN = ("kappa_d", "kappa_log_theta", "sigma_d", "sigma_v", "rho")


def provision_band(
    parameters: Parameters,
    draws: Mapping[str, ArrayLike],
    pool: Mapping[str, ArrayLike],
    schedules: Schedules | None,
    level: float,
) -> np.ndarray:
    """The lower end, median and upper end of the provision over joint draws of the parameters.

    ``draws`` has κ_D ln θ_D in place of θ_D; where κ_D is 0, that is a plain drift of ln D.
    While a schedule holds, its parameter is certain. While one of κ_D holds, θ_D is the estimate.
    """
    columns = {name: np.asarray(draws[name], dtype=float) for name in DRAWN}
    against_draws = {name: value[..., None] for name, value in checked(**pool).items()}
    # A very short sample gives a few draws so wild that they overflow. They rank highest.
    with np.errstate(over="ignore", invalid="ignore"):
        prices = closed_form(regimes(parameters, schedules, columns), **against_draws)
    prices = np.where(np.isfinite(prices), prices, np.finfo(float).max / 1e10)
    return np.quantile(prices, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=-1)
