"""Fitting whichever form the options name."""

from calib.factors.anchored.estimate import AnchoredEstimate, estimate_anchored
from calib.factors.fitting.options import Options
from calib.factors.fitting.sample import Sample
from calib.factors.var.estimate import VarEstimate, estimate_var

Estimate = VarEstimate | AnchoredEstimate


def estimate(sample: Sample, options: Options, like: Estimate | None = None) -> Estimate:
    """``like`` is a fit to the same default rate and drivers, whose work may serve again."""
    if options.form != "anchored":
        return estimate_var(sample, options)
    return estimate_anchored(sample, options, like if isinstance(like, AnchoredEstimate) else None)
