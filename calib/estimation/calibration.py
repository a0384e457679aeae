"""Hui, Lo, Wong and Man's calibration, from two series to six parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, get_args

import pandas as pd

from calib.common.checks import require_choice
from calib.estimation.choices import (
    AdfEngine,
    AdfTrend,
    Drift,
    Estimator,
    LagRule,
    MappingName,
    Rounding,
)
from calib.estimation.estimates import (
    Estimates,
    PriceModel,
    correlate,
    fit_price,
    reverting_or_walk,
)
from calib.estimation.findings import calibration_findings
from calib.estimation.fits import FitResult, Regression, confidence_level, estimates_text
from calib.estimation.horizon import volatility_over
from calib.estimation.hypothesis import StatTest
from calib.estimation.inference.grid_bootstrap import GRID_DRAWS
from calib.estimation.inference.kappa import rate_statistics
from calib.estimation.inference.uncertainty import Uncertainty, uncertainty_of
from calib.estimation.ou import annual_fit
from calib.estimation.rate_model import fit_rate
from calib.estimation.samples import require_simulation
from calib.estimation.unit_roots import adf_test
from calib.findings import Finding
from calib.parameters import NAMES, SYMBOLS, Parameters
from calib.periods import PeriodLike, span, up_to

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHOICES = {
    "mapping": MappingName,
    "drift": Drift,
    "estimator": Estimator,
    "trend": AdfTrend,
    "lag_rule": LagRule,
    "adf_engine": AdfEngine,
}


@dataclass(frozen=True, repr=False, eq=False)
class Calibration(FitResult):
    """The six parameters of ``calibrate``, with the fits and tests behind them.

    ``parameter_uncertainty`` says how far they can be trusted, and ``diagnose`` tests the model.
    """

    parameters: Parameters
    """Annual, as ``provision`` takes them."""
    standard_errors: Mapping[str, float | None]
    """By the delta method, for a long sample of independent normal shocks."""
    fits: Mapping[str, Regression]
    """x_unrestricted, as ``fit_ou`` gives it, x_restricted, y_unrestricted and y_restricted."""
    adf: StatTest
    """The unit-root test of ln D."""
    lr_x: StatTest
    """The paper's test of a random walk in ln D. ``mean_reversion_test`` has its true p-value."""
    lr_y: StatTest
    """Whether log prices drift."""
    rho_test: StatTest
    """Whether the two series' shocks are correlated."""
    findings: tuple[Finding, ...]
    """Doubts about the fit, the gravest first."""
    estimator: Estimator
    """As ``calibrate`` was given it."""
    drift: Drift
    """As ``calibrate`` was given it."""
    estimates: Estimates
    """The per-period estimates that the parameters are mapped from."""

    @property
    def default_rate(self) -> pd.Series:
        """The sample that was used."""
        return self.estimates.rate.rates

    @property
    def house_price(self) -> pd.Series:
        """The sample that was used."""
        return self.estimates.price.prices

    @property
    def mapping(self) -> MappingName:
        return self.estimates.mapping

    @property
    def params(self) -> pd.Series:
        """``parameters`` as a Series, in which a θ_D that does not exist is NaN."""
        return pd.Series(vars(self.parameters), list(NAMES), float, "params")

    @property
    def bse(self) -> pd.Series:
        """``standard_errors`` as a Series."""
        return pd.Series(self.standard_errors, dtype=float, name="bse")

    @property
    def llf(self) -> float:
        """The log-likelihoods of the two fits that are used, and what their correlation adds."""
        estimates, r = self.estimates, self.estimates.correlation.r
        gain = -self.nobs / 2 * math.log1p(-(r**2)) if abs(r) < 1 else math.inf
        return estimates.rate_fit.loglik + estimates.price.chosen.loglik + gain

    @property
    def resid(self) -> pd.DataFrame:
        """Both series' shocks in the periods that they share. ``fits`` has each one's in full."""
        pairs = self.estimates.correlation
        shocks = {"default_rate": pairs.rate_shocks, "house_price": pairs.price_shocks}
        return pd.DataFrame(shocks, index=pairs.periods)

    @property
    def nobs(self) -> int:
        """The number of periods in ``resid``."""
        return len(self.estimates.correlation.periods)

    def _estimated(self) -> int:
        rate = 3 if self.estimates.reverts else 1
        return rate + len(self.estimates.price.chosen.params) + 1

    def conf_int(
        self, alpha: float = 0.05, *, draws: int = GRID_DRAWS, seed: int = 0
    ) -> pd.DataFrame:
        """Give the ``lower`` and ``upper`` limits of ``parameter_uncertainty``, by parameter.

        Those of a θ_D that is not identified are NaN.

        Args:
            alpha: The share of samples in which an interval may miss.
            draws, seed: How many joint draws to make, and from which seed.
        """
        found = uncertainty_of(self.estimates, confidence_level(alpha), draws, seed)
        rows = {name: (one.lower, one.upper) for name, one in found.intervals.items()}
        return pd.DataFrame.from_dict(rows, "index", float, ["lower", "upper"])

    def plot(self) -> "Figure":
        """The two series, each with the path that its fit expects, as the report draws them."""
        from calib.estimation.charts import series_and_fits

        return series_and_fits(self.estimates).figure

    def tidy(self) -> pd.DataFrame:
        """A row for each parameter, with its standard error."""
        table = pd.DataFrame({"estimate": self.params, "std_error": self.bse})
        return table.rename_axis("parameter").reset_index()

    def _table(self) -> pd.DataFrame:
        return self.tidy().join(self.conf_int(), on="parameter")

    def summary(self) -> str:
        """The six parameters with their 95% intervals, the tests and the findings."""
        table = self._table()
        table["parameter"] = [f"{name} ({symbol})" for name, symbol in SYMBOLS.items()]
        tests = (self.adf, self.lr_x, self.lr_y, self.rho_test)
        lines = [
            f"Calibration ({self.mapping} mapping): default rate {span(self.default_rate)}, "
            f"house price {span(self.house_price)}",
            estimates_text(table),
            self._criteria(self.estimates.rate.step),
            *(f"{test.outcome}. {test.verdict}" for test in tests),
        ]
        return "\n".join([*lines, *map(str, self.findings)])


def calibrate(
    default_rate: pd.Series,
    house_price: pd.Series | PriceModel,
    *,
    mapping: MappingName = "euler",
    drift: Drift = "test",
    rounding: Rounding = None,
    estimator: Estimator = "maximum-likelihood",
    sigma_v_horizon: float | None = None,
    as_of: PeriodLike | None = None,
    lags: int | None = None,
    max_lags: int | None = None,
    trend: AdfTrend = "c",
    lag_rule: LagRule = "aic",
    adf_engine: AdfEngine = "arch",
    draws: int = GRID_DRAWS,
    seed: int = 0,
) -> Calibration:
    """Fit dD/D = κ_D (ln θ_D − ln D) dt + σ_D dz_D and dV/V = μ_V dt + σ_V dz_V.

    Args:
        default_rate: Fractions, with monthly, quarterly or annual dates in any order. Each series
            uses its whole sample at its own frequency.
        house_price: Any price index.
        mapping: "euler" is the paper's; "exact" inverts the exact transition.
        drift: Whether log prices drift: "test" (by LR at 5%), "free" or "zero".
        rounding: The step to which the rates were rounded, as a fraction, or "auto". The fits
            then treat each rate as an interval, and accept zeros.
        estimator: "median-unbiased" corrects κ_D, by simulation, and re-estimates θ_D and σ_D to
            match. The paper's is "maximum-likelihood".
        sigma_v_horizon: Measure σ_V from returns over this many years, not over one period.
        as_of: Use nothing dated later.
        lags, max_lags, trend, lag_rule, adf_engine: For the ADF test: see ``adf_test``.
        draws, seed: How many paths the median-unbiased estimator simulates, and from which seed.

    Returns:
        A ``Calibration``: the six annual ``parameters``, their ``standard_errors``, the tests
        and the ``findings``.

    Raises:
        CalibError: If a series has no dates, a gap, a duplicate or under 10 values.

    Example:
        >>> file = DATA / "us_mortgages.csv"
        >>> late = calib.read_series(file, column="delinquency_rate", unit="percent")
        >>> prices = calib.read_series(file, column="house_price_index")
        >>> fit = calib.calibrate(late, prices, as_of="2019Q4")
        >>> round(fit.parameters.mu_v, 3)
        0.034
    """
    check_options({"mapping": mapping, "drift": drift, "estimator": estimator})
    rate = fit_rate(up_to(default_rate, as_of, "The default rate"), rounding)
    if isinstance(house_price, PriceModel):  # a panel fits a shared index only once
        price = house_price
    else:
        price = fit_price(up_to(house_price, as_of, "The house price"), drift)

    fit = rate.unrestricted
    if estimator == "median-unbiased":
        require_simulation(draws, seed)
        beta = float(rate_statistics(rate, draws, seed).quantiles(0.5)[0])
        fit = rate.given_beta(beta) if beta < 0 else rate.restricted
    fit = reverting_or_walk(rate, fit, mapping)
    horizon = None if sigma_v_horizon is None else volatility_over(price.prices, sigma_v_horizon)
    estimates = Estimates(rate, price, fit, correlate(fit, price.chosen), mapping, horizon)

    parameters = estimates.parameters()
    adf = adf_test(
        rate.observed, lags=lags, max_lags=max_lags, trend=trend, rule=lag_rule, engine=adf_engine
    )
    return Calibration(
        parameters=parameters,
        standard_errors=estimates.standard_errors(),
        fits={
            "x_unrestricted": annual_fit(rate, mapping),
            "x_restricted": rate.restricted,
            "y_unrestricted": price.unrestricted,
            "y_restricted": price.restricted,
        },
        adf=adf,
        lr_x=rate.lr_test(),
        lr_y=price.lr_test,
        rho_test=estimates.correlation.test,
        findings=calibration_findings(estimates, parameters),
        estimator=estimator,
        drift=drift,
        estimates=estimates,
    )


def parameter_uncertainty(
    calibration: Calibration, *, level: float = 0.95, draws: int = GRID_DRAWS, seed: int = 0
) -> Uncertainty:
    """Intervals for all six parameters, and the simulated test of mean reversion.

    Args:
        calibration: The result of ``calibrate``.
        level: The share of samples in which each interval should hold the true value.
        draws, seed: How many joint draws to make, and from which seed.

    Returns:
        ``intervals`` by parameter; ``not_identified``; ``kappa``, with half-lives;
        ``mean_reversion``; and the joint ``draws``, to price with.
    """
    return uncertainty_of(calibration.estimates, level, draws, seed)


def check_options(options: Mapping[str, object]) -> None:
    """Refuse a keyword of ``calibrate`` whose value is not one of its choices."""
    for name, choices in _CHOICES.items():
        if name in options:
            require_choice(name, options[name], get_args(choices))
