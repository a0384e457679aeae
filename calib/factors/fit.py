"""Fitting the dynamic Vasicek factor model to default rates and LGDs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from calib.common.formats import number
from calib.factors.backtest import FactorBacktest, backtest
from calib.factors.checks import require_count
from calib.factors.diagnostics import Diagnostics, coefficient_table, diagnose
from calib.factors.drivers import Driver, Exog
from calib.factors.estimate import MOST_SIGMA, Criterion, Options, Trend, estimate
from calib.factors.findings import factor_findings
from calib.factors.forecast import VARIABLES, moments
from calib.factors.model import FORM_WORDS, MOST_STEPS, FactorModel
from calib.factors.process import FACTORS, Form
from calib.factors.sample import LgdFrom, Limits, Sample, build_sample
from calib.factors.sigma_rule import SigmaRule
from calib.findings import Finding
from calib.periods import PeriodLike, periods_per_year, span

_SIGMA_MULTIPLES = (0.5, 0.75, 1, 1.5, 2)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FactorFit(FactorModel):
    """A factor model with its data and its tests.

    ``factors``, ``params``, ``resid`` and ``covariance`` have the columns Y and I. ``params`` is
    in the form that was fitted. ``criteria`` compares the lags that were tried, if any were, and
    ``beta`` is a VECM's long-run relation.
    """

    factors: pd.DataFrame
    lags: int
    criteria: pd.DataFrame | None
    params: pd.DataFrame
    beta: pd.Series | None
    covariance: pd.DataFrame
    resid: pd.DataFrame
    nobs: int
    diagnostics: Diagnostics
    findings: tuple[Finding, ...]
    sample: Sample
    options: Options
    _coefficients: pd.DataFrame = field(repr=False)

    @property
    def description(self) -> str:
        """The form and the lags, in words."""
        noun = "lagged difference" if self.options.form == "vecm" else "lag"
        return f"{FORM_WORDS[self.options.form]} with {self.lags} {noun}{'s' * (self.lags != 1)}"

    def backtest(
        self,
        steps: int | None = None,
        *,
        first_origin: PeriodLike | None = None,
        level: float = 0.9,
    ) -> FactorBacktest:
        """Refit at each past origin, and score forecasts of up to ``steps`` (a year's) ahead."""
        steps = periods_per_year(self.factors.index) if steps is None else steps
        return backtest(self.sample, self.options, steps, first_origin, level)

    def sigma_sensitivity(self, steps: int, sigmas: Sequence[float] | None = None) -> pd.DataFrame:
        """The mean forecasts after refitting at each σ: by default, from half to twice this one.

        The lags stay as they are, and parameter uncertainty is left out.
        """
        require_count("steps", steps, 1, MOST_STEPS)
        if sigmas is None:
            sigmas = [self.sigma * m for m in _SIGMA_MULTIPLES if self.sigma * m < MOST_SIGMA]
        frames = {}
        for sigma in np.atleast_1d(sigmas).tolist() or [self.sigma]:
            process = estimate(
                self.sample, replace(self.options, sigma=sigma, lags=self.lags)
            ).process
            means = moments(process, steps).means(process.sigma)
            frame = pd.DataFrame(means.T, process.periods(steps), VARIABLES)
            frames[process.sigma] = frame.assign(
                cumulative_loss=process.accrual * means[2].cumsum()
            )
        return pd.concat(frames, names=["sigma"]).reset_index()

    def tidy(self) -> pd.DataFrame:
        """Each coefficient with its standard error, t statistic and p-value."""
        return self._coefficients.copy()

    def summary(self) -> str:
        return "\n".join(
            [
                f"Factor model: {self.description}, {span(self.factors)}, "
                f"σ = {number(self.sigma, 3)}",
                self._coefficients.to_string(index=False, float_format="{:.4g}".format),
                f"{self.nobs} observations; largest root {self.diagnostics.roots[0]:.3f}",
                *map(str, self.findings),
            ]
        )


def fit_factor_model(
    default_rate: pd.Series,
    lgd: pd.Series,
    *,
    sigma: float | SigmaRule,
    lags: int | None = None,
    trend: Trend = "c",
    exog: Exog | None = None,
    drivers: Driver | Mapping[str, Driver] | None = None,
    form: Form = "levels",
    criterion: Criterion = "bic",
    max_lags: int | None = None,
    lgd_from: LgdFrom = "lgd",
    annualised: bool = False,
    default_rate_floor: float | None = None,
    lgd_floor: float | None = None,
    lgd_cap: float | None = None,
    parameter_uncertainty: bool = False,
    seed: int = 0,
) -> FactorFit:
    """Fit a vector autoregression to Y = −Φ⁻¹(default rate) and I = h⁻¹(LGD; σ).

    Args:
        default_rate, lgd: Dated fractions, strictly between 0 and 1. The periods that they and
            the drivers share are used.
        sigma: The spread of one log collateral value about the common factor, or a SigmaRule.
        lags: Lagged levels, or lagged differences in the other forms. With None, ``criterion``
            chooses among as many as ``max_lags`` and the sample allow.
        trend: "n" for no constant, "c" for one, or "ct" for a linear trend as well.
        exog: The history of outside drivers, a column each.
        drivers: The transform and lags of the columns of ``exog``: one Driver for all, or one by
            name. Others enter as they are.
        form: "levels", "differences" or "vecm".
        lgd_from: What ``lgd`` holds: "lgd", "recovery", or a "loss_rate" on the default rate's
            time basis, which is divided by it to give a proxy.
        annualised: Whether the default rate, and so the loss, is at an annual rate. Each period
            then adds only its share of a year to a cumulated loss.
        default_rate_floor, lgd_floor, lgd_cap: Values beyond these are moved to them and counted.
        parameter_uncertainty, seed: The defaults of every forecast from this model.
    """
    options = Options(
        sigma=sigma,
        lags=lags,
        max_lags=max_lags,
        criterion=criterion,
        trend=trend,
        form=form,
        annualised=annualised,
        parameter_uncertainty=parameter_uncertainty,
        seed=seed,
    )
    limits = Limits(default_rate_floor=default_rate_floor, lgd_floor=lgd_floor, lgd_cap=lgd_cap)
    sample = build_sample(default_rate, lgd, lgd_from, limits, exog, drivers)
    fit = estimate(sample, options)
    diagnostics = diagnose(fit, options)
    return FactorFit(
        process=fit.process,
        factors=fit.factors,
        lags=fit.lags,
        criteria=fit.criteria,
        params=fit.params,
        beta=None if fit.beta is None else pd.Series(fit.beta, index=FACTORS),
        covariance=pd.DataFrame(fit.process.covariance, FACTORS, FACTORS),
        resid=fit.resid,
        nobs=len(fit.resid),
        diagnostics=diagnostics,
        findings=factor_findings(sample, fit, diagnostics),
        sample=sample,
        options=options,
        _coefficients=coefficient_table(fit),
    )
