"""The fits of X = ln D, from exact values or from rounded ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from calib.estimation.choices import Rounding
from calib.estimation.fits import (
    Regression,
    fit_free,
    fit_given_beta,
    fit_random_walk,
    likelihood_ratio,
)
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
    unrestricted: Regression

    @cached_property
    def restricted(self) -> Regression:
        """The random walk without drift."""
        if self.step is None:
            return fit_random_walk(self.observed, "X restricted")
        guess = fit_random_walk(_rough_logs(self.rates, self.step), "X restricted")
        return fit_intervals(self.rates, self.step, guess)[0]

    @property
    def dt(self) -> float:
        return 1 / periods_per_year(self.rates.index)

    def given_beta(self, beta: float) -> Regression:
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
        return RateModel(rates, None, x, x, fit_free(x, "X unrestricted"))
    guess = fit_free(_rough_logs(rates, step), "X unrestricted")
    free, expected = fit_intervals(rates, step, guess)
    return RateModel(rates, step, published_logs(rates, expected), expected, free)


def _rough_logs(rates: pd.Series, step: float) -> pd.Series:
    """Give logs that serve for the optimiser's first guess."""
    return np.log(rates.clip(lower=step / 4))
