"""The series of a study's factor model: loading them, and fitting the model to them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from calib.errors import CalibError, ShortSampleError
from calib.factors.fit import FactorFit, fit_factor_model
from calib.factors.scenarios import Scenario, named_bases, scenario_paths
from calib.factors.sigma_rule import SigmaRule
from calib.findings import Finding
from calib.loaders.options import Source
from calib.periods import between, month_ending, periods_per_year, span
from calib.remedies import placed_in
from calib.sections.context import Context
from calib.sections.factor_model import keys
from calib.sections.factor_model.keys import FactorModelSpec, RepeatedYears, ScenarioSource
from calib.sections.kind import PRICE
from calib.sections.outlook.recommended import price_settings

_CHOICES = ("form", "trend", "lags", "max_lags", "criterion", "parameter_uncertainty")
_LIMITS = ("default_rate_floor", "lgd_floor", "lgd_cap")


@contextmanager
def naming(table: str, sources: Iterable[Source] = ()) -> Iterator[None]:
    """Put the study's table, and its files and columns, before an error from the mathematics."""
    try:
        yield
    except CalibError as error:
        files = "; ".join(x.path + (f", column {x.column!r}" if x.column else "") for x in sources)
        place = f"[{table}] ({files})" if files else f"[{table}]"
        remedies = placed_in(table, error.remedies)
        raise type(error)(f"{place}: {error.cause}", remedies=remedies) from None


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
        exog[PRICE] = house_price
    for name, table in spec.drivers.items():
        exog[name] = context.load(keys.driver_key(name), table, "driver")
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
            exog=exog,
            drivers={name: terms.driver() for name, terms in spec.driver_terms().items()},
            lgd_from=lgd_from,
            annualised=annualised,
            seed=context.seed,
            collateral=spec.collateral_name(),
            outlook=_collateral_settings(spec, context),
            **spec.model_dump(include={*_CHOICES, *_LIMITS, "adverse", "favourable"}),
        )


def _collateral_settings(spec: FactorModelSpec, context: Context) -> dict[str, Any] | None:
    """What the study says of prices. Method 1 passes on none of it, as in release 0.2.0."""
    collateral = spec.collateral_name()
    if collateral is None:
        return None
    if context.method == 1:
        return {"method": 1}
    settings = price_settings(context)
    del settings["seed"]
    # The study's breaks are those of its own index, and not of one among the drivers.
    if collateral in spec.drivers:
        settings["breaks"][PRICE] = ()
    return settings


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
    return context.as_of is not None and month_ending(period + 1) > month_ending(context.as_of)


def study_scenarios(
    spec: FactorModelSpec, fit: FactorFit, steps: int, context: Context
) -> tuple[list[Scenario], list[Finding]]:
    """The checked scenarios. A run as of an earlier date leaves them out, and says so."""
    scenarios, notes, starts, last = [], [], [], fit.process.last
    for name, table in spec.scenarios.items():
        if isinstance(table, RepeatedYears):
            scenarios.append(Scenario(name, weight=table.weight, repeat=table.repeat))
            if month_ending(table.repeat[1]) > month_ending(last) and cut_by_as_of(last, context):
                return _left_out(f"As of {context.as_of}, what {name!r} repeats is not yet over.")
            continue
        scenario, first, said = _from_file(name, table, spec, fit, context)
        scenarios.append(scenario)
        notes += said
        if scenario.base is None:
            starts.append(first)
    if starts and min(starts) > last + 1 and cut_by_as_of(last, context):
        return _left_out(
            f"They start in {min(starts)}, but as of {context.as_of} the forecast starts in "
            f"{last + 1}."
        )
    for scenario in scenarios:
        sources = spec.scenario_sources(scenario.name).values()
        with naming(f"factor_model.scenarios.{scenario.name}", sources):
            scenario_paths(fit.process, scenario, steps)
    return scenarios, notes


def _from_file(
    name: str, table: ScenarioSource, spec: FactorModelSpec, fit: FactorFit, context: Context
) -> tuple[Scenario, pd.Period, list[Finding]]:
    """The scenario, the first period of its file, and a note if the file's history is left out.

    Where a file marks its projections, they are the path, and the value before them is its base.
    """
    sources = spec.scenario_sources(name)
    with naming(f"factor_model.scenarios.{name}", sources.values()):
        bases = named_bases(table.base, fit.process)
    paths = {
        driver: context.load(keys.scenario_key(name, driver), source, "driver", future=True)
        for driver, source in sources.items()
    }
    first = min(path.index[0].asfreq(fit.process.frequency, "start") for path in paths.values())
    follows_the_sample = first == fit.process.last + 1 and not bases
    notes = []
    for driver, path in paths.items():
        end = context.loaded[keys.scenario_key(name, driver)].history_end
        if end in path.index[:-1] and not follows_the_sample:
            paths[driver] = path[path.index > end]
            bases.setdefault(driver, float(path[end]))
            headline = (
                f"The scenario {name!r} replays its file's projections, {span(paths[driver])}, "
                f"from {fit.process.last + 1}."
            )
            detail = f"The file's history, to {end}, is only their base."
            notes = [Finding.of("scenario-history-left-out", "info", headline, detail)]
    return Scenario(name, paths, table.weight, table.allow_jump, base=bases or None), first, notes


def _left_out(reason: str) -> tuple[list[Scenario], list[Finding]]:
    headline = "The scenarios are left out of this run."
    detail = f"{reason} For a weighted expected loss at this date, supply scenarios that suit it."
    return [], [Finding.of("scenarios-left-out", "warning", headline, detail)]
