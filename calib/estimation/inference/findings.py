"""The doubts that the simulations raise."""

from typing import Literal

from calib.common.formats import number, p_phrase
from calib.estimation.estimates import Estimates
from calib.estimation.findings import UNBIASED
from calib.estimation.inference.kappa import KappaInterval
from calib.estimation.inference.mean_reversion import MeanReversionTest
from calib.estimation.rate_model import RateModel
from calib.findings import Finding


def reversion_evidence(
    kappa: KappaInterval, test: MeanReversionTest, momentum: KappaInterval | None = None
) -> Literal["clear", "weak", "none"]:
    """The one judgement on mean reversion, which findings and reports share."""
    shown = [one.lower > 0 for one in (kappa, momentum) if one]
    return "clear" if all(shown) and test.rejects else "weak" if any(shown) else "none"


def reversion_findings(
    estimates: Estimates,
    kappa: KappaInterval,
    test: MeanReversionTest,
    momentum: KappaInterval | None = None,
) -> tuple[Finding, ...]:
    """What the simulations say about a fitted κ_D above zero."""
    evidence, best = reversion_evidence(kappa, test, momentum), momentum or kappa
    if not estimates.reverts or evidence == "clear":
        return ()
    headline = (
        "The evidence that the default rate reverts is weak"
        if evidence == "weak"
        else "The sample cannot show that the default rate reverts"
    )
    identified = ", so θ_D is not identified" if min(kappa.lower, best.lower) == 0 else ""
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


def momentum_findings(rate: RateModel, kappa: KappaInterval | None) -> tuple[Finding, ...]:
    """``kappa`` is the interval that allows for momentum, if the rate has any."""
    if kappa is None:
        return ()
    headline = "Changes in the default rate have momentum, which the model lacks."
    detail = (
        "Its shocks have "
        f"autocorrelation {rate.unrestricted.autocorrelation:.2f}, so σ_D understates how far the "
        "rate moves over years, and the intervals of κ_D, σ_D and ρ are too narrow. Allowing for "
        f"it, κ_D's runs from {number(kappa.lower, 2)} to {number(kappa.upper, 2)}: trust that "
        "one. Try less frequent data, or the factor model."
    )
    return (Finding.of("rate-momentum", "warning", headline, detail),)
