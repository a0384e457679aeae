"""Scoring normal forecasts of ln D and ln(V / V today) against what came."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from calib.outlook.matching import Moments

BAND = 0.9
BASELINES = {"rate": "random walk", "price": "published"}
"""The method whose CRPS the others' are measured against."""
_Z = float(ndtri((1 + BAND) / 2))


def crps(mean: np.ndarray, sd: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score: a mean absolute error for a whole distribution."""
    z = (outcome - mean) / sd
    return sd * (z * (2 * ndtr(z) - 1) + (np.sqrt(2) * np.exp(-(z**2) / 2) - 1) / np.sqrt(np.pi))


def expected_loss(m: Moments) -> np.ndarray:
    """E[D_T max(1 − V_T/V, 0)]. Weighting by D moves the mean of ln V by their covariance."""
    mean, sd = m.price_mean + m.correlation * m.rate_sd * m.price_sd, m.price_sd
    return m.expected_rate * (ndtr(-mean / sd) - np.exp(mean + sd**2 / 2) * ndtr(-mean / sd - sd))


def scored(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Rows of five moments with ``log_rate`` and ``log_price``, with bands, scores and losses."""
    columns = {name: forecasts[name].to_numpy(float) for name in Moments.__dataclass_fields__}
    added: dict[str, np.ndarray] = {}
    with np.errstate(over="ignore", invalid="ignore"):  # a rival's forecast can explode
        for name in BASELINES:
            mean, sd = columns[f"{name}_mean"], columns[f"{name}_sd"]
            outcome = forecasts[f"log_{name}"].to_numpy(float)
            score = crps(mean, sd, outcome)
            added |= {
                f"{name}_lower": np.exp(mean - _Z * sd),
                f"{name}_median": np.exp(mean),
                f"{name}_upper": np.exp(mean + _Z * sd),
                f"{name}_outcome": np.exp(outcome),
                f"{name}_crps": score,
                f"{name}_held": np.where(np.isnan(score), np.nan, abs(outcome - mean) <= _Z * sd),
            }
        realised = added["rate_outcome"] * np.maximum(1 - added["price_outcome"], 0)
        predicted = np.where(np.isnan(realised), np.nan, expected_loss(Moments(**columns)))
    added |= {"predicted_loss": predicted, "realised_loss": realised}
    return pd.concat([forecasts, pd.DataFrame(added, index=forecasts.index)], axis=1)


def score_table(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Scored forecasts summed up, with a row for each horizon and method."""
    groups = forecasts.groupby(["horizon", "method"], sort=False)
    means = groups.mean(numeric_only=True)
    table = pd.DataFrame(index=means.index)
    for name, baseline in BASELINES.items():
        score = means[f"{name}_crps"]
        against = score.reindex([(horizon, baseline) for horizon, _ in means.index])
        table[f"{name}_forecasts"] = groups[f"{name}_crps"].count()
        table[f"{name}_crps"] = score
        table[f"{name}_crps_ratio"] = score / against.to_numpy()
        table[f"{name}_coverage"] = means[f"{name}_held"]
    table[["predicted_loss", "realised_loss"]] = means[["predicted_loss", "realised_loss"]]
    table["loss_ratio"] = table.predicted_loss / table.realised_loss.where(table.realised_loss > 0)
    return table.reset_index()
