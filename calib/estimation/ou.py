"""The Ornstein-Uhlenbeck fit of the default rate alone."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, get_args

import numpy as np
import pandas as pd

from calib.common.checks import require_choice, require_count
from calib.estimation.choices import MappingName, Rounding
from calib.estimation.estimates import rate_errors, reverting_or_walk
from calib.estimation.fits import Regression, confidence_level, estimates_text
from calib.estimation.inference.grid_bootstrap import GRID_DRAWS
from calib.estimation.mapping import rate_parameters
from calib.estimation.rate_model import RateModel, fit_rate
from calib.periods import PERIOD_NAMES, periods_per_year, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ANNUAL = ("kappa_d", "theta_d", "sigma_d", "half_life")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit(Regression):
    """The fit of ``fit_ou``: α, β and σ per period, and the annual parameters that follow."""

    mapping: MappingName
    """How the terms become annual parameters, as in ``calibrate``."""
    _rate: RateModel

    @cached_property
    def _used(self) -> Regression:
        return reverting_or_walk(self._rate, self._rate.unrestricted, self.mapping)

    @cached_property
    def _annual(self) -> list[float]:
        terms = self._used.alpha, self._used.beta, self._used.sigma
        return [float(one) for one in rate_parameters(*terms, self._rate.dt, self.mapping)]

    @property
    def kappa_d(self) -> float:
        """The speed of reversion, a year. It is 0 if the fit does not revert."""
        return self._annual[0]

    @property
    def theta_d(self) -> float | None:
        """The level to which the rate reverts, as a fraction, or None if it does not revert."""
        return math.exp(self._annual[1] / self.kappa_d) if self.kappa_d else None

    @property
    def sigma_d(self) -> float:
        """The volatility, per √year."""
        return self._annual[2]

    @property
    def half_life(self) -> float:
        """The years in which a shock halves, ln 2 / κ_D."""
        return math.log(2) / self.kappa_d if self.kappa_d else math.inf

    def conf_int(
        self, alpha: float = 0.05, *, draws: int = GRID_DRAWS, seed: int = 0
    ) -> pd.DataFrame:
        """Give intervals that hold near a random walk, as ``parameter_uncertainty`` does.

        Args:
            alpha: The share of samples in which an interval may miss.
            draws, seed: How many paths to simulate, and from which seed.

        Returns:
            The ``lower`` and ``upper`` limits of ``params``, in its order, and then of ``kappa_d``,
            ``theta_d``, ``sigma_d`` and ``half_life``. Those of a θ_D not identified are NaN.
        """
        from calib.estimation.inference.rate import rate_uncertainty  # It imports arch.

        level, dt = confidence_level(alpha), self._rate.dt
        found = rate_uncertainty(self._rate, self.mapping, level, draws, seed)
        kappa, (alphas, betas, sigmas) = found.kappa.interval, found.terms
        decays = 0.0 - dt * np.array([kappa.upper, kappa.lower])
        beta = np.expm1(decays) if self.mapping == "exact" else decays
        # α moves with β, so its draws are moved to each end of β's interval.
        moved = alphas + self.cov[0, 1] / self.cov[1, 1] * (beta[:, None] - betas)
        tails = [alpha / 2, 1 - alpha / 2]
        terms = np.array(
            [np.quantile(moved, tails), beta, np.quantile(sigmas, tails, method="nearest")]
        )
        if self.beta > 0:  # The draws stop at β = 0, so they are widened to reach the estimates.
            both = np.hstack([terms, super().conf_int(alpha)])
            terms = np.column_stack([both.min(axis=1), both.max(axis=1)])
        rows = dict(zip(self.params, map(tuple, terms), strict=True))
        rows |= {name: (one.lower, one.upper) for name, one in found.intervals.items()}
        rows["half_life"] = kappa.half_life_lower, kappa.half_life_upper
        return pd.DataFrame.from_dict(rows, "index", float, ["lower", "upper"])

    def plot(self, years: int = 5) -> "Figure":
        """Draw the rate, the level θ_D to which it reverts, and the fan of its forecast.

        Args:
            years: How far the forecast runs.
        """
        from calib.estimation.charts import rate_forecast

        require_count("years", years, 1, 100)
        identified = bool(self.conf_int().loc["theta_d"].notna().all())
        return rate_forecast(self._rate, self._used, self.theta_d, identified, years).figure

    def _table(self) -> pd.DataFrame:
        limits = self.conf_int().loc[[*_ANNUAL, *self.params]]
        estimates = pd.Series({name: getattr(self, name) for name in limits.index}, dtype=float)
        errors = pd.Series(rate_errors(self._rate, self._used, self.mapping) | self.std_errors)
        table = estimates.to_frame("estimate").assign(std_error=errors.astype(float)).join(limits)
        return table.rename_axis("parameter").reset_index()

    def summary(self) -> str:
        """The annual parameters and the terms, with their 95% intervals."""
        period = PERIOD_NAMES[periods_per_year(self.resid.index)]
        return (
            f"Ornstein-Uhlenbeck fit of ln D, {span(self._rate.rates)}: {self.nobs} changes\n"
            f"{estimates_text(self._table())}\nThe first four are annual ({self.mapping} mapping), "
            f"and the last three per {period}.\n{self._criteria(self.rounding)}"
        )


def annual_fit(rate: RateModel, mapping: MappingName) -> Fit:
    """Give a rate's unrestricted fit with its annual parameters."""
    return Fit(**vars(rate.unrestricted), mapping=mapping, _rate=rate)


def fit_ou(
    default_rate: pd.Series, *, rounding: Rounding = None, mapping: MappingName = "euler"
) -> Fit:
    """Fit X[t+1] − X[t] = α + β X[t] + ε to X = ln D alone, by maximum likelihood.

    Args:
        default_rate: Fractions, with monthly, quarterly or annual dates.
        rounding, mapping: As in ``calibrate``.

    Returns:
        A ``Fit``. It has the annual ``kappa_d``, ``theta_d``, ``sigma_d`` and ``half_life``, as
        ``calibrate`` gives them; ``alpha``, ``beta`` and ``sigma`` per period, as ``params``; and
        ``bse``, ``conf_int()``, ``llf``, ``aic``, ``bic``, ``resid``, ``summary()`` and ``plot()``.

    Example:
        >>> file = DATA / "us_mortgages.csv"
        >>> late = calib.read_series(file, column="delinquency_rate", unit="percent")
        >>> round(calib.fit_ou(late[:"2019Q4"]).sigma_d, 2)
        0.13
    """
    require_choice("mapping", mapping, get_args(MappingName))
    rate = fit_rate(default_rate, rounding)
    if mapping == "exact":
        reverting_or_walk(rate, rate.unrestricted, mapping)  # It refuses a rate that alternates.
    return annual_fit(rate, mapping)
