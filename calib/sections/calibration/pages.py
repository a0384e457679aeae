"""The report's sections on the six parameters: data, forecasts, tests and sensitivity."""

from collections.abc import Iterable

import pandas as pd

from calib.common.formats import BLANK, number, p_value, percent
from calib.estimation.calibration import Calibration
from calib.estimation.diagnostics.diagnose import Diagnostics
from calib.estimation.fits import TERMS
from calib.estimation.hypothesis import StatTest
from calib.estimation.inference.kappa import KappaInterval
from calib.estimation.inference.uncertainty import Uncertainty
from calib.periods import PERIOD_NAMES, periods_per_year
from calib.report.blocks import Block, Folded, Heading, Section, Table
from calib.sections.calibration import charts
from calib.sections.calibration.headlines import parameter_table


def calibration_sections(
    calibration: Calibration,
    uncertainty: Uncertainty,
    diagnostics: Diagnostics,
    forecasts: pd.DataFrame,
) -> list[Section]:
    return [
        Section("Data", [charts.series_and_fits(calibration, diagnostics.breaks)]),
        Section(
            "Forecasts",
            [
                charts.fan_charts(calibration, forecasts),
                *_backtest(calibration, diagnostics.backtest),
            ],
        ),
        Section(
            "Estimates and tests",
            [
                *_estimates(calibration, uncertainty),
                *_reversion(calibration, uncertainty, diagnostics),
                *_residuals(calibration, diagnostics),
            ],
        ),
        Section("Sensitivity", _sensitivity(calibration, diagnostics, uncertainty.level)),
    ]


def _test_table(caption: str, tests: Iterable[StatTest], note: str = "") -> Table:
    rows = [
        [test.name, number(test.statistic), p_value(test.p_value), test.verdict, test.settings]
        for test in tests
    ]
    header = ["test", "statistic", "p", "verdict at 5%", "settings"]
    return Table(caption, header, rows, text_columns=(0, 3, 4), note=note)


def _estimates(calibration: Calibration, uncertainty: Uncertainty) -> list[Block]:
    rows = [
        [
            fit.model,
            *(
                f"{number(fit.params[term])} ({fit.t_values[term]:.2f})"
                if term in fit.params
                else BLANK
                for term in TERMS
            ),
            BLANK if pd.isna(fit.r_squared) else f"{round(fit.r_squared, 4) + 0:.4f}",
            f"{fit.loglik:.2f}",
            str(fit.nobs),
        ]
        for fit in calibration.fits.values()
    ]
    return [
        parameter_table(calibration, uncertainty),
        Table(
            "The fits of Z[t+1] − Z[t] = α + β Z[t] + ε, per period",
            [
                "model",
                *(f"{symbol} (t)" for symbol in TERMS.values()),
                "R²",
                "log-likelihood",
                "n",
            ],
            rows,
            note="X is ln D and Y is ln V. R² is centred, so a restricted model's can be negative.",
        ),
        _test_table("Drift and correlation", [calibration.lr_y, calibration.rho_test]),
    ]


def _reversion(
    calibration: Calibration, uncertainty: Uncertainty, diagnostics: Diagnostics
) -> list[Block]:
    simulated = uncertainty.mean_reversion
    by_lag = [
        [str(t.lags), number(t.statistic), p_value(t.p_value), t.verdict]
        for t in diagnostics.adf_by_lag
        if not t.skipped
    ]
    return [
        Heading("Does the default rate revert to a mean?"),
        f"{diagnostics.verdict} {_speed(uncertainty.kappa)}",
        _test_table(
            "Tests of ln D",
            [simulated, calibration.lr_x, *diagnostics.unit_roots],
            note="A random walk has a unit root, so the χ² test rejects it too often. Its 5% point "
            f"is {calibration.lr_x.critical_values['5%']:.2f}; the simulated one is "
            f"{simulated.critical_values['5%']:.2f}.",
        ),
        Folded(
            "ADF by lag",
            [
                Table(
                    "ADF at each fixed lag",
                    ["lags", "statistic", "p", "verdict at 5%"],
                    by_lag,
                    (3,),
                )
            ],
        ),
    ]


def _speed(kappa: KappaInterval) -> str:
    said = (
        f"Maximum likelihood gives κ_D = {number(kappa.estimate, 3)}, and is biased upward. The "
        f"median-unbiased value is {number(kappa.median_unbiased, 3)}, at which "
    )
    half_life = number(kappa.half_life, 2)
    said += (
        f"a shock halves in {half_life} years." if kappa.median_unbiased else "shocks never fade."
    )
    if kappa.upper:
        longest = f"to {number(kappa.half_life_upper, 2)} years" if kappa.lower else "years upward"
        said += f" The half-life's interval runs from {number(kappa.half_life_lower, 2)} {longest}."
    return said


def _residuals(calibration: Calibration, diagnostics: Diagnostics) -> list[Block]:
    blocks: list[Block] = [
        Heading("Are the shocks as the model assumes?"),
        charts.shocks(calibration, diagnostics),
    ]
    for series, checks in diagnostics.residuals.items():
        garch = checks.garch
        volatility = (
            f"GARCH(1,1) was not run: {garch.skipped}."
            if garch.skipped
            else f"GARCH(1,1) puts the current volatility at {number(garch.current, 3)}, against "
            f"a constant {number(garch.constant, 3)}."
        )
        note = f"The first autocorrelation is {checks.first_autocorrelation:.2f}. {volatility}"
        blocks.append(_test_table(f"Shocks to the {series}", checks.tests, note))
    if diagnostics.breaks:
        tests = [test for check in diagnostics.breaks for test in (check.step, check.regime)]
        note = "These F tests are approximate where the series is near a random walk."
        blocks.append(_test_table("Declared breaks", tests, note))
    return blocks


def _backtest(calibration: Calibration, table: pd.DataFrame) -> list[Block]:
    series = {"default rate": calibration.default_rate, "house price": calibration.house_price}
    blocks: list[Block] = [
        f"The {name} was not backtested: its sample is too short."
        for name in series
        if name not in set(table["series"])
    ]
    rows = [
        [
            row.series,
            f"{row.horizon} {PERIOD_NAMES[periods_per_year(series[row.series].index)]}"
            + "s" * (row.horizon > 1),
            str(row.forecasts),
            *(number(value, 3) for value in (row.rmse, row.rmse_random_walk, row.ratio)),
            *(percent(value, 2) for value in (row.coverage, row.coverage_random_walk)),
        ]
        for row in table.itertuples()
    ]
    header = [
        "series",
        "ahead",
        "forecasts",
        "model's error",
        "random walk's error",
        "ratio",
        "model's coverage",
        "random walk's coverage",
    ]
    note = (
        "Each forecast refits on the data up to its origin. Errors are root mean squares in logs: "
        "a ratio above 1 means that the model lost. Coverage is of 95% intervals. Forecasts a "
        "year ahead overlap, so they hold less evidence than their number suggests."
    )
    return (
        [Table("Backtest against a random walk", header, rows, (0, 1), note), *blocks]
        if rows
        else blocks
    )


def _sensitivity(calibration: Calibration, diagnostics: Diagnostics, level: float) -> list[Block]:
    windows = (
        charts.by_window(diagnostics.windows)
        if len(diagnostics.windows) > 4
        else "The sample is too short to show how the estimates move with its start and end."
    )
    return [windows, charts.by_horizon(calibration, diagnostics.sigma_v_by_horizon, level)]
