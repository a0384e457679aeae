"""Everything that tests a calibration's assumptions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, cast

import pandas as pd

from calib.common.display import Result
from calib.estimation.calibration import Calibration
from calib.estimation.choices import AdfTrend
from calib.estimation.diagnostics import findings as doubts
from calib.estimation.diagnostics.breaks import BreakCheck, check_break
from calib.estimation.diagnostics.forecasts import backtest
from calib.estimation.diagnostics.residuals import ResidualChecks, check_residuals
from calib.estimation.diagnostics.windows import by_window
from calib.estimation.hypothesis import StatTest
from calib.estimation.inference.prices import volatility_by_horizon
from calib.estimation.unit_roots import (
    DEFAULT_MAX_LAGS,
    adf_test,
    joint_verdict,
    most_lags,
    other_tests,
)
from calib.findings import Finding, ranked
from calib.periods import PeriodLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    lags = range(min(DEFAULT_MAX_LAGS, most_lags(len(rate.observed))) + 1)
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
        *doubts.window_dependence(calibration),
        *doubts.rounding(calibration),
        *doubts.breaks(found.breaks),
        *doubts.backtest(found.backtest),
        *doubts.residuals(found.residuals, found.breaks, calibration),
    ]
    return replace(found, findings=ranked(findings))
