"""Checks on the numbers that a user gives the portfolio model."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calib.common.checks import Bounds
from calib.periods import refuse_where, regular

LEAST_LOSS = 1e-10
"""A smaller loss cannot be told from none."""


def numbers(
    name: str, values: ArrayLike, low: float = -math.inf, high: float = math.inf
) -> np.ndarray:
    """A new array of finite floats from ``low`` to ``high``."""
    return Bounds.of(low, high).checked(name, values).copy()


def probabilities(name: str, values: ArrayLike) -> np.ndarray:
    """An array strictly between 0 and 1."""
    return Bounds.of(0, 1, strict=True).checked(name, values, "Write 99% as 0.99.")


def loss_history(losses: pd.Series) -> pd.Series:
    """A dated history of losses, each of which some common factor can produce."""
    name = "The loss history"
    series = regular(losses, name)
    refuse_where(
        series, series >= 1, f"{name} is 100% or more", "Give fractions: write 3% as 0.03."
    )
    refuse_where(
        series,
        series < LEAST_LOSS,
        f"{name} is zero or less",
        "The portfolio model's pool is infinite, so it loses something in every period. Use a "
        "sample without these periods, a larger pool or longer periods.",
    )
    return series
