"""Fitting and testing whichever form the options name."""

from typing import TypeAlias

import pandas as pd

from calib.factors.anchored import diagnostics as anchored
from calib.factors.anchored.estimate import AnchoredEstimate, estimate_anchored
from calib.factors.anchored.findings import anchored_findings
from calib.factors.fitting.diagnostics import Diagnostics
from calib.factors.fitting.findings import shared_findings
from calib.factors.fitting.options import Options
from calib.factors.fitting.sample import Sample
from calib.factors.var import diagnostics as var
from calib.factors.var.estimate import Estimate, estimate_var
from calib.factors.var.findings import var_findings
from calib.findings import Finding, ranked

AnyEstimate: TypeAlias = Estimate | AnchoredEstimate


def estimate(sample: Sample, options: Options, like: AnyEstimate | None = None) -> AnyEstimate:
    """``like`` is a fit to the same default rate and drivers, whose work may serve again."""
    if options.form != "anchored":
        return estimate_var(sample, options)
    return estimate_anchored(sample, options, like if isinstance(like, AnchoredEstimate) else None)


def examine(
    sample: Sample, fit: AnyEstimate, options: Options
) -> tuple[Diagnostics, pd.DataFrame, tuple[Finding, ...]]:
    """The tests, the table of coefficients and the findings."""
    if isinstance(fit, AnchoredEstimate):
        tests, table = anchored.diagnose(fit), anchored.coefficient_table(fit)
        own = anchored_findings(sample, fit, tests, options)
    else:
        tests, table = var.diagnose(fit, options), var.coefficient_table(fit)
        own = var_findings(sample, fit, tests)
    return tests, table, ranked([*own, *shared_findings(sample, tests)])
