"""Runs the factor model of a study: forecasts, losses, scenarios and the backtest."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from calib.common.formats import percent
from calib.factors.backtest import FactorBacktest
from calib.factors.checks import ShortSampleError
from calib.factors.fit import FactorFit
from calib.factors.scenarios import Stress
from calib.findings import Finding, ranked
from calib.periods import between, periods_per_year, span
from calib.report.blocks import Card, Section
from calib.sections.context import Context
from calib.sections.factor_model.inputs import cut_by_as_of, fit_study, naming, study_scenarios
from calib.sections.factor_model.keys import FactorModelSpec
from calib.sections.factor_model.results import Outlook
from calib.sections.part import Part

_HORIZON_YEARS = 3
_FEWEST_PATHS = 1000


def run(spec: FactorModelSpec, context: Context) -> Part:
    """The section's record, tables, findings and report."""
    default_rate, house_price = context.default_rate, context.house_price
    try:
        fit = fit_study(spec, default_rate, house_price, context)
    except ShortSampleError as error:
        # An early date of a backfill still has its six parameters to give.
        known = between(default_rate, None, spec.end)
        if house_price is None or known.empty or not cut_by_as_of(known.index[-1], context):
            raise
        message = f"The factor model is left out, as its sample is too short at this date. {error}"
        finding = Finding("factor-model-left-out", "warning", message)
        return Part(record={"factor_model": None}, findings=[finding])

    steps = _steps(spec, fit)
    scenarios, left_out = study_scenarios(spec, fit, steps, context)
    risk: dict[str, Any] = {"confidence": spec.confidence, "paths": spec.paths}
    with naming("factor_model"):
        backtest, no_backtest = _backtest(spec, fit)
        outlook = Outlook(
            fit=fit,
            level=spec.level,
            forecast=fit.forecast(steps, level=spec.level),
            losses=fit.simulate_losses(steps, **risk),
            stress=fit.stress(scenarios, steps, level=spec.level, **risk) if scenarios else None,
            illustrative=frozenset(name for name, x in spec.scenarios.items() if x.illustrative),
            backtest=backtest,
            sensitivity=fit.sigma_sensitivity(steps),
            responses=fit.impulse_responses(steps),
            later_default_rate=between(
                default_rate, fit.process.last + 1, fit.process.last + steps
            ),
            loss_rate_annualised=spec.loss_rate.annualised if spec.loss_rate else None,
        )
    findings = [*_ends_early(spec, fit, default_rate), *fit.findings, *left_out, *no_backtest]
    findings += [f for result in (backtest, outlook.stress) if result for f in result.findings]
    cards = _cards(outlook)

    def sections() -> list[Section]:
        from calib.sections.factor_model.fit_pages import fit_section
        from calib.sections.factor_model.pages import forecast_section

        # Without house prices the cards already head the report.
        return [
            forecast_section(outlook, [] if house_price is None else cards, ranked(findings)),
            fit_section(outlook),
        ]

    return Part(
        record={"factor_model": _record(outlook)},
        tables={name: _plain(frame) for name, frame in _tables(outlook).items()},
        findings=ranked(findings),
        summary=_summary(outlook),
        cards=cards,
        sections=sections,
    )


def brief(spec: FactorModelSpec, context: Context) -> Part:
    """The means are exact, so the fewest paths will do."""
    fit = fit_study(spec, context.default_rate, context.house_price, context)
    steps = _steps(spec, fit)
    scenarios, _ = study_scenarios(spec, fit, steps, context)
    paths = spec.paths if spec.parameter_uncertainty else _FEWEST_PATHS
    risk: dict[str, Any] = {"confidence": spec.confidence, "paths": paths}
    with naming("factor_model"):
        record = {
            "forecast": fit.forecast(steps, level=spec.level),
            "cumulative_loss": {"expected_loss": fit.simulate_losses(steps, **risk).expected_loss},
            "weighted_loss": fit.stress(scenarios, steps, **risk).weighted_loss
            if scenarios
            else None,
        }
    return Part(record={"factor_model": record})


def _steps(spec: FactorModelSpec, fit: FactorFit) -> int:
    return spec.steps or _HORIZON_YEARS * periods_per_year(fit.factors.index)


def _backtest(spec: FactorModelSpec, fit: FactorFit) -> tuple[FactorBacktest | None, list[Finding]]:
    if not spec.backtest:
        return None, []
    try:
        result = fit.backtest(
            spec.backtest_steps, first_origin=spec.backtest_start, level=spec.level
        )
    except ShortSampleError as error:
        message = f"The factor model could not be backtested. {error}"
        return None, [Finding("factor-no-backtest", "warning", message)]
    return result, []


def _ends_early(spec: FactorModelSpec, fit: FactorFit, default_rate: pd.Series) -> list[Finding]:
    last, latest = fit.process.last, default_rate.index[-1]
    if between(default_rate, None, spec.end).index[-1] == latest:
        return []
    message = (
        f"The factor model forecasts from {last + 1}, not from today. The study ends its sample "
        f"at {last}, although the default rate runs to {latest}. For a current forecast, move or "
        "remove the section's end."
    )
    return [Finding("factor-sample-ends-early", "warning", message)]


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its periods as text."""
    dated = [name for name, dtype in frame.dtypes.items() if isinstance(dtype, pd.PeriodDtype)]
    return frame.astype(dict.fromkeys(dated, str))


def _record(outlook: Outlook) -> dict[str, Any]:
    fit, losses, backtest = outlook.fit, outlook.losses, outlook.backtest
    limited, total = fit.sample.limited, losses.cumulative.iloc[-1]
    return {
        "sample": {
            "start": str(fit.factors.index[0]),
            "end": str(fit.factors.index[-1]),
            "nobs": fit.nobs,
            "lgd_from": fit.sample.lgd_from,
            "floored": {name: list(map(str, limited.index[limited[name]])) for name in limited},
        },
        "sigma": fit.sigma,
        "form": fit.options.form,
        "trend": fit.options.trend,
        "lags": fit.lags,
        "criterion": None if fit.criteria is None else fit.options.criterion,
        "coefficients": fit.tidy(),
        "beta": None if fit.beta is None else fit.beta.to_dict(),
        "tests": asdict(fit.diagnostics),
        "parameter_uncertainty": losses.parameter_uncertainty,
        "level": outlook.level,
        "forecast": outlook.forecast.reset_index(),
        "cumulative_loss": {
            "expected_loss": losses.expected_loss,
            "confidence": losses.confidence,
            "paths": losses.paths,
            **{key: float(value) for key, value in total.drop("exact_mean").items()},
        },
        "scenarios": _scenario_records(outlook.stress, outlook.illustrative),
        "weighted_loss": outlook.stress.weighted_loss if outlook.stress else None,
        "backtest": backtest.scores if backtest else None,
        "process": fit.process.model_dump(mode="json"),
    }


def _scenario_records(stress: Stress | None, illustrative: frozenset[str]) -> dict[str, Any]:
    if stress is None:
        return {}
    records = {}
    for row in stress.tidy().to_dict("records"):
        name = row.pop("scenario")
        records[name] = row | {
            "illustrative": name in illustrative,
            "drivers": stress.drivers[name].reset_index(),
        }
    return records


def _tables(outlook: Outlook) -> dict[str, pd.DataFrame]:
    fit, stress, backtest = outlook.fit, outlook.stress, outlook.backtest
    history = [
        fit.sample.rates,
        fit.sample.observed.add_suffix("_observed"),
        fit.sample.limited.add_suffix("_floored"),
        fit.factors,
        fit.resid.add_suffix("_residual"),
    ]
    tables = {
        "factor_history": pd.concat(history, axis=1).rename_axis("period").reset_index(),
        "factor_coefficients": fit.tidy(),
        "factor_forecast": outlook.forecast.reset_index(),
        "factor_losses": outlook.losses.tidy(),
        "factor_sigma": outlook.sensitivity,
        "factor_responses": outlook.responses,
    }
    if stress:
        losses = {name: x.tidy().set_index("basis") for name, x in stress.losses.items()}
        labelled = stress.tidy().assign(
            illustrative=lambda x: x.scenario.isin(outlook.illustrative)
        )
        tables |= {
            "factor_scenarios": labelled,
            "factor_scenario_forecasts": pd.concat(
                stress.forecasts, names=["scenario"]
            ).reset_index(),
            "factor_scenario_losses": pd.concat(losses, names=["scenario"]).reset_index(),
        }
    if backtest:
        tables |= {
            "factor_backtest": backtest.scores,
            "factor_backtest_forecasts": backtest.forecasts,
        }
    return tables


def _cards(outlook: Outlook) -> list[Card]:
    forecast, losses, stress = outlook.forecast, outlook.losses, outlook.stress
    end, total = forecast.iloc[-1], losses.cumulative.iloc[-1]
    lgd = "Proxy LGD" if outlook.fit.sample.lgd_from == "loss_rate" else "LGD"
    cards = [
        Card(
            label,
            percent(end[name]),
            f"expected in {forecast.index[-1]}",
            f"{100 * outlook.level:g}% band {percent(end[f'{name}_lower'])} to "
            f"{percent(end[f'{name}_upper'])}",
        )
        for name, label in (("default_rate", "Default rate"), ("lgd", lgd))
    ]
    tail = f"{100 * losses.confidence:g}% value at risk {percent(total['value_at_risk'])}"
    cards.append(Card("Expected loss", percent(losses.expected_loss), span(forecast), tail))
    if stress and stress.weighted_loss is not None:
        each = [x.expected_loss for x in stress.losses.values()]
        kind = "illustrative" if outlook.illustrative else "scenarios"
        meaning = f"to {forecast.index[-1]}"
        spread = f"{kind}: {percent(min(each))} to {percent(max(each))}"
        # Three cards fill a row, and the LGD matters least.
        return [
            cards[0],
            cards[2],
            Card("Weighted loss", percent(stress.weighted_loss), meaning, spread),
        ]
    return cards


def _summary(outlook: Outlook) -> list[str]:
    fit, losses, stress = outlook.fit, outlook.losses, outlook.stress
    lines = [
        f"Factor model: {fit.description}, {span(fit.factors)}",
        f"Expected loss {percent(losses.expected_loss)} over {span(outlook.forecast)}; "
        f"{100 * losses.confidence:g}% value at risk "
        f"{percent(losses.cumulative['value_at_risk'].iloc[-1])}",
    ]
    if stress:
        each = [f"{name} {percent(x.expected_loss)}" for name, x in stress.losses.items()]
        if stress.weighted_loss is not None:
            each.append(f"weighted {percent(stress.weighted_loss)}")
        label = "Scenarios (illustrative)" if outlook.illustrative else "Scenarios"
        lines.append(f"{label}: {', '.join(each)}")
    return lines
