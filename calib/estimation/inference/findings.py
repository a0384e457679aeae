"""The doubts that the simulations raise."""

import numpy as np

from calib.common.formats import number, p_phrase
from calib.estimation.calibration import Calibration
from calib.estimation.estimates import Estimates
from calib.estimation.inference.kappa import KappaInterval
from calib.estimation.inference.mean_reversion import MeanReversionTest
from calib.estimation.inference.momentum import long_run_interval
from calib.findings import Finding

_MATERIAL_MOMENTUM = 0.3


def reversion_findings(
    calibration: Calibration, kappa: KappaInterval, test: MeanReversionTest
) -> tuple[Finding, ...]:
    """What the simulations say about a fitted κ_D above zero."""
    if not calibration.estimates.reverts or (kappa.lower > 0 and test.rejects):
        return ()
    identified = "" if kappa.lower > 0 else ", so θ_D is not identified"
    message = (
        f"The data give {'weak' if kappa.lower > 0 or test.rejects else 'no'} evidence of mean "
        f"reversion{identified}. κ_D's {kappa.level:.0%} interval runs from "
        f"{number(kappa.lower, 2)} to {number(kappa.upper, 2)}, its median-unbiased value is "
        f"{number(kappa.median_unbiased, 2)}, and the simulated test of a random walk gives "
        f"{p_phrase(test.p_value)}. Price with κ_D = 0 as well, or publish the median-unbiased set."
    )
    return (Finding("mean-reversion-unproven", "warning", message),)


def momentum_findings(
    estimates: Estimates, level: float, draws: int, seed: int
) -> tuple[Finding, ...]:
    """Whether the rate's shocks are too autocorrelated for κ_D's interval to hold."""
    rate = estimates.rate
    shocks = rate.unrestricted.resid.to_numpy()
    first = float(shocks[1:] @ shocks[:-1] / (shocks @ shocks))
    if first < max(_MATERIAL_MOMENTUM, 2.58 / np.sqrt(len(shocks))):
        return ()
    wider, _ = long_run_interval(
        rate.observed.to_numpy(),
        beta=rate.unrestricted.beta,
        dt=rate.dt,
        mapping=estimates.mapping,
        level=level,
        draws=draws,
        seed=seed,
    )
    message = (
        "Changes in the default rate have momentum, which the model lacks. Its shocks have "
        f"autocorrelation {first:.2f}, so σ_D understates how far the rate moves over years. "
        f"Allowing for it, κ_D's interval would run from {number(wider.lower, 2)} to "
        f"{number(wider.upper, 2)}. Try less frequent data, or the factor model."
    )
    return (Finding("rate-momentum", "warning", message),)
