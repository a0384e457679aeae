"""Checking a study's limits on changes and on the severity of findings."""

import math
from collections.abc import Iterator
from typing import Any

from calib.common.formats import number, percent
from calib.errors import listing
from calib.findings import SEVERITIES
from calib.review.comparison import Comparison
from calib.review.triage import Triage
from calib.sections.part import Part
from calib.sections.registry import FIGURES
from calib.study.file import Limits, Study


def limits_part(study: Study, triage: Triage, comparison: Comparison | None) -> list[Part]:
    """Nothing if the study sets no limits."""
    limits = study.limits
    if limits == Limits():
        return []
    breaches = [
        *severity_breaches(limits, triage),
        *(change_breaches(comparison) if comparison else ()),
    ]
    unchecked = limits.on_changes and comparison is None
    record: dict[str, Any] = {"breaches": breaches, "changes_checked": not unchecked}
    summary = []
    if unchecked:
        summary.append("The limits on changes were not checked: that needs --previous.")
    elif comparison and (names := unchecked_limits(comparison)):
        record["not_checked"] = names
        summary.append(unchecked_sentence(names))
    return [Part(record={"limits": record}, summary=summary)]


def unchecked_limits(comparison: Comparison) -> list[str]:
    """The figures that have a limit on their change, and that the earlier run lacks."""
    limits, compared = comparison.limits, set(comparison.changes["quantity"])
    names = limits.change | limits.relative_change
    return [name for name in names if name not in compared and not FIGURES[name].optional]


def unchecked_sentence(names: list[str]) -> str:
    return f"No limit on {listing(names)} could be checked, as only one of the runs has the figure."


def severity_breaches(limits: Limits, triage: Triage) -> Iterator[str]:
    barred = SEVERITIES[SEVERITIES.index(limits.severity) :] if limits.severity else ()
    for finding in triage.findings:
        if finding.severity in barred and finding.code not in triage.decisions:
            # Pricing code may still load the published set, so only the study can waive this.
            hint = ""
            if finding.code in triage.dealt_with:
                hint = f" If you price with the recommended set, add [accept.{finding.code}]."
            yield f"The finding {finding.code} reaches the limit. {finding.headline}{hint}"


def change_breaches(comparison: Comparison) -> Iterator[str]:
    for row in comparison.changes.itertuples():
        where = f"{row.segment}: " if row.segment else ""
        for fault in _faults(comparison.limits, row):
            yield f"{where}{row.quantity} {fault}."


def _faults(limits: Limits, row: Any) -> Iterator[str]:
    absolute, relative = limits.change.get(row.quantity), limits.relative_change.get(row.quantity)
    figure = FIGURES[row.quantity]
    ends = f"from {figure.shown(row.old)} to {figure.shown(row.new)}"
    if math.isnan(row.old) != math.isnan(row.new) and (absolute, relative) != (None, None):
        yield f"{'appeared' if math.isnan(row.old) else 'no longer exists'}, and it has a limit"
    if absolute is not None and abs(row.change) > absolute:
        yield f"moved by {number(row.change, 3)}, {ends}; the limit is {absolute:,.12g}"
    if relative is not None and abs(row.change) > relative * abs(row.old):
        share = f"by {percent(row.change / abs(row.old))}" if row.old else "away from 0"
        yield f"moved {share}, {ends}; the limit is {100 * relative:g}%"
    if limits.standard_errors is not None and abs(row.standard_errors) > limits.standard_errors:
        moved = number(row.standard_errors, 3)
        yield f"moved by {moved} standard errors; the limit is {limits.standard_errors:g}"
