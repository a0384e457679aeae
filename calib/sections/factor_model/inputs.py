"""The series of a study's factor model: loading them, and fitting the model to them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pandas as pd

from calib.errors import CalibError, ShortSampleError
from calib.factors.fit import FactorFit, fit_factor_model
from calib.factors.scenarios import Scenario, scenario_paths
from calib.factors.sigma_rule import SigmaRule
from calib.findings import Finding
from calib.loaders.series.source import Source
from calib.periods import between, month_ending, periods_per_year, span
from calib.sections.context import Context
from calib.sections.factor_model.keys import (
    HOUSE_PRICE,
    FactorModelSpec,
    RepeatedYears,
    driver_key,
    scenario_key,
)


@contextmanager
def naming(table: str, sources: Iterable[Source] = ()) -> Iterator[None]:
    """Put the study's table, and its files and columns, before an error from the mathematics."""
    try:
        yield
    except CalibError as error:
        files = "; ".join(x.path + (f", column {x.column!r}" if x.column else "") for x in sources)
        raise type(error)(f"[{table}]{f' ({files})' if files else ''}: {error}") from None


def fit_study(
    spec: FactorModelSpec, default_rate: pd.Series, house_price: pd.Series | None, context: Context
) -> FactorFit:
    """Fit the model that the section describes, between its own start and end."""
    exog = {}
    if spec.house_price is not None:
        if house_price is None:
            raise CalibError(
                "[factor_model.house_price] uses the study's house prices, but the study has no "
                "[house_price]. Add one, or read the index under [factor_model.drivers.NAME]."
            )
        exog[HOUSE_PRICE] = house_price
    exog |= {name: context.load(driver_key(name), x, "driver") for name, x in spec.drivers.items()}
    lgd_from, source = spec.lgd_source()
    lgd, annualised = _lgd_series(spec, context)
    rule = spec.sigma_rule
    sigma = SigmaRule(volatility=rule.volatility, term=rule.term) if rule else spec.sigma
    assert sigma is not None
    with naming("factor_model", [source, *spec.drivers.values()]):
        return fit_factor_model(
            _cut(default_rate, spec, "The default rate"),
            _cut(lgd, spec, f"The {lgd_from} series"),
            sigma=sigma,
            lags=spec.lags,
            trend=spec.trend,
            exog=exog,
            drivers={name: terms.driver() for name, terms in spec.driver_terms().items()},
            form=spec.form,
            criterion=spec.criterion,
            max_lags=spec.max_lags,
            lgd_from=lgd_from,
            annualised=annualised,
            default_rate_floor=spec.default_rate_floor,
            lgd_floor=spec.lgd_floor,
            lgd_cap=spec.lgd_cap,
            parameter_uncertainty=spec.parameter_uncertainty,
            seed=context.seed,
            collateral=spec.collateral_name(),
            adverse=spec.adverse,
            favourable=spec.favourable,
        )


def _cut(series: pd.Series, spec: FactorModelSpec, label: str) -> pd.Series:
    inside = between(series, spec.start, spec.end)
    if inside.empty:
        raise ShortSampleError(
            f"{label} runs from {span(series)}, so it has no value between the section's start "
            "and end. Change them."
        )
    return inside


def _lgd_series(spec: FactorModelSpec, context: Context) -> tuple[pd.Series, bool]:
    """The series that LGD comes from, on the default rate's time basis; and if that is annual."""
    lgd_from, source = spec.lgd_source()
    key = f"factor_model.{lgd_from}"
    if spec.loss_rate is None:
        return context.load(key, source, "lgd"), bool(spec.annualised)
    series = context.load(key, source, "rate")
    annualised = spec.loss_rate.annualised if spec.annualised is None else spec.annualised
    power = annualised - spec.loss_rate.annualised
    return series * float(periods_per_year(series.index)) ** power, annualised


def cut_by_as_of(period: pd.Period, context: Context) -> bool:
    """Whether the run's as-of date, and not the data, is what stops a series at ``period``."""
    if context.as_of is None:
        return False
    return bool(month_ending(period + 1) > month_ending(context.as_of))


def study_scenarios(
    spec: FactorModelSpec, fit: FactorFit, steps: int, context: Context
) -> tuple[list[Scenario], list[Finding]]:
    """The checked scenarios. A run as of an earlier date leaves them out, and says so."""
    scenarios, starts, last = [], [], fit.process.last
    for name, table in spec.scenarios.items():
        if isinstance(table, RepeatedYears):
            scenarios.append(Scenario(name, weight=table.weight, repeat=table.repeat))
            if month_ending(table.repeat[1]) > month_ending(last) and cut_by_as_of(last, context):
                return _left_out(f"As of {context.as_of}, what {name!r} repeats is not yet over.")
            continue
        paths = {
            driver: context.load(scenario_key(name, driver), source, "driver", future=True)
            for driver, source in spec.scenario_sources(name).items()
        }
        starts += [path.index[0].asfreq(fit.process.frequency, "start") for path in paths.values()]
        scenarios.append(Scenario(name, paths, table.weight, table.allow_jump))
    if starts and min(starts) > last + 1 and cut_by_as_of(last, context):
        return _left_out(
            f"They start in {min(starts)}, but as of {context.as_of} the forecast starts in "
            f"{last + 1}."
        )
    for scenario in scenarios:
        sources = spec.scenario_sources(scenario.name).values()
        with naming(f"factor_model.scenarios.{scenario.name}", sources):
            scenario_paths(fit.process, scenario, steps)
    return scenarios, []


def _left_out(reason: str) -> tuple[list[Scenario], list[Finding]]:
    message = (
        f"The scenarios are left out of this run. {reason} For a weighted expected loss at this "
        "date, supply scenarios that suit it."
    )
    return [], [Finding("scenarios-left-out", "warning", message)]
