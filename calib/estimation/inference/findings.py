"""The doubts that the simulations raise."""

from typing import Literal

from calib.common.formats import number, p_phrase
from calib.estimation.estimates import Estimates
from calib.estimation.findings import UNBIASED
from calib.estimation.inference.kappa import KappaEvidence
from calib.estimation.inference.mean_reversion import MeanReversionTest
from calib.estimation.rate_model import RateModel
from calib.findings import Finding


def reversion_evidence(
    kappa: KappaEvidence, test: MeanReversionTest
) -> Literal["clear", "weak", "none"]:
    """The one judgement on mean reversion, which findings and reports share."""
    shown = [kappa.independent.lower > 0, kappa.interval.lower > 0]
    return "clear" if all(shown) and test.rejects else "weak" if any(shown) else "none"


def reversion_findings(
    estimates: Estimates, kappa: KappaEvidence, test: MeanReversionTest
) -> tuple[Finding, ...]:
    """What the simulations say about a fitted κ_D above zero."""
    evidence, best, momentum = reversion_evidence(kappa, test), kappa.interval, kappa.with_momentum
    if not estimates.reverts or evidence == "clear":
        return ()
    headline = (
        "The evidence that the default rate reverts is weak"
        if evidence == "weak"
        else "The sample cannot show that the default rate reverts"
    )
    identified = ", so θ_D is not identified" if kappa.why_no_theta else ""
    allowing = "Allowing for the rate's momentum, " if momentum else ""
    trend = ", as a steady trend also would" if test.rejects else ""
    finding = Finding.of(
        "mean-reversion-unproven",
        "warning",
        f"{headline}{identified}.",
        f"{allowing}κ_D's {best.level:.0%} interval runs from {number(best.lower, 2)} to "
        f"{number(best.upper, 2)}, and its median-unbiased value is "
        f"{number(best.median_unbiased, 2)}. The simulated test of a random walk gives "
        f"{p_phrase(test.p_value)}{trend}. Price with κ_D = 0 as well.",
        [UNBIASED] if not momentum and estimates.rate_fit is estimates.rate.unrestricted else [],
    )
    return (finding,)


def momentum_findings(rate: RateModel, kappa: KappaEvidence) -> tuple[Finding, ...]:
    """Say what momentum in the rate does to the estimates, if it has any."""
    if kappa.with_momentum is None:
        return ()
    finding = Finding.of(
        "rate-momentum",
        "warning",
        "Changes in the default rate have momentum, which the model lacks.",
        f"Its shocks have autocorrelation {rate.unrestricted.autocorrelation:.2f}, so σ_D "
        "understates how far the rate moves over years. κ_D's interval, from "
        f"{number(kappa.interval.lower, 2)} to {number(kappa.interval.upper, 2)}, allows for it. "
        "Those of σ_D and ρ, and the provision's band, do so only in part. Try less frequent data, "
        "or the factor model.",
    )
    return (finding,)
