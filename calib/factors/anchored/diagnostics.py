"""Tests of an anchored fit: its errors, and whether its drivers explain anything."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from calib.factors.anchored.estimate import AnchoredEstimate
from calib.factors.anchored.kalman import run_filter
from calib.factors.fitting.diagnostics import (
    NORMALITY,
    ONE_SIDED,
    Diagnostics,
    FactorTest,
    helps,
    whiteness_lags,
)
from calib.factors.process import FACTORS

_VAGUE = 10
"""The prior deviation of a multiple that should be near 1."""


def diagnose(fit: AnchoredEstimate) -> Diagnostics:
    """Each statistic adds up those of the two factors' errors, where their values are exact."""
    errors = [fit.errors[name].dropna() for name in FACTORS]
    lags = min(whiteness_lags(x.to_frame()) for x in errors)
    portmanteau = sum(acorr_ljungbox(x.to_numpy(), [lags])["lb_stat"].item() for x in errors)
    return Diagnostics(
        roots=tuple(
            sorted((float(x.dynamics.persistence.mean()) for x in fit.parts), reverse=True)
        ),
        stable=True,
        whiteness=_chi_squared(
            portmanteau,
            2 * lags,
            null=f"The residuals are uncorrelated up to lag {lags}",
            alternative="Some dynamics are left in them",
        ),
        normality=_chi_squared(sum(stats.jarque_bera(x).statistic for x in errors), 4, **NORMALITY),
        granger=tuple(_driver_tests(fit)),
        johansen=None,
    )


def _chi_squared(statistic: float, df: int, *, null: str, alternative: str) -> FactorTest:
    return FactorTest(
        null=null,
        alternative=alternative,
        statistic=float(statistic),
        distribution=f"χ²({df})",
        p_value=float(stats.chi2.sf(statistic, df)),
    )


def _driver_tests(fit: AnchoredEstimate) -> Iterator[FactorTest]:
    """The prior gives every driver some effect. So ask what multiple of it the data alone want."""
    drivers = fit.process.drivers
    for factor, part in zip(FACTORS, fit.parts, strict=True):
        effects = part.effects[:, : len(drivers)].copy()
        effects[:, 0] += part.effects[:, len(drivers) :].sum(axis=1)
        terms = np.repeat(effects[..., None], len(part.dynamics.noise), axis=2)
        prior = np.tile([0, _VAGUE], (len(drivers), 1))
        filtered = run_filter(part.readings, part.dynamics, terms, prior)
        for j, driver in enumerate(drivers, 3):
            multiple = filtered.state[-1, j]
            z = multiple.mean() / np.sqrt(filtered.state_cov[-1, j, j].mean() + multiple.var())
            yield FactorTest(
                **helps(driver.name, factor),
                statistic=float(z),
                distribution=ONE_SIDED,
                p_value=float(stats.norm.sf(z)),
            )


def coefficient_table(fit: AnchoredEstimate) -> pd.DataFrame:
    """Each effect over all the specifications, beside the mean that its prior alone would give."""
    frames, (params, _) = {}, fit.process.estimates()
    for factor, part in zip(FACTORS, fit.parts, strict=True):
        within = np.diagonal(part.beta_covariance).mean(axis=0)
        centre, spread = part.prior.T
        prior = stats.truncnorm.mean(-centre / spread, np.inf, centre, spread)
        frames[factor] = pd.DataFrame(
            {
                "estimate": params[factor],
                "std_error": np.sqrt(within + part.beta.var(axis=1)),
                "prior": fit.process.term_signs * prior,
            }
        )
    return pd.concat(frames, names=["equation", "term"]).reset_index()
