"""The fits of X = ln D, from exact values or from rounded ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.estimation.choices import Rounding
from calib.estimation.fits import Fit, fit_free, fit_given_beta, fit_random_walk, likelihood_ratio
from calib.estimation.hypothesis import StatTest
from calib.estimation.interval_likelihood import fit_intervals, published_logs
from calib.estimation.rounding import chosen_step
from calib.estimation.samples import checked_rates, logs
from calib.periods import periods_per_year


@dataclass(frozen=True, eq=False)
class RateModel:
    """The unrestricted and restricted fits of one default-rate series."""

    rates: pd.Series
    step: float | None
    """The rounding step, if the fits use the interval likelihood."""
    observed: pd.Series
    """ln D as published. A rounded zero takes its expected value."""
    expected: pd.Series
    """The expected true ln D. Without a step it equals ``observed``."""
    unrestricted: Fit
    restricted: Fit

    @property
    def dt(self) -> float:
        return 1 / periods_per_year(self.rates.index)

    def given_beta(self, beta: float) -> Fit:
        """α and σ re-estimated under ``beta``."""
        fit = fit_given_beta(self.observed, "X at the median-unbiased β", beta)
        return fit_intervals(self.rates, self.step, fit)[0] if self.step else fit

    def lr_test(self) -> StatTest:
        return likelihood_ratio(
            self.unrestricted,
            self.restricted,
            name="LR test of X (χ²)",
            null="the rate is a random walk",
            alternative="the rate drifts or reverts",
        )


def fit_rate(default_rate: pd.Series, rounding: Rounding = None) -> RateModel:
    """Check the rates and fit them."""
    rates = checked_rates(default_rate, zeros=rounding is not None)
    step = chosen_step(rates, rounding)
    if step is None:
        x = logs(rates if rounding is None else checked_rates(rates))
        free, held = fit_free(x, "X unrestricted"), fit_random_walk(x, "X restricted")
        return RateModel(rates, None, x, x, free, held)

    rough = np.log(rates.clip(lower=step / 4))  # only a first guess for the optimiser

    def refit(fit: Callable[[pd.Series, str], Fit], model: str) -> tuple[Fit, pd.Series]:
        return fit_intervals(rates, step, fit(rough, model))

    free, expected = refit(fit_free, "X unrestricted")
    held, _ = refit(fit_random_walk, "X restricted")
    return RateModel(rates, step, published_logs(rates, expected), expected, free, held)


def fit_ou(default_rate: pd.Series, *, rounding: Rounding = None) -> Fit:
    """Fit X[t+1] − X[t] = α + β X[t] + ε to X = ln D alone, by maximum likelihood.

    Args:
        default_rate: Fractions, with monthly, quarterly or annual dates.
        rounding: As in ``calibrate``.

    Returns:
        ``alpha``, ``beta`` and ``sigma`` per period, with ``std_errors``, ``loglik`` and ``resid``.
    """
    if rounding is None:
        return fit_free(logs(checked_rates(default_rate)), "X unrestricted")
    return fit_rate(default_rate, rounding).unrestricted
