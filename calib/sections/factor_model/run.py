"""Runs the factor model of a study: forecasts, losses, scenarios and the backtest."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from calib.errors import CalibError, ShortSampleError
from calib.factors.choices import model_name
from calib.factors.fit import FactorFit
from calib.factors.forecasting.forecast import mean_rates
from calib.factors.scenarios import scenario_paths
from calib.factors.validation.backtest import FactorBacktest
from calib.factors.validation.replay import Replay
from calib.findings import Finding, findings_in, ranked
from calib.outlook.model import Outlook
from calib.periods import between, periods_per_year
from calib.report.blocks import Section
from calib.sections.context import Context
from calib.sections.factor_model.headlines import expected_words, headline_cards, summary_lines
from calib.sections.factor_model.inputs import cut_by_as_of, fit_study, naming, study_scenarios
from calib.sections.factor_model.keys import FactorModelSpec
from calib.sections.factor_model.outputs import Results, run_record, run_tables
from calib.sections.factor_model.repeats import then_and_now
from calib.sections.outlook.recommended import in_force
from calib.sections.part import Part

_REPLAY_PATHS = 5000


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
        name = model_name(spec.form == "anchored")
        headline = f"The {name} is left out, as its sample is too short at this date."
        finding = Finding.of("factor-model-left-out", "warning", headline, error.cause)
        return Part(record={"factor_model": None}, findings=[finding])

    steps, last = spec.steps or fit.process.usual_steps, fit.process.last
    scenarios, notes = study_scenarios(spec, fit, steps, context)
    risk: dict[str, Any] = {"confidence": spec.confidence, "paths": spec.paths}
    with naming("factor_model"):
        # First, as it needs the most memory: the paths that its refusal suggests suit the rest.
        stress = fit.stress(scenarios, steps, level=spec.level, **risk) if scenarios else None
        losses = fit.simulate_losses(steps, **risk)
        backtest, no_backtest = _backtest(spec, fit)
        repeats, comparison = spec.repeats(), None
        if stress and stress.worst in repeats:
            worst_loss = stress.losses[stress.worst].expected_loss
            comparison = then_and_now(fit, repeats[stress.worst], steps, worst_loss)
        results = Results(
            spec=spec,
            fit=fit,
            forecast=fit.forecast(steps, level=spec.level),
            losses=losses,
            stress=stress,
            then_and_now=comparison,
            replays=_replays(fit, steps, spec.level),
            backtest=backtest,
            sensitivity=fit.sigma_sensitivity(steps),
            responses=fit.impulse_responses(steps),
            later_default_rate=between(default_rate, last + 1, last + steps),
        )
    misses = [finding for replay in results.replays for finding in replay.findings]
    findings = [
        *(results.stress.findings if results.stress else ()),
        *misses[:1],
        *_ends_early(spec, fit, default_rate),
        *notes,
        *(backtest.findings if backtest else no_backtest),
        *fit.findings_at(steps, outlook=_outlook(fit, context)),
    ]
    findings = findings_in("factor_model", ranked(findings))

    def sections() -> list[Section]:
        from calib.sections.factor_model.fit_pages import fit_section
        from calib.sections.factor_model.pages import forecast_section, main_section

        main = main_section(results, "committee" if house_price is None else "validator")
        return [main, forecast_section(results), fit_section(results)]

    return Part(
        record={"factor_model": run_record(results)},
        tables=run_tables(results),
        findings=findings,
        summary=summary_lines(results, leads=house_price is None),
        conclusion={"result": expected_words(results)} if house_price is None else {},
        cards=headline_cards(results),
        sections=sections,
    )


def brief(spec: FactorModelSpec, context: Context) -> Part:
    """Give only the means, on the paths that a run gives them."""
    fit = fit_study(spec, context.default_rate, context.house_price, context)
    steps, process = spec.steps or fit.process.usual_steps, fit.process
    scenarios, _ = study_scenarios(spec, fit, steps, context)

    def loss(drivers: np.ndarray | None) -> float:
        return float(mean_rates(process, steps, drivers, spec.paths)["cumulative_loss"].iloc[-1])

    with naming("factor_model"):
        forecast = fit.forecast(steps, level=spec.level)
        weighted = [
            x.weight * loss(scenario_paths(process, x, steps)[1])
            for x in scenarios
            if x.weight is not None
        ]
        record = {
            "forecast": forecast,
            "cumulative_loss": {"expected_loss": loss(None)},
            "weighted_loss": sum(weighted) if weighted else None,
        }
    return Part(record={"factor_model": record})


def _outlook(fit: FactorFit, context: Context) -> Outlook | None:
    """Give the run's outlook, unless it has seen later default rates than the model has."""
    if "outlook" in context.record and context.default_rate.index[-1] == fit.process.last:
        return context.shared(in_force)
    return None


def _backtest(spec: FactorModelSpec, fit: FactorFit) -> tuple[FactorBacktest | None, list[Finding]]:
    if not spec.backtest:
        return None, []
    # An anchored fit takes far longer than a VAR's, and origins within a year overlap anyway.
    usual = periods_per_year(fit.process.last) if fit.sample.anchored else 1
    steps, first, every = spec.backtest_steps, spec.backtest_start, spec.backtest_every or usual
    try:
        return fit.backtest(steps, first_origin=first, level=spec.level, every=every), []
    except ShortSampleError as error:
        headline = f"The {fit.sample.model_name} could not be backtested."
        return None, [Finding.of("factor-no-backtest", "warning", headline, error.cause)]


def _replays(fit: FactorFit, steps: int, level: float) -> list[Replay]:
    """The worst episode, as long as the horizon if that suits the sample."""
    steps, replays = min(max(steps, fit.process.usual_steps), len(fit.factors) // 3), []
    with suppress(CalibError):  # The report says which of the two the data do not allow.
        for refit in (False, True):
            replays.append(fit.replay(None, steps, refit=refit, level=level, paths=_REPLAY_PATHS))
    return replays


def _ends_early(spec: FactorModelSpec, fit: FactorFit, default_rate: pd.Series) -> list[Finding]:
    last, latest = fit.process.last, default_rate.index[-1]
    if between(default_rate, None, spec.end).index[-1] == latest:
        return []
    headline = f"The {fit.sample.model_name} forecasts from {last + 1}, not from today."
    detail = (
        f"The study ends its sample at {last}, although the default rate runs to {latest}. For a "
        "current forecast, move or remove the section's end."
    )
    return [Finding.of("factor-sample-ends-early", "warning", headline, detail)]
