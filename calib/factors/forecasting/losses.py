"""The distribution of the loss L = Q G, for each period and added up, from joint paths.

Value at risk is the quantile at ``confidence``, and expected shortfall the mean beyond it.
Cumulated losses are a share of an exposure that is kept constant, and are not discounted.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.common.checks import require_number
from calib.common.display import Result
from calib.common.formats import percent
from calib.errors import CalibError
from calib.factors.forecasting.forecast import factor_batches, most_paths, normal_law, rates
from calib.factors.process import Process
from calib.periods import span

_LEAST_IN_TAIL = 10


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FactorLosses(Result):
    """Simulated losses. Both frames have a row for each period and these columns:

    ``mean``, ``value_at_risk`` and ``expected_shortfall``, each with its Monte Carlo standard
    ``_error``; ``exact_mean``, by quadrature, which is blank with parameter uncertainty and in
    the anchored form; and ``naive``, E Q × E G. ``total`` is every path's cumulated loss.
    """

    per_period: pd.DataFrame
    cumulative: pd.DataFrame
    total: np.ndarray
    confidence: float
    paths: int
    seed: int
    parameter_uncertainty: bool

    @property
    def mean_column(self) -> str:
        """The column with the best mean."""
        return "mean" if self.cumulative["exact_mean"].isna().any() else "exact_mean"

    @property
    def expected_loss(self) -> float:
        """The mean over the whole horizon: exact where it can be."""
        return float(self.cumulative[self.mean_column].iloc[-1])

    def tidy(self) -> pd.DataFrame:
        frames = {"period": self.per_period, "cumulative": self.cumulative}
        return pd.concat(frames, names=["basis"]).reset_index()

    def summary(self) -> str:
        last, level = self.cumulative.iloc[-1], f"{100 * self.confidence:g}%"
        labels = {
            "mean": "Mean",
            "value_at_risk": f"Value at risk ({level})",
            "expected_shortfall": f"Expected shortfall ({level})",
        }
        lines = [f"Cumulated loss, {span(self.cumulative)}, from {self.paths:,} paths"]
        for key, label in labels.items():
            lines.append(f"  {label}: {percent(last[key])} ± {percent(last[f'{key}_error'], 2)}")
        lines += [
            f"  Naive E Q × E G: {percent(last['naive'])}",
            f"  Parameter uncertainty is {'in' if self.parameter_uncertainty else 'left out'}.",
        ]
        return "\n".join([*lines, beyond_balances(*last[list(labels)])]).rstrip()


def beyond_balances(*losses: float) -> str:
    """Say what a cumulated loss of over 100% means, if any of these is one."""
    if max(losses) <= 1:
        return ""
    return (
        "A loss can pass 100% only because new loans are taken to replace those that default: "
        "today's loans cannot lose more than their balances."
    )


def simulate_losses(
    process: Process, steps: int, scenario: np.ndarray | None, confidence: float, paths: int
) -> FactorLosses:
    """Simulate in batches, keeping only the losses."""
    require_number("confidence", confidence, 0, 1, strict=True, hint="Write 99% as 0.99.")
    if paths < (least := math.ceil(round(_LEAST_IN_TAIL / (1 - confidence), 6))):
        # A second row leaves room for a forecast, and for other scenarios' totals.
        fits = least <= most_paths(process, steps, 2)
        remedy = f"Set paths to at least {least:,}" if fits else "Lower the confidence"
        raise CalibError(
            f"{paths:,} paths leave too few beyond a confidence of {confidence:.15g}. {remedy}."
        )
    losses, sums, done = np.empty((steps, paths)), np.zeros((3, steps)), 0
    for batch in factor_batches(process, steps, scenario, paths):
        values = rates(batch, process.sigma)
        losses[:, done : done + batch.shape[2]] = values[2]
        sums += values.sum(axis=2)
        done += batch.shape[2]
        del batch, values  # Before the next batch is made.
    if (law := normal_law(process, steps, scenario)) is None:
        q, g, exact = sums[0] / paths, sums[1] / paths, np.full(steps, np.nan)
    else:
        q, g, exact = law.means(process.sigma)

    total, each, cumulated = np.zeros(paths), [], []
    for loss in losses:
        total += process.accrual * loss
        each.append(risk_measures(loss, confidence))
        cumulated.append(risk_measures(total, confidence))
    beside = pd.DataFrame({"exact_mean": exact, "naive": q * g}, index=process.periods(steps))
    return FactorLosses(
        per_period=pd.DataFrame(each, beside.index).join(beside),
        cumulative=pd.DataFrame(cumulated, beside.index).join(process.accrual * beside.cumsum()),
        total=total,
        confidence=float(confidence),
        paths=int(paths),
        seed=process.seed,
        parameter_uncertainty=process.parameter_uncertainty,
    )


def risk_measures(losses: np.ndarray, confidence: float) -> dict[str, float]:
    """The mean, the quantile and the mean beyond it, with standard errors.

    The quantile's rank is binomial, so the order statistics about it give its error.
    """
    n, ordered = len(losses), np.sort(losses)
    rank = max(math.ceil(n * confidence) - 1, 0)
    rank_error = math.sqrt(n * confidence * (1 - confidence))
    reach = math.ceil(2 * rank_error)
    low, high = max(rank - reach, 0), min(rank + reach, n - 1)
    excess = np.maximum(ordered - ordered[rank], 0) / (1 - confidence)
    return {
        "mean": ordered.mean(),
        "mean_error": ordered.std(ddof=1) / math.sqrt(n),
        "value_at_risk": ordered[rank],
        "value_at_risk_error": (ordered[high] - ordered[low]) / (high - low) * rank_error,
        "expected_shortfall": ordered[rank] + excess.mean(),
        "expected_shortfall_error": excess.std(ddof=1) / math.sqrt(n),
    }
