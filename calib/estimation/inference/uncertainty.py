"""Intervals for the six parameters, and joint draws of them for pricing.

The drift and volatility of prices, and ρ, come from resampling the residuals. Where returns have
momentum, the first two come from their autoregression.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.common.text_tables import text_table
from calib.estimation.estimates import Estimates
from calib.estimation.inference.findings import momentum_findings, reversion_findings
from calib.estimation.inference.kappa import KappaEvidence, KappaInterval
from calib.estimation.inference.mean_reversion import NULL_DRAWS, MeanReversionTest, simulated_test
from calib.estimation.inference.prices import price_draws
from calib.estimation.inference.rate import Interval, rate_uncertainty
from calib.estimation.inference.resampling import bootstrap, correlation_draws
from calib.findings import Finding
from calib.parameters import NAMES, SYMBOLS

DRAW_COLUMNS = ("kappa_d", "kappa_log_theta", "sigma_d", "mu_v", "sigma_v", "rho")


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Result):
    """How far a calibration's parameters can be trusted."""

    level: float
    intervals: Mapping[str, Interval]
    evidence: KappaEvidence
    """The simulations behind ``kappa``."""
    mean_reversion: MeanReversionTest
    draws: pd.DataFrame
    """Joint draws. ``kappa_log_theta`` is κ_D ln θ_D, which is finite where θ_D is not. Those of
    κ_D take the rate's shocks as independent."""
    findings: tuple[Finding, ...]

    @property
    def kappa(self) -> KappaInterval:
        """κ_D's interval, with its median-unbiased value and the half-lives."""
        return self.evidence.interval

    @property
    def kappa_with_momentum(self) -> KappaInterval | None:
        """``kappa`` if it allows for momentum in the rate, and otherwise None."""
        return self.evidence.with_momentum

    @property
    def not_identified(self) -> dict[str, str]:
        """The parameters whose estimates mean nothing on their own, each with the reason."""
        return {name: one.method for name, one in self.intervals.items() if one.lower is None}

    def tidy(self) -> pd.DataFrame:
        """A row for each parameter."""
        return pd.DataFrame(
            {"parameter": name} | vars(one) | {"identified": name not in self.not_identified}
            for name, one in self.intervals.items()
        )

    def summary(self) -> str:
        rows = [[SYMBOLS[name], f"{one} ({one.method})"] for name, one in self.intervals.items()]
        tests = [self.mean_reversion.summary(), *map(str, self.findings)]
        return "\n".join(
            [f"{self.level:.0%} intervals", text_table(rows, text_columns=(0, 1)), *tests]
        )


def uncertainty_of(estimates: Estimates, level: float, draws: int, seed: int) -> Uncertainty:
    """Draw the six parameters jointly, and take each one's interval."""
    rate = rate_uncertainty(estimates.rate, estimates.mapping, level, draws, seed)
    test, generator = simulated_test(estimates.rate, max(draws, NULL_DRAWS), seed), rate.generator
    alpha_y, sigma_y, drift_method, price_method = price_draws(estimates, draws, generator)
    pairs = estimates.correlation.rate_shocks, estimates.correlation.price_shocks
    r, pair_method = bootstrap(partial(correlation_draws, *pairs), draws, generator, *pairs)
    joint = estimates.annual(np.array([*rate.terms, alpha_y, sigma_y, r]))
    joint[-1] = np.clip(joint[-1], -1, 1)

    intervals = dict(rate.intervals)
    methods = (drift_method, price_method, pair_method)
    for name, values, method in zip(NAMES[3:], joint[3:], methods, strict=True):
        intervals[name] = Interval.of(values, level, method)
    findings = (
        *reversion_findings(estimates, rate.kappa, test),
        *momentum_findings(estimates.rate, rate.kappa),
    )
    frame = pd.DataFrame(joint.T, columns=DRAW_COLUMNS)
    return Uncertainty(level, intervals, rate.kappa, test, frame, findings)
