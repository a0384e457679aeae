"""The sections on the six parameters: each conclusion, with its evidence folded."""

from collections.abc import Iterable

import pandas as pd

from calib.common.formats import BLANK, counted, number, p_value, percent
from calib.estimation import charts
from calib.estimation.calibration import Calibration
from calib.estimation.diagnostics.diagnose import Diagnostics
from calib.estimation.fits import INTERVAL_LIKELIHOOD, TERMS
from calib.estimation.hypothesis import StatTest
from calib.estimation.inference.uncertainty import Uncertainty
from calib.parameters import SYMBOLS, Parameters
from calib.periods import PERIOD_NAMES, periods_per_year
from calib.report.blocks import Block, Folded, Heading, Section, Table
from calib.sections.calibration import verdicts
from calib.sections.calibration.figures import MEANINGS, NOT_IDENTIFIED, shown
from calib.sections.context import Context
from calib.sections.overrides.in_force import published

_QUALIFY_REVERSION = ("first-year-dependence", "last-year-dependence")


def calibration_sections(
    calibration: Calibration,
    uncertainty: Uncertainty,
    diagnostics: Diagnostics,
    forecasts: pd.DataFrame,
    context: Context,
) -> list[Section]:
    observed = charts.series_and_fits(calibration.estimates, diagnostics.breaks)
    fans = charts.fan_charts(calibration.estimates, forecasts)
    backtest = _backtest(calibration, diagnostics.backtest)
    sensitivity = _sensitivity(calibration, diagnostics, uncertainty.level)
    estimates: list[Block] = [
        _parameter_table(calibration, uncertainty, published(context)),
        Folded("The fits, and the tests of drift and correlation", _fits(calibration, uncertainty)),
        Heading("Does the default rate revert to a mean?"),
        verdicts.reversion(uncertainty),
        *(one.message for one in diagnostics.findings if one.code in _QUALIFY_REVERSION),
        Folded("The tests of mean reversion", _reversion(calibration, uncertainty, diagnostics)),
        Heading("Does the model fit?"),
        verdicts.fit(diagnostics),
        Folded("The shocks, and any declared breaks", _residuals(diagnostics)),
        Folded("Its forecasts, and their backtest", [fans, *backtest]),
        Folded("Sensitivity to the sample and to the horizon", sensitivity),
    ]
    data = Section("Data", [observed, *verdicts.readings(context)])
    return [data, Section("Published estimates and tests", estimates)]


def _parameter_table(
    calibration: Calibration, uncertainty: Uncertainty, overridden: Parameters
) -> Table:
    header = ["", "", "estimate", f"{uncertainty.level * 100:g}% interval", "std. error", "method"]
    rows = []
    for name, one in uncertainty.intervals.items():
        cells = [NOT_IDENTIFIED, BLANK, BLANK]
        if name not in uncertainty.not_identified:
            cells = [
                shown(name, getattr(calibration.parameters, name)),
                f"{shown(name, one.lower, 3)} to {shown(name, one.upper, 3)}",
                shown(name, calibration.standard_errors[name], 2),
            ]
        rows.append([SYMBOLS[name], MEANINGS[name], *cells, one.method])
    if overridden != calibration.parameters:
        header.insert(2, "with overrides")
        for row, name in zip(rows, SYMBOLS, strict=True):
            row.insert(2, shown(name, getattr(overridden, name)))
    note = (
        "Standard errors are by the delta method, and assume a long sample of independent normal "
        "shocks. Trust the intervals first. Volatilities are per √year."
    )
    if uncertainty.not_identified and calibration.parameters.theta_d is not None:
        note += (
            " parameters.json keeps a value of θ_D, as pricing needs one beside κ_D, and lists it "
            "under not_identified. It is no estimate of the long-run rate."
        )
    return Table("The six published parameters", header, rows, (0, 1, len(header) - 1), note)


def _test_table(caption: str, tests: Iterable[StatTest], note: str = "") -> Table:
    rows = [
        [test.name, number(test.statistic), p_value(test.p_value), test.verdict, test.settings]
        for test in tests
    ]
    header = ["test", "statistic", "p", "verdict at 5%", "settings"]
    return Table(caption, header, rows, text_columns=(0, 3, 4), note=note)


def _fits(calibration: Calibration, uncertainty: Uncertainty) -> list[Block]:
    rows = []
    for fit in calibration.fits.values():
        terms = {term: f"{number(fit.params[term])} ({t:.2f})" for term, t in fit.t_values.items()}
        whole = [f"{fit.r_squared:z.4f}", f"{fit.loglik:.2f}", str(fit.nobs)]
        rows.append([fit.model, *(terms.get(term, BLANK) for term in TERMS), *whole])
    header = ["model", *(f"{symbol} (t)" for symbol in TERMS.values()), "R²", "log-likelihood", "n"]
    note = "X is ln D and Y is ln V. R² is centred, so a restricted model's can be negative."
    if calibration.estimates.rate.step:
        note += f" {INTERVAL_LIKELIHOOD}"
    verdict = verdicts.drift_and_correlation(calibration, uncertainty)
    return [
        Table("The fits of Z[t+1] − Z[t] = α + β Z[t] + ε, per period", header, rows, note=note),
        _test_table("Drift and correlation", [calibration.lr_y, calibration.rho_test], verdict),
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
        verdicts.unit_roots(diagnostics),
        _test_table(
            "Tests of ln D",
            [simulated, calibration.lr_x, *diagnostics.unit_roots],
            note="A random walk has a unit root, so the χ² test rejects it too often. Its 5% point "
            f"is {calibration.lr_x.critical_values['5%']:.2f}; the simulated one is "
            f"{simulated.critical_values['5%']:.2f}. A test that does not reject is no evidence "
            "for its null.",
        ),
        Table("ADF at each fixed lag", ["lags", "statistic", "p", "verdict at 5%"], by_lag, (3,)),
    ]


def _residuals(diagnostics: Diagnostics) -> list[Block]:
    blocks: list[Block] = [charts.shocks(diagnostics.residuals)]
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
            counted(row.horizon, PERIOD_NAMES[periods_per_year(series[row.series].index)]),
            str(row.forecasts),
            *(number(value, 3) for value in (row.rmse, row.rmse_random_walk, row.ratio)),
            *(percent(value, 2) for value in (row.coverage, row.coverage_random_walk)),
        ]
        for row in table.itertuples()
    ]
    header = ["series", "ahead", "forecasts", "model's error", "random walk's error", "ratio"]
    header += ["model's coverage", "random walk's coverage"]
    note = (
        "Each forecast refits on the data up to its origin. Errors are root mean squares in logs: "
        "a ratio above 1 means that the model lost. Coverage is of 95% intervals. Forecasts a "
        "year ahead overlap, so they hold less evidence than their number suggests."
    )
    if rows:
        blocks.insert(0, Table("Backtest against a random walk", header, rows, (0, 1), note))
    return blocks


def _sensitivity(calibration: Calibration, diagnostics: Diagnostics, level: float) -> list[Block]:
    titles = {name: f"{symbol}: {MEANINGS[name]}" for name, symbol in SYMBOLS.items()}
    windows = (
        charts.by_window(diagnostics.windows, titles)
        if len(diagnostics.windows) > 4
        else "The sample is too short to show how the estimates move with its start and end."
    )
    sigma_v = calibration.parameters.sigma_v
    return [windows, charts.by_horizon(diagnostics.sigma_v_by_horizon, sigma_v, level)]
