"""Everything that tests a calibration's assumptions, and the findings that sum it up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.common.formats import number, p_phrase
from calib.errors import CalibError, listing
from calib.estimation.calibration import Calibration
from calib.estimation.choices import AdfTrend, MappingName
from calib.estimation.diagnostics.breaks import BreakCheck, check_break
from calib.estimation.diagnostics.forecasts import backtest
from calib.estimation.diagnostics.residuals import ResidualChecks, check_residuals
from calib.estimation.diagnostics.windows import by_window
from calib.estimation.estimates import rate_errors, reverting_or_walk
from calib.estimation.findings import is_coarse, material_step, rounding_finding
from calib.estimation.hypothesis import StatTest
from calib.estimation.inference.prices import volatility_by_horizon
from calib.estimation.interval_likelihood import rough_terms
from calib.estimation.mapping import rate_parameters, speed
from calib.estimation.rate_model import fit_rate
from calib.estimation.rounding import rounding_step
from calib.estimation.unit_roots import adf_test, default_lags, joint_verdict, other_tests
from calib.findings import Finding, Severity, ranked
from calib.periods import PeriodLike, periods_per_year

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STRONG = 0.01
"""Many residual tests run at once, so only a p-value below this raises a finding."""
_PATTERNS = ("autocorrelated", "seasonal", "uneven in size", "not normal")
_VOLATILITY = {"default rate": "σ_D", "house price": "σ_V"}


@dataclass(frozen=True, repr=False, eq=False)
class Diagnostics(Result):
    """Tests and sensitivities. Keys and ``series`` columns say "default rate" or "house price"."""

    unit_roots: tuple[StatTest, ...]
    """ADF, DF-GLS, Phillips-Perron, Zivot-Andrews and KPSS, on ln D."""
    verdict: str
    """What those say together."""
    adf_by_lag: tuple[StatTest, ...]
    residuals: Mapping[str, ResidualChecks]
    breaks: tuple[BreakCheck, ...]
    windows: pd.DataFrame
    """The six estimates, as the sample's start or its end moves."""
    sigma_v_by_horizon: pd.DataFrame
    backtest: pd.DataFrame
    """Errors and coverage of past forecasts, beside a random walk's."""
    findings: tuple[Finding, ...] = ()

    def tests(self) -> list[tuple[str, StatTest]]:
        """Each test, with the series that it is about."""
        return [
            *(("default rate", test) for test in self.unit_roots),
            *((name, test) for name, checks in self.residuals.items() for test in checks.tests),
            *((check.series, test) for check in self.breaks for test in (check.step, check.regime)),
        ]

    def plot(self) -> "Figure":
        """Each series' shocks, with its volatility and outliers, as the report draws them."""
        from calib.estimation.charts import shocks

        return shocks(self.residuals).figure

    def tidy(self) -> pd.DataFrame:
        """A row for each test, with its verdict."""
        rows = pd.DataFrame({"series": series} | test.row() for series, test in self.tests())
        return rows[["series", "name", "statistic", "p_value", "verdict"]]

    def summary(self) -> str:
        return "\n".join([f"Diagnostics. {self.verdict}", *map(str, self.findings)])


def diagnose(
    calibration: Calibration,
    *,
    breaks: Sequence[PeriodLike] = (),
    price_breaks: Sequence[PeriodLike] = (),
    level: float = 0.95,
) -> Diagnostics:
    """Test a calibration's assumptions. A test that cannot run on the sample says so.

    It covers unit roots, both series' shocks, declared breaks, the choice of sample, σ_V by
    horizon, and a backtest against a random walk. ``findings`` has what matters among them.

    Args:
        calibration: The result of ``calibrate``.
        breaks, price_breaks: The first periods on a new definition of the rate, and of the index.
        level: Of the intervals for σ_V by horizon.

    Returns:
        A ``Diagnostics``: every test, the tables of sensitivities, and the ``findings``.
    """
    rate, price = calibration.estimates.rate, calibration.estimates.price
    unit_roots = (calibration.adf, *other_tests(rate.observed))
    lags = range(default_lags(len(rate.observed)) + 1)
    at_lag = partial(adf_test, rate.observed.to_numpy(), engine="numpy")
    trend = cast(AdfTrend, calibration.adf.trend)
    found = Diagnostics(
        unit_roots=unit_roots,
        verdict=joint_verdict(unit_roots),
        adf_by_lag=tuple(at_lag(lags=lag, trend=trend) for lag in lags),
        residuals={
            "default rate": check_residuals(rate.unrestricted),
            "house price": check_residuals(price.unrestricted),
        },
        breaks=(
            *(check_break(rate.observed, at, "default rate", reverts=True) for at in breaks),
            *(check_break(price.observed, at, "house price", reverts=False) for at in price_breaks),
        ),
        windows=by_window(calibration.estimates, calibration.drift),
        sigma_v_by_horizon=volatility_by_horizon(price.prices, level=level),
        backtest=backtest(calibration.estimates, calibration.drift),
    )
    findings = [
        *_end_years(calibration),
        *_rounding(calibration),
        *_breaks(found.breaks),
        *_backtest(found.backtest),
        *_residuals(found.residuals, found.breaks, calibration),
    ]
    return replace(found, findings=ranked(findings))


def _end_years(calibration: Calibration) -> Iterator[Finding]:
    """Whether one year at either end moves κ_D by two standard errors and by half."""
    x, mapping = calibration.estimates.rate.observed, calibration.mapping
    year = periods_per_year(x.index)
    if len(x) < 3 * year or not (whole := _refit(x, mapping)):
        return
    kappa, error, rejected = whole
    for side, rest in (("first", x.iloc[year:]), ("last", x.iloc[:-year])):
        if not (part := _refit(rest, mapping)):
            continue
        other, _, rejects = part
        (low, high), flips = sorted([kappa, other]), rejects != rejected
        if high <= 1.5 * low or high - low <= (error if flips else 2 * error):
            continue
        verdict = "then rejects" if rejects else "no longer rejects"
        adf = f", and ADF {verdict} a unit root" if flips else ""
        yield Finding.of(
            f"{side}-year-dependence",
            "serious" if flips else "warning",
            f"κ_D depends on the {side} year of the sample.",
            f"Without that year it goes from {number(kappa, 3)} to {number(other, 2)}{adf}. Its "
            "interval assumes one model throughout and does not allow for this. Decide whether "
            "that year is typical, and price with both values.",
        )


def _refit(x: pd.Series, mapping: MappingName) -> tuple[float, float, bool] | None:
    """Give κ_D, its standard error and whether ADF rejects, if these log rates can be fitted."""
    try:
        rate = fit_rate(np.exp(x))
        fit = reverting_or_walk(rate, rate.unrestricted, mapping)
    except CalibError:
        return None
    error = rate_errors(rate, fit, mapping)["kappa_d"] or 0.0
    return float(speed(fit.beta, rate.dt, mapping)), error, adf_test(x, engine="numpy").rejects


def _rounding(calibration: Calibration) -> Iterator[Finding]:
    """The calibration's own finding on rounding, with the size of the effect."""
    rate = calibration.estimates.rate
    if not (step := material_step(rate)):
        return
    _, beta, sigma = rough_terms(rate.rates, step, rate.unrestricted)
    if sigma < rate.unrestricted.sigma / 50 or beta <= -1:  # the interval fit gives no σ_D
        return
    _, _, sigma_d = rate_parameters(0, min(beta, 0), sigma, rate.dt, calibration.mapping)
    effect = (
        f"Allowing for that, σ_D is {number(float(sigma_d), 2)} and not "
        f"{number(calibration.parameters.sigma_d, 2)}. Its interval does not allow for it."
    )
    yield rounding_finding(rate, step, effect)


def _breaks(checks: Sequence[BreakCheck]) -> Iterator[Finding]:
    for check in checks:
        symbol = _VOLATILITY[check.series]
        if check.step.rejects:
            yield Finding.of(
                "step-at-break",
                "warning",
                f"The {check.series} steps by {check.jump:+.0%} at the declared break in "
                f"{check.period}.",
                "The fit takes this change of definition for a shock "
                f"({p_phrase(check.step.p_value)}); without it {symbol} would be "
                f"{1 - check.sigma_ratio:.0%} lower. Use one definition throughout, or start the "
                "sample at the break.",
            )
    if changed := [check for check in checks if check.regime.p_value < STRONG]:
        places = listing(f"the {check.series} at {check.period}" for check in changed)
        yield Finding.of(
            "change-at-break",
            "info",
            "The fitted model differs before and after a declared break.",
            f"Chow's test rejects one model for {places}. See how the estimates move with the "
            "sample's start.",
        )


def _backtest(table: pd.DataFrame) -> Iterator[Finding]:
    """Judged at each series' longest horizon, which is the nearest to pricing."""
    faults = []
    severity: Severity = "info"
    for row in table.groupby("series", sort=False).tail(1).itertuples():
        if row.ratio > 1.1:
            faults.append(f"{row.series} errors were {row.ratio:.2f} times a random walk's")
        if row.coverage < 0.8:
            faults.append(
                f"95% intervals held the {row.series} only {row.coverage:.0%} of the time"
            )
            severity = "warning"
    if faults:
        yield Finding.of(
            "weak-backtest",
            severity,
            "The published model's forecasts did poorly on past data.",
            f"At the longest horizon tested, {'; '.join(faults)}. Do not take its fan charts as "
            "the whole risk.",
        )


def _residuals(
    checks: Mapping[str, ResidualChecks], declared: Sequence[BreakCheck], calibration: Calibration
) -> Iterator[Finding]:
    known = {(check.series, check.period) for check in declared}
    rate = calibration.estimates.rate
    rounded = is_coarse(rate, rate.step or rounding_step(rate.rates))
    faults, outliers = [], []
    for series, check in checks.items():
        noisy = series == "default rate" and rounded
        caveat = " (which rounding can cause)" if noisy else ""
        tests = (check.autocorrelation, check.seasonality, check.arch, check.normality)
        failed = [
            word for word, test in zip(_PATTERNS, tests, strict=True) if test.p_value < STRONG
        ]
        if failed:
            faults.append(f"the {series}'s are {', '.join(failed)}{caveat}")
        if dates := [at for at in check.outliers.index if (series, at) not in known]:
            outliers.append(f"the {series} in {listing(dates)}{caveat}")
        if not noisy:  # rounding error grows as the rate falls, which GARCH takes for a regime
            yield from _volatility(series, check)
    if outliers:
        yield Finding.of(
            "outliers",
            "info",
            "Some changes are too large for the model.",
            f"They are in {'; and '.join(outliers)}. They stay in the fit. Check them for errors, "
            "or for a break to declare.",
        )
    if faults:
        yield Finding.of(
            "residual-pattern",
            "info",
            "The shocks are not the independent normal ones that the model assumes.",
            f"At 1%, {'; '.join(faults)}. The intervals for μ_V and σ_V allow for most of this, "
            "those for σ_D and ρ for part, and κ_D's for strong momentum alone. The standard "
            "errors, and the tests of drift and correlation, do not.",
        )


def _volatility(series: str, check: ResidualChecks) -> Iterator[Finding]:
    ratio = check.garch.current / check.garch.constant
    if check.arch.rejects and (ratio > 1.5 or ratio < 1 / 1.5):
        yield Finding.of(
            "volatility-regime",
            "warning" if ratio > 1 else "info",
            f"The {series} is now {'more' if ratio > 1 else 'less'} volatile than its average.",
            f"GARCH puts it at {number(check.garch.current, 2)}, against a constant "
            f"{number(check.garch.constant, 2)}. That matters most for short horizons.",
        )
