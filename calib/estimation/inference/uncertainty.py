"""Intervals for the six parameters, and joint draws of them for pricing.

The drift and volatility of prices, and ρ, come from resampling the residuals. Where returns have
momentum, the first two come from their autoregression.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.common.formats import number, p_phrase
from calib.common.text_tables import text_table
from calib.estimation.estimates import Estimates
from calib.estimation.findings import UNBIASED
from calib.estimation.inference.kappa import KappaEvidence, KappaInterval
from calib.estimation.inference.mean_reversion import NULL_DRAWS, MeanReversionTest, simulated_test
from calib.estimation.inference.prices import price_draws
from calib.estimation.inference.rate import Interval, rate_uncertainty
from calib.estimation.inference.resampling import bootstrap, correlation_draws
from calib.estimation.rate_model import RateModel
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


def reversion_evidence(
    kappa: KappaEvidence, test: MeanReversionTest
) -> Literal["clear", "weak", "none"]:
    """The one judgement on mean reversion, which findings and reports share."""
    shown = [kappa.independent.lower > 0, kappa.interval.lower > 0]
    return "clear" if all(shown) and test.rejects else "weak" if any(shown) else "none"


def reversion_findings(
    estimates: Estimates, kappa: KappaEvidence, test: MeanReversionTest
) -> Iterator[Finding]:
    """What the simulations say about a fitted κ_D above zero."""
    evidence, best, momentum = reversion_evidence(kappa, test), kappa.interval, kappa.with_momentum
    if not estimates.reverts or evidence == "clear":
        return
    headline = (
        "The evidence that the default rate reverts is weak"
        if evidence == "weak"
        else "The sample cannot show that the default rate reverts"
    )
    identified = ", so θ_D is not identified" if kappa.why_no_theta else ""
    allowing = "Allowing for the rate's momentum, " if momentum else ""
    trend = ", as a steady trend also would" if test.rejects else ""
    yield Finding.of(
        "mean-reversion-unproven",
        "warning",
        f"{headline}{identified}.",
        f"{allowing}κ_D's {best.level:.0%} interval runs from {number(best.lower, 2)} to "
        f"{number(best.upper, 2)}, and its median-unbiased value is "
        f"{number(best.median_unbiased, 2)}. The simulated test of a random walk gives "
        f"{p_phrase(test.p_value)}{trend}. Price with κ_D = 0 as well.",
        [UNBIASED] if not momentum and estimates.rate_fit is estimates.rate.unrestricted else [],
    )


def momentum_findings(rate: RateModel, kappa: KappaEvidence) -> Iterator[Finding]:
    """Say what momentum in the rate does to the estimates, if it has any."""
    if kappa.with_momentum is None:
        return
    yield Finding.of(
        "rate-momentum",
        "warning",
        "Changes in the default rate have momentum, which the model lacks.",
        f"Its shocks have autocorrelation {rate.unrestricted.autocorrelation:.2f}, so σ_D "
        "understates how far the rate moves over years. κ_D's interval, from "
        f"{number(kappa.interval.lower, 2)} to {number(kappa.interval.upper, 2)}, allows for it. "
        "Those of σ_D and ρ, and the provision's band, do so only in part. Try less frequent data, "
        "or the factor model.",
    )
