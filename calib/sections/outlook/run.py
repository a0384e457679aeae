"""Fits a study's outlook, prices with it, and checks it on the study's own past."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from calib.errors import CalibError
from calib.findings import Finding
from calib.outlook.backtest import TrackRecord
from calib.outlook.fit import FittedOutlook
from calib.outlook.matching import LONGEST_HORIZON
from calib.outlook.scores import score_table
from calib.parameters import NAMES, Parameters
from calib.pricing.overrides import parameters_in_force
from calib.report.blocks import Section
from calib.sections.context import Context
from calib.sections.kind import CONSUMER_PRICES, DRIVERS, UNEMPLOYMENT, Record
from calib.sections.lgd.keys import LgdSpec
from calib.sections.outlook import headlines, market, opening, recommended
from calib.sections.outlook.keys import OutlookKeys
from calib.sections.overrides.in_force import bounds, published
from calib.sections.part import Part, Topic
from calib.sections.pricing.keys import headline_set
from calib.sections.provision.keys import ProvisionSpec
from calib.stored.outlook import outlook_record

_LONGEST_CHECKED = 5.0
"""Further ahead, few histories have enough outcomes for a track record."""
_CHART_YEARS = 5
_SCHEDULE = "parameter_schedule"
_SHARED = (
    "The outlook is a joint normal forecast of the logs of the default rate and of house prices. "
    "Each series has a trend, momentum that fades, seasons and noise, which a Kalman filter "
    "separates. Defaults rise, with a delay, when prices fall behind their own recent past. The "
    "coefficients start from priors drawn from many markets, and are updated on this history. The "
    "recommended parameters are those with which the published formula gives the same means, "
    "volatilities and correlation at one horizon."
)
_FIRST = (
    "This run uses method 1, that of calib 0.2.0. It learns one rate of growth from the whole "
    "history of prices, inflation included, and takes no account of a boom. So its provision "
    "tends to be lowest just before a bust."
)
_SECOND = (
    "This run uses method 2. It learns the growth of prices net of inflation, and forecasts "
    "inflation from its recent years. It measures the gap between real prices and their average "
    "of the last ten years. The further prices stand above that average, the less growth it "
    "expects and the wider its range. The default rate and the credit loss follow."
)


def brief(spec: OutlookKeys, context: Context) -> Part:
    outlook, years = context.shared(recommended.in_force), recommended.horizon(context)
    pool, loan = context.keys(ProvisionSpec), context.keys(LgdSpec)
    record = {
        "horizon": years,
        "recommended": outlook.house_price and outlook.parameters(years),
        "expected_default_rate": outlook.moments(years).expected_rate,
        "provision": pool and recommended.provisions(outlook, pool),
        "expected_lgd": loan and recommended.loan_lgd(outlook, loan),
    }
    return Part(record={"outlook": record})


def segment(spec: OutlookKeys, context: Context) -> Part:
    """What a single study and a panel's segment both have."""
    outlook, years = context.shared(recommended.in_force), recommended.horizon(context)
    track = context.shared(_track_record)
    record = outlook_record(outlook) | brief(spec, context).record["outlook"]
    record["track_record"] = track.scores
    recorded, tables = {"outlook": record}, {"outlook_track_record": track.forecasts}
    findings = [*outlook.findings, *outlook.findings_at(years), *track.findings]
    findings += _pool_findings(context)
    if outlook.house_price is None:
        record["parameters"] = None  # their σ_V of 0 would price every loan as safe
        return Part(record=recorded, tables=tables, findings=findings)

    record["price_changes"] = market.price_changes(outlook, context.house_price, years)
    chosen = headline_set(context)
    if chosen == "published":
        schedule = pd.DataFrame([{"until": LONGEST_HORIZON, **vars(published(context))}])
        # Doubts about a set that is not in force need no decision.
        findings = [replace(one, severity="info") for one in findings]
    else:
        schedule = outlook.schedule_table()
        findings += outlook.schedule_findings()
    tables[_SCHEDULE] = schedule
    recorded[_SCHEDULE] = {"set": chosen, "steps": schedule}
    return Part(record=recorded, tables=tables, findings=findings)


def run(spec: OutlookKeys, context: Context) -> Part:
    try:
        fitted = context.shared(recommended.estimated)
    except CalibError as error:
        if context.house_price is not None:
            raise
        headline = "The run has no outlook for the default rate."
        finding = Finding.of("outlook-left-out", "info", headline, error.cause, error.remedies)
        return Part(record={}, findings=[finding])
    part, track = segment(spec, context), context.shared(_track_record)
    outlook, record = context.shared(recommended.in_force), part.record["outlook"]
    years = min(max(record["horizon"], _CHART_YEARS), LONGEST_HORIZON)
    forecast = outlook.forecast(int(years * outlook.periods_per_year))
    sensitivity = _prior_sensitivity(fitted, record["horizon"], context.keys(ProvisionSpec))
    boom = market.boom(context)
    if outlook.house_price is not None:
        ranges = _prior_ranges(sensitivity, context)
        record = record | {"prior_ranges": ranges, "priors_alone": _priors_alone(context)}
    recorded = {**part.record, "outlook": record, **boom.record}
    part = replace(part, record=recorded, closing=_closing, **_method(context))
    whole = {**context.record, **part.record, "overrides": bounds(context)}
    if context.house_price is not None:
        whole["parameters"] = vars(published(context))

    def sections() -> list[Section]:
        from calib.sections.outlook.pages import outlook_sections

        return outlook_sections(whole, outlook, fitted, forecast, track, sensitivity)

    tables = {
        **part.tables,
        **boom.tables,
        "outlook_scores": track.scores,
        "outlook_forecast": forecast.reset_index(),
        "outlook_priors": sensitivity,
    }
    if outlook.house_price is None:
        said = opening.sentences(whole, track, "recommended")
        return replace(part, tables=tables, sections=sections, conclusion=said)
    tables["outlook_parameters"] = outlook.tidy()
    return replace(part, tables=tables, sections=sections, **headlines.first_screen(whole, track))


def across(spec: OutlookKeys, context: Context, segments: Mapping[str, Part]) -> Part:
    """Give a panel's schedules, and its track record with every segment's forecasts pooled."""
    forecasts = _stacked(segments, "outlook_track_record")
    track = TrackRecord(forecasts, score_table(forecasts.drop(columns="segment")), ())
    records = {name: part.record["outlook"] for name, part in segments.items()}

    def sections() -> list[Section]:
        from calib.sections.outlook.pages import pooled_sections

        return pooled_sections(track, len(segments))

    tables = {"outlook_scores": track.scores, "outlook_track_record": forecasts}
    tables[_SCHEDULE] = _stacked(segments, _SCHEDULE)
    screen = headlines.panel_screen(records, track, headline_set(context))
    return Part(record={}, tables=tables, sections=sections, **screen, **_method(context))


def _stacked(segments: Mapping[str, Part], table: str) -> pd.DataFrame:
    """Put the segments' tables of this name under one another, with a column for the segment."""
    frames = {name: part.tables[table] for name, part in segments.items()}
    frames = {name: one for name, one in frames.items() if len(one)} or frames
    return pd.concat(frames, names=["segment"]).reset_index(0).reset_index(drop=True)


def _closing(record: Record) -> dict[Topic, str]:
    """What a boom does to a book is known only when the run is finished."""
    if "boom" in record and headlines.in_force(record) == "recommended":
        return {"expected": opening.boom_sentence(record)}
    return {}


def _method(context: Context) -> dict[str, Any]:
    """Give the keys of a Part that name the method, and the drivers that it used."""
    drivers = set(context.drivers).union(*context.segment_drivers.values())
    used = " and ".join(key.replace("_", " ") for key in DRIVERS if key in drivers)
    used = f"with {used}" if used else "without consumer prices or unemployment"
    own = _FIRST
    if context.method > 1:
        inflation = "The study has no consumer prices, so inflation is judged from house prices."
        if CONSUMER_PRICES in drivers:
            inflation = "Inflation is measured by the study's consumer prices."
        own = f"{_SECOND} {inflation}"
        if UNEMPLOYMENT in drivers:
            own += " Unemployment is forecast too, and defaults rise with it."
    return {"subtitle": f"Outlook: method {context.method}, {used}.", "method": [_SHARED, own]}


def _track_record(context: Context) -> TrackRecord:
    checked = sorted({1.0, min(recommended.horizon(context), _LONGEST_CHECKED)})
    return context.shared(recommended.estimated).backtest(checked)


def _prior_sensitivity(
    fitted: FittedOutlook, years: float, pool: ProvisionSpec | None
) -> pd.DataFrame:
    """The forecast, and any provision, with each prior moved. Overrides are left aside."""
    table = fitted.prior_sensitivity(years)
    if pool:
        sets: list[dict[str, Any]] = table[list(NAMES)].to_dict("records")
        prices = (recommended.provisions(fitted, pool, Parameters(**one)) for one in sets)
        table["provision"] = [one["value"] for one in prices]
    return table


def _prior_ranges(sensitivity: pd.DataFrame, context: Context) -> dict[str, dict[str, float]]:
    """Give the least and the most of each figure over the moved priors, with overrides in force."""
    outlook, pool = context.shared(recommended.in_force), context.keys(ProvisionSpec)
    rows = []
    for values in sensitivity[list(NAMES)].to_dict("records"):
        parameters = parameters_in_force(Parameters(**values), bounds(context))
        row = {name: getattr(parameters, name) for name in NAMES}
        if pool:
            prices = recommended.provisions(outlook, pool, parameters)
            row |= {"provision": prices["value"], "real_world": prices["real_world"]}
        rows.append(row)
    table = pd.DataFrame(rows, dtype=float)
    return {name: {"lower": one.min(), "upper": one.max()} for name, one in table.items()}


def _priors_alone(context: Context) -> Record:
    """Give the forecast that the priors make from today's two values, with overrides in force."""
    blank = market.figures(context.shared(recommended.estimated).priors_alone(), context)
    rate = {"expected_default_rate": blank["default_rate"]}
    return rate | {name: blank[name] for name in ("price_change", "provision")}


def _pool_findings(context: Context) -> Iterator[Finding]:
    pool = context.keys(ProvisionSpec)
    if pool and pool.horizon > LONGEST_HORIZON:
        yield Finding.of(
            "outlook-horizon-too-long",
            "warning",
            f"The pool's horizon is beyond the outlook's {LONGEST_HORIZON:g} years.",
            f"Its recommended provision uses the set for {LONGEST_HORIZON:g} years. Check that "
            "horizon is in years.",
        )
