"""A study with ``by``: every segment's parameters."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from calib.common.workers import Workers
from calib.errors import CalibError, listing
from calib.findings import Finding, ranked
from calib.parameters import NAMES
from calib.report.blocks import Section
from calib.report.text_tables import plain_text
from calib.sections.calibration.headlines import panel_cards, panel_summary
from calib.sections.panel.segments import Pair, SegmentResult, calibrate_segments, panel_table
from calib.sections.part import Part
from calib.study.file import Study


@dataclass(frozen=True)
class PanelData:
    """Each segment's series, and the doubts that reading them raised."""

    pairs: Mapping[str, Pair]
    findings: Mapping[str, tuple[Finding, ...]]


def run_panel(study: Study, data: PanelData, workers: Workers) -> Part:
    settings = study.estimation.options() | {"level": study.estimation.level, "seed": study.seed}
    results = {
        name: replace(one, findings=ranked([*data.findings.get(name, ()), *one.findings]))
        for name, one in calibrate_segments(data.pairs, settings, workers).items()
    }
    failed = [name for name, one in results.items() if one.error]
    if len(failed) == len(results):
        raise CalibError(f"Every segment failed. For {failed[0]}: {results[failed[0]].error}")

    table = panel_table(results)
    records = {name: _record(study, one) for name, one in results.items()}
    if study.provision:
        prices = [(record.get("provision") or {}).get("value") for record in records.values()]
        table.insert(len(NAMES), "provision", pd.Series(prices, table.index, dtype=float))
    findings = {name: one.findings for name, one in results.items()}

    def sections() -> list[Section]:
        from calib.sections.panel.pages import panel_sections

        return panel_sections(table, findings, study.estimation.level)

    rows = [{"segment": name} | vars(one) for name, found in findings.items() for one in found]
    return Part(
        record={"segments": records, "uncertainty": {"level": study.estimation.level}},
        tables={
            "segments": table.reset_index(),
            "segment_findings": pd.DataFrame(
                rows, columns=["segment", "code", "severity", "message"]
            ),
        },
        findings=_overview(results, failed),
        summary=[*plain_text(panel_summary(table)).splitlines(), ""],
        cards=panel_cards(table),
        sections=sections,
    )


def _record(study: Study, result: SegmentResult) -> dict[str, Any]:
    record = {"parameters": result.parameters, "findings": result.findings, "error": result.error}
    if result.parameters is None:
        return record
    figures = result.figures

    def starting(prefix: str) -> dict[str, Any]:
        return {k.removeprefix(prefix): v for k, v in figures.items() if k.startswith(prefix)}

    kappa = {key: figures[f"kappa_{key}"] for key in ("lower", "upper", "median_unbiased")}
    price = study.provision and study.provision.price(result.parameters, figures["default_rate"])
    return record | {
        "standard_errors": {name: figures[f"{name}_se"] for name in NAMES},
        "state": {
            "default_rate": figures["default_rate"],
            "default_rate_period": figures["end"],
            "house_price": figures["house_price"],
            "house_price_period": figures["house_price_period"],
        },
        "uncertainty": {"kappa": kappa},
        "tests": {"adf": starting("adf_"), "mean_reversion": starting("lr_")},
        "provision": None if price is None else {"value": price},
    }


def _overview(results: Mapping[str, SegmentResult], failed: list[str]) -> list[Finding]:
    """One finding for each code, with the segments that have it."""
    holders: dict[str, dict[str, Finding]] = {}
    for name, result in results.items():
        for finding in result.findings:
            holders.setdefault(finding.code, {}).setdefault(name, finding)
    overview = []
    for code, found in sorted(holders.items(), key=lambda item: -len(item[1])):
        worst = ranked(found.values())[0]
        example = next(name for name, finding in found.items() if finding == worst)
        message = (
            f"{len(found)} of {len(results)} segments: {worst.headline} "
            f"{_example(found, example)}: {worst.detail}"
        )
        overview.append(Finding(code, worst.severity, message))
    if failed:
        message = (
            f"{len(failed)} of {len(results)} segments could not be calibrated. "
            f"{_example(failed, failed[0])}: {results[failed[0]].error}"
        )
        overview.insert(0, Finding("segments-failed", "serious", message))
    return overview


def _example(names: Collection[str], example: str) -> str:
    others = f"They are {listing(names, 4, '; ')}. " if len(names) > 1 else ""
    return f"{others}For {example}"
