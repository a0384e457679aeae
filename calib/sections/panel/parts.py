"""A study with ``by``: every segment's parameters."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import pandas as pd

from calib.common.text_tables import text_table
from calib.errors import CalibError, listing
from calib.estimation.calibration import Calibration
from calib.findings import Finding, findings_in, ranked
from calib.parameters import NAMES
from calib.remedies import placed_in
from calib.report.blocks import Section
from calib.report.text_tables import plain_text
from calib.sections.calibration.keys import Estimation
from calib.sections.calibration.shared import fitted
from calib.sections.calibration.verdicts import method_paragraphs
from calib.sections.context import Context, Drivers
from calib.sections.kind import Record, SectionKeys, at
from calib.sections.outlook.recommended import horizon
from calib.sections.panel.segments import SegmentResult, calibrate_segments, panel_table
from calib.sections.panel.tables import market_table, panel_summary, reversion_line
from calib.sections.part import Part
from calib.sections.pricing.keys import PricingKeys, headline_set
from calib.sections.registry import asked_for
from calib.sections.section import SectionKind
from calib.stored.parameter_file import SetName

_ON_TERMINAL = 5
_MARKET = {
    "prices_last_year": ("outlook", "price_changes", "last_year"),
    "prices_expected": ("outlook", "price_changes", "expected"),
    "prices_bad_case": ("outlook", "price_changes", "bad_case"),
    "price_gap": ("outlook", "price_gap"),
}
"""The columns of segments.csv for house prices, and their places in a segment's record."""


def panel_parts(context: Context) -> list[Part]:
    """Give the part of the segments, and then what each section adds to the panel as a whole."""
    spec = context.keys(Estimation) or Estimation()
    settings = spec.options() | {"level": spec.level, "seed": context.seed}
    shared = Context(
        as_of=context.as_of,
        seed=context.seed,
        tables=context.tables,
        dated=context.dated,
        method=context.method,
    )
    further = {
        name: partial(_further_parts, shared, context.segment_drivers.get(name, {}))
        for name in context.pairs
    }
    results = calibrate_segments(context.pairs, settings, context.workers, further)
    for name, one in results.items():  # The study adds its doubts, and spells the remedies.
        found = ranked([*context.doubts.get(name, ()), *findings_in("estimation", one.findings)])
        results[name] = replace(one, findings=found, remedies=placed_in("estimation", one.remedies))
    failed = [name for name, one in results.items() if one.error]
    if len(failed) == len(results):
        raise CalibError(f"Every segment failed. For {failed[0]}: {results[failed[0]].error}")

    records = {name: _record(one) for name, one in results.items()}
    table = _table(results, records, context)
    chosen, years = headline_set(context), horizon(context)
    # A study that names no set may be priced with either, so its terminal shows both.
    shown = [chosen] if context.keys(PricingKeys) else get_args(SetName)
    riskiest = market_table(table, chosen, years, _ON_TERMINAL)
    first_columns = [row[:-2] for row in (riskiest.header, *riskiest.rows)]
    findings = {name: one.findings for name, one in results.items()}

    def sections() -> list[Section]:
        from calib.sections.panel.pages import panel_sections

        return panel_sections(table, findings, chosen, spec.level, years)

    rows = [{"segment": name} | vars(one) for name, found in findings.items() for one in found]
    listed = pd.DataFrame(rows, columns=["segment", "code", "severity", "message"])
    part = Part(
        record={"segments": records, "uncertainty": {"level": spec.level}},
        tables={"segments": table.reset_index(), "segment_findings": listed},
        findings=_overview(results, failed),
        summary=[
            *text_table(first_columns, indent=2).splitlines(),
            reversion_line(table),
            *plain_text(panel_summary(table, shown)).splitlines(),
        ],
        lead=[panel_summary(table, [chosen])],
        place="leading",
        method=method_paragraphs(spec.mapping),
        sections=sections,
    )
    parts = [part]
    for place, kind in enumerate(_per_segment(context.tables)):
        own = {name: one.parts[place] for name, one in results.items() if one.parts}
        parts += kind.across(context, own)
    return parts


def _per_segment(tables: Mapping[str, SectionKeys]) -> list[SectionKind]:
    return [kind for kind in asked_for(tables, has_prices=True) if kind.serves == "segments"]


def _further_parts(shared: Context, drivers: Drivers, found: Calibration) -> list[Part]:
    series = {"default_rate": found.default_rate, "house_price": found.house_price}
    context = replace(shared, known={fitted: found}, drivers=drivers, **series)
    return [kind.segment(context) for kind in _per_segment(shared.tables)]


def _table(
    results: Mapping[str, SegmentResult], records: Mapping[str, Record], context: Context
) -> pd.DataFrame:
    """A row for each segment, which starts with the figures that the sections follow."""
    kinds = _per_segment(context.tables)
    rows = [
        {name: value for kind in kinds for name, value in kind.values(record).items()}
        | {name: at(record, *place) for name, place in _MARKET.items()}
        for record in records.values()
    ]
    table = panel_table(results)
    followed = pd.DataFrame(rows, table.index, dtype=float)
    followed = followed.loc[:, followed.notna().any() | followed.columns.isin(NAMES)]
    return followed.join(table.drop(columns=list(NAMES)))


def _record(result: SegmentResult) -> dict[str, Any]:
    record = {"parameters": result.parameters, "findings": result.findings, "error": result.error}
    if result.parameters is None:
        return record
    figures = result.figures

    def starting(prefix: str) -> dict[str, Any]:
        return {k.removeprefix(prefix): v for k, v in figures.items() if k.startswith(prefix)}

    kappa = {key: figures[f"kappa_{key}"] for key in ("lower", "upper", "median_unbiased")}
    return record | {
        "not_identified": [] if figures["theta_d_identified"] else ["theta_d"],
        "standard_errors": {name: figures[f"{name}_se"] for name in NAMES},
        "state": {
            "default_rate": figures["default_rate"],
            "default_rate_period": figures["end"],
            "house_price": figures["house_price"],
            "house_price_period": figures["house_price_period"],
        },
        "uncertainty": {"kappa": kappa},
        "tests": {"adf": starting("adf_"), "mean_reversion": starting("lr_")},
        "provision": None,
        **{key: value for part in result.parts for key, value in part.record.items()},
    }


def _overview(results: Mapping[str, SegmentResult], failed: list[str]) -> list[Finding]:
    """One finding for each code, with the segments that have it."""
    holders: dict[str, dict[str, Finding]] = {}
    for name, result in results.items():
        for finding in result.findings:
            holders.setdefault(finding.code, {}).setdefault(name, finding)
    overview = []
    for every in sorted(holders.values(), key=len, reverse=True):
        worst = ranked(every.values())[0]
        found = {name: one for name, one in every.items() if one.severity == worst.severity}
        example = next(name for name, finding in found.items() if finding == worst)
        alike = all(finding.headline == worst.headline for finding in found.values())
        whose = "" if alike else ", for example"
        headline = f"{len(found)} of {len(results)} segments{whose}: {worst.headline}"
        detail = f"{_example(found, example)}: {worst.detail}"
        overview.append(replace(worst, message=f"{headline} {detail}", headline=headline))
    if failed:
        headline = f"{len(failed)} of {len(results)} segments could not be calibrated."
        detail = f"{_example(failed, failed[0])}: {results[failed[0]].error}"
        overview.insert(0, Finding.of("segments-failed", "serious", headline, detail))
    return overview


def _example(names: Collection[str], example: str) -> str:
    others = f"They are {listing(names, 4, '; ')}. " if len(names) > 1 else ""
    return f"{others}For {example}"
