"""Fitting the dynamic Vasicek factor model to default rates and LGDs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from calib.common.checks import require_count, require_room, require_type
from calib.common.formats import counted, number, p_value
from calib.common.text_tables import frame_table
from calib.errors import CalibError
from calib.factors.choices import FORM_WORDS, Criterion, Form, LgdFrom, Trend
from calib.factors.drivers import Driver, Exog
from calib.factors.fitting.inputs import CollateralSettings, Limits, checked_inputs
from calib.factors.fitting.options import MOST_SIGMA, Options
from calib.factors.fitting.sample import Sample, build_sample
from calib.factors.forecasting.forecast import BAND_PATHS, most_paths
from calib.factors.forecasting.stress import Stress
from calib.factors.forms import Estimate, estimate
from calib.factors.model import MOST_STEPS, FactorModel
from calib.factors.process import FACTORS
from calib.factors.sigma_rule import SigmaRule
from calib.factors.validation.backtest import FactorBacktest, backtest
from calib.factors.validation.diagnostics import Diagnostics, diagnose
from calib.factors.validation.findings import fit_findings
from calib.factors.validation.plausibility import implausible
from calib.factors.validation.replay import Replay, replay
from calib.factors.validation.sensitivity import sigma_sensitivity, with_sensitivity
from calib.findings import Finding, ranked
from calib.outlook.model import Outlook
from calib.periods import PeriodLike, parse_period, periods_per_year, span

_SIGMA_MULTIPLES = (0.5, 0.75, 1, 1.5, 2)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FactorFit(FactorModel):
    """A factor model with its data and its tests.

    Attributes:
        factors: Y and I in each period of the sample.
        lags: Those that were used; 0 in the anchored form.
        criteria: The information criteria of the lags that were tried, if any were.
        beta: A VECM's long-run relation.
        covariance: That of the two factors' shocks, per period.
        diagnostics: The roots, and the tests of the residuals, the drivers and the form.
    """

    factors: pd.DataFrame
    lags: int
    criteria: pd.DataFrame | None
    beta: pd.Series | None
    covariance: pd.DataFrame
    diagnostics: Diagnostics
    sample: Sample
    options: Options
    estimate: Estimate

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Doubts about the fit and its forecast over three years, the gravest first."""
        return self.findings_at(self.process.usual_steps)

    def findings_at(self, steps: int, *, outlook: Outlook | None = None) -> tuple[Finding, ...]:
        """Doubts about the fit and its forecast to one horizon, the gravest first.

        Args:
            steps: The periods to forecast.
            outlook: One of the same date, with which to compare the forecast default rate. By
                default it is fitted to the default rate alone.
        """
        require_count("steps", steps, 1, MOST_STEPS)
        if outlook is not None:
            require_type("outlook", outlook, Outlook, "Make one with calib.fit_outlook.")
        doubts = implausible(self.estimate, steps, outlook)
        return ranked([*doubts, *fit_findings(self.estimate, self.diagnostics)])

    @property
    def resid(self) -> pd.DataFrame:
        """The errors of forecasts a period ahead, blank where a value is censored or missing."""
        return self.estimate.resid

    @property
    def lag_choice(self) -> str:
        """How a vector autoregression came by its lags, in words."""
        if self.criteria is None:
            return "as stated"
        tried = self.criteria.index
        if len(tried) == 1:
            return "the only number that could be tried"
        return f"chosen by {self.options.criterion.upper()} from {tried[0]} to {tried[-1]}"

    @property
    def description(self) -> str:
        """The form and the lags, in words."""
        if self.sample.anchored:
            return FORM_WORDS["anchored"]
        noun = "lagged difference" if self.options.form == "vecm" else "lag"
        return f"{FORM_WORDS[self.options.form]} with {counted(self.lags, noun)}"

    @property
    def titles(self) -> dict[str, str]:
        proxy = {"lgd": "Proxy LGD"} if self.sample.lgd_from == "loss_rate" else {}
        return super().titles | proxy

    def _history(self) -> pd.DataFrame:
        return self.sample.as_drawn()

    def backtest(
        self,
        steps: int | None = None,
        *,
        first_origin: PeriodLike | None = None,
        level: float = 0.9,
        every: int = 1,
    ) -> FactorBacktest:
        """Fit again at past origins, and score each forecast beside a random walk's.

        Args:
            steps: The furthest horizon, in periods: by default, a year's.
            first_origin: The last period of the first fit: by default, the middle of the sample.
            level: The probability that a central band should hold, as a fraction.
            every: The periods from one origin to the next.

        Returns:
            A ``FactorBacktest``, with every forecast and the ``scores``.
        """
        steps = periods_per_year(self.factors.index) if steps is None else steps
        return backtest(self.estimate, steps, first_origin, level, every)

    def replay(
        self,
        origin: PeriodLike | None = None,
        steps: int | None = None,
        *,
        refit: bool = False,
        level: float = 0.9,
        paths: int = BAND_PATHS,
    ) -> Replay:
        """Forecast from the past on the drivers that really came, beside the actual loss.

        Args:
            origin: The last period before the replay. By default, the one before the sample's
                worst episode.
            steps: The periods to replay: by default, three years'.
            refit: Fit again on the data up to ``origin``. Otherwise the coefficients are this
                fit's, and only the factors' state is that of ``origin``.
            level, paths: As in ``forecast``.

        Returns:
            A ``Replay``, which sets ``expected_loss`` against ``actual_loss``.
        """
        steps = self.process.usual_steps if steps is None else steps
        process = self._prepared(steps, paths, None, None)
        require_room(paths, steps, most_paths(process, steps, rows=2))
        return replay(self.estimate, origin, steps, refit, level, paths)

    def _examined(self, stress: Stress) -> Stress:
        return with_sensitivity(stress, self.estimate)

    def sigma_sensitivity(self, steps: int, sigmas: Sequence[float] | None = None) -> pd.DataFrame:
        """The mean forecasts after fitting again with other values of σ.

        A vector autoregression keeps its lags, and leaves out parameter uncertainty.

        Args:
            steps: The periods to forecast.
            sigmas: The values to try: by default, from half to twice this fit's.

        Returns:
            A row for each ``sigma`` and ``period``, with the means and the ``cumulative_loss``.
        """
        require_count("steps", steps, 1, MOST_STEPS)
        if sigmas is None:
            sigmas = [self.sigma * m for m in _SIGMA_MULTIPLES if self.sigma * m < MOST_SIGMA]
        values = np.atleast_1d(sigmas).tolist() or [self.sigma]
        return sigma_sensitivity(self.estimate, steps, values)

    def tidy(self) -> pd.DataFrame:
        """Each coefficient and its standard error, with a t test or, if anchored, its prior."""
        return self.estimate.tidy()

    def summary(self) -> str:
        lags = [] if self.sample.anchored else [f"Lags: {self.lags}, {self.lag_choice}"]
        origin = "by its rule" if isinstance(self.options.sigma, SigmaRule) else "as given"
        table = self.tidy()
        if "p_value" in table:
            table["p_value"] = table["p_value"].map(p_value)
        lines = [
            f"Factor model: {self.description}, {span(self.factors)}, "
            f"σ = {number(self.sigma, 3)} ({origin}, not estimated)",
            frame_table(table),
            f"{self.nobs} observations; log-likelihood {self.llf:.3f}; AIC {self.aic:.4f}; "
            f"BIC {self.bic:.4f}; largest root {self.diagnostics.roots[0]:.3f}",
        ]
        return "\n".join([*lines, *lags, *map(str, self.findings)])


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
    collateral: str | None = None,
    adverse: Sequence[str] = (),
    favourable: Sequence[str] = (),
    end: PeriodLike | None = None,
    outlook: Mapping[str, Any] | None = None,
) -> FactorFit:
    """Fit the factors Y = −Φ⁻¹(default rate) and I = h⁻¹(LGD; σ), to forecast and stress losses.

    For stress tests use ``form="anchored"``, which ties both factors to the economy with the
    right signs. It reads zero and negative losses as censored, and runs to the default rate's last
    period. The other forms are free vector autoregressions, on the periods that all series share.

    Args:
        default_rate, lgd: Dated fractions between 0 and 1.
        sigma: The spread of one log collateral value about the common factor, or a SigmaRule.
        lags: Lagged levels, or lagged differences in the other forms. With None they are chosen.
        criterion: What chooses them: "bic", "aic", "hqic" or "fpe".
        max_lags: The most to try: by default 12 months, 4 quarters or 2 years.
        trend: "n" for no constant, "c" for one, or "ct" for a linear trend as well.
        exog: The history of outside drivers, a column each.
        drivers: The transform and lags of the columns of ``exog``: one Driver for all, or one by
            name. Others enter as they are.
        form: "anchored", "levels", "differences" or "vecm". The anchored form has no use for
            ``lags``, ``trend``, ``criterion`` and ``max_lags``.
        lgd_from: What ``lgd`` holds: "lgd", "recovery", or a "loss_rate" on the default rate's
            time basis, which is divided by it to give a loss per late loan.
        annualised: Whether the default rate, and so the loss, is at an annual rate. Each period
            then adds only its share of a year to a cumulated loss.
        default_rate_floor, lgd_floor, lgd_cap: Values beyond these are moved to them and counted.
        parameter_uncertainty, seed: The defaults of every forecast from this model.
        collateral: The driver that is the collateral's price index.
        adverse, favourable: The drivers of which more means more loss, and less. The anchored
            form needs every driver named here or as ``collateral``.
        end: Fit to this period. Later values serve only as the outcomes of a ``replay``.
        outlook: How the anchored form forecasts the collateral: a dict with any of
            "consumer_prices", "priors" and "method", as in ``fit_outlook``. Under "breaks", list
            the first period after each change of the index's definition. No form takes that step
            for a move in prices. A dict of breaks by series may have the consumer prices' too.

    Returns:
        A ``FactorFit``, which forecasts, stresses, replays and backtests.

    Raises:
        CalibError: If a series has a gap or another frequency, a rate has no factor, or the sample
            is too short.

    Example:
        >>> file = DATA / "us_mortgages.csv"
        >>> late = calib.read_series(file, column="delinquency_rate", unit="percent")
        >>> lost = calib.read_series(file, column="charge_off_rate", unit="percent")
        >>> options = {"lgd_from": "loss_rate", "sigma": 0.12, "lags": 2, "end": "2018Q1"}
        >>> model = calib.fit_factor_model(late, lost, **options)
        >>> model.forecast(1)["default_rate"].round(4).tolist()
        [0.0326]
    """
    options = Options(
        sigma, lags, max_lags, criterion, trend, form, annualised, parameter_uncertainty, seed
    )
    limits = Limits(default_rate_floor, lgd_floor, lgd_cap)
    roles, anchored = (collateral, adverse, favourable), form == "anchored"
    inputs = checked_inputs(default_rate, lgd, lgd_from, limits, exog, drivers, roles, anchored)
    end = None if end is None else parse_period(end, "end")
    settings = CollateralSettings.checked({} if outlook is None else outlook)
    if outlook and collateral is None:
        raise CalibError("outlook concerns the collateral. Name that driver as collateral.")
    sample = build_sample(replace(inputs, end=end, collateral_settings=settings), anchored)
    fit = estimate(sample, options)
    return FactorFit(
        process=fit.process,
        factors=fit.factors,
        lags=fit.lags,
        criteria=fit.criteria,
        beta=None if fit.beta is None else pd.Series(fit.beta, index=FACTORS),
        covariance=pd.DataFrame(fit.covariance, FACTORS, FACTORS),
        diagnostics=diagnose(fit),
        sample=sample,
        options=options,
        estimate=fit,
    )
