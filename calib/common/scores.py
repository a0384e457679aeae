"""Scores of forecasts against what came. For CRPS and the quantile loss, lower is better.

The definitions are those of Gneiting and Raftery, "Strictly Proper Scoring Rules, Prediction, and
Estimation". Arguments broadcast, and an outcome that is NaN has a score that is NaN.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

Numbers = np.ndarray | float


def crps_normal(mean: Numbers, sd: Numbers, outcome: Numbers) -> np.ndarray:
    """The continuous ranked probability score of N(mean, sd²), in the outcome's unit.

    It is E|X − y| − E|X − X′|/2: a mean absolute error for a whole distribution.
    """
    z = (outcome - mean) / sd
    return sd * (z * (2 * ndtr(z) - 1) + (np.sqrt(2) * np.exp(-(z**2) / 2) - 1) / np.sqrt(np.pi))


def crps_sample(draws: np.ndarray, outcome: ArrayLike) -> np.ndarray:
    """The same score for the distribution of some draws, which lie along the last axis."""
    count = draws.shape[-1]
    distance = np.abs(draws - np.asarray(outcome)[..., None]).mean(axis=-1)
    return np.asarray(distance - np.sort(draws) @ np.arange(1 - count, count, 2) / count**2)


def quantile_loss(quantile: Numbers, outcome: Numbers, probability: Numbers) -> np.ndarray:
    """The pinball loss (y − q)(p − 1[y < q]) of a forecast q of the p-quantile."""
    return np.asarray((outcome - quantile) * (probability - (outcome < quantile)))


def held(lower: ArrayLike, upper: ArrayLike, outcome: ArrayLike) -> np.ndarray:
    """1 where the band, with its ends, held the outcome, 0 where not, and NaN if any is unknown."""
    lower, upper, outcome = np.broadcast_arrays(lower, upper, outcome)
    unknown = np.isnan(lower) | np.isnan(upper) | np.isnan(outcome)
    return np.where(unknown, np.nan, (lower <= outcome) & (outcome <= upper))


def coverage(lower: ArrayLike, upper: ArrayLike, outcome: ArrayLike) -> float:
    """The share of the known outcomes that their bands held."""
    inside = held(lower, upper, outcome)
    return np.nan if np.isnan(inside).all() else float(np.nanmean(inside))


def rmse(errors: ArrayLike) -> float:
    """The root mean squared error."""
    return float(np.sqrt(np.mean(np.square(errors))))


def score_ratio(score: ArrayLike, baseline: ArrayLike) -> np.ndarray:
    """A score over a rival's, or NaN where the rival's is not above 0."""
    return np.asarray(score) / np.where(np.asarray(baseline) > 0, baseline, np.nan)
