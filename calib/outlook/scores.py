"""Scoring normal forecasts of ln D and ln(V / V today) against what came."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from calib.common.scores import crps_normal, score_ratio
from calib.outlook.matching import Moments

BAND = 0.9
BASELINES = {"rate": "random walk", "price": "published"}
"""The method whose CRPS the others' are measured against."""
_Z = float(ndtri((1 + BAND) / 2))


def expected_loss(m: Moments) -> np.ndarray:
    """E[D_T max(1 − V_T/V, 0)]. Weighting by D moves the mean of ln V by their covariance."""
    mean, sd = m.price_mean + m.correlation * m.rate_sd * m.price_sd, m.price_sd
    sd = np.maximum(sd, 1e-100)  # An override can make prices certain.
    return m.expected_rate * (ndtr(-mean / sd) - np.exp(mean + sd**2 / 2) * ndtr(-mean / sd - sd))


def scored(columns: Mapping[str, Any]) -> pd.DataFrame:
    """Columns of five moments, ``log_rate`` and ``log_price``, with bands, scores and losses."""
    moments = {name: np.asarray(columns[name], float) for name in Moments.__dataclass_fields__}
    added: dict[str, np.ndarray] = {}
    with np.errstate(over="ignore", invalid="ignore"):  # a rival's forecast can explode
        for name in BASELINES:
            mean, sd = moments[f"{name}_mean"], moments[f"{name}_sd"]
            outcome = np.asarray(columns[f"log_{name}"], float)
            score = crps_normal(mean, sd, outcome)
            added |= {
                f"{name}_lower": np.exp(mean - _Z * sd),
                f"{name}_median": np.exp(mean),
                f"{name}_upper": np.exp(mean + _Z * sd),
                f"{name}_outcome": np.exp(outcome),
                f"{name}_crps": score,
                f"{name}_held": np.where(np.isnan(score), np.nan, abs(outcome - mean) <= _Z * sd),
            }
        realised = added["rate_outcome"] * np.maximum(1 - added["price_outcome"], 0)
        predicted = np.where(np.isnan(realised), np.nan, expected_loss(Moments(**moments)))
    return pd.DataFrame(
        {**columns, **added, "predicted_loss": predicted, "realised_loss": realised}
    )


def score_table(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Scored forecasts summed up, with a row for each horizon and method."""
    keys = list(zip(forecasts.horizon.tolist(), forecasts.method.tolist(), strict=True))
    rows = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    groups = np.array([rows[key] for key in keys], int)

    def count(column: str) -> np.ndarray:
        return np.bincount(groups[~np.isnan(forecasts[column].to_numpy())], minlength=len(rows))

    def mean(column: str) -> np.ndarray:
        values = forecasts[column].to_numpy()
        total = np.bincount(groups, np.where(np.isnan(values), 0, values))
        return total / np.where(count(column) > 0, count(column), np.nan)

    table: dict[str, Any] = {"horizon": [h for h, _ in rows], "method": [m for _, m in rows]}
    for name, baseline in BASELINES.items():
        score = mean(f"{name}_crps")
        table |= {
            f"{name}_forecasts": count(f"{name}_crps"),
            f"{name}_crps": score,
            f"{name}_crps_ratio": score_ratio(score, score[[rows[h, baseline] for h, _ in rows]]),
            f"{name}_coverage": mean(f"{name}_held"),
        }
    losses = {name: mean(name) for name in ("predicted_loss", "realised_loss")}
    return pd.DataFrame(table | losses | {"loss_ratio": score_ratio(*losses.values())})
