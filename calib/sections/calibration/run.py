"""The six parameters of a single study, with their uncertainty and diagnostics."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from calib.estimation.calibration import Calibration
from calib.estimation.diagnostics.diagnose import Diagnostics, diagnose
from calib.estimation.diagnostics.forecasts import fans
from calib.estimation.inference.rate import Interval, theta_interval
from calib.estimation.inference.uncertainty import Uncertainty
from calib.findings import findings_in
from calib.parameters import NAMES
from calib.report.blocks import Section
from calib.sections.calibration.keys import Estimation
from calib.sections.calibration.shared import fitted, simulated
from calib.sections.calibration.verdicts import method_paragraphs, tests_in_words
from calib.sections.context import Context
from calib.sections.kind import PRICE, RATE, Record
from calib.sections.outlook import recommended
from calib.sections.overrides.in_force import published
from calib.sections.part import Part
from calib.sections.pricing.keys import headline_set


def brief(spec: Estimation, context: Context) -> Part:
    return Part(record={"parameters": published(context)})


def run(spec: Estimation, context: Context) -> Part:
    calibration, uncertainty = context.shared(fitted), context.shared(simulated)
    of_rate, of_price = (context.breaks.get(series, ()) for series in (RATE, PRICE))
    diagnostics = diagnose(calibration, breaks=of_rate, price_breaks=of_price, level=spec.level)
    forecasts = fans(calibration.estimates)

    def sections() -> list[Section]:
        from calib.sections.calibration.pages import calibration_sections

        return calibration_sections(calibration, uncertainty, diagnostics, forecasts, context)

    record = _record(calibration, uncertainty, diagnostics)
    parameters = calibration.tidy().merge(uncertainty.tidy())
    # Where a diagnostic has the same code as a finding of the fit, it says more, and stays.
    refined = {finding.code for finding in diagnostics.findings}
    first = [finding for finding in calibration.findings if finding.code not in refined]
    return Part(
        record=record,
        tables={
            "parameters": parameters.assign(**_in_force(context)),
            **_tables(calibration, uncertainty, diagnostics),
            "forecasts": forecasts,
        },
        findings=findings_in("estimation", [*uncertainty.findings, *first, *diagnostics.findings]),
        summary=tests_in_words(calibration, uncertainty),
        method=method_paragraphs(spec.mapping, record["estimation"]),
        sections=sections,
        before={"0.4.0": lambda: _with_two_intervals(uncertainty, record, parameters.copy())},
    )


def _in_force(context: Context) -> dict[str, Any]:
    """Give the columns for the published set after its overrides, and for the set in force."""
    name, years = headline_set(context), None
    chosen = overridden = published(context)
    if name == "recommended":
        years = recommended.horizon(context)
        chosen = context.shared(recommended.in_force).parameters(years)
    return {
        "with_overrides": [getattr(overridden, one) for one in NAMES],
        "in_force": [getattr(chosen, one) for one in NAMES],
        "set_in_force": name,
        "horizon": years,
    }


def _with_two_intervals(uncertainty: Uncertainty, record: Record, table: pd.DataFrame) -> Part:
    """Before 0.4.0, the files gave the intervals of κ_D and θ_D for independent shocks."""
    kappa, draws = uncertainty.evidence.independent, uncertainty.draws
    intervals = {**uncertainty.intervals}
    intervals["kappa_d"] = Interval(kappa.lower, kappa.upper, "grid bootstrap")
    if kappa.lower > 0:
        columns = draws["kappa_d"].to_numpy(), draws["kappa_log_theta"].to_numpy()
        intervals["theta_d"] = theta_interval(*columns, kappa.level)
    table[["lower", "upper", "method"]] = pd.DataFrame(map(vars, intervals.values()))
    earlier = record["uncertainty"] | {"intervals": intervals, "kappa": kappa}
    return Part(record={"uncertainty": earlier}, tables={"parameters": table})


def _record(
    calibration: Calibration, uncertainty: Uncertainty, diagnostics: Diagnostics
) -> dict[str, Any]:
    estimates = calibration.estimates
    return {
        "parameters": calibration.parameters,
        "not_identified": list(uncertainty.not_identified),
        "standard_errors": calibration.standard_errors,
        "estimation": {
            "estimator": calibration.estimator,
            "drift": "free" if estimates.price.chosen is estimates.price.unrestricted else "zero",
            "rounding": estimates.rate.step,
            "sigma_v_horizon": estimates.horizon and estimates.horizon.years,
            "rho_periods_per_year": round(1 / estimates.correlation.dt),
            "fits": {
                name: {"params": fit.params, "std_errors": fit.std_errors, "t": fit.t_values}
                | fit.figures()
                for name, fit in calibration.fits.items()
            },
        },
        "uncertainty": {
            "level": uncertainty.level,
            "intervals": uncertainty.intervals,
            "not_identified": uncertainty.not_identified,
            "kappa": uncertainty.kappa,
            "kappa_with_momentum": uncertainty.kappa_with_momentum,
            "sigma_v_by_horizon": diagnostics.sigma_v_by_horizon.to_dict("records"),
        },
        "tests": {
            "adf": calibration.adf,
            "lr_x": calibration.lr_x,
            "lr_y": calibration.lr_y,
            "rho": calibration.rho_test,
            "mean_reversion": uncertainty.mean_reversion,
            "unit_root_verdict": diagnostics.verdict,
            "diagnostics": [{"series": name} | asdict(test) for name, test in diagnostics.tests()],
            "garch": [
                {"series": name} | {k: v for k, v in vars(checks.garch).items() if k != "path"}
                for name, checks in diagnostics.residuals.items()
            ],
            "backtest": diagnostics.backtest.to_dict("records"),
        },
    }


def _tables(
    calibration: Calibration, uncertainty: Uncertainty, diagnostics: Diagnostics
) -> dict[str, pd.DataFrame]:
    tests = [
        ("default rate", calibration.lr_x),
        ("default rate", uncertainty.mean_reversion),
        ("house price", calibration.lr_y),
        ("both", calibration.rho_test),
        *diagnostics.tests(),
    ]
    rows = pd.DataFrame({"series": series} | test.row() for series, test in tests)
    counts = dict.fromkeys(["nobs", "df", "lags"], "Int64")
    by_lag = pd.DataFrame(test.row() for test in diagnostics.adf_by_lag)
    return {
        "fits": pd.concat([fit.tidy() for fit in calibration.fits.values()]),
        "tests": rows[["series", *calibration.adf.row()]].astype(counts),
        "adf_by_lag": by_lag[["lags", "nobs", "statistic", "p_value"]],
        "windows": diagnostics.windows,
        "sigma_v_by_horizon": diagnostics.sigma_v_by_horizon,
        "backtest": diagnostics.backtest,
    }
