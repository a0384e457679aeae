"""The choices and sizes that the portfolio model offers, which the study file shares."""

from typing import Literal

CommonFactor = Literal["gaussian", "jumps"]
NewcomerParameter = Literal["newcomer_share", "newcomer_mean", "newcomer_sigma"]

MOST_JUMPS = 50.0
"""A year."""
MOST_WARM_UP = 100
"""Years."""
MOST_DRAWS = 20_000_000
"""Paths times steps. A simulation of this size takes under 1 GB."""
