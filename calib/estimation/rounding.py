"""Recognising that a rate was rounded, and whether that matters."""

from numbers import Real

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.estimation.choices import FINEST_STEP, Rounding
from calib.periods import refuse_where
from calib.remedies import Remedy

FIND_STEP = Remedy("To use the step that the rates show", {"rounding": "auto"})


def rounding_step(default_rate: pd.Series) -> float | None:
    """The step to which rates were rounded: 0.0001 if they are given to 0.01 points.

    Args:
        default_rate: Fractions. Blanks and their order make no difference.

    Returns:
        The largest power of ten, from 1e-2 to 1e-7, that divides every rate; or None.
    """
    try:
        values = np.asarray(pd.Series(default_rate).astype(float))
    except (TypeError, ValueError) as error:
        raise CalibError(f"The default rate must be one series of numbers: {error}.") from None
    values = values[np.isfinite(values)]
    steps = (float(f"1e-{digits}") for digits in range(2, 8))
    return next((step for step in steps if not _off_grid(values, step).any()), None)


def chosen_step(rates: pd.Series, rounding: Rounding) -> float | None:
    """The step that a user's ``rounding`` asks for, checked against the rates."""
    if rounding is None or rounding == "auto":
        return rounding and rounding_step(rates)
    if isinstance(rounding, bool) or not isinstance(rounding, Real) or not 0 < rounding < 1:
        raise CalibError(
            f'rounding must be "auto" or a step as a fraction, such as 0.0001, not {rounding!r}.'
        )
    if rounding < FINEST_STEP:
        raise CalibError(
            f"rounding is {rounding:g}, but no step below {FINEST_STEP:g} can be told from none.",
            remedies=[FIND_STEP],
        )
    refuse_where(
        rates,
        _off_grid(rates.to_numpy(), rounding),
        f"The default rate is not a multiple of the rounding step {rounding:g}",
        "The step is a fraction: 0.01 percentage points is 0.0001.",
        [FIND_STEP],
    )
    return float(rounding)


def noise_share(rates: np.ndarray, step: float, sigma: float) -> float:
    """Roughly how much of the variance σ² of changes in ln D is rounding error, from 0 to 1.

    Each log has an error of variance step² / (12 D²), and a change has two such errors.
    """
    return min(float(np.mean(step**2 / (6 * rates**2))) / sigma**2, 1.0)


def _off_grid(values: np.ndarray, step: float) -> np.ndarray:
    multiples = values / step
    whole = np.round(multiples)
    return (np.abs(multiples - whole) > 1e-4) | ((whole == 0) & (values != 0))
